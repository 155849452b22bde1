"""The explanations of random temperature series of known cause. `accuracy.py` runs this.

python benchmarks/whole_series.py [--series N] [--seed S] [--varied]
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import known_series as known
import numpy as np
import varied_series as varied
from usual_scripts import one_lmfit_s, seconds, verdict

from schottky.analysis import analyze_curve, analyze_series
from schottky.curve import Curve
from schottky.explanations.explain import explanations_of
from schottky.options import Options
from schottky.results import Analysis, Explanation

Sample = known.Sample | varied.Sample
Run = tuple[Sample, Analysis]


def trials(count: int, rng: np.random.Generator) -> list[bool]:
    """`count` series of each cause."""
    met = _tried(known.CAUSES + known.MIXED, known.measure, count, rng)
    return met + _speed(rng)


def varied_trials(count: int, rng: np.random.Generator) -> list[bool]:
    """`count` series of each textbook form, each on a bench of its own."""
    return _tried(varied.FAMILIES, varied.measure, count, rng)


def _tried(
    families: Sequence[Callable[..., Sample]],
    measure: Callable[..., list[Curve]],
    count: int,
    rng: np.random.Generator,
) -> list[bool]:
    runs: dict[str, list[Run]] = {family.__name__: [] for family in families}
    for family in families:
        for sample in (family(rng) for _ in range(count)):
            curves = [analyze_curve(one).without_plots() for one in measure(sample, rng)]
            runs[family.__name__].append((sample, analyze_series(curves)))
    _table(runs)
    return _accuracy([run for own in runs.values() for run in own])


def _true(sample: Sample, analysis: Analysis) -> Explanation:
    return next(one for one in analysis.explanations if one.name == sample.cause)


def _fitting(analysis: Analysis) -> int:
    return sum(one.verdict == "fits" for one in analysis.explanations)


def _miss_meV(run: Run, name: str = "barrier_eV") -> float:
    """A value that is not given counts as infinitely far off."""
    value = _true(*run).values.get(name)
    return 1000 * abs(value.value - getattr(run[0], name)) if value else np.inf


def _covered(sample: Sample, analysis: Analysis) -> bool:
    quoted = analysis.answer.barrier_eV
    return bool(quoted and abs(quoted.value - sample.barrier_eV) <= 2 * quoted.total_error)


def _table(runs: dict[str, list[Run]]) -> None:
    print(
        "\n| series | its cause fits | explanations that fit | barrier's miss, median and worst |"
    )
    print("|---|---|---|---|")
    for family, own in runs.items():
        if own[0][0].cause is None:
            continue
        fits = sum(_true(*run).verdict == "fits" for run in own)
        fitting = np.mean([_fitting(analysis) for _, analysis in own])
        misses = [_miss_meV(run) for run in own]
        cells = f"{fits} of {len(own)} | {fitting:.1f} | {np.median(misses):.1f}, {max(misses):.1f}"
        print(f"| `{family}` | {cells} meV |")


def _accuracy(every: list[Run]) -> list[bool]:
    runs = [run for run in every if run[0].cause]
    found = np.mean([_true(*run).verdict == "fits" for run in runs])
    fitting = np.mean([_fitting(analysis) for _, analysis in runs])
    plain = max(_miss_meV(run) for run in runs if not run[0].tunnels)
    tunnels = max(_miss_meV(run) for run in runs if run[0].tunnels)
    sigma = max(_miss_meV(run, "sigma_eV") for run in runs if run[0].sigma_eV)
    covered = np.mean([_covered(*run) for run in every if run[0].cause or run[1].answer.barrier_eV])
    spreads = sum(
        analysis.series[name].status == "ok"
        for sample, analysis in every
        for name in ("gaussian", "modified_richardson")
        if not sample.sigma_eV
    )
    contacts = sum(one.best == "fit_back_to_back" for _, each in every for one in each.curves)
    quoted = [analysis.answer.barriers for _, analysis in runs]
    misses = [
        abs(one["barrier_eV"].value - run[0].barrier_eV)
        for one, run in zip(quoted, runs, strict=True)
        if one
    ]
    width = 2000 * np.median(
        [list(one.values())[-1].total_error if one else np.inf for one in quoted]
    )
    median, worst = 1000 * np.median(misses), 1000 * max(misses)
    print(f"     the answer's miss at 0 K, median and worst: {median:.1f}, {worst:.0f} meV")
    return [
        verdict("median of two errors of the answer", f"{width:.0f} meV", "20", width <= 20),
        verdict("the true cause fits", f"{found:.1%} of {len(runs)}", "95 %", found >= 0.95),
        verdict("explanations that fit, on average", f"{fitting:.2f}", "2", fitting <= 2),
        verdict("its barrier, worst", f"{plain:.1f} meV", "10", plain <= 10),
        verdict("with tunnelling, doping 10 % off", f"{tunnels:.1f} meV", "20", tunnels <= 20),
        verdict("sigma, worst", f"{sigma:.1f} meV", "5", sigma <= 5),
        verdict("two errors of the answer cover", f"{covered:.1%}", "95 %", covered >= 0.95),
        verdict("ok spreads where there is none", str(spreads), "0", spreads == 0),
        verdict("second contacts in these series", str(contacts), "0", contacts == 0),
    ]


def _of_two_causes(rng: np.random.Generator) -> list[Curve]:
    """A spread and a patch at once, which no explanation describes."""
    return known.measure(replace(known.gaussian(rng), patch=known.parallel_path(rng).patch), rng)


def _speed(rng: np.random.Generator) -> list[bool]:
    one_fit_s = one_lmfit_s(rng)

    def explaining_s(sample: known.Sample, step_V: float = 0.01) -> float:
        curves = known.measure(sample, rng, known.Bench(step_V=step_V))
        return seconds(partial(explanations_of, curves, Options()))

    slowest_s = max(explaining_s(cause(rng)) for cause in known.CAUSES + known.MIXED)
    unfitted = (_of_two_causes(rng) for _ in range(3))
    unfitted_s = max(seconds(partial(explanations_of, one, Options())) for one in unfitted)
    sample, ratio = known.tunnelling(rng), slowest_s / one_fit_s
    growth = explaining_s(sample, 0.0002) / explaining_s(sample, 0.002)
    return [
        verdict(
            "all explanations of 14 curves, slowest cause / one lmfit fit",
            f"{ratio:.0f} ({slowest_s:.1f} s)",
            "1,500",
            ratio <= 1500,
        ),
        verdict(
            "the same where nothing fits",
            f"{unfitted_s / one_fit_s:.0f} ({unfitted_s:.1f} s)",
            "1,500",
            unfitted_s / one_fit_s <= 1500,
        ),
        verdict("time for 10 times the points", f"{growth:.1f} times", "10", growth <= 10),
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=20, help="of each cause")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--varied", action="store_true", help="textbook forms, on random benches")
    arguments = parser.parse_args()
    chosen = varied_trials if arguments.varied else trials
    sys.exit(0 if all(chosen(arguments.series, np.random.default_rng(arguments.seed))) else 1)
