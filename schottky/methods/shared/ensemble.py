"""Error bars for the graphical methods, by running each on many versions of the curve at once.

Row 0 of an ensemble is the measurement. Row 1 is its noise-free twin, the fitted model, on which
a method shows its own bias. The other rows are the measurement with its noise added anew.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.fit import Fit
from schottky.fitting.solver import OFFSET
from schottky.messages import Message
from schottky.physics import Array, Indices
from schottky.preparation.points import Points

MEASURED, TWIN = 0, 1
_REPLICAS = 64
_GUIDE_NODES = 60


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Forward points above the noise floor."""

    points: Points
    log_current: Array
    current_A: Array
    #: A smooth, rising ln I. Spans and weights come from it, so that noise cannot steer them.
    guide: Array

    @classmethod
    def of(cls, points: Points, fit: Fit) -> "Ensemble":
        offset_A = fit.parameters[OFFSET]
        forward = replace(points, current_A=points.current_A - offset_A).above_floor()
        if len(forward) < 5:
            raise NotApplicable(Message("too_few_above_noise"))
        twin_A = fit.solution.model.evaluate(fit.parameters, forward.voltage_V).current_A - offset_A
        measured = np.log(forward.current_A)
        # A fixed seed: the same curve always gets the same error bars.
        rows = np.random.default_rng(0).standard_normal((2 + _REPLICAS, len(forward)))
        rows = measured + rows * (forward.sigma_A / forward.current_A)
        rows[MEASURED], rows[TWIN] = measured, np.log(twin_A)
        return cls(forward, rows, np.exp(rows), _guide(forward.voltage_V, measured))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, chosen: slice) -> "Ensemble":
        return Ensemble(
            self.points[chosen],
            self.log_current[:, chosen],
            self.current_A[:, chosen],
            self.guide[chosen],
        )

    def within(self, low_V: float, high_V: float) -> "Ensemble":
        first, end = np.searchsorted(self.voltage_V, (low_V - 1e-9, high_V + 1e-9)).tolist()
        return self[first:end]

    @property
    def voltage_V(self) -> Array:
        return self.points.voltage_V

    @cached_property
    def sigma(self) -> Array:
        """The standard deviation of ln I."""
        return self.points.sigma_A / self.points.current_A

    @cached_property
    def chords(self) -> "Chords":
        """Chords long enough to rise fifty times the noise."""
        span = np.clip(50 * self.sigma, 0.15, max((self.guide[-1] - self.guide[0]) / 4, 1e-9))
        starts, ends = np.arange(len(self)), np.searchsorted(self.guide, self.guide + span)
        inside = ends < len(self)
        if np.count_nonzero(inside) < 4:
            raise NotApplicable(Message("too_few_for_derivative"))
        return Chords(self, starts[inside], ends[inside])

    @cached_property
    def sigma_V(self) -> Array:
        """The noise of ln I, as an error of the voltage."""
        chords = self.chords
        slope_V = np.interp(self.voltage_V, chords.voltage_V, chords.width_V / chords.guide_rise)
        return self.sigma * slope_V

    def resistor_diode(self) -> tuple[Array, Array, Array]:
        """c0, c1 and c2 of V = c0 + c1 I + c2 ln I, for every row.

        The guide stands in for the noisy regressors on one side of the normal equations
        (instrumental variables), which keeps the noise from flattening the slopes.
        """
        centre, weight = self.guide[-1], 1 / self.sigma_V**2
        relative = self.guide - centre
        instruments = np.array((np.ones(len(self)), np.exp(relative), relative)) * weight
        matrix = np.empty((len(self.log_current), 3, 3))
        matrix[:, :, 0] = instruments.sum(axis=1)
        matrix[:, :, 1] = self.current_A @ instruments.T / math.exp(centre)
        matrix[:, :, 2] = (self.log_current - centre) @ instruments.T
        target = np.broadcast_to((instruments @ self.voltage_V)[:, None], (len(matrix), 3, 1))
        if not np.linalg.det(matrix).all():  # The current takes only a value or two.
            raise NotApplicable(Message("too_few_for_derivative"))
        level_V, drop_V, slope_V = np.linalg.solve(matrix, target)[:, :, 0].T
        return level_V - slope_V * centre, drop_V / math.exp(centre), slope_V

    def log_saturation(self, slope_V: Array, resistance_ohm: Array) -> Array:
        """The weighted mean of ln I - (V - I Rs) / nb, for every row."""
        weight = self.sigma_V**-2 / np.sum(self.sigma_V**-2)
        junction_V = self.voltage_V @ weight - resistance_ohm * (self.current_A @ weight)
        return self.log_current @ weight - junction_V / slope_V


@dataclass(frozen=True, eq=False)
class Chords:
    """Differences over spans of any length, which stand in for derivatives.

    For a diode with a resistor, dV = nb d(ln I) + Rs dI holds for a chord as for a tangent,
    so long chords beat the noise and uneven steps without biasing the result.
    """

    ensemble: Ensemble
    starts: Indices
    ends: Indices

    def _across(self, rows: Array) -> Array:
        return rows[..., self.ends] - rows[..., self.starts]

    @cached_property
    def width_V(self) -> Array:
        return self._across(self.ensemble.voltage_V)

    @cached_property
    def voltage_V(self) -> Array:
        return self.ensemble.voltage_V[self.starts] + self.width_V / 2

    @cached_property
    def rise(self) -> Array:
        return self._across(self.ensemble.log_current)

    @cached_property
    def gain_A(self) -> Array:
        return self._across(self.ensemble.current_A)

    @cached_property
    def current_A(self) -> Array:
        """The logarithmic mean: the current at which the tangent has the chord's slope."""
        return self.gain_A / self.rise

    @cached_property
    def guide_rise(self) -> Array:
        return self._across(self.ensemble.guide)

    @cached_property
    def guide_gain_A(self) -> Array:
        return self._across(np.exp(self.ensemble.guide))

    @cached_property
    def relative_error(self) -> Array:
        sigma = self.ensemble.sigma
        return np.hypot(sigma[self.starts], sigma[self.ends]) / self.guide_rise


class Line(NamedTuple):
    intercept: Array
    slope: Array


def fit_line(x: Array, y: Array, sigma: Array, smooth_x: Array | None = None) -> Line:
    """A weighted straight line for every row. `smooth_x` keeps noise in x from flattening it."""
    weight = 1 / sigma**2
    weight /= weight.sum()
    x_mean, y_mean = x @ weight, y @ weight
    lever = x if smooth_x is None else smooth_x
    lever = lever - np.asarray(lever @ weight)[..., None]
    slope = ((lever * y) @ weight) / ((lever * x) @ weight)
    return Line(y_mean - slope * x_mean, slope)


def scatter(rows: Array) -> Array:
    """The rms distance of the noisy rows from the measured one."""
    return np.sqrt(np.mean((rows[TWIN + 1 :] - rows[MEASURED]) ** 2, axis=0))


def _guide(voltage_V: Array, log_current: Array) -> Array:
    if len(voltage_V) > _GUIDE_NODES:
        width = 2 * max(1, len(voltage_V) // _GUIDE_NODES // 2) + 1
        nodes_V, nodes = (_running_mean(column, width) for column in (voltage_V, log_current))
        log_current = np.interp(voltage_V, nodes_V, nodes)
    return np.maximum.accumulate(log_current)


def _running_mean(column: Array, width: int) -> Array:
    """With both ends kept as they are."""
    sums = np.concatenate(([0.0], np.cumsum(column)))
    return np.concatenate((column[:1], (sums[width:] - sums[:-width]) / width, column[-1:]))
