"""Recognise a ripple on the bias, which the meter averages over.

A diode rectifies it: the exponential passes more current, and the bend is rounded. On cold curves
that looks just like a low patch, or a spread of barriers.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from schottky.fitting.junctions import SLOPE, Thermionic
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.fitting.solver import Evaluation, Model, solve
from schottky.physics import Array

AMPLITUDE = 2
#: Half a cycle is enough, since the other half passes the same voltages.
_SINES = np.cos((np.arange(12) + 0.5) * np.pi / 12)
#: It must bring chi squared down by this factor, and to within this many times the noise's.
_GAIN, _LEFT = 3, 2.5


@dataclass(frozen=True)
class Rippled:
    """A thermionic diode's mean current. The amplitude comes third among its parameters."""

    diode: Model
    law: ClassVar[str] = "shockley"
    lower: ClassVar[Array] = np.insert(Thermionic.lower, AMPLITUDE, 0.0)
    longest_step: ClassVar[Array] = np.insert(Thermionic.longest_step, AMPLITUDE, 0.01)

    def evaluate(self, parameters: Array, voltage_V: Array) -> Evaluation:
        biases_V = (voltage_V + parameters[AMPLITUDE] * _SINES[:, None]).ravel()
        found = self.diode.evaluate(np.delete(parameters, AMPLITUDE), biases_V)
        current_A, jacobian, conductance_S = (
            one.reshape(*one.shape[:-1], len(_SINES), -1) for one in found
        )
        by_amplitude = _SINES @ conductance_S / len(_SINES)
        jacobian = np.insert(jacobian.mean(axis=1), AMPLITUDE, by_amplitude, axis=0)
        return Evaluation(current_A.mean(axis=0), jacobian, conductance_S.mean(axis=0))


def ripple_V(prepared: PreparedCurve) -> float:
    """The amplitude, if one diode misses this curve and fits it with a ripple; else zero."""
    fit, points = prepared.whole_thermionic(), prepared.points()
    if not fit.misfit:
        return 0.0
    points = points[:: len(points) // 150 + 1]
    plain = solve(fit.solution.model, points, fit.parameters, fit.solution.free)
    start = np.insert(plain.parameters, AMPLITUDE, 1 / plain.parameters[SLOPE])
    rippled = solve(Rippled(plain.model), points, start, np.insert(plain.free, AMPLITUDE, True))
    explains = rippled.chi_squared < min(plain.chi_squared / _GAIN, _LEFT * len(points))
    return float(rippled.parameters[AMPLITUDE]) if explains else 0.0
