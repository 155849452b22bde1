"""Fit one model to a whole surface, by bounded Levenberg-Marquardt.

The junction voltage comes from the measured current, so nothing is solved implicitly. Beside the
model's parameters, each curve has its own few, which the rows of `own` hold.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from schottky.explanations.contact import Contact
from schottky.explanations.models import Model, Numbers
from schottky.explanations.surface import Surface
from schottky.physics import Array, law_doubt

SENSOR, RESISTANCE, SHUNT, OFFSET, GAIN, PATCH = range(6)
_ROWS = 6
#: In ln I: a meter's ranges agree no better, and it keeps computed curves' weights finite.
_LEAST_NOISE = 1e-3
#: A series resistance is constant to about this share, so its range counts for less.
_RESISTANCE_ERROR = 0.01
#: In ln I: what a curve's prefactor may do that no model describes, such as drift and diffusion.
_GAIN_ERROR = 0.02
#: In ln R: how far a patch's resistance may stray from a power of the temperature.
_PATCH_ERROR = 0.3
#: In a "loose" form, the share of a temperature's correction by which it may be wrong.
_LOOSE_SHARE = 0.15
#: Of the largest shunt that a curve allows. A real one comes close to that bound.
_FIRST_SHUNT_SHARE = 0.7
#: A step that gains less chi squared than this ends the search.
_LEAST_GAIN = 0.1
#: A step that gains less than this share of what it promised has left the valley.
_POOR_GAIN = 0.6
_STEP = 1e-6
#: The residual of a reading at which a model gives no number.
_LOST = 1e3


class _State(NamedTuple):
    junction_V: Array
    kelvin: Array
    log_junction: Array
    #: With the shunt's current.
    log_total: Array
    #: ln(data / model), at the junction voltage.
    miss: Array
    contact: Contact | None


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    surface: Surface
    numbers: dict[str, float]
    own: Array
    #: ln(data / model), at the terminal voltage.
    residuals: Array
    #: The standard deviation that each residual was given.
    sigma: Array
    #: The junction's share of each reading's dV/dI. The rest is the series resistance's.
    junction_share: Array
    #: Each parameter's distance from what was known before, in standard deviations.
    pulls: Array
    #: The curvature of chi squared / 2 from the data, and each parameter's from its prior.
    normal: Array
    prior_weights: Array

    @cached_property
    def chi_squared(self) -> float:
        return float(np.sum((self.residuals / self.sigma) ** 2))

    @cached_property
    def misfit(self) -> float:
        """The rms residual, each weighted as in the fit."""
        return float(np.sqrt(self.chi_squared / np.sum(self.sigma**-2)))

    @property
    def strain(self) -> float:
        """Chi squared of the priors: how far the fit bends the thermometer, doping and so on."""
        return float(self.pulls @ self.pulls)

    @property
    def cost(self) -> float:
        """Twice the negative log likelihood, if the noise may be larger than it seems."""
        count = len(self.residuals)
        ratio = self.chi_squared / count
        return count * float(ratio if ratio < 1 else 1 + np.log(ratio)) + self.strain


class Problem:
    """A model and a surface. Parameters travel as one vector: the model's, then `own` by rows."""

    def __init__(self, model: Model, surface: Surface, start: Numbers, own: Array | None) -> None:
        self.model, self.surface, self.names = model, surface, list(model.parameters)
        count = len(surface.sheets)
        own = first_own(surface) if own is None else own
        lowest, highest, prior = (np.full((_ROWS, count), one * np.inf) for one in (-1, 1, 1))
        sensor_K = surface.each("sensor_K")
        prior[SENSOR] = surface.each("sensor_error_K")
        if model.extra == "loose":
            correction_K = model.sample_K(start, sensor_K) - sensor_K
            prior[SENSOR] = np.hypot(prior[SENSOR], _LOOSE_SHARE * correction_K)
        lowest[SENSOR], highest[SENSOR] = -sensor_K / 2, sensor_K
        lowest[RESISTANCE] = lowest[SHUNT] = 0
        highest[RESISTANCE] = [(one.voltage_V / one.current_A).min() for one in surface.sheets]
        highest[RESISTANCE] *= 0.999
        highest[SHUNT] = surface.each("most_shunt_S")
        highest[OFFSET] = [0.9 * one.current_A.min() for one in surface.sheets]
        prior[OFFSET], prior[GAIN] = surface.each("offset_error_A"), _GAIN_ERROR
        prior[PATCH] = _PATCH_ERROR
        table = np.array(list(model.parameters.values())).T
        self.usual = np.append(table[0], np.zeros(own.size))
        self.lowest, self.highest = np.append(table[1], lowest), np.append(table[2], highest)
        self.prior_weights = np.append(table[3], prior) ** -2.0
        self.start = self.packed(start, own)
        self.power_W = surface.voltage_V * surface.current_A
        law = law_doubt(surface.voltage_V, surface.sensor_K)
        self.noise = np.sqrt(surface.noise**2 + _LEAST_NOISE**2 + law**2)

    def packed(self, numbers: Numbers, own: Array) -> Array:
        shared = [numbers.get(name, one.usual) for name, one in self.model.parameters.items()]
        return np.clip(np.append(shared, own), self.lowest, self.highest)

    def split(self, vector: Array) -> tuple[dict[str, float], Array]:
        numbers = dict(zip(self.names, vector.tolist(), strict=False))
        return numbers, vector[len(self.names) :].reshape(_ROWS, -1)

    def state(
        self, vector: Array, more_V: float = 0.0, more_K: float = 0.0, near: Contact | None = None
    ) -> _State:
        surface, (p, own) = self.surface, self.split(vector)
        own = own[:, surface.owner]
        junction_V = surface.voltage_V - surface.current_A * own[RESISTANCE] + more_V
        kelvin = self.model.sample_K(p, surface.sensor_K) + own[SENSOR] + more_K
        kelvin = np.maximum(kelvin + p["heating"] * self.power_W, surface.sensor_K / 4)
        log_emission = surface.log_emission + own[GAIN]
        main, contact = self.model.main_contact(p, junction_V, kelvin, near)
        log = self.model.log_current(p, junction_V, kelvin, log_emission, main, own[PATCH])
        total = np.logaddexp(log, np.log(own[SHUNT] * junction_V + 1e-300))
        miss = np.log(surface.current_A - own[OFFSET]) - total
        return _State(junction_V, kelvin, log, total, miss, contact)

    def linearised(self, vector: Array, state: _State) -> tuple[Array, Array]:
        """d(-miss)/d(parameter), a row each; and how much the resistor magnifies each miss."""
        surface, shared = self.surface, len(self.names)
        own = self.split(vector)[1][:, surface.owner]
        nearby = partial(self.state, near=state.contact)
        per_V = (state.miss - nearby(vector, more_V=_STEP).miss) / _STEP
        per_K = (state.miss - nearby(vector, more_K=100 * _STEP).miss) / (100 * _STEP)
        jacobian = np.zeros((len(vector), len(per_V)))
        for at, name in enumerate(self.names):
            if name == "heating":
                jacobian[at] = per_K * self.power_W
                continue
            moved = vector.copy()
            moved[at] += _STEP
            jacobian[at] = (state.miss - nearby(moved).miss) / _STEP
        rows = np.zeros((_ROWS, len(per_V)))
        rows[SENSOR], rows[RESISTANCE] = per_K, -per_V * surface.current_A
        rows[SHUNT] = state.junction_V * np.exp(np.minimum(-state.log_total, 200))
        rows[OFFSET] = 1 / (surface.current_A - own[OFFSET])
        rows[GAIN] = np.exp(state.log_junction - state.log_total)
        if "log_patch_ohm" in self.names:
            rows[PATCH] = jacobian[self.names.index("log_patch_ohm")]
        places = shared + np.arange(_ROWS)[:, None] * len(surface.sheets) + surface.owner
        jacobian[places, np.arange(len(per_V))] = rows
        return jacobian, 1 + surface.current_A * own[RESISTANCE] * np.maximum(per_V, 0)


