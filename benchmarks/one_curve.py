"""How single curves with richer physics, or with faults, are read. Part of accuracy.py.

python benchmarks/one_curve.py [CURVES [SEED]]
"""

import math
import sys
from collections.abc import Callable

import numpy as np
import untidy_diodes as untidy
from untidy_diodes import Random, Sweep
from usual_scripts import verdict

from schottky.analysis import analyze_curve
from schottky.curve import Curve
from schottky.results import CurveAnalysis

Run = tuple[Sweep, CurveAnalysis]


def run_many(make: Callable[[Random], Sweep], count: int, rng: Random) -> list[Run]:
    contact = {"area_cm2": untidy.AREA_CM2, "richardson_A_cm2_K2": untidy.RICHARDSON}
    return [
        (one, analyze_curve(Curve(one.voltage_V, one.measure(rng), one.temperature_K, **contact)))
        for one in [make(rng) for _ in range(count)]
    ]


def share_within(runs: list[Run], name: str, allowed: Callable[[Sweep], float]) -> float:
    """Of the `best` fits. No curve is left out: one without the value counts as a miss."""
    truth = name.removeprefix("series_")
    found = [(one, best.methods[best.best].values if best.best else {}) for one, best in runs]
    misses = [
        abs(values[name].value - getattr(one, truth)) / allowed(one) if name in values else math.inf
        for one, values in found
    ]
    return float(np.mean(np.array(misses) <= 1))


def trials(count: int, rng: Random) -> list[bool]:
    """`count` double bumps, and half as many curves of each other kind."""
    share = share_within(run_many(untidy.double_bump, count, rng), "barrier_eV", lambda _: 0.01)
    met = [verdict("double bumps: barrier within 10 meV", f"{share:.1%}", "95 %", share >= 0.95)]
    bests = []
    for make in (*untidy.ONE_CONTACT, *untidy.UNTIDY):
        runs = run_many(make, count // 2, rng)
        bests += [analysis.best for _, analysis in runs]
        if make in untidy.UNTIDY:
            ideality = share_within(runs, "ideality", lambda one: 0.03 * one.ideality)
            ohms = share_within(runs, "series_resistance_ohm", lambda one: 0.1 * one.resistance_ohm)
            print(f"     {make.__name__}: n within 3 %, {ideality:.0%}; Rs within 10 %, {ohms:.0%}")
    for make in untidy.NOISY:
        runs = run_many(make, count // 2, rng)
        bests += [analysis.best for _, analysis in runs]
        met.append(_on_a_noisy_bench(make.__name__, runs))
    contacts, patches = bests.count("fit_back_to_back"), bests.count("fit_parallel")
    print(f"     a patch where there is none: {patches} of {len(bests)}")
    label = "a second contact where there is none"
    return [*met, verdict(label, f"{contacts} of {len(bests)}", "0", not contacts)]


def _on_a_noisy_bench(name: str, runs: list[Run]) -> bool:
    share = share_within(runs, "barrier_eV", lambda _: 0.01)
    ok = np.mean([bool(one.best and one.methods[one.best].status == "ok") for _, one in runs])
    figure = f"{share:.0%}; marked ok, {ok:.0%}"
    return verdict(f"{name}: barrier within 10 meV", figure, "95 %", share >= 0.95)


if __name__ == "__main__":
    curves, seed = [*map(int, sys.argv[1:]), *(200, 1)[len(sys.argv) - 1 :]]
    sys.exit(0 if all(trials(curves, np.random.default_rng(seed))) else 1)
