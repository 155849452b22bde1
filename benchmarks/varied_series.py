"""Series from the textbooks' equations, on benches of every kind.

They share no equation with the fits or with `known_series.py`. Each reading is solved for by
bisection, with the junction at the temperature that its own power gives it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from schottky.curve import Curve

Array = NDArray[np.float64]
Generator = np.random.Generator
#: ln(J / 1 A/cm2) against forward junction voltage, at a temperature.
Density = Callable[[Array, float], Array]

K_V, CHARGE_C, VACUUM_F_CM = 8.617333e-5, 1.602177e-19, 8.854188e-14


class Crystal(NamedTuple):
    name: str
    richardson: float
    tunnelling_mass: float
    states_mass: float
    static: float
    optical: float
    lowest_barrier_eV: float

    def fermi_eV(self, doping_cm3: float, kelvin: float) -> float:
        states_cm3 = 4.829e15 * (self.states_mass * kelvin) ** 1.5
        return K_V * kelvin * np.log(states_cm3 / doping_cm3)

    def field_V_cm(self, doping_cm3: float, bending_eV: Array) -> Array:
        return np.sqrt(2 * CHARGE_C * doping_cm3 * bending_eV / (self.static * VACUUM_F_CM))

    def lowering_eV(self, doping_cm3: float, bending_eV: Array) -> Array:
        field = self.field_V_cm(doping_cm3, bending_eV)
        return np.sqrt(CHARGE_C * field / (4 * np.pi * self.optical * VACUUM_F_CM))

    def doping_cm3(self, tunnelling_eV: float) -> float:
        return (tunnelling_eV / 1.857e-11) ** 2 * self.tunnelling_mass * self.static


CRYSTALS = (
    Crystal("n-GaAs", 8.16, 0.067, 0.067, 12.9, 10.9, 0.75),
    Crystal("n-Si", 112, 0.26, 1.08, 11.7, 11.7, 0.65),
    Crystal("p-Si", 32, 0.16, 0.81, 11.7, 11.7, 0.55),
    Crystal("n-InP", 9.4, 0.08, 0.08, 12.5, 9.6, 0.5),
    Crystal("n-GaN", 26.4, 0.22, 0.22, 9.5, 5.35, 0.85),
    Crystal("n-4H-SiC", 146, 0.3, 0.77, 9.7, 6.5, 1.1),
    Crystal("n-Ga2O3", 41.1, 0.3, 0.28, 10.2, 3.6, 1.0),
)


@dataclass(frozen=True)
class Sample:
    #: None where no explanation is the true one. The answer must still not mislead.
    cause: str | None
    crystal: Crystal
    barrier_eV: float
    cooling_eV_K: float
    doping_cm3: float
    density: Density = lambda bias_V, kelvin: bias_V
    sigma_eV: float | None = None
    sample_K: Callable[[float], float] = lambda sensor_K: sensor_K
    #: The share of such series for which the analysis is told the doping.
    doping_told: float = 0.5
    tunnels: bool = False

    def height_eV(self, kelvin: float) -> float:
        return self.barrier_eV - self.cooling_eV_K * kelvin

    def bending_eV(self, bias_V: Array, kelvin: float) -> Array:
        flat_V = self.height_eV(kelvin) - self.crystal.fermi_eV(self.doping_cm3, kelvin)
        return np.hypot(np.maximum(flat_V - bias_V, 0), K_V * kelvin)

    def over(self, barrier_eV: Array | float, bias_V: Array, kelvin: float) -> Array:
        """Emission over a barrier, which may depend on the bias."""
        b = K_V * kelvin
        limit = np.log(self.crystal.richardson * kelvin**2)
        return limit + (bias_V - barrier_eV) / b + np.log(-np.expm1(-bias_V / b))


def _contact(rng: Generator, cause: str | None, crystal: Crystal | None = None) -> Sample:
    crystal = crystal or CRYSTALS[rng.integers(len(CRYSTALS))]
    barrier_eV = crystal.lowest_barrier_eV + rng.uniform(0, 0.2)
    return Sample(cause, crystal, barrier_eV, rng.uniform(0, 3e-4), 10 ** rng.uniform(14.7, 16.3))


def even(rng: Generator, cause: str | None = "uniform", crystal: Crystal | None = None) -> Sample:
    """Rhoderick's barrier that rises with the bias."""
    one, rise = _contact(rng, cause, crystal), rng.uniform(0.005, 0.09)
    return replace(one, density=lambda V, T: one.over(one.height_eV(T) + rise * V, V, T))


