"""The source meters, one row each. The drivers, a recipe's limits and the error bars all read it.

The accuracies are the maker's, for one year at 23 ± 5 °C: Keithley SPEC-2400, SPEC-2410 and
SPEC-2450. Those of the voltage are the source's, which cover a voltage that was read back too.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

#: Range -> per cent of the reading, and offset.
Ranges = dict[float, tuple[float, float]]

#: A range reaches this far beyond its name.
OVERRANGE = 1.05
#: Above this, every model gives less current.
FULL_CURRENT_V = 21.0


@dataclass(frozen=True)
class Meter:
    title: str
    #: What follows MODEL in its answer to *IDN?, as a regular expression.
    identity: str
    #: The model whose commands it takes.
    family: str
    volts: Ranges
    amperes: Ranges
    most_V: float
    #: The most current above `FULL_CURRENT_V`.
    high_voltage_A: float
    #: The levels of its over-voltage protection.
    protection_V: tuple[float, ...]

    @property
    def most_A(self) -> float:
        return OVERRANGE * max(self.amperes)

    def can_stand_in_for(self, other: "Meter") -> bool:
        """Whether it is that model, or that model without its highest ranges."""
        has_its_ranges = self.volts.items() <= other.volts.items() and self.amperes == other.amperes
        return self.family == other.family and has_its_ranges


def range_for(value: float, ranges: Iterable[float]) -> float:
    """The smallest range that holds `value`, or else the largest."""
    sizes = sorted(ranges)
    return next((size for size in sizes if abs(value) <= size * OVERRANGE * (1 + 1e-9)), sizes[-1])


_LOW_VOLTS: Ranges = {0.2: (0.02, 6e-4), 2: (0.02, 6e-4), 20: (0.02, 2.4e-3)}
_AMPERES_BUT_10_MA: Ranges = {
    1e-6: (0.029, 3e-10),
    1e-5: (0.027, 7e-10),
    1e-4: (0.025, 6e-9),
    1e-3: (0.027, 6e-8),
    0.1: (0.055, 6e-6),
    1: (0.22, 5.7e-4),
}
_2400 = Meter(
    title="Keithley 2400",
    identity="2400(?!-?LV)",
    family="keithley2400",
    volts=_LOW_VOLTS | {200: (0.02, 0.024)},
    amperes=_AMPERES_BUT_10_MA | {1e-2: (0.035, 6e-7)},
    most_V=210,
    high_voltage_A=0.105,
    protection_V=(20, 40, 60, 80, 100, 120, 160),
)
_LOW_VOLTAGE = replace(_2400, volts=_LOW_VOLTS, most_V=21, protection_V=(20,))

METERS = {
    "keithley2400": _2400,
    "keithley2450": Meter(
        title="Keithley 2450",
        identity="2450",
        family="keithley2450",
        volts={0.2: (0.015, 2e-4), 2: (0.02, 3e-4), 20: (0.015, 2.4e-3), 200: (0.015, 0.024)},
        amperes={
            1e-8: (0.1, 5e-11),
            1e-7: (0.06, 1e-10),
            1e-6: (0.025, 3e-10),
            1e-5: (0.025, 7e-10),
            1e-4: (0.02, 6e-9),
            1e-3: (0.02, 6e-8),
            1e-2: (0.02, 6e-7),
            0.1: (0.025, 6e-6),
            1: (0.03, 5e-4),
        },
        most_V=210,
        high_voltage_A=0.105,
        protection_V=(2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180),
    ),
    "keithley2400lv": replace(_LOW_VOLTAGE, title="Keithley 2400-LV", identity="2400-?LV"),
    "keithley2401": replace(_LOW_VOLTAGE, title="Keithley 2401", identity="2401"),
    "keithley2410": replace(
        _2400,
        title="Keithley 2410",
        identity="2410",
        volts=_LOW_VOLTS | {1000: (0.02, 0.1)},
        amperes=_AMPERES_BUT_10_MA | {2e-2: (0.035, 1.2e-6)},
        most_V=1100,
        high_voltage_A=0.021,
        protection_V=(20, 40, 100, 200, 300, 400, 500),
    ),
}
