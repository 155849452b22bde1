"""What a source meter is asked to do, what it reports, and what each model can do."""

from dataclasses import dataclass
from typing import Literal

# Every range of both models reaches 5 % beyond its name.
OVERRANGE = 1.05
VOLTAGE_RANGES_V = (0.2, 2.0, 20.0, 200.0)
CURRENT_RANGES_A = {
    "keithley2400": (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0),
    "keithley2450": (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0),
}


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


def range_for(value: float, ranges: tuple[float, ...]) -> float:
    """The smallest range that holds `value`, or else the largest."""
    return next(
        (size for size in ranges if abs(value) <= size * OVERRANGE * (1 + 1e-9)), ranges[-1]
    )


def source_problems(model: str, settings: SourceSettings) -> dict[str, str]:
    """Say, by field name, what this model cannot do. Empty if it can do all of it."""
    name = f"a Keithley {model[-4:]}"
    bounds = {
        "compliance_A": (1e-9, 1.05, " A"),
        "max_voltage_V": (0.0, 210.0, " V"),
        "nplc": (0.01, 10.0, ""),
        "source_delay_s": (0.0, 999.0, " s"),
        "averages": (1, 100, ""),
        "current_range_A": (1e-12, 1.05, " A"),
    }
    problems = {
        key: f"{value:g}{unit} is beyond {name}, which takes {low:g} to {high:g}{unit}"
        for key, (low, high, unit) in bounds.items()
        if (value := getattr(settings, key)) is not None and not low <= value <= high
    }
    if settings.terminals not in ("front", "rear"):
        problems["terminals"] = "should be front or rear"
    return problems or _conflicts(name, CURRENT_RANGES_A[model], settings)


def _conflicts(name: str, ranges_A: tuple[float, ...], settings: SourceSettings) -> dict[str, str]:
    if settings.max_voltage_V > 21 and settings.compliance_A > 0.105:
        return {"compliance_A": f"above 21 V, {name} gives at most 0.105 A: lower one of the two"}
    if settings.current_range_A is None:
        return {}
    fixed_A = range_for(settings.current_range_A, ranges_A)
    fitting_A = range_for(settings.compliance_A, ranges_A)
    if fixed_A > fitting_A:
        return {
            "current_range_A": f"{name} cannot measure on a range above that of its compliance: "
            f"use {fitting_A:g} A or less, or leave it out for the automatic range"
        }
    return {}
