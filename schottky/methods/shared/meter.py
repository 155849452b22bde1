"""What a source meter's calibration adds to the errors."""

import math
from dataclasses import replace

import numpy as np

from schottky.fitting.prepared_curve import PreparedCurve
from schottky.meters import METERS, Ranges, range_for
from schottky.physics import Array
from schottky.results import Value

#: An error anywhere within ± a limit has this share of the limit as its standard deviation.
_LIMIT_TO_SIGMA = 1 / math.sqrt(3)


def with_meter_errors(
    values: dict[str, Value], prepared: PreparedCurve, window_V: tuple[float, float]
) -> dict[str, Value]:
    """The values, each with the meter's share in its `systematic`, if the meter is known.

    The whole error of the highest reading is taken to build up across the window.
    """
    curve = prepared.curve
    if (meter := METERS.get(curve.meter or "")) is None:
        return values
    points = prepared.points().above_floor()
    used = points.within(*window_V)
    if len(used) < 2:
        return values
    # The source stays in one range, which has to hold the whole sweep.
    range_V = curve.meter_range_V or float(np.nanmax(np.abs(curve.voltage_V)))
    error_V = _sigma(meter.volts, float(used.voltage_V[-1]), range_V)
    gain = (
        _sigma(meter.amperes, float(used.current_A.max()), curve.meter_range_A)
        / used.current_A.max()
    )
    slope_share = math.hypot(error_V / np.ptp(used.voltage_V), gain / _log_span(used.current_A))
    slope_V = prepared.thermal_V * values.get("ideality", Value(1.0)).value
    log_error = math.hypot(error_V / values.get("slope_voltage_V", Value(slope_V)).value, gain)
    # Rs may come from above the window.
    top_A = float(points.current_A.max())
    top_gain = _sigma(meter.amperes, top_A, curve.meter_range_A) / top_A
    top_ohm = _sigma(meter.volts, float(points.voltage_V[-1]), range_V) / top_A

    def error(name: str, value: float) -> float:
        if name.startswith("barrier"):
            return prepared.thermal_V * log_error
        if "ideality" in name or name == "slope_voltage_V":
            return value * slope_share
        if name.startswith("series_resistance"):
            return math.hypot(value * top_gain, top_ohm)
        if name.endswith("resistance_ohm"):
            return value * math.hypot(gain, slope_share)
        if name.endswith("_A"):
            return value * (log_error if values[name].logarithmic else gain)
        return 0.0

    return {name: _widened(one, error(name, one.value)) for name, one in values.items()}


def _widened(value: Value, systematic: float) -> Value:
    if not systematic or value.stderr is None:
        return value
    return replace(value, systematic=math.hypot(value.systematic or 0, systematic))


def _sigma(ranges: Ranges, reading: float, fixed: float | None) -> float:
    """On the range that was fixed, or else on the lowest that holds the reading."""
    percent, offset = ranges[range_for(fixed or reading, ranges)]
    return _LIMIT_TO_SIGMA * (percent / 100 * reading + offset)


def _log_span(current_A: Array) -> float:
    return max(float(np.ptp(np.log(current_A))), 0.1)
