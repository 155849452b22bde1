"""A patch of low barrier beside the main contact, each behind its own resistance."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.fit import Fit, fit_models
from schottky.fitting.junctions import SLOPE, Thermionic
from schottky.fitting.regression import resistor_diode
from schottky.fitting.solver import OFFSET, RESISTANCE, SHUNT, Evaluation
from schottky.fitting.thermionic import free_parameters
from schottky.messages import Message
from schottky.physics import Array
from schottky.preparation.points import Points

LOG_PATCH, SLOPE_PATCH, RESISTANCE_PATCH = 2, 3, 4
_MAIN, _PATCH = [0, 1, 5, 6, 7], [2, 3, 4]
#: Eight parameters need room to fail.
FEWEST_FOR_PATCH = 14
#: With a larger relative error, the patch's own exponential is not seen.
_VAGUE_SLOPE = 0.15


@dataclass(frozen=True)
class Parallel:
    """I = I_main(V) + I_patch(V): two thermionic diodes, the shunt lying across the main one.

    Parameters: ln I0 and 1 / nb of the main contact, the same of the patch, its resistance, Rs, G,
    offset.
    """

    law: str
    thermal_V: float
    #: The patch takes the main contact's n, and its own is unused.
    one_ideality: bool = False
    lower: ClassVar[Array] = np.array((-np.inf, 0.05, -np.inf, 0.05, 0.0, 0.0, 0.0, -np.inf))
    longest_step: ClassVar[Array] = np.array((20.0, np.inf, 20.0, *[np.inf] * 5))

    def paths(self, parameters: Array, voltage_V: Array) -> tuple[Evaluation, Evaluation]:
        """The main contact, and the patch."""
        diode, patch = Thermionic(self.law, self.thermal_V), np.append(parameters[_PATCH], (0, 0))
        if self.one_ideality:
            patch[SLOPE] = parameters[SLOPE]
        return diode.evaluate(parameters[_MAIN], voltage_V), diode.evaluate(patch, voltage_V)

    def evaluate(self, parameters: Array, voltage_V: Array) -> Evaluation:
        main, patch = self.paths(parameters, voltage_V)
        jacobian = np.empty((len(parameters), len(voltage_V)))
        jacobian[_MAIN], jacobian[_PATCH] = main.jacobian, patch.jacobian[:3]
        if self.one_ideality:
            jacobian[SLOPE] += jacobian[SLOPE_PATCH]
        return Evaluation(
            main.current_A + patch.current_A, jacobian, main.conductance_S + patch.conductance_S
        )


def fit_two_paths(points: Points, law: str, thermal_V: float, keep_offset: bool) -> Fit:
    forward = points.above_floor()
    if len(forward) < FEWEST_FOR_PATCH:
        raise NotApplicable(Message("too_few_for_patch", fewest=FEWEST_FOR_PATCH))
    model, free = Parallel(law, thermal_V), free_parameters(points, 8)
    starts = [(model, start) for start in _starts(forward, thermal_V)]
    fit = fit_models(starts, points, free, learn_noise=True, keep_offset=keep_offset)
    slope = fit.parameters[SLOPE_PATCH]
    if fit.errors[SLOPE_PATCH] < _VAGUE_SLOPE * slope and slope * thermal_V < 1.1:
        return fit
    # The patch may set in below the noise floor, which leaves only its threshold and resistance.
    start, free[SLOPE_PATCH] = fit.parameters.copy(), False
    start[LOG_PATCH] += (slope - start[SLOPE]) * forward.voltage_V[0]
    starts = [(replace(model, one_ideality=True), start)]
    fit = fit_models(starts, points, free, learn_noise=True, keep_offset=keep_offset)
    fit.parameters[SLOPE_PATCH] = fit.parameters[SLOPE]
    return fit


def path_currents(fit: Fit, voltage_V: Array) -> tuple[Array, Array]:
    """What the main contact and the patch pass, without shunt and offset."""
    parameters = fit.parameters.copy()
    parameters[[SHUNT, OFFSET]] = 0
    main, patch = cast(Parallel, fit.solution.model).paths(parameters, voltage_V)
    return main.current_A, patch.current_A


def shoulder(voltage_V: Array, log_current: Array) -> tuple[int, float]:
    """Where ln I is flattest between two steeper stretches, and by what factor it is flatter."""
    reach = max(1, len(voltage_V) // 40)
    slopes = (log_current[2 * reach :] - log_current[: -2 * reach]) / (
        voltage_V[2 * reach :] - voltage_V[: -2 * reach]
    )
    rims = np.minimum(np.maximum.accumulate(slopes), np.maximum.accumulate(slopes[::-1])[::-1])
    deepest = int(np.argmax(rims - slopes))
    return deepest + reach, float(rims[deepest] / max(slopes[deepest], 1e-9))


def _starts(forward: Points, thermal_V: float) -> Iterator[Array]:
    """The patch passes most of the current up to a split: at the shoulder, else anywhere."""
    voltage_V, current_A = forward.voltage_V, forward.current_A
    log_current = np.log(current_A)
    flattest, _ = shoulder(voltage_V, log_current - np.log(-np.expm1(-voltage_V / thermal_V)))
    levels = log_current[0] + np.array((0.35, 0.6, 0.15)) * (log_current[-1] - log_current[0])
    others = np.searchsorted(np.maximum.accumulate(log_current), levels).tolist()
    for split in dict.fromkeys((flattest, *others)):
        upper = forward[np.flatnonzero(current_A > 4 * current_A[split])]
        if len(upper) < 4:
            continue
        above = resistor_diode(replace(upper, current_A=upper.current_A - current_A[split]))
        slope = 1 / min(max(above.slope_V, 1.01 * thermal_V), 1.0)
        resistance = max(above.resistance_ohm, 0.0)
        junction_V = upper.voltage_V[0] - resistance * upper.current_A[0]
        log_main = math.log(upper.current_A[0] - current_A[split]) - slope * junction_V
        patch_slope, patch_A = 0.92 * slope, 0.8 * current_A[split]
        foot = patch_slope * voltage_V[0]
        log_patch = log_current[0] - foot - math.log(-math.expm1(-foot))
        drop_V = voltage_V[split] - np.logaddexp(0, math.log(patch_A) - log_patch) / patch_slope
        start = np.array((log_main, slope, log_patch, patch_slope, 0.0, 0.0, 0.0, 0.0))
        start[[RESISTANCE_PATCH, RESISTANCE]] = max(drop_V, thermal_V) / patch_A, resistance
        yield start
