"""What moves a plateau from the barrier at 300 K, and how large each cause is thought to be.

Each cause has one coefficient, and adds that many times its `effect` to the plateaus' levels u and
slopes t. The forms are the textbooks' (Rhoderick and Williams; Werner and Güttler, J. Appl. Phys.
69, 1522), to first order. The sizes are our own, tried on simulated diodes only.

b = kT/q, V is the bias and B the bending of the bands.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from schottky.estimate.lowering import Unlowered
from schottky.physics import BOLTZMANN_V_K, ROOM_K, Array

QUOTED_K = 300.0
#: A barrier follows part of the band gap, by about this much a kelvin near 300 K.
USUAL_COOLING_EV_K = 2e-4
#: Varshni's temperature, between those of GaAs and silicon.
_BEND_K = 400.0


class Cause(NamedTuple):
    #: On the levels and on the slopes.
    effect: Callable[[Unlowered], tuple[Array | float, Array | float]]
    #: One standard deviation of the coefficient, before the data are seen.
    size: float
    #: The chance that it is present at all.
    chance: float = 1.0
    #: Whether the coefficient cannot be negative.
    one_sided: bool = False


def gain_on_cooling_K(kelvin: Array | float) -> Array | float:
    """Varshni's curve, scaled to pass through zero at 300 K with a slope of -1."""
    steepness = 1 - (_BEND_K / (QUOTED_K + _BEND_K)) ** 2
    return (QUOTED_K**2 / (QUOTED_K + _BEND_K) - kelvin**2 / (kelvin + _BEND_K)) / steepness


def straightening_K(kelvin: Array | float) -> Array | float:
    """What turns that curve into a line."""
    return QUOTED_K - kelvin - gain_on_cooling_K(kelvin)


def _thermal_V(seen: Unlowered) -> Array:
    return BOLTZMANN_V_K * seen.temperature_K


def _towards_room(seen: Unlowered) -> Array:
    return ROOM_K / seen.temperature_K - 1


def _warmer(seen: Unlowered, share: Array) -> tuple[Array, Array]:
    """A sample warmer than stated, by this share of its temperature, has n - 1 of that share."""
    return -(seen.barrier_eV - seen.bias_V) * share, share


def _pinched_spread(seen: Unlowered) -> tuple[Array, Array]:
    """Its variance falls in proportion to B, since the surroundings pinch low patches off."""
    per_V = 1 / (2 * _thermal_V(seen) * (seen.bending_eV + seen.bias_V))
    return -seen.bending_eV * per_V, per_V


CAUSES = {
    # The answer itself, in eV from the plateaus' median.
    "barrier": Cause(lambda seen: (1.0, 0.0), 1.0),
    # In eV/K, beyond the usual; and how much straighter than Varshni's curve the barrier runs.
    "cooling": Cause(lambda seen: (gain_on_cooling_K(seen.temperature_K), 0.0), 2e-4),
    "straightening": Cause(lambda seen: (straightening_K(seen.temperature_K), 0.0), 1e-4),
    # ln of the factor by which S A* is too high.
    "emission": Cause(lambda seen: (_thermal_V(seen), 0.0), 0.25),
    # The share by which the lowering is too large: the mass, the doping and the form are inexact.
    "lowering": Cause(lambda seen: (seen.lowering_eV, seen.lowering_slope), 0.15),
    # Slack for what no cause describes: a slope that grows on cooling, and one that does not.
    "cold_slack": Cause(
        lambda seen: (-seen.bending_eV * _towards_room(seen), _towards_room(seen)), 0.005
    ),
    "slack": Cause(lambda seen: (-seen.bending_eV, 1.0), 0.004),
    # Variances of the barrier over the contact, in eV^2.
    "spread": Cause(lambda seen: (-1 / (2 * _thermal_V(seen)), 0.0), 0.05**2, 0.5, True),
    "pinched_spread": Cause(_pinched_spread, 0.06**2, 0.5, True),
    # The share of the way to room temperature by which the sample lags its sensor.
    "lag": Cause(lambda seen: _warmer(seen, _towards_room(seen)), 0.06, 0.5, True),
    # The share by which a sample that stops cooling is too warm at 100 K.
    "stall": Cause(lambda seen: _warmer(seen, (100 / seen.temperature_K) ** 4), 0.15, 0.5, True),
    # The share of the bias that an interfacial layer takes.
    "layer": Cause(lambda seen: (seen.bias_V, 1.0), 0.06, 0.5, True),
}


def effects(seen: Unlowered) -> Array:
    """A column for each cause: the levels, then the slopes."""
    count = len(seen.temperature_K)
    pairs = (cause.effect(seen) for cause in CAUSES.values())
    return np.array([np.append(*(np.broadcast_to(one, count) for one in pair)) for pair in pairs]).T
