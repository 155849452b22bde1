"""Diodes of known truth for the benchmarks and tests. They share no code with the extraction."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import constants

Array = NDArray[np.float64]

AREA_CM2, RICHARDSON = 0.01767, 8.16


@dataclass(frozen=True)
class Diode:
    temperature_K: float = 300.0
    barrier_eV: float = 0.75
    ideality: float = 1.1
    resistance_ohm: float = 20.0
    law: str = "shockley"
    shunt_ohm: float = math.inf
    recombination_A: float = 0.0
    #: A second contact, back to back with the first.
    low_barrier_eV: float | None = None
    low_ideality: float = 1.1
    #: Rs rises by this fraction around `bump_V`.
    bump: float = 0.0
    bump_V: float = 0.8
    bump_width_V: float = 0.15
    area_cm2: float = AREA_CM2
    richardson: float = RICHARDSON

    @property
    def thermal_V(self) -> float:
        return constants.k * self.temperature_K / constants.e

    def saturation_A(self, barrier_eV: float | None = None) -> float:
        limit_A = self.area_cm2 * self.richardson * self.temperature_K**2
        return limit_A * math.exp(-(barrier_eV or self.barrier_eV) / self.thermal_V)

    def resistance_at(self, voltage_V: Array) -> Array:
        shape = np.exp(-(((voltage_V - self.bump_V) / self.bump_width_V) ** 2))
        return self.resistance_ohm * (1 + self.bump * shape)

    def _contact_A(self, drop_V: Array, barrier_eV: float, ideality: float) -> Array:
        reduced = np.clip(drop_V / self.thermal_V, -600, 600 * min(ideality, 1))
        if self.law == "shockley":
            return self.saturation_A(barrier_eV) * np.expm1(reduced / ideality)
        return -self.saturation_A(barrier_eV) * np.exp(reduced / ideality) * np.expm1(-reduced)

    def _junction_A(self, drop_V: Array) -> Array:
        recombined_A = self.recombination_A * np.expm1(np.minimum(drop_V / self.thermal_V / 2, 600))
        emitted_A = self._contact_A(drop_V, self.barrier_eV, self.ideality)
        return emitted_A + recombined_A + drop_V / self.shunt_ohm

    def current_A(self, voltage_V: Array) -> Array:
        """By bisection on the first junction's voltage."""
        resistance_ohm = self.resistance_at(voltage_V)

        def excess(drop_V: Array) -> Array:
            current_A = self._junction_A(drop_V)
            left_V = voltage_V - drop_V - current_A * resistance_ohm
            if self.low_barrier_eV is None:
                return -left_V
            return current_A + self._contact_A(-left_V, self.low_barrier_eV, self.low_ideality)

        with np.errstate(over="ignore"):
            drop_V = bisect(excess, np.minimum(voltage_V, 0), np.maximum(voltage_V, 0))
        return self._junction_A(drop_V)

    def voltage_at(self, current_A: Array) -> Array:
        """For a single junction with a constant resistance."""
        drop_V = bisect(lambda V: self._junction_A(V) - current_A, 0 * current_A, 0 * current_A + 4)
        return drop_V + current_A * self.resistance_ohm


def bisect(rising: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(56):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (low + high) / 2


@dataclass(frozen=True)
class Trial:
    """A diode, a sweep, and a meter's noise."""

    diode: Diode
    voltage_V: Array
    relative: float = 0.002
    floor_A: float = 1e-11

    def sigma_A(self, current_A: Array) -> Array:
        return np.hypot(self.relative * current_A, self.floor_A)

    def measure(self, rng: np.random.Generator) -> Array:
        current_A = self.diode.current_A(self.voltage_V)
        return current_A + self.sigma_A(current_A) * rng.standard_normal(len(current_A))

    def barrier_bound_eV(self) -> float:
        """The Cramer-Rao bound on the barrier, with n and Rs unknown too."""
        diode, rows = self.diode, []
        for name in ("barrier_eV", "ideality", "resistance_ohm"):
            step = 1e-6 * getattr(diode, name)
            up, down = (
                replace(diode, **{name: getattr(diode, name) + sign * step}).current_A(
                    self.voltage_V
                )
                for sign in (1, -1)
            )
            rows.append((up - down) / (2 * step) / self.sigma_A(up))
        return math.sqrt(np.linalg.inv(np.array(rows) @ np.array(rows).T)[0, 0])


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_thermionic(rng: np.random.Generator, points: int = 201) -> Trial:
    """Swept from -0.2 V until it passes 20 mA, or until 1 V lies across its resistance."""
    diode = Diode(
        temperature_K=rng.uniform(60, 320),
        barrier_eV=rng.uniform(0.6, 0.9),
        ideality=rng.uniform(1, 2),
        resistance_ohm=log_uniform(rng, 2, 1000),
        law=("shockley", "rhoderick")[rng.integers(2)],
    )
    noise = log_uniform(rng, 5e-4, 1e-2), log_uniform(rng, 1e-12, 1e-10)
    return Trial(diode, _sweep_V(diode, points), *noise)


def _sweep_V(diode: Diode, points: int) -> Array:
    top_V = diode.voltage_at(np.array([min(0.02, 1 / diode.resistance_ohm)]))[0]
    return np.linspace(-0.2, top_V, points)


def random_recombination(rng: np.random.Generator, points: int = 201) -> Trial:
    """The two currents are equal somewhere between 0.1 nA and 100 uA."""
    trial = random_thermionic(rng, points)
    recombination_A = math.sqrt(log_uniform(rng, 1e-10, 1e-4) * trial.diode.saturation_A())
    diode = replace(trial.diode, ideality=1.0, law="shockley", recombination_A=recombination_A)
    return replace(trial, diode=diode, voltage_V=_sweep_V(diode, points))


def random_back_to_back(rng: np.random.Generator, points: int = 201) -> Trial:
    """The second contact saturates between 100 nA and 1 mA; the sweep goes 0.4 V beyond that."""
    trial = random_thermionic(rng, points)
    diode = trial.diode
    limit_A = log_uniform(rng, max(1e-7, 10 * diode.saturation_A()), 1e-3)
    low_eV = diode.barrier_eV - diode.thermal_V * math.log(limit_A / diode.saturation_A())
    top_V = diode.voltage_at(np.array([limit_A]))[0] + 0.4
    diode = replace(diode, low_barrier_eV=low_eV, low_ideality=rng.uniform(1, 1.5))
    return replace(trial, diode=diode, voltage_V=np.linspace(-0.2, top_V, points))


def random_bump(rng: np.random.Generator, points: int = 201) -> Trial:
    """Rs has a bump of up to 60 % in the range where it dominates."""
    trial = random_thermionic(rng, points)
    diode, top_V = trial.diode, trial.voltage_V[-1]
    drop_V = min(0.02 * diode.resistance_ohm, 1.0)
    bumped = replace(
        diode,
        bump=rng.uniform(0.2, 0.6),
        bump_V=top_V - rng.uniform(0.2, 0.6) * drop_V,
        bump_width_V=max(rng.uniform(0.2, 0.4) * drop_V, 0.05),
    )
    return replace(trial, diode=bumped)
