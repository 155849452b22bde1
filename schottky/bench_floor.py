"""Let the curves of one bench inform each other: a warm one has no floor of its own to look at."""

import statistics
from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from schottky.analysis import analyze_on_floor
from schottky.curve import Curve
from schottky.options import Options
from schottky.results import CurveAnalysis

#: The messages of a curve about what its bench added, each with a cure.
BENCH_CODES = ("floor_periodic", "floor_drifting", "floor_irregular", "false_start", "range_gains")
#: A disturbance is lost in the noise of currents this many times larger.
_HARMLESS_RATIO = 1000

# A night's curves are combined anew after every sweep.
_DONE: WeakKeyDictionary[CurveAnalysis, tuple[float, CurveAnalysis]] = WeakKeyDictionary()


def on_common_floor(
    analyses: Sequence[CurveAnalysis], options_for: Callable[[Curve], Options]
) -> list[CurveAnalysis | None]:
    """For each curve that cannot show what most of its device's do, an analysis that knows it."""
    devices: dict[str | None, list[CurveAnalysis]] = {}
    for one in analyses:
        devices.setdefault(one.curve.device, []).append(one)
    floors_A = {name: common_floor_A(own) for name, own in devices.items()}
    return [_again(one, floors_A[one.curve.device], options_for) for one in analyses]


def common_floor_A(analyses: Sequence[CurveAnalysis]) -> float:
    """To one digit, so that a further sweep seldom changes it."""
    shown_A = [one.disturbance_A for one in analyses if one.disturbance_A is not None]
    return float(f"{statistics.median_low(shown_A or [0]):.0e}")


def _again(
    one: CurveAnalysis, floor_A: float, options_for: Callable[[Curve], Options]
) -> CurveAnalysis | None:
    is_near = (np.abs(one.curve.current_A) < _HARMLESS_RATIO * floor_A).any()
    if one.disturbance_A is not None or not is_near:
        return None
    if one not in _DONE or _DONE[one][0] != floor_A:
        again = analyze_on_floor(one.curve, options_for(one.curve), floor_A)
        _DONE[one] = floor_A, again if one.has_plots else again.without_plots()
    return _DONE[one][1]