def padovani_stratton(rng: Generator) -> Sample:
    one, energy_eV = _contact(rng, "tunnelling"), rng.uniform(0.004, 0.011)
    one = replace(one, doping_cm3=one.crystal.doping_cm3(energy_eV), tunnels=True)

    def density(bias_V: Array, kelvin: float) -> Array:
        b, fermi_eV = K_V * kelvin, one.crystal.fermi_eV(one.doping_cm3, kelvin)
        root = np.sqrt(np.pi * energy_eV * one.bending_eV(bias_V, kelvin))
        slope_eV = energy_eV / np.tanh(energy_eV / b)
        felt_eV = bias_V + fermi_eV + (one.height_eV(kelvin) - fermi_eV - bias_V) * b / slope_eV
        return one.over(felt_eV, bias_V, kelvin) + np.log(root / b / np.cosh(energy_eV / b))

    return replace(one, density=density)


def through(one: Sample, energy_eV: float, image: bool) -> Callable[[Array, float], Array]:
    """Crowell and Rideout's integral: the barrier that plain emission would need, less the true."""
    root = (np.arange(100)[:, None] + 0.5) / 100
    share, width = 1 - root**2, 2 * root / len(root)
    action = np.sqrt(1 - share) - share * np.log((1 + np.sqrt(1 - share)) / np.sqrt(share))

    def lowered_eV(bending_eV: Array, kelvin: float) -> Array:
        b = K_V * kelvin
        lowering_eV = one.crystal.lowering_eV(one.doping_cm3, bending_eV) * image
        top_eV = np.maximum(bending_eV - lowering_eV, 1e-4)
        gain = logsumexp(top_eV * ((1 - share) / b - action / energy_eV), axis=0, b=width)
        return lowering_eV + b * np.logaddexp(0, gain + np.log(top_eV / b))

    return lowered_eV


def crowell_rideout(rng: Generator) -> Sample:
    one, energy_eV = _contact(rng, "tunnelling"), rng.uniform(0.002, 0.009)
    one = replace(one, doping_cm3=one.crystal.doping_cm3(energy_eV), tunnels=True)
    lowered_eV = through(one, energy_eV, image=bool(rng.integers(2)))
    return replace(
        one,
        density=lambda V, T: one.over(one.height_eV(T) - lowered_eV(one.bending_eV(V, T), T), V, T),
    )


def werner_guttler(rng: Generator) -> Sample:
    one, sigma_eV = _contact(rng, "gaussian"), rng.uniform(0.035, 0.075)
    rho2, rho3_V = rng.uniform(-0.02, 0.06), -rng.uniform(0, 0.6) * sigma_eV**2 / one.barrier_eV

    def density(bias_V: Array, kelvin: float) -> Array:
        fall_eV = (sigma_eV**2 + rho3_V * bias_V) / (2 * K_V * kelvin)
        return one.over(one.height_eV(kelvin) + rho2 * bias_V - fall_eV, bias_V, kelvin)

    return replace(one, density=density, sigma_eV=sigma_eV, doping_told=0.7)


def spread_that_tunnels(rng: Generator) -> Sample:
    """A sum over patches of every height, each lowered by its image and by tunnelling."""
    one, energy_eV = _contact(rng, "gaussian"), rng.uniform(0.002, 0.008)
    one = replace(one, doping_cm3=one.crystal.doping_cm3(energy_eV), tunnels=True)
    sigma_eV, lowered_eV = rng.uniform(0.025, 0.045), through(one, energy_eV, image=True)
    scores, table_eV = np.linspace(-4, 14, 73)[:, None], np.geomspace(1e-3, 2, 300)
    saturates = rng.integers(2)  # At flat band, which many a calculation ignores.

    def density(bias_V: Array, kelvin: float) -> Array:
        bending_eV = one.bending_eV(bias_V + scores * sigma_eV, kelvin)
        fall_eV = scores * sigma_eV + np.interp(bending_eV, table_eV, lowered_eV(table_eV, kelvin))
        if saturates:
            flat_eV = bias_V + one.crystal.fermi_eV(one.doping_cm3, kelvin)
            fall_eV = np.minimum(fall_eV, one.height_eV(kelvin) - flat_eV)
        patches = one.over(one.height_eV(kelvin) - fall_eV, bias_V, kelvin) - scores**2 / 2
        return logsumexp(patches, axis=0) - logsumexp(-(scores**2) / 2)

    return replace(one, density=density, sigma_eV=sigma_eV, doping_told=1.0)


