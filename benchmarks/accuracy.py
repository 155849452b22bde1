"""Accuracy of the extraction on random diodes of known truth.

python benchmarks/accuracy.py [--curves N] [--series N] [--messy N] [--seed S]
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import known_diodes as known
import numpy as np
import one_curve
import true_barrier
import whole_series
from known_diodes import Array, Diode, Trial
from scipy.optimize import least_squares
from usual_scripts import lambert_fit, seconds, verdict

from schottky.analysis import analyze_curve
from schottky.curve import Curve
from schottky.methods.durmus_atav import BAND_SIGMAS, durmus_atav
from schottky.registry import COMPARED_METHODS
from schottky.results import CurveAnalysis

#: Two models "differ by more than the noise" if the wrong one, at its best, is five sigmas off.
DISTINCT_CHI_SQUARED = 25.0
TRUTHS = {
    "barrier_eV": "barrier_eV",
    "ideality": "ideality",
    "series_resistance_ohm": "resistance_ohm",
    "barrier_high_eV": "barrier_eV",
    "barrier_low_eV": "low_barrier_eV",
}
Run = tuple[Trial, CurveAnalysis]


def curve_of(trial: Trial, current_A: Array) -> Curve:
    return Curve(
        trial.voltage_V,
        current_A,
        trial.diode.temperature_K,
        area_cm2=known.AREA_CM2,
        richardson_A_cm2_K2=known.RICHARDSON,
    )


def run_many(make: Callable[..., Trial], count: int, rng: np.random.Generator) -> list[Run]:
    trials = [make(rng) for _ in range(count)]
    return [(trial, analyze_curve(curve_of(trial, trial.measure(rng)))) for trial in trials]


def efficiency(runs: list[Run]) -> list[bool]:
    """No curve is left out: one without a value counts as infinitely far off."""
    misses, usual, covered = [], [], defaultdict(list)
    for trial, analysis in runs:
        values, diode = analysis.methods["fit_thermionic"].values, trial.diode
        bound_eV, barrier = trial.barrier_bound_eV(), values.get("barrier_eV")
        misses.append((barrier.value - diode.barrier_eV) / bound_eV if barrier else np.inf)
        log_saturation = lambert_fit(trial.voltage_V, analysis.curve.current_A, diode.thermal_V)
        usual.append((log_saturation - np.log(diode.saturation_A())) * diode.thermal_V / bound_eV)
        for name in list(TRUTHS)[:3]:
            value, truth = values.get(name), getattr(diode, TRUTHS[name])
            covered[name].append(
                bool(value and abs(value.value - truth) <= 1.96 * (value.stderr or 0))
            )
    scatter, worst = np.sqrt(np.mean(np.square(misses))), np.abs(misses).max()
    usual_scatter = np.median(np.abs(usual)) / 0.6745
    print(f"     the usual lmfit script scatters {usual_scatter:.2f} (by its median)")
    return [
        verdict(
            "fit_thermionic scatter / Cramer-Rao bound", f"{scatter:.3f}", "1.1", scatter <= 1.1
        ),
        verdict("its worst fit / bound", f"{worst:.1f}", "10", worst <= 10),
        *(
            verdict(
                f"95 % intervals of {name} cover",
                f"{np.mean(hits):.1%}",
                "93-97 %",
                0.93 <= np.mean(hits) <= 0.97,
            )
            for name, hits in covered.items()
        ),
    ]


def distance(trial: Trial, start: Diode) -> float:
    """Chi squared between the noise-free curve and the nearest one of a single diode."""
    names = ("barrier_eV", "ideality", "resistance_ohm")
    truth_A = trial.diode.current_A(trial.voltage_V)
    knee_A = trial.floor_A / trial.relative

    def misses(logs: Array) -> Array:
        factors = dict(zip(names, np.exp(logs), strict=True))
        other = replace(start, **{name: getattr(start, name) * factors[name] for name in names})
        other_A = other.current_A(trial.voltage_V)
        return (np.arcsinh(other_A / knee_A) - np.arcsinh(truth_A / knee_A)) / trial.relative

    reach = np.array((0.5, 0.5, 9))
    return 2 * least_squares(misses, np.zeros(3), bounds=(-reach, reach), max_nfev=25).cost


def is_distinct(trial: Trial) -> bool:
    """Single diodes always count: nothing should ever displace their model."""
    diode = trial.diode
    if diode.low_barrier_eV is None and not diode.recombination_A:
        return True
    single = replace(diode, low_barrier_eV=None, recombination_A=0.0)
    nearest = (distance(trial, replace(single, law=law)) for law in ("shockley", "rhoderick"))
    return all(chi_squared > DISTINCT_CHI_SQUARED for chi_squared in nearest)


def mechanisms(runs: dict[str, list[Run]]) -> list[bool]:
    met = []
    for truth, some in runs.items():
        named = Counter(analysis.best for trial, analysis in some if is_distinct(trial))
        share = named[truth] / named.total()
        figure = f"{share:.1%} of {named.total()}"
        met.append(verdict(f"{truth} named rightly", figure, "98 %", share >= 0.98))
    return met


def resistance_profiles(count: int, rng: np.random.Generator) -> list[bool]:
    worst, inside, given = 0.0, [], []
    for _ in range(count):
        trial = known.random_bump(rng)
        diode, clean_A = trial.diode, trial.diode.current_A(trial.voltage_V)
        wanted = clean_A * diode.resistance_at(trial.voltage_V) > 3 * diode.thermal_V
        for current_A in (clean_A, trial.measure(rng)):
            profile = durmus_atav(trial.voltage_V, current_A, diode.temperature_K).profile
            voltage_V = profile.get("voltage_V", np.empty(0))
            given.extend(np.isin(trial.voltage_V[wanted], voltage_V))
            judged = np.isin(voltage_V, trial.voltage_V[wanted])
            if not judged.any():
                continue
            truth = diode.resistance_at(voltage_V[judged])
            miss = np.abs(profile["series_resistance_ohm"][judged] - truth)
            if current_A is clean_A:
                worst = max(worst, (miss / truth).max())
            else:
                inside.extend(miss <= BAND_SIGMAS * profile["series_resistance_stderr_ohm"][judged])
    print(f"     Rs(V) is given at {np.mean(given):.1%} of the points where I Rs > 3kT/q")
    return [
        verdict("Rs(V) on clean data, worst point", f"{worst:.2%}", "3 %", worst <= 0.03),
        verdict(
            "Rs(V) on noisy data inside its 3-sigma band",
            f"{np.mean(inside):.1%}",
            "99 %",
            np.mean(inside) >= 0.99,
        ),
    ]


def speed(rng: np.random.Generator) -> list[bool]:
    ours, usual = 0.0, 0.0
    for _ in range(30):
        trial = known.random_thermionic(rng, 200)
        current_A = trial.measure(rng)
        ours += seconds(partial(analyze_curve, curve_of(trial, current_A)))
        usual += seconds(partial(lambert_fit, trial.voltage_V, current_A, trial.diode.thermal_V))
    per_point = []
    for points in (2_500, 25_000):
        trial = Trial(Diode(), np.linspace(-0.2, 1.0, points))
        per_point.append(
            seconds(partial(analyze_curve, curve_of(trial, trial.measure(rng)))) / points
        )
    ratio, growth = ours / usual, per_point[1] / per_point[0]
    return [
        verdict(
            "all methods / one lmfit fit",
            f"{ratio:.1f} ({ours / 30 * 1e3:.0f} ms)",
            "15",
            ratio <= 15,
        ),
        verdict(
            "time a point at 25,000 / at 2,500 points",
            f"{growth:.2f} ({per_point[1] * 25_000:.2f} s)",
            "below 2; quadratic growth would give 10",
            growth < 2,
        ),
    ]


def table(title: str, runs: list[Run], names: tuple[str, ...]) -> None:
    """For results marked ok: the median error, and how often two error bars cover the truth."""
    print(f"\n{title}\n\n| method | ok | warning | " + " | ".join(names) + " |")
    print("|---" * (3 + len(names)) + "|")
    for method in COMPARED_METHODS:
        results = [(trial.diode, analysis.methods[method]) for trial, analysis in runs]
        statuses = Counter(result.status for _, result in results)
        if not statuses["ok"]:
            continue
        cells = [f"{statuses[status] / len(runs):.0%}" for status in ("ok", "warning")]
        for name in names:
            rows = [
                (value.value, getattr(diode, TRUTHS[name]), value.stderr or 0)
                for diode, result in results
                if result.status == "ok" and (value := result.values.get(name))
            ]
            cells.append(_cell(name, *np.array(rows).T) if rows else "")
        print(f"| `{method}` | " + " | ".join(cells) + " |")


def _cell(name: str, value: Array, truth: Array, error: Array) -> str:
    miss = np.abs(value - truth)
    size = (
        f"{np.median(miss) * 1e3:.2g} meV"
        if "eV" in name
        else f"{np.median(miss / truth) * 100:.2g} %"
    )
    return f"{size} ({np.mean(miss <= 1.96 * error):.0%})"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--curves", type=int, default=1000)
    parser.add_argument("--series", type=int, default=20, help="of each cause")
    parser.add_argument("--messy", type=int, default=9, help="series of each mixed kind")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, fewer = np.random.default_rng(arguments.seed), arguments.curves // 5
    runs = {
        "fit_thermionic": run_many(known.random_thermionic, arguments.curves, rng),
        "fit_recombination": run_many(known.random_recombination, fewer, rng),
        "fit_back_to_back": run_many(known.random_back_to_back, fewer, rng),
    }
    met = efficiency(runs["fit_thermionic"]) + mechanisms(runs)
    met += resistance_profiles(fewer, rng) + speed(rng)
    met += one_curve.trials(fewer, rng) + whole_series.trials(arguments.series, rng)
    met += true_barrier.trials(arguments.messy, rng)
    table("Thermionic diodes", runs["fit_thermionic"], tuple(TRUTHS)[:3])
    table("With recombination", runs["fit_recombination"], ("barrier_eV", "series_resistance_ohm"))
    table("Back to back", runs["fit_back_to_back"], tuple(TRUTHS)[3:])
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
