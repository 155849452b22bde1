"""The minimum of Norde's function F = V - a ln I, for any a = alpha kT/q."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.junctions import SLOPE
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.messages import Message
from schottky.methods.shared.ensemble import MEASURED, Ensemble
from schottky.methods.shared.fit_windows import forward, resistive_window
from schottky.methods.shared.plots import trace, voltage_plot
from schottky.physics import Array
from schottky.results import Plot

#: The minimum is interpolated from the points within this much of it in ln I.
_REACH = 1.5
#: And from at least this many on either side.
_SIDE = 3


class Minimum(NamedTuple):
    voltage_V: Array
    current_A: Array
    #: The points that it rests on.
    near: Ensemble


def around_minimum(prepared: PreparedCurve, method: str, test_V: float) -> Ensemble:
    """The resistive window, carried down to where F starts to fall if its minimum lies lower.

    It does where the barrier is low or the resistance large. With nkT/q above `test_V` F only
    rises, and the dip that the diode law's -1 makes near zero bias is no minimum of Norde's.
    """
    if prepared.given_window_V(method) or prepared.thermionic().parameters[SLOPE] * test_V <= 1:
        return resistive_window(prepared, method)
    with suppress(NotApplicable):
        window = resistive_window(prepared, method)
        if np.argmin(window.voltage_V - test_V * window.guide) >= _SIDE:
            return window
    whole = forward(prepared)
    function_V = whole.voltage_V - test_V * whole.guide
    falls_V = function_V - np.minimum.accumulate(function_V[::-1])[::-1]
    return whole[min(int(falls_V.argmax()), max(len(whole) - 2 * _SIDE - 1, 0)) :]


def find_minimum(ensemble: Ensemble, test_V: float) -> Minimum:
    """Interpolates with the curve's own local shape, V = c0 + c1 I + c2 ln I.

    F is lopsided, so a parabola would misplace its minimum, and the resistance with it.
    """
    guide = ensemble.guide
    lowest = int(np.argmin(ensemble.voltage_V - test_V * guide))
    if 0 < lowest < len(ensemble) - 1:
        reach = min(_REACH, (guide[lowest] - guide[0]) / 2)  # The foot has another shape.
        first, end = np.searchsorted(guide, guide[lowest] + np.array((-reach, reach))).tolist()
        first = max(min(first, lowest - _SIDE, len(ensemble) - 2 * _SIDE - 1), 0)
        near = ensemble[first : max(end, first + 2 * _SIDE + 1, lowest + _SIDE + 1)]
        level_V, resistance, slope_V = near.resistor_diode()
        current_A = (test_V - slope_V) / resistance
        if resistance[MEASURED] > 0 and guide[0] < np.log(current_A[MEASURED]) < guide[-1]:
            voltage_V = level_V + resistance * current_A + slope_V * np.log(current_A)
            return Minimum(voltage_V, current_A, near)
    if lowest > len(ensemble) / 2:
        raise NotApplicable(Message("minimum_beyond_data"))
    raise NotApplicable(Message("minimum_needs_lower_ideality"))


def steepest_and_flattest_V(ensemble: Ensemble) -> tuple[float, float]:
    """The least dV/d(ln I) and that at the top: F has a minimum for any a between them."""
    slopes_V = ensemble.chords.width_V / ensemble.chords.guide_rise
    return float(slopes_V.min()), float(slopes_V[-1])


def norde_plot(prepared: PreparedCurve, ensemble: Ensemble, alpha: float, minimum: Minimum) -> Plot:
    limit = prepared.log_emission_limit

    def function_V(voltage_V: Array, current_A: Array) -> Array:
        return voltage_V / alpha - prepared.thermal_V * (np.log(current_A) - (limit or 0.0))

    lowest_V, lowest_A = minimum.voltage_V[MEASURED], minimum.current_A[MEASURED]
    return voltage_plot(
        prepared,
        f"Norde function, α = {alpha:.3g}",
        "F (V)" if limit is not None else "F (V), less a constant",
        trace(
            "F(V)", ensemble.voltage_V, function_V(ensemble.voltage_V, ensemble.points.current_A)
        ),
        trace("Minimum", lowest_V, function_V(lowest_V, lowest_A), "marker"),
    )
