"""Random diodes that do not obey the fits' equations. They share no code with the extraction."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import constants

Array = NDArray[np.float64]
Random = np.random.Generator
AREA_CM2, RICHARDSON = 0.00785, 8.16


@dataclass(frozen=True)
class Sweep:
    """Noise-free readings, and the truth about the main junction."""

    voltage_V: Array
    current_A: Array
    temperature_K: float
    barrier_eV: float
    ideality: float
    resistance_ohm: float

    def measure(self, rng: Random, relative: float = 0.002, floor_A: float = 5e-12) -> Array:
        sigma_A = np.hypot(relative * self.current_A, floor_A)
        return self.current_A + sigma_A * rng.standard_normal(len(sigma_A))


@dataclass(frozen=True)
class Junction:
    temperature_K: float
    barrier_eV: float
    ideality: float
    resistance_ohm: float

    @classmethod
    def random(cls, rng: Random, coldest_K: float = 60, warmest_K: float = 320) -> "Junction":
        kelvin, barrier_eV = rng.uniform(coldest_K, warmest_K), rng.uniform(0.7, 0.95)
        return cls(kelvin, barrier_eV, rng.uniform(1.01, 1.3), _spread(rng, 3, 100))

    @property
    def thermal_V(self) -> float:
        return constants.k * self.temperature_K / constants.e

    def emitted_A(self, drop_V: Array, warming_K: Array | float = 0.0) -> Array:
        kelvin = self.temperature_K + warming_K
        thermal_V = constants.k * kelvin / constants.e
        saturation_A = AREA_CM2 * RICHARDSON * kelvin**2 * np.exp(-self.barrier_eV / thermal_V)
        return saturation_A * np.expm1(np.minimum(drop_V / self.ideality / thermal_V, 600))

    def drop_V(self, current_A: float) -> float:
        """Across the junction, for a current far above the saturation current."""
        limit_A = AREA_CM2 * RICHARDSON * self.temperature_K**2
        return self.ideality * (self.barrier_eV + self.thermal_V * math.log(current_A / limit_A))

    def swept(
        self,
        current_A: Callable[[Array], Array] | None = None,
        extra_V: Callable[[Array], Array] | None = None,
        step_V: float = 0.01,
    ) -> Sweep:
        """From -0.2 V up to 20 mA. `extra_V` is a further drop, as a function of the current."""
        passed_A = current_A or self.emitted_A

        def bias_V(drop_V: Array) -> Array:
            forward_A = np.maximum(passed_A(drop_V), 0)
            return drop_V + self.resistance_ohm * passed_A(drop_V) + (extra_V or _none)(forward_A)

        drops_V = np.linspace(0, self.drop_V(0.02) + 0.2, 2000)
        top_V = drops_V[min(np.searchsorted(passed_A(drops_V), 0.02), 1999)]
        voltage_V = np.arange(round(-0.2 / step_V), float(bias_V(top_V)) / step_V) * step_V
        low_V, high_V = np.full_like(voltage_V, -0.5), np.full_like(voltage_V, top_V)
        for _ in range(60):  # Bisection, down to the last bit.
            middle_V = (low_V + high_V) / 2
            is_over = bias_V(middle_V) > voltage_V
            low_V, high_V = np.where(is_over, low_V, middle_V), np.where(is_over, middle_V, high_V)
        return Sweep(voltage_V, passed_A(middle_V), *vars(self).values())


def _none(current_A: Array) -> Array:
    return 0 * current_A


def _spread(rng: Random, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def double_bump(rng: Random) -> Sweep:
    """A patch levels off between 30 nA and 30 µA. Part of Rs is common to both paths."""
    main = Junction.random(rng, 60, 180)
    level_A, ideality = _spread(rng, 3e-8, 3e-5), rng.uniform(main.ideality, 1.5)
    ahead_V = rng.uniform(6, 20) * main.thermal_V
    onset_V, slope_V = main.drop_V(level_A) - ahead_V, ideality * main.thermal_V
    patch_ohm, own_ohm = ahead_V / level_A, rng.uniform(0, 0.9) * main.resistance_ohm
    patch_A, main_A = np.geomspace(1e-40, 1, 40_000), np.geomspace(1e-80, 1, 80_000)
    patch_V = onset_V + slope_V * np.log(patch_A / level_A) + patch_ohm * patch_A
    main_V = main.drop_V(1) + main.ideality * main.thermal_V * np.log(main_A) + own_ohm * main_A

    def both_A(drop_V: Array) -> Array:
        paths = ((patch_V, np.log(patch_A)), (main_V, np.log(main_A)))
        return sum(np.exp(np.interp(drop_V, *path)) for path in paths) * (drop_V > 0)

    common = replace(main, resistance_ohm=main.resistance_ohm - own_ohm)
    sweep = common.swept(both_A, step_V=rng.choice((0.005, 0.01)))
    return replace(sweep, resistance_ohm=main.resistance_ohm)


def high_injection(rng: Random) -> Sweep:
    """A p-n junction whose n doubles above a knee current, as in SPICE's diode."""
    one, knee_A = Junction.random(rng, 200), _spread(rng, 1e-5, 1e-2)
    one = replace(one, resistance_ohm=_spread(rng, 0.3, 20))
    return one.swept(lambda V: one.emitted_A(V) / np.sqrt(1 + np.abs(one.emitted_A(V)) / knee_A))


