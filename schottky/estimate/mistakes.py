"""Find the mistakes of the bench that leave a mark no diode would, so as to allow for them."""

import math
from collections.abc import Sequence

import numpy as np

from schottky.estimate.causes import QUOTED_K, USUAL_COOLING_EV_K, gain_on_cooling_K
from schottky.estimate.plateau import Plateau
from schottky.fitting.regression import regress
from schottky.physics import BOLTZMANN_V_K
from schottky.results import Value

#: A plateau's slope repeats from curve to curve no better than this.
_SLOPE_SCATTER = 0.003
#: A smaller offset is within what any thermometer may have.
_LEAST_OFFSET_K = 1.5
#: Between 0 and 300 K a barrier may rise by this much, or fall by this much: the gap's own fall.
_MOST_RISE_EV, _MOST_FALL_EV = 0.04, 0.2


def sensor_offset_K(plateaus: Sequence[Plateau]) -> float:
    """How far the thermometer reads high; zero unless that is clear.

    Nothing in a diode makes n fall on cooling, but this does: 1/n is too large by T / (T - offset).
    A thermometer that reads low cannot be told from a warm sample, and the estimate allows for it.
    """
    kelvin, _, _, slope, doubt, _ = np.array(plateaus).T
    sigma = np.hypot(doubt, _SLOPE_SCATTER) / (1 - slope) ** 2
    if len(plateaus) < 4:
        return 0.0
    terms = np.array((np.ones(len(kelvin)), -1 / kelvin))
    (ideality, offset_K), misses = regress(terms, 1 / (1 - slope), sigma)
    scatter = max(float(misses @ misses) / (len(kelvin) - 2), 1)
    error_K = math.sqrt(np.linalg.inv((terms / sigma) @ (terms / sigma).T)[1, 1] * scatter)
    is_clear = offset_K > max(_LEAST_OFFSET_K, 4 * error_K)
    return float(offset_K / ideality) if is_clear else 0.0


def at_true_temperature(plateau: Plateau, offset_K: float) -> Plateau:
    ratio = 1 - offset_K / plateau.temperature_K
    kelvin = ratio * plateau.temperature_K
    height_eV = ratio * (plateau.level_eV - plateau.bias_V)
    level_eV = plateau.bias_V + height_eV + 2 * BOLTZMANN_V_K * kelvin * math.log(ratio)
    return plateau._replace(
        temperature_K=kelvin, level_eV=level_eV, slope=1 - ratio * (1 - plateau.slope)
    )


def log_emission_error(barriers: dict[str, Value]) -> float:
    """ln of the factor by which S A* is too high; zero unless it is far off.

    A wrong S A* adds a multiple of kT to the barrier, and so shows as an absurd change with T.
    """
    if len(barriers) < 2:
        return 0.0
    fall_eV = barriers["barrier_eV"].value - barriers["barrier_300K_eV"].value
    if -_MOST_RISE_EV < fall_eV < _MOST_FALL_EV:
        return 0.0
    usual_eV = USUAL_COOLING_EV_K * float(gain_on_cooling_K(0))
    return (usual_eV - fall_eV) / (BOLTZMANN_V_K * QUOTED_K)
