"""How far one diode's values depend on the range that was fitted. No real diode obeys one law."""

import math
from typing import NamedTuple

import numpy as np

from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import LOG_SATURATION, SLOPE
from schottky.fitting.regression import Resistance, regress
from schottky.fitting.solver import RESISTANCE
from schottky.physics import Array, Indices, Mask
from schottky.preparation.points import SIGNAL_TO_FLOOR, Points

#: The resistance rules where it takes this many times the junction's nkT/q.
_RULING_DROP = 2.0
#: With less than this of it across the resistance, no doubt about Rs reaches n.
_SLIGHT_DROP = 0.05
#: Chords across the range where it rules, and the fraction within which one agrees with a value.
_CHORDS, _AGREEING = 9, 0.05


class ResistanceProfile(NamedTuple):
    """dV/dI beyond the junction's own, over the range where the resistance rules."""

    values_ohm: Array
    errors_ohm: Array
    points: Points

    def distances_ohm(self, value_ohm: float) -> Array:
        """Beyond the noise."""
        return np.maximum(np.abs(self.values_ohm - value_ohm) - 2 * self.errors_ohm, 0)

    def bears_out(self, value_ohm: float) -> bool:
        """Whether a third of it agrees; or its start does, and the rest only jumps about."""
        agrees = self.distances_ohm(value_ohm) <= _AGREEING * value_ohm
        trend = np.corrcoef(np.arange(len(agrees)), np.argsort(np.argsort(self.values_ohm)))[0, 1]
        return bool(agrees.mean() >= 1 / 3 or (agrees[0] and abs(trend) < 0.8))


def exponential_range(fit: Fit) -> Mask:
    """The fitted points at which neither the floor, a leak nor the resistance rules."""
    points, evaluation = fit.points, fit.solution.evaluation
    emitted_A = evaluation.jacobian[LOG_SATURATION]  # What the resistance lets through of it.
    clear = points.current_A > SIGNAL_TO_FLOOR * points.noise.floor_A
    return clear & (points.voltage_V > 0) & (emitted_A > evaluation.current_A / 3)


def tilt(
    fit: Fit, chosen: Mask | Indices, resistance_ohm: float | None = None
) -> tuple[float, float]:
    """By what fraction n over these points alone exceeds the fit's, and the error of that.

    It is read from the residuals, so the fit's leak and resistance do not count. With
    `resistance_ohm`, that takes the place of the fit's own.
    """
    evaluation = fit.solution.evaluation
    model_A, misses_A = evaluation.current_A[chosen], fit.solution.residual_A[chosen]
    if len(model_A) < 3 or model_A.min() <= 0:
        return 0.0, math.inf
    if resistance_ohm is not None:
        change_ohm = resistance_ohm - fit.parameters[RESISTANCE]
        misses_A = misses_A - change_ohm * evaluation.jacobian[RESISTANCE][chosen]
    level, sigma = np.log(model_A), np.hypot(fit.points.sigma_A[chosen] / model_A, METER_MISFIT)
    level -= np.average(level, weights=sigma**-2)
    (slope,), _ = regress(level[None], misses_A / model_A, sigma)
    return -float(slope), 1 / math.sqrt(np.sum((level / sigma) ** 2))


def range_errors(fit: Fit, resistance_ohm: float | None) -> tuple[float, float]:
    """How far ln I0 and the slope move, beyond the noise, on either half of the exponential."""
    if not fit.misfit and resistance_ohm in (None, fit.parameters[RESISTANCE]):
        return 0.0, 0.0
    drops = fit.points.current_A * (resistance_ohm or 0) * fit.parameters[SLOPE]
    inside = np.flatnonzero(exponential_range(fit) & (drops < _SLIGHT_DROP))
    log_error = slope_error = 0.0
    for half in np.array_split(inside, 2):
        share, error = tilt(fit, half, resistance_ohm)
        # Half the move is one standard deviation: the quoted value lies between the two.
        moved = math.sqrt(max(share**2 - (2 * error) ** 2, 0)) * fit.parameters[SLOPE] / 2
        if moved > slope_error:
            log_error, slope_error = moved * float(fit.points.voltage_V[half].mean()), moved
    return log_error, slope_error


def resistance_profile(forward: Points, slope_V: float) -> ResistanceProfile | None:
    """None if the sweep ends before the resistance rules."""
    if len(forward) < 4:
        return None
    # Along an exponential this stays level; what it gains from its lowest is across the resistance.
    drop_V = forward.voltage_V - slope_V * np.log(forward.current_A)
    ruled = np.flatnonzero(drop_V - np.minimum.accumulate(drop_V) > _RULING_DROP * slope_V)
    if len(ruled) <= _CHORDS:
        return None
    nodes = ruled[np.linspace(0, len(ruled) - 1, _CHORDS + 1).round().astype(int)]
    gains_A, sigma_A = np.diff(forward.current_A[nodes]), forward.sigma_A[nodes]
    values_ohm = np.diff(drop_V[nodes]) / gains_A
    errors_ohm = np.abs(values_ohm / gains_A) * np.hypot(sigma_A[1:], sigma_A[:-1])
    if np.count_nonzero(gains_A > 0) < _CHORDS / 2:
        return None
    return ResistanceProfile(values_ohm[gains_A > 0], errors_ohm[gains_A > 0], forward[ruled])


def resistance_beside_drift(fit: Fit) -> Resistance:
    """The fit's Rs if n may drift with bias too, which bends a short sweep in much the same way."""
    solution, points = fit.solution, fit.points
    jacobian = solution.evaluation.jacobian
    drift = jacobian[SLOPE] * points.voltage_V
    free = solution.free.copy()
    free[RESISTANCE] = False
    terms = np.array((jacobian[RESISTANCE], drift, *jacobian[free]))
    sigma_A = solution.points.sigma_A
    (change_ohm, *_), residuals = regress(terms, solution.residual_A, sigma_A)
    # The part of the resistance's effect that nothing else can draw sets its error.
    own = regress(terms[1:], terms[0], sigma_A)[1]
    variance = max(float(residuals @ residuals) / max(len(points) - len(terms), 1), 1.0)
    error_ohm = math.sqrt(variance / max(float(own @ own), 1e-300))
    return Resistance(fit.parameters[RESISTANCE] + change_ohm, error_ohm, points)


def climbs_again(above: Points) -> bool:
    """Whether ln I steepens once more, as where a main contact takes over from a patch."""
    if len(above) < 4:
        return False
    level = np.maximum.accumulate(np.log10(above.current_A))
    widths_V = np.diff(np.interp(np.arange(level[0], level[-1], 0.5), level, above.voltage_V))
    return bool((widths_V < np.maximum.accumulate(widths_V) / 2).any())
