"""Two numbers from a curve: the barrier that it shows where it is straightest, and its slope.

With b = kT/q, y = V + b ln[T^2 (1 - exp(-V/b)) / I] is the barrier that each reading implies, less
b ln(S A*). An ideal diode's y is level. A leak tilts it at low bias and the resistance at high
bias, so a real one has a plateau between them, whose slope is 1 - 1/n.
"""

import math
from typing import NamedTuple

import numpy as np

from schottky.physics import BOLTZMANN_V_K, Array, law_doubt
from schottky.preparation.points import Points

#: Of a window, in kT/q: wide enough to beat the noise, and narrow enough to fit between two bumps.
_WIDTH = 3.0
_FEWEST_IN_WINDOW = 4
#: Of two plateaus that are equally flat, this much slope a volt favours the higher: the main one.
_FAVOUR_PER_V = 0.02
#: Gain steps between a meter's ranges, in ln I. No reading counts as better.
_LEAST_NOISE = 0.003
#: More readings cost time and add nothing.
_MOST_POINTS = 400


class Plateau(NamedTuple):
    temperature_K: float
    #: Across the junction.
    bias_V: float
    #: y, without b ln(S A*).
    level_eV: float
    slope: float
    #: One standard deviation of the slope.
    doubt: float
    #: The voltage across the series resistance, which was subtracted.
    drop_V: float


def plateau_of(points: Points, temperature_K: float) -> Plateau | None:
    """None if too few forward readings lie clear of the floor."""
    thermal_V = BOLTZMANN_V_K * temperature_K
    forward = points.above_floor().within(thermal_V, math.inf)
    forward = forward[:: len(forward) // _MOST_POINTS + 1]
    voltage_V, current_A = forward.voltage_V, forward.current_A
    starts = np.arange(len(forward))
    ends = np.searchsorted(voltage_V, voltage_V + _WIDTH * thermal_V) + 1
    ends = np.maximum(ends, starts + _FEWEST_IN_WINDOW)
    inside = (starts >= starts[:, None]) & (starts < ends[:, None])
    inside = inside[ends <= len(forward)]
    if not len(inside):
        return None
    noise = np.hypot(forward.sigma_A / current_A, _LEAST_NOISE)
    noise = np.hypot(noise, law_doubt(voltage_V, temperature_K))
    weights = inside / noise**2
    drop_V = current_A * _top_resistance_ohm(forward, thermal_V)

    def levels_eV(bias_V: Array) -> Array:
        net = -np.expm1(-bias_V / thermal_V)
        return bias_V + thermal_V * np.log(temperature_K**2 * net / current_A)

    # The window is chosen on the raw curve, since too large a resistance would flatten its top.
    raw = _Lines.through(voltage_V, levels_eV(voltage_V), weights)
    lines = _Lines.through(voltage_V - drop_V, levels_eV(voltage_V - drop_V), weights)
    errors = np.hypot(thermal_V / lines.lever, lines.roughness)
    near = np.abs(raw.x - raw.x[:, None]) < 1.01 * thermal_V
    smooth = near @ raw.slope / near.sum(axis=1)
    best = int(np.argmin(smooth + 2 * errors - _FAVOUR_PER_V * raw.x))
    # A plateau that is only the bottom of a valley has not shown its own slope.
    sides = np.interp(raw.x[best] + _WIDTH * thermal_V * np.array((-1, 1)), raw.x, smooth)
    valley = float(np.maximum(sides - smooth[best], 0).mean()) / 4
    doubt = math.hypot(errors[best], valley, raw.slope[best] - lines.slope[best])
    found = (lines.x[best], lines.y[best], lines.slope[best], doubt, raw.x[best] - lines.x[best])
    return Plateau(temperature_K, *map(float, found))


class _Lines(NamedTuple):
    """A weighted straight line for each window."""

    x: Array
    y: Array
    slope: Array
    #: The slope's error from the noise is kT/q over this.
    lever: Array
    #: Its error from the scatter that is seen.
    roughness: Array

    @classmethod
    def through(cls, x: Array, y: Array, weights: Array) -> "_Lines":
        total = weights.sum(axis=1)
        mean_x, mean_y = weights @ x / total, weights @ y / total
        across, along = x - mean_x[:, None], y - mean_y[:, None]
        spread = (weights * across**2).sum(axis=1)
        slope = (weights * across * along).sum(axis=1) / spread
        misses = (weights * (along - slope[:, None] * across) ** 2).sum(axis=1)
        roughness = np.sqrt(misses / np.count_nonzero(weights, axis=1) / spread)
        return cls(mean_x, mean_y, slope, np.sqrt(spread), roughness)


def _top_resistance_ohm(forward: Points, thermal_V: float) -> float:
    """From the top tenth of the readings, beside a junction with n = 1.2."""
    first = len(forward) - max(3, len(forward) // 10)
    (low_V, high_V), (low_A, high_A) = (
        forward.voltage_V[[first, -1]],
        forward.current_A[[first, -1]],
    )
    if high_A <= low_A:
        return 0.0
    found_ohm = (high_V - low_V - 1.2 * thermal_V * math.log(high_A / low_A)) / (high_A - low_A)
    return float(np.clip(found_ohm, 0, 0.8 * (forward.voltage_V / forward.current_A).min()))