def modulated_base(rng: Random) -> Sweep:
    """A p-n junction with recombination, and a resistance that the injected carriers lower."""
    one, knee_A = Junction.random(rng, 200), _spread(rng, 1e-5, 3e-3)
    crossing_A, drop_V = _spread(rng, 1e-11, 1e-7), rng.uniform(0.01, 0.06)

    def current_A(junction_V: Array) -> Array:
        emitted_A = one.emitted_A(junction_V)
        return emitted_A + np.sqrt(crossing_A * np.maximum(emitted_A, 0))

    return one.swept(current_A, lambda forward_A: drop_V * np.log1p(forward_A / knee_A))


def self_heating(rng: Random) -> Sweep:
    """The junction warms by up to 40 K, and its resistance follows a power of T."""
    one, per_watt_K, power = Junction.random(rng), _spread(rng, 50, 1000), rng.uniform(-1, 2.3)

    def extra_V(current_A: Array) -> Array:
        warming_K = per_watt_K * current_A * (one.drop_V(1e-3) + current_A * one.resistance_ohm)
        ratio = 1 + np.minimum(warming_K, 1e3) / one.temperature_K
        emitted = np.log(current_A / (AREA_CM2 * RICHARDSON * one.temperature_K**2) + 1e-300)
        junction_V = one.ideality * one.thermal_V * ((ratio - 1) * emitted - 2 * np.log(ratio))
        return junction_V + current_A * one.resistance_ohm * (ratio**power - 1)

    one = replace(one, resistance_ohm=max(one.resistance_ohm, 10))
    return one.swept(extra_V=extra_V)


def tunnelling(rng: Random) -> Sweep:
    """The barrier seen by the current rises with bias, ever faster towards flat band."""
    one, lowering_eV = Junction.random(rng), rng.uniform(0.02, 0.2)
    power, flat_V = rng.uniform(0.25, 0.7), one.drop_V(0.02) + rng.uniform(0.01, 0.1)

    def current_A(drop_V: Array) -> Array:
        bending = np.logaddexp(0, (flat_V - drop_V) / one.thermal_V) * one.thermal_V / flat_V
        return one.emitted_A(drop_V) * np.exp(lowering_eV * bending**power / one.thermal_V)

    return one.swept(current_A)


def varying_resistance(rng: Random) -> Sweep:
    """Rs goes over to between half and twice its value, or a space-charge drop is added."""
    one, knee_A, change = Junction.random(rng), _spread(rng, 1e-3, 2e-2), rng.uniform(-0.5, 1)
    knee_V = one.resistance_ohm * knee_A
    if rng.random() < 0.3:
        return one.swept(extra_V=lambda now_A: knee_V * (np.sqrt(1 + 9 * now_A / knee_A) - 1) / 5)
    return one.swept(
        extra_V=lambda now_A: change * knee_V * (now_A / knee_A - np.tanh(now_A / knee_A))
    )


def leaky(rng: Random) -> Sweep:
    """A leak that grows as a power, a sinh or a root exponential, and rules below 1 nA to 30 µA."""
    one = Junction.random(rng, 200)
    level_A = max(_spread(rng, 1e-9, 3e-5), 1e3 * -float(one.emitted_A(np.array(-1.0))))
    size = rng.uniform(0.3, 1)
    shape = (
        lambda x: x * (1 + size * np.abs(x)),
        lambda x: np.sign(x) * np.abs(x) ** (0.5 + 1.5 * size),
        lambda x: np.sinh(3 * size * x),
        lambda x: x * np.exp(3 * size * np.sqrt(np.abs(x))),
    )[rng.integers(4)]
    crossing_V = one.drop_V(level_A)
    return one.swept(lambda V: one.emitted_A(V) + level_A * shape(V / crossing_V) / shape(1.0))


def cable_soak(rng: Random) -> Sweep:
    """The cable's dielectric takes up to a few nA, which build up or die away along the sweep."""
    sweep = Junction.random(rng).swept()
    elapsed = np.arange(len(sweep.voltage_V)) / rng.uniform(5, 60)
    soak_A = _spread(rng, 1e-10, 3e-9) * (1 - rng.uniform(0.5, 3) * np.exp(-elapsed))
    return replace(sweep, current_A=sweep.current_A + soak_A)


def range_step(rng: Random) -> Sweep:
    """Above some current the readings are 10 to 50 % off, or in another unit."""
    sweep = Junction.random(rng, 200).swept(step_V=0.005)
    factor = rng.choice((1 + rng.uniform(0.1, 0.5), 1 / (1 + rng.uniform(0.1, 0.5)), 1e3, 1e-3))
    # The part with the wrong scale is the shorter one.
    wrong = sweep.current_A < _spread(rng, 1e-7, 1e-6)
    wrong = wrong if factor > 1e-2 else sweep.current_A > _spread(rng, 1e-3, 3e-3)
    factor = 1e-2 if factor == 1e3 else factor
    return replace(sweep, current_A=sweep.current_A * np.where(wrong, factor, 1))


