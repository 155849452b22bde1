"""Series with several causes at once, on benches that are not steady. No explanation fits them.

Every contact tunnels and feels the image force, and its barrier bends with temperature as a band
gap does. They share no equation with the analysis.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import logsumexp

from schottky.curve import Curve

try:
    from benchmarks import varied_series as varied
except ImportError:  # Run as a script, from its own folder.
    import varied_series as varied

Array, Generator, K_V = varied.Array, varied.Generator, varied.K_V
#: ln(J / 1 A/cm2) of one path, from the junction voltage, the temperature and the mean barrier.
Path = Callable[[Array, float, float], Array]


@dataclass(frozen=True)
class Sample:
    contact: varied.Sample
    bend_K: float
    area_cm2: float
    #: Each with its own resistance in ohms.
    paths: tuple[tuple[Path, float], ...] = ()
    resistance_ohm: float = 10.0
    #: At 1 V and 300 K.
    leak_A: float = 0.0
    #: The saturation current of a back contact at 300 K, if it is not ohmic.
    back_A: float = np.inf
    warming_share: float = 0.0
    lowest_K: float = 0.0
    offset_V: float = 0.0
    sensor_scatter_K: float = 0.5
    barrier_scatter_eV: float = 0.002
    sensors_K: Array = field(default_factory=lambda: np.arange(80.0, 321, 20))

    @property
    def barrier_eV(self) -> float:
        return self.contact.barrier_eV

    @property
    def barrier_300K_eV(self) -> float:
        return self.height_eV(300)

    def height_eV(self, kelvin: float) -> float:
        fall_K = kelvin**2 / (kelvin + self.bend_K) / (1 - (self.bend_K / (300 + self.bend_K)) ** 2)
        return self.barrier_eV - self.contact.cooling_eV_K * fall_K

    def bending_eV(self, bias_V: Array, kelvin: float, height_eV: Array | float) -> Array:
        fermi_eV = self.contact.crystal.fermi_eV(self.contact.doping_cm3, kelvin)
        return np.hypot(np.maximum(height_eV - fermi_eV - bias_V, 0), K_V * kelvin)

    def emitted(self, bias_V: Array, kelvin: float, height_eV: Array | float) -> Array:
        """Over and through a barrier of this height."""
        one, table_eV = self.contact, np.geomspace(1e-3, 2.5, 120)
        energy_eV = (one.doping_cm3 / one.crystal.doping_cm3(1.0)) ** 0.5
        lowered_eV = varied.through(one, energy_eV, image=True)(table_eV, kelvin)
        fall_eV = np.interp(self.bending_eV(bias_V, kelvin, height_eV), table_eV, lowered_eV)
        return one.over(height_eV - fall_eV, bias_V, kelvin)

    def with_path(self, path: Path, ohm: float = 0.0) -> "Sample":
        return replace(self, paths=(*self.paths, (path, ohm)))


def _spread(rng: Generator, low: float, high: float) -> float:
    return low * (high / low) ** rng.random()


def _bare(rng: Generator, crystals=varied.CRYSTALS, tunnelling_eV=(4e-4, 4e-3)) -> Sample:
    crystal = crystals[rng.integers(len(crystals))]
    barrier_eV = crystal.lowest_barrier_eV + rng.uniform(0.05, 0.25)
    doping_cm3 = crystal.doping_cm3(_spread(rng, *tunnelling_eV))
    coldest_K = rng.choice((60, 80, 100))
    return Sample(
        varied.Sample(None, crystal, barrier_eV, rng.uniform(0, 4e-4), doping_cm3),
        bend_K=rng.uniform(200, 700),
        area_cm2=_spread(rng, 1e-3, 2e-2),
        resistance_ohm=_spread(rng, 3, 60),
        sensor_scatter_K=rng.uniform(0.3, 1),
        barrier_scatter_eV=rng.uniform(0.0005, 0.003),
        sensors_K=np.arange(coldest_K, 321, 20.0),
    )


def _even(one: Sample) -> Sample:
    return one.with_path(one.emitted)


def _gaussian(one: Sample, sigma_eV: float, lower_eV: float = 0, log_share: float = 0) -> Sample:
    """Patches of every height side by side, which saturate at flat band."""
    scores = np.linspace(-4, 14, 55)[:, None]

    def path(bias_V: Array, kelvin: float, height_eV: float) -> Array:
        heights_eV = np.maximum(height_eV - lower_eV - scores * sigma_eV, bias_V + K_V * kelvin)
        patches = one.emitted(bias_V, kelvin, np.minimum(heights_eV, height_eV + 4 * sigma_eV))
        return log_share + logsumexp(patches - scores**2 / 2, axis=0) - logsumexp(-(scores**2) / 2)

    return one.with_path(path, 0.0 if not lower_eV else one.resistance_ohm / np.exp(log_share / 2))


def _patch(one: Sample, rng: Generator) -> Sample:
    depth_eV, log_share, rise = rng.uniform(0.12, 0.3), rng.uniform(-12, -6), rng.uniform(0, 0.25)
    return one.with_path(
        lambda V, T, height_eV: one.emitted(V, T, height_eV - depth_eV + rise * V) + log_share,
        _spread(rng, 3e3, 1e6),
    )


def _leaky(one: Sample, rng: Generator) -> Sample:
    return replace(one, leak_A=_spread(rng, 1e-10, 1e-7))


def _unsteady(one: Sample, rng: Generator) -> Sample:
    return replace(
        one, sensor_scatter_K=rng.uniform(1, 3), barrier_scatter_eV=rng.uniform(0.005, 0.01)
    )


def unsteady_bench(rng: Generator) -> Sample:
    return _unsteady(_even(_bare(rng)), rng)


def tung_and_leak(rng: Generator) -> Sample:
    """Pinched-off patches of several strengths, each behind its resistance."""
    one = whole = _leaky(_even(_bare(rng)), rng)
    widest_eV, log_share = rng.uniform(0.04, 0.08), rng.uniform(-5, -2)
    for score in (1, 2, 3, 4):

        def path(bias_V: Array, kelvin: float, height_eV: float, score: int = score) -> Array:
            root = (one.bending_eV(bias_V, kelvin, height_eV) / height_eV) ** (1 / 3)
            saddle = one.emitted(bias_V, kelvin, height_eV - score * widest_eV * root)
            return saddle + log_share - score**2 / 2 + np.log(kelvin / 300 / root**2)

        whole = whole.with_path(path, one.resistance_ohm * np.exp(score**2 / 2 - log_share / 2))
    return whole


def double_gaussian(rng: Generator) -> Sample:
    one = _gaussian(_bare(rng), rng.uniform(0.015, 0.045))
    return _gaussian(one, rng.uniform(0.02, 0.05), rng.uniform(0.08, 0.2), rng.uniform(-11, -6))


def tunnelling_patch_warm(rng: Generator) -> Sample:
    one = _patch(_even(_bare(rng, tunnelling_eV=(4e-3, 1e-2))), rng)
    return replace(one, warming_share=rng.uniform(0.02, 0.1))


def back_contact_and_leak(rng: Generator) -> Sample:
    return replace(_leaky(_even(_bare(rng)), rng), back_A=_spread(rng, 1e-4, 1e-2))


def pinched_spread(rng: Generator) -> Sample:
    """A spread that narrows in forward bias, with a leak, on an unsteady bench."""
    one, sigma_eV = _bare(rng), rng.uniform(0.03, 0.07)

    def path(bias_V: Array, kelvin: float, height_eV: float) -> Array:
        share = (one.bending_eV(bias_V, kelvin, height_eV) / height_eV) ** (2 / 3)
        return one.emitted(bias_V, kelvin, height_eV) + share * (sigma_eV / K_V / kelvin) ** 2 / 2

    return _unsteady(_leaky(one.with_path(path), rng), rng)


def layer_and_patch(rng: Generator) -> Sample:
    """A thin oxide, whose states take up part of the bias and which weakens the current."""
    one, rise, weakening = _bare(rng), rng.uniform(0.03, 0.2), rng.uniform(0.3, 3)
    one = one.with_path(lambda V, T, height_eV: one.emitted(V, T, height_eV + rise * V) - weakening)
    return _patch(one, rng)


def hot_wide_gap(rng: Generator) -> Sample:
    one = _gaussian(_bare(rng, varied.CRYSTALS[-2:]), rng.uniform(0.01, 0.04))
    one = _leaky(_patch(one, rng), rng)
    return replace(one, back_A=_spread(rng, 1e-3, 3e-2), sensors_K=np.arange(300.0, 481, 20))


def low_and_resistive(rng: Generator) -> Sample:
    one = _gaussian(_bare(rng, varied.CRYSTALS[2:4]), rng.uniform(0.01, 0.03))
    return replace(
        one,
        resistance_ohm=_spread(rng, 100, 600),
        warming_share=rng.uniform(0, 0.08),
        offset_V=rng.uniform(-0.002, 0.002),
    )


def stalled_spread(rng: Generator) -> Sample:
    """A spread, on a sample that stops cooling."""
    one = _leaky(_gaussian(_bare(rng), rng.uniform(0.02, 0.05)), rng)
    return replace(one, lowest_K=rng.uniform(70, 120))


KINDS = (
    unsteady_bench,
    tung_and_leak,
    double_gaussian,
    tunnelling_patch_warm,
    back_contact_and_leak,
    pinched_spread,
    layer_and_patch,
    hot_wide_gap,
    low_and_resistive,
    stalled_spread,
)


def measure(sample: Sample, rng: Generator) -> list[Curve]:
    """With hum on a third of the benches. Two in three are told the doping, to 15 %."""
    crystal, curves = sample.contact.crystal, []
    told = {"area_cm2": sample.area_cm2, "material": crystal.name}
    if rng.random() < 2 / 3:
        told["doping_cm3"] = sample.contact.doping_cm3 * np.exp(rng.normal(0, 0.15))
    voltage_V = np.arange(-0.3, sample.barrier_eV + 0.45, rng.choice((0.005, 0.01))).round(6)
    floor_A, hum_A = _spread(rng, 1e-12, 3e-11), _spread(rng, 1e-10, 1e-9) * (rng.random() < 1 / 3)
    gains, power = 1 + rng.normal(0, 0.003, 30), rng.uniform(-0.8, 1.5)
    for sensor_K in sample.sensors_K:
        kelvin = (sensor_K**4 + sample.lowest_K**4) ** 0.25 + rng.normal(0, sample.sensor_scatter_K)
        kelvin += sample.warming_share * (295 - kelvin)
        height_eV = sample.height_eV(kelvin) + rng.normal(0, sample.barrier_scatter_eV)
        ohm = sample.resistance_ohm * (0.4 + 0.6 * (kelvin / 300) ** power)
        current_A = _swept(sample, voltage_V + sample.offset_V, kelvin, height_eV, ohm)
        current_A *= gains[np.log10(np.abs(current_A) + 1e-9).astype(int)]
        current_A = np.minimum(current_A * rng.normal(1, 0.002, len(voltage_V)), 0.02)
        current_A += rng.normal(0, floor_A, len(voltage_V))
        current_A += hum_A * np.sin(np.arange(len(voltage_V)) / 1.4 + rng.uniform(0, 7))
        curves.append(
            Curve(
                voltage_V,
                current_A,
                sensor_K,
                f"{sensor_K:.0f} K",
                richardson_A_cm2_K2=crystal.richardson,
                **told,
            )
        )
    return curves


def _swept(sample: Sample, voltage_V: Array, kelvin: float, height_eV: float, ohm: float) -> Array:
    b = K_V * kelvin
    bias_V = np.append(np.geomspace(1e-5, 0.01, 20), np.arange(0.012, voltage_V[-1] + 0.01, 0.002))
    logs = []
    for path, own_ohm in sample.paths:
        log = np.minimum(path(bias_V, kelvin, height_eV) + np.log(sample.area_cm2), 5)
        log = np.maximum.accumulate(log)
        logs.append(varied.behind(log, bias_V, own_ohm) if own_ohm else log)
    junction = logsumexp(logs, axis=0)
    leak_S = sample.leak_A * np.exp((kelvin - 300) / 80) / np.sinh(2)
    fine_V = np.interp(np.arange(0, len(bias_V) - 1, 0.2), np.arange(len(bias_V)), bias_V)
    forward_A = np.exp(np.interp(fine_V, bias_V, junction)) + leak_S * np.sinh(2 * fine_V)
    back_V = 2 * b * np.arcsinh(forward_A / (sample.back_A * np.exp((kelvin - 300) / 100)))
    log = np.interp(voltage_V, fine_V + ohm * forward_A + back_V, np.log(forward_A))
    reverse_V = np.minimum(voltage_V, 0)
    saturation_A = np.exp(junction[0]) * b / bias_V[0]
    reverse_A = saturation_A * np.expm1(reverse_V / b) + leak_S * np.sinh(2 * reverse_V)
    reverse_A = np.maximum(reverse_A, reverse_V / (ohm + b / (saturation_A + leak_S + 1e-300)))
    return np.where(voltage_V > 1e-5, np.exp(log), reverse_A)