def first_own(surface: Surface, shunted: bool = True) -> Array:
    """Where each curve's own parameters start."""
    own = np.zeros((_ROWS, len(surface.sheets)))
    own[RESISTANCE] = surface.each("resistance_ohm")
    own[SHUNT] = shunted * _FIRST_SHUNT_SHARE * surface.each("most_shunt_S")
    return own


def nearest_first(
    model: Model, surface: Surface, starts: list[Numbers], own: Array
) -> list[Numbers]:
    """By a quick measure, robust to a few bad points, of how far each lies from the data."""
    problem = Problem(model, surface, starts[0], own)

    def roughness(start: Numbers) -> float:
        miss = problem.state(problem.packed(start, own)).miss
        return float(np.nan_to_num(np.abs(miss).mean(), nan=np.inf))

    with np.errstate(all="ignore"):
        return sorted(starts, key=roughness)


def solve(
    model: Model, surface: Surface, start: Numbers, own: Array | None = None, steps: int = 60
) -> Fit:
    """The nearest minimum. While the misfit exceeds the noise it is taken for the noise.

    So a model that is far off cannot buy its way in by bending the thermometer.
    """
    problem = Problem(model, surface, start, own)
    vector, damping, slow = problem.start, 1e-5, 0
    reached: list[Fit] = []
    with np.errstate(all="ignore"):
        state = problem.state(vector)
        for step in range(steps + 1):
            jacobian, magnified = problem.linearised(vector, state)
            sigma = np.hypot(problem.noise, _RESISTANCE_ERROR * (1 - 1 / magnified))
            weight = 1 / (sigma * magnified)
            scale = max(float(np.mean((state.miss * weight) ** 2)), 1.0)
            jacobian *= weight
            normal = jacobian @ jacobian.T
            reached.append(_fit_at(problem, vector, state.miss, magnified, sigma, normal))
            if step == steps or slow >= 2:
                break
            pull = problem.prior_weights * (problem.usual - vector)
            gradient = jacobian @ (state.miss * weight) / scale + pull
            curvature = normal / scale + np.diag(problem.prior_weights)
            weight = weight / scale**0.5
            cost = _cost(problem, vector, state, weight)
            while damping < 1e4:
                tried = _stepped(problem, vector, curvature, gradient, damping)
                trial = problem.state(tried)
                gain, change = cost - _cost(problem, tried, trial, weight), tried - vector
                if gain < _POOR_GAIN * (2 * gradient - curvature @ change) @ change:
                    # The valley curves: step again, against what the tangent did not foresee.
                    unforeseen = (trial.miss - state.miss) * weight + change @ jacobian / scale**0.5
                    back = jacobian @ unforeseen / scale**0.5
                    bent = _stepped(problem, tried, curvature, back, damping)
                    after = problem.state(bent)
                    if (more := cost - _cost(problem, bent, after, weight)) > gain:
                        tried, trial, gain = bent, after, more
                if gain > 0:
                    break
                damping = max(damping * 8, 1e-9)
            else:
                break
            vector, state, damping = tried, trial, damping / 10
            # A fit that is far from the data needs no last digit.
            slow = slow + 1 if gain < _LEAST_GAIN * min(scale, 20) else 0
    # The weights follow the fit, so far from the data a later step may be no better.
    return min(reached, key=lambda fit: fit.cost)