def unsteady_top(rng: Random) -> Sweep:
    """Above a few mA the probe's contact comes and goes."""
    sweep = Junction.random(rng).swept(step_V=0.005)
    wander = np.exp(-np.abs(np.cumsum(rng.normal(0, 0.02, len(sweep.voltage_V)))))
    top = sweep.current_A > rng.uniform(0.006, 0.012)
    return replace(sweep, current_A=sweep.current_A * np.where(top, wander, 1))


def coarse(rng: Random) -> Sweep:
    """An LED or a p-n diode, read by hand to three digits at 6 to 12 voltages."""
    one = Junction(295, rng.uniform(0.7, 1.1), rng.uniform(1.3, 2), _spread(rng, 2, 20))
    top_V = one.drop_V(0.02) + 0.02 * one.resistance_ohm
    foot_V = max(one.drop_V(1e-7), 0.1)
    sweep = one.swept(step_V=(top_V - foot_V) / rng.uniform(6.5, 12))
    seen = sweep.voltage_V >= foot_V
    current_A = np.array([float(f"{reading:.3g}") for reading in sweep.current_A[seen]])
    return replace(sweep, voltage_V=sweep.voltage_V[seen], current_A=current_A)


def lit(rng: Random) -> Sweep:
    """A solar cell, swept to between 1.2 and 10 times its photocurrent, on any grid."""
    one = replace(Junction.random(rng, 280), resistance_ohm=_spread(rng, 0.3, 3))
    light_A = _spread(rng, 1e-3, 1e-2)
    sweep = one.swept(lambda V: one.emitted_A(V) - light_A, step_V=0.005)
    kept = np.flatnonzero(sweep.current_A < _spread(rng, 0.2, 9) * light_A)[rng.integers(2) :: 2]
    return replace(sweep, voltage_V=sweep.voltage_V[kept], current_A=sweep.current_A[kept])


def _disturbed(rng: Random, added: Callable[[Array], Array]) -> Sweep:
    """A sound diode, swept from 0 or -0.2 V. `added` maps the reading's number to a current."""
    sweep = Junction.random(rng).swept(step_V=rng.choice((0.004, 0.008, 0.01)))
    kept = sweep.voltage_V >= rng.choice((0, -0.2))
    current_A = sweep.current_A[kept] + added(np.arange(np.count_nonzero(kept), dtype=float))
    return replace(sweep, voltage_V=sweep.voltage_V[kept], current_A=current_A)


def hum(rng: Random) -> Sweep:
    """0.2 to 10 nA from the mains, which the readings alias to a period of 2.5 to 40."""
    size_A, period, phase = _spread(rng, 2e-10, 1e-8), _spread(rng, 2.5, 40), rng.uniform(0, 7)
    return _disturbed(rng, lambda count: size_A * np.sin(2 * np.pi * count / period + phase))


def shaking_cable(rng: Random) -> Sweep:
    """Knocks that each ring for some readings."""
    size_A, period = _spread(rng, 2e-10, 1e-8), _spread(rng, 6, 25)

    def added(count: Array) -> Array:
        knocks = rng.normal(0, size_A, len(count)) * (rng.random(len(count)) < 0.15)
        ringing = np.exp(-count / period) * np.sin(2 * np.pi * count / period)
        return np.convolve(knocks, ringing)[: len(count)]

    return _disturbed(rng, added)


def drifting_offset(rng: Random) -> Sweep:
    """The meter's zero wanders, by up to a few nA in a sweep."""
    rate_A = _spread(rng, 1e-11, 3e-10)
    return _disturbed(
        rng, lambda count: rate_A * np.cumsum(rng.normal(rng.normal(0, 0.3), 1, len(count)))
    )


def false_start(rng: Random) -> Sweep:
    """The first 2 to 8 readings are off by 1 nA to 3 µA, either way."""
    size_A, readings = _spread(rng, 1e-9, 3e-6) * rng.choice((-1, 1)), rng.integers(2, 9)
    return _disturbed(rng, lambda count: size_A * (count < readings))


def range_gains(rng: Random) -> Sweep:
    """Each decade range has a gain of its own, up to 3 % from the next."""
    sweep = _disturbed(rng, _none)
    ranges = np.log10(np.abs(sweep.current_A) / 1.05e-9 + 1e-9).clip(0).astype(int)
    gains = 1 + 0.015 * rng.choice((-1, 0, 1), 12)
    return replace(sweep, current_A=sweep.current_A * gains[ranges])


NOISY = (hum, shaking_cable, drifting_offset, false_start, range_gains)
ONE_CONTACT = (high_injection, modulated_base, self_heating, tunnelling, varying_resistance)
UNTIDY = (leaky, cable_soak, range_step, unsteady_top, coarse, lit)
