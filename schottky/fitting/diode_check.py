"""Recognise curves that rise, and can be fitted, but are not a diode's in forward bias."""

import math

import numpy as np

from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import SLOPE
from schottky.fitting.prepared_curve import RECTIFYING_RATIO, PreparedCurve, once
from schottky.fitting.regression import regress
from schottky.messages import Message
from schottky.physics import BOLTZMANN_V_K

#: Emission and recombination give n from 1 to 2; this leaves a tenth to spare.
LARGEST_THERMIONIC_IDEALITY = 2.2
#: No wrong thermometer and no error of a method brings a junction's n this low.
IMPOSSIBLE_IDEALITY = 0.85
#: A slope of ln I with this relative error is no measured exponential.
_VAGUE_SLOPE = 0.3
#: Emission needs less than this for a factor e in current, or less than the next times kT/q.
_FLATTEST_SLOPE_V = 0.08
#: Keeps hot diodes, whose kT/q is large, from being refused.
_FLATTEST_IDEALITY = 4
#: d(ln I)/d(ln V) at the top of the straight part stays below this for a square law.
_LEAST_EXPONENT = 4.2
#: No Schottky barrier holds the current back to a higher voltage.
_LATEST_ONSET_V = 3.5
#: A diode's misses must be this many times smaller, in their squares, than a power law's.
_POWER_LAW_RATIO = 5
#: A branch has saturated if the outer half of its bias adds less than this factor.
_SATURATED = 1.2
#: Leakage and breakdown aside, two contacts pass currents within this ratio in the two directions.
_TWO_CONTACT_RATIO = 100


def spans_forward_bias(prepared: PreparedCurve) -> bool:
    """Whether the thermionic model holds at every forward point above the noise."""
    (low_V, high_V), forward = (
        prepared.thermionic().points.window_V,
        prepared.points().above_floor(),
    )
    return bool(low_V <= forward.voltage_V[0] and high_V >= forward.voltage_V[-1])


@once
def why_not_a_diode(prepared: PreparedCurve) -> Message | None:
    """Why the values of one diode mean nothing for this curve, if they do not."""
    fit, straight = prepared.thermionic(), prepared.straight()
    slope_V, (low_V, high_V) = 1 / fit.parameters[SLOPE], straight.window_V
    exponent = high_V * math.log(straight.current_A[-1] / straight.current_A[0]) / (high_V - low_V)
    power_law = exponent < _LEAST_EXPONENT and not (
        fit.holds
        and slope_V < LARGEST_THERMIONIC_IDEALITY * prepared.thermal_V
        and (spans_forward_bias(prepared) or _beats_power_law(fit))
    )
    if power_law or not fit.errors[SLOPE] * slope_V < _VAGUE_SLOPE:
        return (
            like_two_contacts(prepared) or _resistive(prepared) or Message("no_exponential_range")
        )
    if prepared.curve.temperature_K and slope_V < IMPOSSIBLE_IDEALITY * prepared.thermal_V:
        return too_steep(slope_V)
    if slope_V > max(_FLATTEST_SLOPE_V, _FLATTEST_IDEALITY * prepared.thermal_V):
        symptom = f"The current needs {slope_V * math.log(10):.2g} V a decade"
    elif low_V > _LATEST_ONSET_V:
        symptom = f"The current sets in only at {low_V:.2g} V"
    else:
        return None
    return _resistive(prepared) or Message("not_emission", symptom=symptom)


def _resistive(prepared: PreparedCurve) -> Message | None:
    """For a sweep that begins where the series resistance already rules, past a diode's knee."""
    forward = prepared.points().above_floor()
    top = forward[len(forward) // 2 :]
    if len(top) < 3:
        return None
    (knee_V, resistance_ohm), misses = regress(
        np.array((np.ones(len(top)), top.current_A)), top.voltage_V, np.ones(len(top))
    )
    is_line = np.abs(misses).max() < 0.05 * np.ptp(top.voltage_V)
    starts_late = prepared.points().voltage_V[0] > knee_V / 2
    if not (is_line and starts_late and resistance_ohm > 0 and 0 < knee_V < _LATEST_ONSET_V):
        return None
    return Message("resistance_rules", resistance_ohm=resistance_ohm)


@once
def why_no_rectifier(prepared: PreparedCurve) -> Message | None:
    """For a curve whose reverse branch mirrors the forward one, where that is exponential."""
    points = prepared.points()
    reach_V = min(-points.voltage_V[0], points.voltage_V[-1])
    if reach_V < max(4 * prepared.thermal_V, sum(prepared.straight().window_V) / 2):
        return None
    reverse_A, forward_A = np.interp((-reach_V, reach_V), points.voltage_V, points.current_A)
    if forward_A > RECTIFYING_RATIO * abs(reverse_A):
        return None
    return Message("does_not_rectify", bias_V=reach_V, ratio=forward_A / abs(reverse_A))


def too_steep(slope_V: float) -> Message:
    return Message(
        "too_steep", decade_mV=1e3 * math.log(10) * slope_V, warmest_K=slope_V / BOLTZMANN_V_K
    )


def like_two_contacts(prepared: PreparedCurve) -> Message | None:
    """For a curve that no model fits: whether it conducts both ways and levels off in one."""
    points = prepared.points()
    reach_V = min(-points.voltage_V[0], points.voltage_V[-1])
    if reach_V < 8 * prepared.thermal_V:
        return None
    biases_V = reach_V * np.array((-1, -0.5, 0.5, 1))
    sizes_A = np.abs(np.interp(biases_V, points.voltage_V, points.current_A))
    if sizes_A.max() > _TWO_CONTACT_RATIO * sizes_A.min():
        return None
    for outer, inner in ((0, 1), (3, 2)):
        if sizes_A[outer] < _SATURATED * sizes_A[inner]:
            return Message("like_two_contacts", level_A=sizes_A[outer])
    return None


def _beats_power_law(fit: Fit) -> bool:
    """Whether a short exponential describes its range far better than any a V + b V^m."""
    seen = fit.points.above_floor()
    if fit.misfit > METER_MISFIT or len(seen) < 8:
        return False
    model_A = np.interp(seen.voltage_V, fit.points.voltage_V, fit.solution.evaluation.current_A)
    own = max(float(np.sum(((seen.current_A - model_A) / seen.sigma_A) ** 2)), len(seen))
    rivals = (
        regress(np.array((seen.voltage_V, seen.voltage_V**power)), seen.current_A, seen.sigma_A)[1]
        for power in np.arange(1.2, 5, 0.02)
    )
    return all(misses @ misses > _POWER_LAW_RATIO * own for misses in rivals)
