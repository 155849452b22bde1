"""Thermionic emission: I0 = S A* T^2 exp(-barrier / b), with b = kT/q."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

BOLTZMANN_V_K = 1.380649e-23 / 1.602176634e-19


def log_emission_limit(temperature_K: float, area_cm2: float, richardson_A_cm2_K2: float) -> float:
    """ln(S A* T^2 / 1 A): the saturation current of a contact with no barrier."""
    return math.log(area_cm2) + math.log(richardson_A_cm2_K2) + 2 * math.log(temperature_K)


def barrier_eV(
    log_saturation: float, temperature_K: float, area_cm2: float, richardson_A_cm2_K2: float
) -> float:
    """The barrier that gives the saturation current exp(log_saturation) amperes."""
    limit = log_emission_limit(temperature_K, area_cm2, richardson_A_cm2_K2)
    return BOLTZMANN_V_K * temperature_K * (limit - log_saturation)
