"""Weigh every combination of causes, dopings and scatter by how well it predicts the plateaus.

Each combination is a linear regression with Gaussian priors, whose evidence is known exactly.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from schottky.estimate.causes import (
    CAUSES,
    QUOTED_K,
    USUAL_COOLING_EV_K,
    effects,
    gain_on_cooling_K,
)
from schottky.estimate.lowering import Unlowered
from schottky.physics import BOLTZMANN_V_K, Array

#: How far the levels and the slopes scatter from curve to curve; and how far both wander off
#: together in the cold, where first-order forms fail. The data choose among these.
_SCATTERS = np.array(
    list(product((0.0015, 0.004, 0.01, 0.025), (0.003, 0.008, 0.025), (0.004, 0.015, 0.05)))
)
#: The causes give a plateau's slope only to this share of it.
_SLOPE_SHARE = 0.15
#: To save time: so many settings of doping and scatter go on, and then so many combinations.
_SETTINGS_KEPT, _COMBINATIONS_KEPT, _DRAWS = 24, 400, 96

_CHANCES = np.array([cause.chance for cause in CAUSES.values()])
_ONE_SIDED = np.array([cause.one_sided for cause in CAUSES.values()])
#: A row for each combination of the causes that may be absent.
_PRESENT = np.array(list(product(*((1.0,) if one == 1 else (1.0, 0.0) for one in _CHANCES))))
# Half of a one-sided cause's Gaussian prior is rejected later, so it counts double here.
_LOG_PRIORS = np.log(np.where(_PRESENT, _CHANCES * (1 + _ONE_SIDED), 1 - _CHANCES + 1e-300)).sum(1)


@dataclass(frozen=True)
class Posterior:
    """Weighted draws of what the series may be."""

    weights: Array
    #: By cause, and "doping_cm3". "barrier" is that at 300 K.
    draws: dict[str, Array]

    def mean(self, draws: Array) -> float:
        return float(self.weights @ draws)

    def variance(self, draws: Array) -> float:
        return self.mean((draws - self.mean(draws)) ** 2)

    def explained(self, draws: Array, *names: str) -> float:
        """The variance of `draws` that would go if these coefficients were known."""
        root = np.sqrt(self.weights)
        known = np.array(
            [(self.draws[name] - self.mean(self.draws[name])) * root for name in names]
        ).T
        target = (draws - self.mean(draws)) * root
        fitted = known @ np.linalg.lstsq(known, target, rcond=None)[0]
        return float(fitted @ fitted)


def averaged(
    by_doping: Mapping[float, tuple[float, Unlowered]],
    doubt: Array,
    drop_V: Array,
    sizes: Mapping[str, float],
) -> Posterior:
    """`by_doping` has ln of each doping's prior, and its plateaus. `sizes` replace the causes'."""
    scale = np.array([sizes.get(name, cause.size) for name, cause in CAUSES.items()])
    parts = [_whitened(seen, doubt, drop_V, scale) for _, seen in by_doping.values()]
    normal, pull, log_weight, centre_eV = (np.concatenate(one) for one in zip(*parts, strict=True))
    log_weight += np.repeat([prior for prior, _ in by_doping.values()], len(_SCATTERS))
    doping_cm3 = np.repeat(list(by_doping), len(_SCATTERS))

    # With every cause present, a setting shows how well it can do at best.
    settings = np.argsort(-(log_weight + _solved(normal, pull)[2]))[:_SETTINGS_KEPT]
    setting, combination = (one.ravel() for one in np.meshgrid(settings, np.arange(len(_PRESENT))))
    present = _PRESENT[combination]
    both = present[:, :, None] * present[:, None, :]
    means, factors, evidence = _solved(normal[setting] * both, pull[setting] * present)
    evidence += log_weight[setting] + _LOG_PRIORS[combination]
    # One with a cause of the wrong sign loses its draws below, and must not crowd out others.
    wrong = (
        np.minimum(means[:, _ONE_SIDED], 0) * np.einsum("kii->ki", factors)[:, _ONE_SIDED]
    ) ** 2
    kept = np.argsort(wrong.sum(axis=1) / 2 - evidence)[:_COMBINATIONS_KEPT]

    spread = np.linalg.inv(factors[kept]).swapaxes(1, 2) @ _standard_draws()
    draws = (means[kept, :, None] + spread) * present[kept, :, None]
    # A soft edge, so that data which push every draw below zero still leave the nearest.
    beyond = (np.minimum(draws[:, _ONE_SIDED], 0) / 0.02) ** 2
    log_weights = evidence[kept, None] - np.minimum(beyond.sum(axis=1), 60) / 2
    weights = np.exp(log_weights - log_weights.max()).ravel()
    found = {name: scale[at] * draws[:, at].ravel() for at, name in enumerate(CAUSES)}
    found["barrier"] += np.repeat(centre_eV[setting[kept]], _DRAWS)
    found["cooling"] += USUAL_COOLING_EV_K
    found["doping_cm3"] = np.repeat(doping_cm3[setting[kept]], _DRAWS)
    return Posterior(weights / weights.sum(), found)


def _whitened(
    seen: Unlowered, doubt: Array, drop_V: Array, scale: Array
) -> tuple[Array, Array, Array, Array]:
    """For each scatter: the normal equations, ln of the likelihood of no cause, and the centre."""
    kelvin, count = seen.temperature_K, len(doubt)
    centre_eV = float(np.median(seen.barrier_eV))
    levels_eV = seen.barrier_eV - centre_eV - USUAL_COOLING_EV_K * gain_on_cooling_K(kelvin)
    table = np.column_stack((effects(seen) * scale, np.append(levels_eV, seen.slope)))

    inexact = _SLOPE_SHARE * (np.abs(seen.slope) + np.abs(seen.lowering_slope))
    own_eV2 = (
        (inexact * seen.bending_eV) ** 2 + drop_V**2 + (2 * BOLTZMANN_V_K * kelvin * doubt) ** 2
    )
    own = np.append(own_eV2, inexact**2 + doubt**2) + np.repeat(
        _SCATTERS[:, :2] ** 2, count, axis=1
    )
    cold = np.maximum(QUOTED_K / kelvin - 1, 0)
    wander = np.outer(cold, cold) ** 1.5 * np.exp(-(np.subtract.outer(cold, cold) ** 2))
    covariance = _SCATTERS[:, 2, None, None] ** 2 * np.kron(np.eye(2), wander)
    factor = np.linalg.cholesky(covariance + own[:, :, None] * np.eye(2 * count))

    white = np.linalg.solve(factor, np.broadcast_to(table, (len(factor), *table.shape)))
    products = white.swapaxes(1, 2) @ white
    log_weight = -products[:, -1, -1] / 2 - np.log(np.einsum("kii->ki", factor)).sum(axis=1)
    return products[:, :-1, :-1], products[:, :-1, -1], log_weight, np.full(len(factor), centre_eV)


def _solved(normal: Array, pull: Array) -> tuple[Array, Array, Array]:
    """The means in units of their priors, the curvature's Cholesky factor, and ln evidence."""
    curvature = normal + np.eye(len(CAUSES))
    means, factors = (
        np.linalg.solve(curvature, pull[..., None])[..., 0],
        np.linalg.cholesky(curvature),
    )
    evidence = (means * pull).sum(axis=1) / 2 - np.log(np.einsum("kii->ki", factors)).sum(axis=1)
    return np.asarray(means, float), np.asarray(factors, float), evidence


@cache
def _standard_draws() -> Array:
    """Fixed, so that a series always gets one answer. Their mean and covariance are exact."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, len(CAUSES)))
    half = np.linalg.qr(half)[0].T * math.sqrt(_DRAWS / 2)
    return np.hstack((half, -half))
