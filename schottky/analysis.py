"""Run every method on a curve, and the series analyses on a set of curves."""

from collections.abc import Sequence

from schottky.curve import Curve
from schottky.options import Options
from schottky.results import Analysis, CurveAnalysis

__all__ = ["Options", "analyze_curve", "analyze_series"]

_DEFAULTS = Options()


def analyze_curve(curve: Curve, options: Options = _DEFAULTS) -> CurveAnalysis:
    return CurveAnalysis(curve, {})


def analyze_series(curves: Sequence[CurveAnalysis], options: Options = _DEFAULTS) -> Analysis:
    return Analysis(list(curves))
