"""Tell a reading that is clearly beyond the limits from one that merely sits at them."""

from drivers.source_settings import Reading, SourceSettings
from schottky.meters import Meter, Ranges, range_for

# A meter holds its limit to a fraction of a per cent, but may overshoot while it settles.
_SHARE_OF_LIMIT = 0.1
# Its offsets, and the error of the limit itself, go with the range: tenths of a per cent of it.
_SHARE_OF_RANGE = 0.01
# Those of the voltage alone are a tenth of that.
_SENSING_SHARE_OF_RANGE = 0.001
#: No junction carries the compliance below this, and a look at it can do none any harm.
LOOK_V = 0.05
# Far more than a cryostat's thin leads add.
_MOST_LEADS_OHM = 200.0
_CLEARLY = 10.0


def trip_current_A(meter: Meter, settings: SourceSettings) -> float:
    return _with_margin(settings.compliance_A, meter.amperes)


def describe_excess(meter: Meter, settings: SourceSettings, reading: Reading) -> str | None:
    """What is beyond its limit, or None. An overflow is no number, so it is beyond nothing."""
    if abs(reading.current_A) > trip_current_A(meter, settings):
        return f"read {reading.current_A:.3g} A against a limit of {settings.compliance_A:g} A"
    if abs(reading.voltage_V) > _with_margin(settings.max_voltage_V, meter.volts):
        return f"read {reading.voltage_V:.3g} V against a limit of {settings.max_voltage_V:g} V"
    return None


def follows(meter: Meter, settings: SourceSettings, set_V: float, reading: Reading) -> bool:
    """Whether the sensed voltage is the one that was set, or is held short of it by the limit."""
    size_V = max(range_for(settings.max_voltage_V, meter.volts), 2)
    margin_V = _SHARE_OF_LIMIT * abs(set_V) + _SENSING_SHARE_OF_RANGE * size_V
    low_V, high_V = sorted((0.0 if reading.in_compliance else set_V, set_V))
    return not (reading.voltage_V < low_V - margin_V or reading.voltage_V > high_V + margin_V)


def is_same_load(on_four_wires: Reading, on_two: Reading) -> bool:
    """Whether two wires find the low resistance that four have found."""
    if on_two.in_compliance or on_two.overflow or on_four_wires.overflow:
        return True
    sensed_ohm = abs(on_four_wires.voltage_V / (on_four_wires.current_A or float("inf")))
    most_ohm = _CLEARLY * (sensed_ohm + _MOST_LEADS_OHM)
    return abs(on_two.voltage_V) <= most_ohm * abs(on_two.current_A)


def _with_margin(limit: float, ranges: Ranges) -> float:
    return limit * (1 + _SHARE_OF_LIMIT) + _SHARE_OF_RANGE * range_for(limit, ranges)