def _fit_at(
    problem: Problem, vector: Array, miss: Array, magnified: Array, sigma: Array, normal: Array
) -> Fit:
    pulls = (vector - problem.usual) * problem.prior_weights**0.5
    return Fit(
        problem.model,
        problem.surface,
        *problem.split(vector),
        np.nan_to_num(miss / magnified, nan=_LOST, posinf=_LOST, neginf=-_LOST),
        np.where(np.isfinite(sigma), sigma, problem.noise),
        np.nan_to_num(1 / magnified),
        pulls,
        normal,
        problem.prior_weights,
    )


def _cost(problem: Problem, vector: Array, state: _State, weight: Array) -> float:
    strain = problem.prior_weights @ (vector - problem.usual) ** 2
    return float(np.sum((state.miss * weight) ** 2) + strain)


def _stepped(
    problem: Problem, vector: Array, curvature: Array, gradient: Array, damping: float
) -> Array:
    """The vector after a damped step. A parameter that would cross its bound stops on it."""
    size = np.sqrt(curvature.diagonal()) + 1e-150
    matrix = curvature / np.outer(size, size) + (damping + 1e-13) * np.eye(len(size))
    down, up = (problem.lowest - vector) * size, (problem.highest - vector) * size
    free = ~((down >= 0) & (gradient <= 0) | (up <= 0) & (gradient >= 0)) & (size > 1e-100)
    step = np.zeros(len(size))
    for _ in range(4):
        rest = gradient[free] / size[free] - matrix[free] @ np.where(free, 0, step)
        try:
            step[free] = np.linalg.solve(matrix[free][:, free], rest)
        except np.linalg.LinAlgError:
            return vector
        crossing = (step < down) | (step > up)
        step = np.clip(step, down, up)
        if not crossing.any():
            break
        free &= ~crossing
    return np.clip(vector + step / size, problem.lowest, problem.highest)
