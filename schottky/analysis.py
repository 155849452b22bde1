"""Run every method on a curve, and the series analyses on a set of curves."""

from collections.abc import Sequence
from dataclasses import replace

from schottky.curve import Curve
from schottky.options import Options
from schottky.results import Analysis, CurveAnalysis

__all__ = ["Options", "analyze_curve", "analyze_devices", "analyze_series"]

_DEFAULTS = Options()


def analyze_curve(curve: Curve, options: Options = _DEFAULTS) -> CurveAnalysis:
    """Every method's result, and the fit to quote. Bad data give reasons, never an exception."""
    return analyze_on_floor(curve, options, 0.0)


def analyze_on_floor(curve: Curve, options: Options, bench_floor_A: float) -> CurveAnalysis:
    """As `analyze_curve`, with a disturbance that is known from the bench's other curves."""
    # Imported here, so that `import schottky` does not load SciPy.
    from schottky.methods.shared.comparison import compare_methods

    result = compare_methods(curve, options, bench_floor_A)
    for doubt in reversed(curve.doubts):
        result = result.warned(doubt)
    return result


def analyze_devices(
    curves: Sequence[CurveAnalysis],
    options: Options = _DEFAULTS,
    *,
    explain: bool = True,
    estimate: bool = False,
) -> Analysis:
    """A series for each `Curve.device`, and with several their comparison. See `analyze_series`."""
    from schottky.devices.comparison import compare
    from schottky.devices.grouping import UNNAMED, grouping_messages, in_order, mixture_messages

    places: dict[str, list[int]] = {
        curve.device or UNNAMED: [] for curve in in_order([one.curve for one in curves])
    }
    for place, one in enumerate(curves):
        places[one.curve.device or UNNAMED].append(place)
    judged, devices = list(curves), {}
    for name, own in places.items():
        part = analyze_series(
            [curves[place] for place in own], options, explain=explain, estimate=estimate
        )
        used = [one.curve for one in part.curves if part.series and not one.excluded]
        devices[name] = replace(part, messages=(*part.messages, *mixture_messages(used)))
        for place, one in zip(own, part.curves, strict=True):
            judged[place] = one
    grouping = tuple(grouping_messages([one.curve for one in curves]))
    if len(devices) > 1:
        return Analysis(judged, {}, grouping, devices=devices, comparison=compare(devices))
    only = next(iter(devices.values()), Analysis([]))
    return replace(only, messages=(*only.messages, *(grouping if only.series else ())))


def analyze_series(
    curves: Sequence[CurveAnalysis],
    options: Options = _DEFAULTS,
    *,
    explain: bool = True,
    estimate: bool = False,
) -> Analysis:
    """All that one diode's series gives. Excluded curves are kept, but not used.

    The explanations take seconds. Without `explain` they are skipped, no analysis that rests on a
    spread of barriers is "ok", and there is no answer unless `estimate` asks for the quick one.
    """
    from schottky.series.whole import whole_series

    return whole_series(curves, options, explain=explain, answer=explain or estimate)
