"""Recognise curves that rise, and can be fitted, but are not a diode's in forward bias."""

import math

from schottky.extraction.sweep import Sweep, once
from schottky.fitting.junctions import SLOPE

#: d(ln I)/d(ln V) at the top of the straight part stays below this for a square law.
_LEAST_EXPONENT = 4.2
#: No Schottky barrier holds the current back to a higher voltage.
_LATEST_ONSET_V = 3.5


def spans_forward_bias(sweep: Sweep) -> bool:
    """Whether the thermionic model holds at every forward point above the noise."""
    (low_V, high_V), forward = sweep.thermionic().points.window_V, sweep.points().above_floor()
    return bool(low_V <= forward.voltage_V[0] and high_V >= forward.voltage_V[-1])


@once
def objection(sweep: Sweep) -> str | None:
    """Why the values of one diode mean nothing for this curve, if they do not."""
    fit, straight = sweep.thermionic(), sweep.straight()
    slope_V, (low_V, high_V) = 1 / fit.parameters[SLOPE], straight.window_V
    exponent = high_V * math.log(straight.current_A[-1] / straight.current_A[0]) / (high_V - low_V)
    power_law = exponent < _LEAST_EXPONENT and not (
        fit.holds and spans_forward_bias(sweep) and slope_V < 2.2 * sweep.thermal_V
    )
    if power_law or not fit.errors[SLOPE] * slope_V < 0.3:
        return (
            "The curve has no clear exponential range: this may be leakage, drift, a reverse "
            "branch or a space-charge-limited current. Check the sweep's polarity and range."
        )
    if slope_V > max(0.08, 4 * sweep.thermal_V):
        symptom = f"The current needs {slope_V * math.log(10):.2g} V a decade"
    elif low_V > _LATEST_ONSET_V:
        symptom = f"The current sets in only at {low_V:.2g} V"
    else:
        return None
    return (
        f"{symptom}: this is breakdown, tunnelling or leakage, not emission over a barrier. "
        "Check that the sweep covers forward bias."
    )
