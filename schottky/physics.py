"""Shared constants, and thermionic emission: I0 = S A* T^2 exp(-barrier / b), with b = kT/q."""

import math

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

CHARGE_C = 1.602176634e-19
BOLTZMANN_V_K = 1.380649e-23 / CHARGE_C
VACUUM_F_CM = 8.8541878e-14
ZERO_CELSIUS_K = 273.15
#: Recorded for a sweep on a bench with no thermometer, and taken as a cryostat's starting point.
ROOM_K = 295.0
#: Instruments write 9.9e37, 7e22 and the like for a reading that is out of range.
OVERFLOW = 1e20
#: Leads and contacts alone come to about this: a sample with less is a short circuit.
SHORT_OHM = 3.0


def log_emission_limit(temperature_K: float, area_cm2: float, richardson_A_cm2_K2: float) -> float:
    """ln(S A* T^2 / 1 A): the saturation current of a contact with no barrier."""
    return math.log(area_cm2) + math.log(richardson_A_cm2_K2) + 2 * math.log(temperature_K)


def law_doubt(voltage_V: Array, temperature_K: Array | float) -> Array:
    """In ln I: about how far Shockley's and Rhoderick's laws differ at these forward biases."""
    return np.exp(-voltage_V / (1.3 * BOLTZMANN_V_K * temperature_K)) / 4
