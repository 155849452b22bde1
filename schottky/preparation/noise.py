"""Estimate a curve's noise from the curve itself."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dposv

from schottky.physics import Array
from schottky.preparation.points import Noise, Points, median

#: No meter is better; it also keeps the weights of computed curves finite.
LEAST_RELATIVE = 1e-6
_MEDIAN_TO_SIGMA = 1.4826
_STENCIL = 5
#: A sweep is coarse where two steps multiply the current by this much.
_COARSE_RISE = 4
_NEIGHBOURS = np.arange(_STENCIL)[:, None]
_IDENTITY = np.eye(_STENCIL)[:, :, None]


def _stencils(column: Array) -> Array:
    return column[_NEIGHBOURS + np.arange(len(column) - _STENCIL + 1)]


def _difference_weights(voltage_V: Array) -> Array:
    """Fourth divided differences of unit length: they cancel any cubic and keep the noise."""
    nodes = _stencils(voltage_V)
    weights = 1 / (nodes[:, None] - nodes + _IDENTITY).prod(axis=1)
    return weights / np.sqrt((weights * weights).sum(axis=0))


def rough_noise(voltage_V: Array, current_A: Array, small_signal_A: float) -> Noise:
    """A robust first estimate that assumes only a smooth curve. Voltages must be distinct."""
    weights, currents = _difference_weights(voltage_V), _stencils(current_A)
    sizes = np.abs(currents)
    level, centre = sizes.max(axis=0), sizes[_STENCIL // 2]
    linear = np.abs((weights * currents).sum(axis=0))
    logarithmic = np.abs((weights * np.log(sizes + 1e-300)).sum(axis=0)) * centre
    one_sign = (currents * currents[0]).min(axis=0) > 0
    scatter = np.where(one_sign, np.minimum(linear, logarithmic), linear) * _MEDIAN_TO_SIGMA

    order = np.argsort(level)
    lowest = order[: max(3, np.count_nonzero(level <= 4 * level[order[min(2, len(order) - 1)]]))]
    floor_A = max(median(scatter[lowest]), _resolution_A(current_A) / math.sqrt(12))
    floor_A = min(floor_A, _floor_limit_A(voltage_V, current_A))
    highest = order[-max(3, int(np.count_nonzero(centre > 1000 * floor_A)) * 3 // 4) :]
    relative = max(median(scatter[highest] / (centre[highest] + 1e-300)), LEAST_RELATIVE)
    return Noise(min(relative, 1.0), max(floor_A, _least_floor_A(relative, small_signal_A)))


def _floor_limit_A(voltage_V: Array, current_A: Array) -> float:
    """In a coarse sweep no five readings lie near the floor, and their bend passes for noise."""
    sizes_A = np.sort(np.abs(current_A))
    if sizes_A[_STENCIL - 1] < _COARSE_RISE * sizes_A[2] and len(sizes_A) > 3 * _STENCIL:
        return math.inf
    # Readings that do not belong to the unbroken rise at the top can be noise; the others cannot.
    rising = (current_A[1:] > current_A[:-1]) & (current_A[:-1] > 0) & (voltage_V[:-1] > 0.005)
    first = int(np.flatnonzero(~rising).max(initial=-1)) + 1
    if len(current_A) - first < 4 or current_A[-1] < _COARSE_RISE**3 * current_A[first]:
        return math.inf
    return max(float(np.abs(current_A[:first]).max(initial=0)), current_A[first] / 100)


def _least_floor_A(relative: float, small_signal_A: float) -> float:
    """A lone reading at zero bias cannot show that it is quieter than its neighbours."""
    return max(min(relative, 0.1) * small_signal_A, 1e-140)


def _resolution_A(current_A: Array) -> float:
    """The last digit of a meter too coarse to show its own noise, else zero."""
    ordered = np.sort(current_A)
    gaps = ordered[1:] - ordered[:-1]
    ties = gaps == 0
    if np.count_nonzero(ties) < 2 or ties.all():
        return 0.0
    return float(min(gaps[~ties].min(), np.abs(current_A[current_A != 0]).min()))


def with_refined_noise(
    points: Points, residual_A: Array, conductance_S: Array, *, misfit: bool
) -> Points:
    """The points with the maximum-likelihood noise of a fit's residuals.

    Where the model misses the curve, differences of the residuals take the smooth miss out.
    """
    current_A, start = points.current_A, points.noise
    parts = np.array((current_A**2, np.ones(len(points)), conductance_S**2)) / points.count
    parts /= points.sigma_A**2
    scatter = residual_A / points.sigma_A
    if misfit:
        # The miss is smooth as a fraction of the current.
        size = points.sigma_A / np.hypot(current_A, points.scale[0])
        weights = _difference_weights(points.voltage_V) * _stencils(size)
        weights /= np.sqrt((weights * weights).sum(axis=0))
        scatter = (weights * _stencils(scatter)).sum(axis=0)
        parts = np.array([(weights**2 * _stencils(part)).sum(axis=0) for part in parts])
    squares = scatter * scatter
    least_floor_A = max(
        _least_floor_A(start.relative, points.small_signal_A) / 3,
        _resolution_A(current_A) / math.sqrt(12),
        start.least_floor_A,
    )
    least = np.array((LEAST_RELATIVE**2, least_floor_A**2, 0.0))
    variances = np.array((start.relative**2, start.floor_A**2, 0.0))
    variances[:2] = _variance_components(parts[:2], squares, variances[:2], least[:2])
    if _wants_voltage_noise(parts, squares, variances, independent=0.4 if misfit else 1.0):
        variances = _variance_components(parts, squares, variances, least)
    relative, floor_A, voltage_V = np.sqrt(variances).tolist()
    # Keep the fitted scale logarithmic where a floor or the voltage hides the relative part.
    relative = max(relative, floor_A / float(np.abs(current_A).max()) / 3)
    if voltage_V:
        relative = max(
            relative, voltage_V * median(conductance_S / (abs(current_A) + floor_A)) / 10
        )
    floor_A = max(floor_A, _least_floor_A(relative, points.small_signal_A))
    noise = Noise(relative, floor_A, voltage_V, start.least_floor_A)
    return replace(points, noise=noise, conductance_S=conductance_S)


def _variance_components(parts: Array, squares: Array, start: Array, least: Array) -> Array:
    """Fisher scoring for squares ~ variances @ parts. Clipping keeps a stray reading out."""
    variances = start
    for _ in range(12):
        expected = variances @ parts
        design = parts / expected
        _, target, failed = dposv(design @ design.T, design @ np.minimum(squares / expected, 16))
        if failed:
            break
        variances = np.maximum(np.maximum(target, variances / 10), least)
        if np.abs(variances @ design - 1).max() < 0.2:
            break
    return variances


def _wants_voltage_noise(
    parts: Array, squares: Array, variances: Array, independent: float
) -> bool:
    """A score test, at three standard deviations."""
    expected = variances @ parts
    design = parts / expected
    normal = design @ design.T
    _, through_others, failed = dposv(normal[:2, :2], normal[:2, 2])
    score = design @ (np.minimum(squares / expected, 16) - 1)
    information = normal[2, 2] - normal[2, :2] @ through_others
    if failed or information <= 1e-6 * normal[2, 2]:
        return False
    return bool(
        score[2] - score[:2] @ through_others > 3 * math.sqrt(2 * information / independent)
    )