def behind(log_free: Array, bias_V: Array, ohm_cm2: float) -> Array:
    """A path's density with its own resistor, on the grid of its voltage."""
    fine_V = np.interp(np.arange(0, len(bias_V) - 1, 0.1), np.arange(len(bias_V)), bias_V)
    log = np.interp(fine_V, bias_V, log_free)
    return np.interp(bias_V, fine_V + ohm_cm2 * np.exp(np.minimum(log, 60)), log)


def tung_patches(rng: Generator) -> Sample:
    """Pinched-off patches of one size, whose saddle rises with the bias."""
    one, depth_eV = even(rng, "parallel_path"), rng.uniform(0.15, 0.28)
    log_share, ohm_cm2 = rng.uniform(-9, -4), 10 ** rng.uniform(1, 3.5)

    def density(bias_V: Array, kelvin: float) -> Array:
        bending = (one.bending_eV(bias_V, kelvin) / one.barrier_eV) ** (1 / 3)
        saddle = one.over(one.height_eV(kelvin) - depth_eV * bending, bias_V, kelvin)
        free = saddle + log_share + np.log(kelvin / 300 / bending**2)
        patches = behind(free, bias_V, ohm_cm2 * (kelvin / 300) ** 1.5)
        return np.logaddexp(one.density(bias_V, kelvin), patches)

    return replace(one, density=density)


def second_diode(rng: Generator) -> Sample:
    """A patch too large to be pinched off, whose resistor freezes out."""
    one, depth_eV = even(rng, "parallel_path"), rng.uniform(0.15, 0.3)
    log_share, ohm_cm2 = rng.uniform(-9, -5), 10 ** rng.uniform(1, 3.5)
    rise = rng.uniform(0, 0.3)

    def density(bias_V: Array, kelvin: float) -> Array:
        free = one.over(one.height_eV(kelvin) - depth_eV + rise * bias_V, bias_V, kelvin)
        patch = behind(free + log_share, bias_V, ohm_cm2 * np.exp(120 / kelvin))
        return np.logaddexp(one.density(bias_V, kelvin), patch)

    return replace(one, density=density)


def sah_noyce_shockley(rng: Generator) -> Sample:
    """Recombination at mid-gap, within kT/qF of the plane where it peaks."""
    silicon = bool(rng.integers(2))
    one = even(rng, "recombination", CRYSTALS[silicon])
    one = replace(one, barrier_eV=rng.uniform(0.82, 0.9) + 0.1 * (not silicon))
    gap_eV, slope, bend_K, states = (
        (1.17, 4.73e-4, 636, 2.4e19) if silicon else (1.519, 5.4e-4, 204, 2e18)
    )

    def recombined(bias_V: Array, kelvin: float) -> Array:
        b, gap = K_V * kelvin, gap_eV - slope * kelvin**2 / (kelvin + bend_K)
        width_cm = (
            np.pi * b / one.crystal.field_V_cm(one.doping_cm3, one.bending_eV(bias_V, kelvin))
        )
        rate = CHARGE_C * states * (kelvin / 300) ** 1.5 * width_cm
        return np.log(rate * np.sinh(bias_V / (2 * b))) - gap / (2 * b)

    def emitted(bias_V: Array, kelvin: float) -> Array:
        return one.over(one.height_eV(kelvin) + 0.02 * bias_V, bias_V, kelvin)

    # The lifetime is such that the two currents cross within the sweeps, where one can see it.
    crossing_V = np.array([rng.uniform(0.15, 0.3)])
    log_lifetime = recombined(crossing_V, 280) - emitted(crossing_V, 280)

    def density(bias_V: Array, kelvin: float) -> Array:
        return np.logaddexp(emitted(bias_V, kelvin), recombined(bias_V, kelvin) - log_lifetime)

    return replace(one, density=density)


def warm_sample(rng: Generator) -> Sample:
    floor_K, share = rng.uniform(80, 120), rng.uniform(0.04, 0.15)
    laws = (
        lambda T: np.hypot(T, 0.7 * floor_K),
        lambda T: floor_K + 12 * np.logaddexp(0, (T - floor_K) / 12),
        lambda T: T + share * (300 - T),
        lambda T: T + 0.6 * floor_K * np.exp(-T / 80),
    )
    return replace(even(rng, "sample_temperature"), sample_K=laws[rng.integers(len(laws))])


