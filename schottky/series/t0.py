"""The T0 anomaly of the ideality factor."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.physics import BOLTZMANN_V_K, Array
from schottky.results import MethodResult, Plot, Trace, Value
from schottky.series.points import SeriesPoints, distinct_temperatures, line_through, series_method


@series_method
def t0(points: SeriesPoints) -> MethodResult:
    """n = 1 + T0 / T: nb against b = kT/q is then a line parallel to the ideal one.

    A line that flattens on cooling points to tunnelling instead. Rhoderick and Williams (1988).
    """
    points = points[np.isfinite(points.ideality)]
    if distinct_temperatures(points.temperature_K) < 3:
        raise NotApplicable("Fewer than three temperatures have an ideality factor.")
    temperature_K, excess_K = points.temperature_K, _excess_K(points)
    error_K = points.ideality_error * temperature_K
    # What scatters about a constant counts as error, whether it is noise or a trend.
    sigma_K = np.hypot(error_K, max(float(excess_K.std(ddof=1)), 1e-9))
    weights = sigma_K**-2
    t0_K = float(np.average(excess_K, weights=weights))
    systematic = points.systematic(lambda one: float(np.average(_excess_K(one), weights=weights)))
    value = Value(t0_K, float(weights.sum() ** -0.5), systematic)

    trend = line_through(temperature_K, excess_K, error_K)
    allowed_K = max(0.25 * abs(t0_K), 1.0)
    drifts = abs(trend.slope) > max(2 * trend.slope_error, allowed_K / np.ptp(temperature_K))
    messages: tuple[str, ...] = ()
    if drifts or (np.abs(excess_K - t0_K) > allowed_K + 3 * error_K).any():
        messages = (
            f"(n − 1) T runs from {excess_K.min():.3g} to {excess_K.max():.3g} K, so one T₀ does "
            "not describe this diode; the value is their mean.",
        )
    thermal_V, ends_V = points.thermal_V, np.array((0, points.thermal_V.max()))
    traces = (
        Trace("Data", thermal_V, points.ideality * thermal_V, y_error=BOLTZMANN_V_K * error_K),
        Trace("n = 1 + T₀/T", ends_V, ends_V + BOLTZMANN_V_K * t0_K, "line"),
        Trace("n = 1", ends_V, ends_V, "line"),
    )
    plot = Plot("nkT/q against kT/q", "kT/q (V)", "nkT/q (V)", traces)
    return MethodResult("warning" if messages else "ok", messages, None, {"t0_K": value}, (plot,))


def _excess_K(points: SeriesPoints) -> Array:
    return (points.ideality - 1) * points.temperature_K
