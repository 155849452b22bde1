import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.known_diodes import Diode
from schottky.fitting.contacts import BackToBack
from schottky.fitting.junctions import Recombination, Thermionic

VOLTAGE_V = np.linspace(-1.005, 1.295, 47)


def cases():
    for law in ("shockley", "rhoderick"):
        for diode in (Diode(300, 0.6, 1.3, 200, law, 1e6), Diode(60, 0.5, 1.9, 6, law, 1e9)):
            first = math.log(diode.saturation_A()), 1 / (diode.ideality * diode.thermal_V)
            rest = diode.resistance_ohm, 1 / diode.shunt_ohm, 0
            yield diode, Thermionic(law, diode.thermal_V), (*first, *rest)
            pair = replace(diode, shunt_ohm=math.inf, low_barrier_eV=0.8 * diode.barrier_eV)
            second = math.log(pair.saturation_A(pair.low_barrier_eV)), 1 / (1.1 * pair.thermal_V)
            yield pair, BackToBack(law, pair.thermal_V), (*first, *second, rest[0], 0, 0)
    diode = Diode(300, 0.8, 1, 50, shunt_ohm=1e7, recombination_A=1e-8)
    logs = math.log(diode.saturation_A()), math.log(1e-8)
    yield diode, Recombination(diode.thermal_V), (*logs, 50, 1e-7, 0)


@pytest.mark.parametrize(("diode", "model", "parameters"), list(cases()))
def test_currents_agree_with_bisection(diode, model, parameters):
    current_A = model.evaluate(np.array(parameters), VOLTAGE_V).current_A
    assert_allclose(current_A, diode.current_A(VOLTAGE_V), rtol=1e-6, atol=0)


@pytest.mark.parametrize(("_", "model", "parameters"), list(cases()))
def test_jacobians_agree_with_finite_differences(_, model, parameters):
    at = model.evaluate(np.array(parameters), VOLTAGE_V)
    for index in np.flatnonzero(parameters):
        step = np.eye(len(parameters))[index] * 1e-5 * abs(parameters[index])
        up, down = (model.evaluate(parameters + sign * step, VOLTAGE_V) for sign in (1, -1))
        change = (up.current_A - down.current_A) / 2 / at.current_A
        assert_allclose(
            at.jacobian[index] * step[index] / at.current_A, change, rtol=0.01, atol=2e-8
        )
