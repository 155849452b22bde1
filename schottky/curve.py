"""One I-V curve, as it was measured."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from schottky.errors import InputError

__all__ = ["Curve"]

#: From the purest crystal to a metal. A figure outside is an exponent alone, or per cubic metre.
DOPING_RANGE_CM3 = (1e10, 1e21)
NAMED_BY_HAND = "the names given"


@dataclass(frozen=True, eq=False)
class Curve:
    """Readings in the order they were taken, with what their file says about them."""

    voltage_V: NDArray[np.float64]
    current_A: NDArray[np.float64]
    temperature_K: float | None = None
    #: Unique within one analysis: the file, and the curve's label where a file holds several.
    source: str = "curve"
    #: Where the temperature came from, in plain words.
    temperature_origin: str | None = None
    #: How far the temperature moved during the sweep, highest minus lowest.
    temperature_drift_K: float | None = None
    #: True for each reading that the instrument flagged as limited.
    in_compliance: NDArray[np.bool_] | None = None
    area_cm2: float | None = None
    richardson_A_cm2_K2: float | None = None
    simulated: bool = False
    #: What the reader did or assumed, in plain words.
    notes: tuple[str, ...] = ()
    doping_cm3: float | None = None
    #: A name that `schottky.materials` knows. It gives the permittivity and the masses.
    material: str | None = None
    #: The source meter's model, such as "keithley2400". It gives the calibration's accuracy.
    meter: str | None = None
    #: False if the series resistance includes the leads; None if the wiring is not known.
    four_wire: bool | None = None
    #: One standard deviation beyond the thermometer's own, such as the controller's swing.
    temperature_error_K: float | None = None
    #: Reasons why no result of this curve may be "ok".
    doubts: tuple[str, ...] = ()
    #: The diode's name. Curves with different ones never share a series.
    device: str | None = None
    #: Where that name came from, in plain words.
    device_origin: str | None = None
    #: A run's name for its sample, which may carry several devices.
    sample_name: str | None = None
    #: Its device's place in that run's list, from 0. Results keep this order.
    device_place: int = 0
    #: The file that it was read from.
    file: Path | None = None
    #: Of this device's interfacial layer, as its run recorded it. Options and overrides win.
    layer_thickness_nm: float | None = None
    layer_permittivity: float | None = None
    #: What the meter's ranges were fixed to hold, where that is known.
    meter_range_V: float | None = None
    meter_range_A: float | None = None

    def __post_init__(self) -> None:
        for name in ("voltage_V", "current_A"):
            object.__setattr__(self, name, _column(name, getattr(self, name), np.float64))
        if self.in_compliance is not None:
            flags = _column("in_compliance", self.in_compliance, np.bool_)
            object.__setattr__(self, "in_compliance", flags)
        for name in ("current_A", "in_compliance"):
            column = getattr(self, name)
            if column is not None and len(column) != len(self.voltage_V):
                raise InputError(
                    f"{name} has {len(column)} entries and voltage_V has {len(self.voltage_V)}. "
                    "Give one of each for every reading."
                )
        for name in ("temperature_K", "area_cm2", "richardson_A_cm2_K2"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, positive_number(name, getattr(self, name)))
        if self.material is not None:
            from schottky.materials import material_named  # It imports this module.

            material_named(self.material)
        if self.doping_cm3 is not None:
            object.__setattr__(self, "doping_cm3", checked_doping_cm3(self.doping_cm3))
        if self.device is not None:
            object.__setattr__(self, "device", checked_device_name(self.device))
        if self.temperature_error_K:
            positive_number("temperature_error_K", self.temperature_error_K)
        object.__setattr__(self, "notes", tuple(self.notes))
        object.__setattr__(self, "doubts", tuple(self.doubts))


def positive_number(name: str, number: float) -> float:
    """`number` as a float, or an InputError if it is not finite and above zero."""
    try:
        if 0 < float(number) < math.inf:
            return float(number)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must be a number above zero, not {number!r}.")


def checked_doping_cm3(doping_cm3: float) -> float:
    """The doping as a float, or an InputError if no semiconductor has it."""
    lowest, highest = DOPING_RANGE_CM3
    if not lowest <= positive_number("The doping", doping_cm3) <= highest:
        raise InputError(
            f"A doping of {float(doping_cm3):g} per cm3 is outside {lowest:g} to {highest:g}. "
            "Give it per cubic centimetre, as in 2e16."
        )
    return float(doping_cm3)


def checked_device_name(name: str) -> str:
    """The name on one line, or an InputError if there is none."""
    if not isinstance(name, str) or not (line := one_line(name)):
        raise InputError(f"A device's name must be some text, such as 'D1', not {name!r}.")
    return line


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _column(name: str, entries: object, dtype: type) -> np.ndarray:
    try:
        column: np.ndarray = np.asarray(entries, dtype=dtype)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be one column of numbers, not of shape {column.shape}.")
    return column
