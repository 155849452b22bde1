"""Collect the fits of a set of curves into a series."""

import math
from collections.abc import Sequence

from schottky.messages import Message
from schottky.options import Options
from schottky.registry import SERIES_METHODS
from schottky.results import Analysis, CurveAnalysis, Value
from schottky.series.points import SeriesPoints, distinct_temperatures
from schottky.series.temperature_check import messages_of, temperature_doubts, with_doubts


def series_of(curves: Sequence[CurveAnalysis], options: Options) -> Analysis:
    found = temperature_doubts(curves)
    curves, doubts = with_doubts(curves, found), messages_of(found)
    dated = [one for one in curves if not one.excluded and one.curve.temperature_K]
    dated.sort(key=_temperature_K)
    usable = [one for one in dated if fitted_value(one, "saturation_current{}_A")]
    if distinct_temperatures([_temperature_K(one) for one in dated]) < 3:
        return Analysis(list(curves), {}, tuple(doubts))
    messages = list(doubts)
    if left_out := sum(not one.excluded for one in curves) - len(usable):
        count = f"{left_out} curve{'s' if left_out > 1 else ''}"
        messages.append(Message("series_leaves_out", count=count))
    if len({one.curve.area_cm2 is None for one in usable}) > 1:
        doubts.append(Message("areas_incomplete"))
    if doubted := next((one.curve for one in usable if one.curve.doubts), None):
        doubts.append(Message("surface_doubted", source=doubted.source, why=doubted.doubts[0]))
    if len({one.best for one in usable}) > 1:
        messages.append(Message("series_mixes_models"))
    points = _points(usable, options)
    series = {name: method.function(points) for name, method in SERIES_METHODS.items()}
    for doubt in doubts:
        series = {name: result.warned(doubt) for name, result in series.items()}
    return Analysis(list(curves), series, tuple(messages))


def _temperature_K(one: CurveAnalysis) -> float:
    return one.curve.temperature_K or math.nan


def fitted_value(one: CurveAnalysis, name: str) -> Value | None:
    """A value of the best fit; of two contacts, that of the higher barrier."""
    values = one.methods[one.best].values if one.best else {}
    return values.get(name.format("")) or values.get(name.format("_high"))


def _points(usable: list[CurveAnalysis], options: Options) -> SeriesPoints:
    unknown = Value(math.nan)
    currents = [fitted_value(one, "saturation_current{}_A") or unknown for one in usable]
    idealities = [fitted_value(one, "ideality{}") or unknown for one in usable]
    return SeriesPoints.of(
        [_temperature_K(one) for one in usable],
        [current.value for current in currents],
        [ideality.value for ideality in idealities],
        saturation_current_stderr_A=[current.stderr or 0 for current in currents],
        ideality_stderr=[ideality.stderr or 0 for ideality in idealities],
        area_cm2=[one.curve.area_cm2 or math.nan for one in usable],
        richardson_A_cm2_K2=[one.curve.richardson_A_cm2_K2 or math.nan for one in usable],
        options=options,
    )
