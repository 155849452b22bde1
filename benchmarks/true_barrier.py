"""The answer on series with several causes, whose true barrier is known. `accuracy.py` runs this.

python benchmarks/true_barrier.py [--series N] [--seed S]
"""

import argparse
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import messy_series as messy
import numpy as np
from usual_scripts import one_lmfit_s, seconds, verdict

from schottky.analysis import analyze_curve, analyze_series
from schottky.results import Answer, CurveAnalysis

Run = tuple[messy.Sample, Answer | None]
WARM, COLD = "barrier_300K_eV", "barrier_eV"
#: None of these series has such a fault.
FALSE_ALARMS = (
    "bias_ripples",
    "thermometer_off",
    "emission_off",
    "barrier_above_gap",
    "not_one_diode",
)


def trials(count: int, rng: np.random.Generator) -> list[bool]:
    """`count` series of each kind. Each is also cut to its warm end, and to three temperatures."""
    whole: dict[str, list[Run]] = defaultdict(list)
    warm, three = [], []
    for kind in messy.KINDS:
        for sample in (kind(rng) for _ in range(count)):
            curves = [analyze_curve(one).without_plots() for one in messy.measure(sample, rng)]
            whole[kind.__name__].append((sample, analyze_series(curves).answer))
            cut = [one for one in curves if one.curve.temperature_K >= 220]
            warm.append((sample, analyze_series(cut).answer))
            cut = [curves[0], curves[len(curves) // 2], curves[-1]]
            three.append((sample, analyze_series(cut).answer))
    print("\n| series | covered at 300 K | miss, median and worst | median 2σ |\n|---|---|---|---|")
    for name, runs in whole.items():
        miss, error = _misses_and_errors_meV(runs, WARM)
        cells = f"{np.median(miss):.0f}, {miss.max():.0f} meV | {2 * np.median(error):.0f} meV"
        print(f"| `{name}` | {np.sum(miss <= 2 * error)} of {len(runs)} | {cells} |")
    every = [run for runs in whole.values() for run in runs]
    codes = (text.code for _, answer in every if answer for text in answer.messages)
    print(f"     false alarms: {dict(Counter(code for code in codes if code in FALSE_ALARMS))}")
    miss, error = _misses_and_errors_meV(every, WARM)
    answered, median, width = np.isfinite(miss).mean(), np.median(miss), 2 * np.median(error)
    return [
        verdict("answered", f"{answered:.1%} of {len(every)}", "95 %", answered >= 0.95),
        _covering("at 300 K", every, WARM, 0.9),
        verdict("median miss at 300 K", f"{median:.0f} meV", "20", median <= 20),
        verdict("median of two errors at 300 K", f"{width:.0f} meV", "65", width <= 65),
        _covering("at 0 K", every, COLD, 0.85),
        _covering("at 300 K, from 220 K up", warm, WARM, 0.85),
        _covering("at 300 K, from three temperatures", three, WARM, 0.85),
        _speed(rng),
    ]


def _misses_and_errors_meV(runs: Sequence[Run], name: str) -> tuple[messy.Array, messy.Array]:
    """A barrier that is not given counts as infinitely far off."""
    pairs = [
        (getattr(sample, name), answer and answer.barriers.get(name)) for sample, answer in runs
    ]
    rows = [
        (abs(one.value - truth), one.total_error) if one else (np.inf, 0) for truth, one in pairs
    ]
    miss, error = 1000 * np.array(rows).T
    return miss, error


def _covering(label: str, runs: Sequence[Run], name: str, target: float) -> bool:
    miss, error = _misses_and_errors_meV(runs, name)
    share = np.mean(miss <= 2 * error)
    return verdict(f"two errors cover, {label}", f"{share:.1%}", f"{target:.0%}", share >= target)


def _speed(rng: np.random.Generator) -> bool:
    """With no doping, which is the slower case, and with nothing kept from an earlier sweep."""
    sample = replace(messy.double_gaussian(rng), sensors_K=np.arange(60.0, 321, 20))
    curves = [analyze_curve(replace(one, doping_cm3=None)) for one in messy.measure(sample, rng)]

    def afresh(curves: Sequence[CurveAnalysis]) -> None:
        copies = [replace(one, curve=replace(one.curve)) for one in curves]
        analyze_series(copies, explain=False, estimate=True)

    spent_s = seconds(partial(afresh, curves))
    ratio = spent_s / one_lmfit_s(rng)
    figure = f"{ratio:.0f} ({spent_s:.2f} s)"
    return verdict("the estimate of 14 curves / one lmfit fit", figure, "150", ratio <= 150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=9, help="of each kind")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    sys.exit(0 if all(trials(arguments.series, np.random.default_rng(arguments.seed))) else 1)
