"""What a source meter is asked to do, what it reports, and what each model can do."""

from dataclasses import dataclass
from typing import Literal

from schottky.meters import FULL_CURRENT_V, METERS, Meter, range_for


@dataclass(frozen=True)
class SourceSettings:
    """`max_voltage_V` is the largest magnitude to be sourced; None means automatic."""

    compliance_A: float
    max_voltage_V: float
    nplc: float = 1.0
    source_delay_s: float | None = None
    averages: int = 1
    current_range_A: float | None = None
    four_wire: bool = False
    terminals: Literal["front", "rear"] = "front"


@dataclass(frozen=True)
class Reading:
    """One measured point. What overflowed is NaN."""

    voltage_V: float
    current_A: float
    in_compliance: bool
    overflow: bool


def source_problems(model: str, settings: SourceSettings) -> dict[str, str]:
    """Say, by field name, what this model cannot do. Empty if it can do all of it."""
    meter = METERS[model]
    bounds = {
        "compliance_A": (1e-9, meter.most_A, " A"),
        "max_voltage_V": (0.0, meter.most_V, " V"),
        "nplc": (0.01, 10.0, ""),
        "source_delay_s": (0.0, 999.0, " s"),
        "averages": (1, 100, ""),
        "current_range_A": (1e-12, meter.most_A, " A"),
    }
    problems = {
        key: f"{value:g}{unit} is beyond a {meter.title}, which takes {low:g} to {high:g}{unit}"
        for key, (low, high, unit) in bounds.items()
        if (value := getattr(settings, key)) is not None and not low <= value <= high
    }
    if settings.terminals not in ("front", "rear"):
        problems["terminals"] = "should be front or rear"
    return problems or _conflicts(meter, settings)


def _conflicts(meter: Meter, settings: SourceSettings) -> dict[str, str]:
    if settings.max_voltage_V > FULL_CURRENT_V and settings.compliance_A > meter.high_voltage_A:
        return {
            "compliance_A": f"above {FULL_CURRENT_V:g} V, a {meter.title} gives at most "
            f"{meter.high_voltage_A:g} A: lower one of the two"
        }
    if settings.current_range_A is None:
        return {}
    fitting_A = range_for(settings.compliance_A, meter.amperes)
    if range_for(settings.current_range_A, meter.amperes) > fitting_A:
        return {
            "current_range_A": f"a {meter.title} cannot measure on a range above that of its "
            f"compliance: use {fitting_A:g} A or less, or leave it out for the automatic range"
        }
    return {}