def tung_distribution(rng: Generator) -> Sample:
    """Pinched-off patches of every strength, in Tung's closed form."""
    one, sigma_eV, log_share = even(rng, None), rng.uniform(0.04, 0.07), rng.uniform(-5, -1)

    def density(bias_V: Array, kelvin: float) -> Array:
        b, bending = K_V * kelvin, one.bending_eV(bias_V, kelvin) / one.barrier_eV
        patches = log_share + (sigma_eV / b) ** 2 * bending ** (2 / 3) / 2 - np.log(bending) / 3
        return one.density(bias_V, kelvin) + np.logaddexp(0, patches)

    return replace(one, density=density)


FAMILIES = (
    even,
    padovani_stratton,
    crowell_rideout,
    werner_guttler,
    spread_that_tunnels,
    tung_patches,
    second_diode,
    sah_noyce_shockley,
    warm_sample,
    tung_distribution,
)


def measure(sample: Sample, rng: Generator) -> list[Curve]:
    """On a bench drawn at random, with 0.2 % noise and 0.3 K of sensor scatter."""

    def sometimes(value: float) -> float:
        return value * (rng.random() < 0.3)

    sensors_K = np.linspace(rng.uniform(60, 100), rng.uniform(300, 380), rng.choice((4, 7, 12, 25)))
    first_V = rng.choice((-0.5, 0.0))
    voltage_V = np.arange(first_V, sample.barrier_eV + 0.4, rng.choice((0.004, 0.01, 0.02))).round(
        6
    )
    area_cm2, limit_A = 10 ** rng.uniform(-3.3, -1.7), rng.choice((1e-3, 0.01, 0.1))
    heating_K_W, soak_A = sometimes(rng.uniform(30, 200)), sometimes(10 ** rng.uniform(-10.5, -9.3))
    floor_A, warm_ohm = 10 ** rng.uniform(-12, -10.5), 10 ** rng.uniform(0.5, 2.2)
    freezing_K, phonons = rng.uniform(0, 250), rng.uniform(0, 2.3)
    sign = -1 if sample.crystal.name.startswith("p") else 1
    told = {
        "area_cm2": None if sometimes(1) else area_cm2,
        "richardson_A_cm2_K2": sample.crystal.richardson,
        "material": sample.crystal.name,
    }
    if rng.random() < sample.doping_told:
        told["doping_cm3"] = sample.doping_cm3 * rng.choice((0.9, 1.1))
    curves = []
    for sensor_K in sensors_K.round():
        kelvin = float(sample.sample_K(sensor_K)) + rng.normal(0, 0.3)
        frozen = np.exp(freezing_K / kelvin - freezing_K / 300)
        ohm = warm_ohm * (0.2 + 0.8 * frozen * (kelvin / 300) ** phonons)
        current_A = _solved(sample, voltage_V, kelvin, area_cm2, ohm, heating_K_W)
        current_A += soak_A * -np.expm1(-np.arange(1, len(voltage_V) + 1) / 8)
        current_A = rng.normal(1, 0.002, len(voltage_V)) * current_A.clip(-limit_A, limit_A)
        current_A += rng.normal(0, floor_A, len(voltage_V))
        curves.append(Curve(sign * voltage_V, sign * current_A, sensor_K, f"{sensor_K} K", **told))
    return curves


def _solved(
    sample: Sample, voltage_V: Array, kelvin: float, area_cm2: float, ohm: float, heating_K_W: float
) -> Array:
    grid_V = np.append(np.geomspace(1e-5, 0.02, 40), np.arange(0.021, voltage_V[-1] + 0.01, 0.001))
    cool = sample.density(grid_V, kelvin)
    warm = sample.density(grid_V, kelvin + 3) if heating_K_W else cool
    saturation_A = area_cm2 * np.exp(cool[0]) * K_V * kelvin / grid_V[0]
    low_V, high_V = np.zeros(len(voltage_V)), np.abs(voltage_V)
    for _ in range(45):
        bias_V = (low_V + high_V) / 2
        rise_K = heating_K_W * bias_V * (np.abs(voltage_V) - bias_V) / ohm
        share = rise_K / (kelvin + rise_K) * (kelvin + 3) / 3  # ln J is nearly a line in 1 / T.
        log = np.interp(bias_V, grid_V, cool) + share * np.interp(bias_V, grid_V, warm - cool)
        current_A = area_cm2 * np.exp(np.minimum(log, 60))
        back_A = saturation_A * -np.expm1(-bias_V / K_V / kelvin)
        current_A = np.where(voltage_V > 0, current_A, back_A)
        over = bias_V + ohm * current_A > np.abs(voltage_V)
        low_V, high_V = np.where(over, low_V, bias_V), np.where(over, bias_V, high_V)
    return np.sign(voltage_V) * current_A
