"""Let the curves of one bench inform each other: a warm one has no floor of its own to look at."""

import statistics
from collections.abc import Callable, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from schottky.analysis import analyze_on_floor
from schottky.curve import Curve
from schottky.options import Options
from schottky.results import CurveAnalysis

#: A disturbance is lost in the noise of currents this many times larger.
_HARMLESS_RATIO = 1000

# A night's curves are combined anew after every sweep.
_DONE: WeakKeyDictionary[CurveAnalysis, tuple[float, CurveAnalysis]] = WeakKeyDictionary()


def on_common_floor(
    analyses: Sequence[CurveAnalysis], options_for: Callable[[Curve], Options]
) -> list[CurveAnalysis | None]:
    """For each curve that cannot show what most of its device's do, an analysis that knows it."""
    shown: dict[str | None, list[float]] = {}
    for one in analyses:
        if one.disturbance_A is not None:
            shown.setdefault(one.curve.device, []).append(one.disturbance_A)
    # One digit, so that a further sweep seldom changes it.
    floors_A = {name: float(f"{statistics.median_low(own):.0e}") for name, own in shown.items()}
    return [_again(one, floors_A.get(one.curve.device, 0.0), options_for) for one in analyses]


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
