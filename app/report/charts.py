"""What each figure of the curves and their methods shows, apart from how it is drawn."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.presentation.answer import VERDICT_WORDS
from app.presentation.quoting import HEADLINES, best_result, in_own_units, troubles, whole_kelvin
from app.report.contents import Contents, device_of, spread_over
from schottky.physics import OVERFLOW
from schottky.quantities import curve_quantity
from schottky.readers.curves.density import is_per_unit_area
from schottky.registry import COMPARED_METHODS, METHODS, SERIES_METHODS
from schottky.results import CurveAnalysis, Explanation, MethodResult, Plot, Trace

TEMPERATURE = "Temperature (K)"
#: The marks that a trace can carry, as its key words them.
EXCLUDED, TROUBLED, DOUBTFUL = "Excluded", "Measuring fault", "With a warning"

_SURFACE_CAPTIONS = {1: "the fit (lines) over the data (points).", 2: "what the fit misses."}
_MOST_IN_A_FAMILY = 40
#: Values that span more than this factor get a logarithmic axis.
_LOG_SPAN = 8
PARAMETERS = dict(
    zip(("barrier", "ideality", "series-resistance"), HEADLINES.values(), strict=True)
)


@dataclass(frozen=True)
class Chart:
    #: For its files. Of a user's text it holds only letters and digits.
    name: str
    caption: str
    plot: Plot
    #: For each trace, its curve's temperature, where that is to give its colour; NaN for none.
    temperatures_K: Sequence[float] = ()
    #: For each trace, a number that fixes its colour and symbol from chart to chart.
    identities: Sequence[int] = ()
    wide: bool = False
    #: For each trace, EXCLUDED, TROUBLED, DOUBTFUL or "".
    marks: Sequence[str] = ()
    #: Of the one curve that the whole chart is about, where that is to give its colour.
    temperature_K: float | None = None
    #: Written above the axes, where the figure leaves the page that says whose it is.
    device: str = ""


def _by_unit(curves: Sequence[CurveAnalysis]) -> dict[str, list[CurveAnalysis]]:
    """Ending of a chart's name -> its curves. Currents and densities share no axis."""
    currents = [one for one in curves if not is_per_unit_area(one.curve)]
    densities = [one for one in curves if is_per_unit_area(one.curve)]
    return {"": currents, "-density": densities} if currents and densities else {"": list(curves)}


def curve_mark(one: CurveAnalysis) -> str:
    return EXCLUDED if one.excluded else TROUBLED if troubles(one) else ""


def family_charts(contents: Contents) -> Iterator[Chart]:
    for ending, alike in _by_unit(contents.curves).items():
        curves = spread_over(alike, _MOST_IN_A_FAMILY)
        some = f" {len(curves)} of {len(alike)} are shown." * (curves != alike)
        forward = [one.curve.voltage_V * one.polarity for one in curves]
        reach = [max((np.nanmax(s * v, initial=0) for v in forward), default=0) for s in (1, -1)]
        views = {"iv-family": "The readings as they were measured." + some}
        if 0 < 1.5 * reach[0] < reach[1]:
            views["iv-forward"] = "Forward bias only."
        else:
            views["iv-linear"] = "The same on a linear scale."
        for name, caption in views.items():
            log_y, lowest_V = name != "iv-linear", 0 if name == "iv-forward" else -np.inf
            traces = [measured_trace(one, contents.labels[one], lowest_V, log_y) for one in curves]
            if any(len(trace.x) for trace in traces):
                y_label = "|I| (A)" if log_y else "I (A)"
                plot = Plot("", "Voltage (V)", y_label, tuple(traces), log_y=log_y)
                yield _overlay(contents, name + ending, caption, plot, curves)


def measured_trace(one: CurveAnalysis, label: str, lowest_V: float, unsigned: bool) -> Trace:
    voltage_V, current_A = one.curve.voltage_V, one.curve.current_A
    shown = (np.abs(current_A) < OVERFLOW) & (voltage_V * one.polarity >= lowest_V)
    return Trace(
        label, voltage_V[shown], (np.abs(current_A) if unsigned else current_A)[shown], "line"
    )


def _overlay(
    contents: Contents, name: str, caption: str, plot: Plot, owners: Sequence[CurveAnalysis]
) -> Chart:
    """A chart of several curves; `owners` has the curve of each trace."""
    marks = [curve_mark(one) for one in owners]
    chart = Chart(name, caption, in_own_units(plot, owners[0].curve), marks=marks)
    if contents.is_series:
        return replace(chart, temperatures_K=[one.curve.temperature_K or 0 for one in owners])
    numbers = {one: number for number, one in enumerate(contents.curves)}
    if len(set(map(device_of, numbers))) == len(numbers) and contents.among:
        places = {name: place for place, name in enumerate(contents.among)}
        numbers = {one: places[device_of(one)] for one in numbers}
    return replace(chart, identities=[numbers[one] for one in owners], wide=len(numbers) > 1)


def quoted_charts(contents: Contents) -> Iterator[Chart]:
    """The quoted fits against temperature, each point in its curve's colour."""
    for figure, names in () if contents.has_several_devices else PARAMETERS.items():
        for ending, curves in for_parameter(contents.curves, names[0]).items():
            found = [
                (trace, mark)
                for one in curves
                for name in names
                for trace, mark in against_temperature(
                    contents.labels[one], name, [(one, best_result(one))]
                )
            ]
            if plot := parameter_plot(curves, names[0], found):
                caption = f"{curve_quantity(names[0]).label}, from each curve's quoted fit."
                kelvins, marks = zip(*((trace.x[0], mark) for trace, mark in found), strict=True)
                yield Chart(f"{figure}-quoted{ending}", caption, plot, kelvins, marks=marks)


def method_charts(contents: Contents) -> Iterator[Chart]:
    fitted = [one for one in contents.detailed if one.best and not contents.has_several_devices]
    for figure, (name, *_) in PARAMETERS.items():
        for ending, curves in for_parameter(fitted, name).items():
            found = [
                (number, entry)
                for number, (key, method) in enumerate(COMPARED_METHODS.items())
                for entry in against_temperature(
                    method.title, name, [(one, one.methods.get(key)) for one in curves]
                )
            ]
            if plot := parameter_plot(curves, name, [entry for _, entry in found]):
                yield Chart(
                    f"{figure}-by-method{ending}",
                    f"{curve_quantity(name).label} by method.",
                    plot,
                    identities=[number for number, _ in found],
                    wide=True,
                    marks=[mark for _, (_, mark) in found],
                )


def for_parameter(curves: Sequence[CurveAnalysis], name: str) -> dict[str, list[CurveAnalysis]]:
    counted = [one for one in curves if not one.excluded]
    by_area = curve_quantity(name, per_area=True) != curve_quantity(name)
    return _by_unit(counted) if by_area else {"": counted}


def against_temperature(
    label: str, name: str, results: Sequence[tuple[CurveAnalysis, MethodResult | None]]
) -> Iterator[tuple[Trace, str]]:
    """The sound values and the doubtful ones, each with its mark."""
    for status, mark in (("ok", ""), ("warning", DOUBTFUL)):
        if points := [
            (one.curve.temperature_K, value.value, value.total_error)
            for one, result in results
            if result and result.status == status and one.curve.temperature_K
            if (value := result.values.get(name))
        ]:
            temperature_K, values, errors = np.array(points, dtype=float).T
            yield Trace(label, temperature_K, values, "points", errors), mark


def parameter_plot(
    curves: Sequence[CurveAnalysis], name: str, found: Sequence[tuple[Trace, str]]
) -> Plot | None:
    traces = tuple(trace for trace, _ in found)
    if not traces or np.ptp(np.concatenate([trace.x for trace in traces])) <= 2:
        return None
    values = np.concatenate([trace.y for trace in traces])
    log_y = bool(0 < _LOG_SPAN * values.min() < values.max())
    plot = Plot("", TEMPERATURE, curve_quantity(name).heading, traces, log_y=log_y)
    return in_own_units(plot, curves[0].curve)


def answer_charts(contents: Contents) -> Iterator[Chart]:
    """The true barrier over the apparent ones."""
    plots = contents.analysis.answer.plots if contents.analysis.answer else ()
    yield from (Chart("answer", plot.title, plot) for plot in plots)


def explanation_charts(contents: Contents, explanation: Explanation | None) -> Iterator[Chart]:
    """Its fitted surface over the data, and the residuals."""
    if explanation is None:
        return
    verdict = f"{explanation.title} ({VERDICT_WORDS[explanation.verdict]})"
    for number, plot in enumerate(explanation.plots, 1):
        name = f"explanation-{explanation.name.replace('_', '-')}-{number}"
        own = in_own_units(plot, contents.curves[0].curve) if contents.per_unit_area else plot
        caption = _SURFACE_CAPTIONS.get(number, plot.title)
        kelvins = [trace.temperature_K or math.nan for trace in plot.traces]
        yield Chart(name, f"{verdict}: {caption}", own, kelvins * any(one > 0 for one in kelvins))


def series_charts(contents: Contents, name: str) -> Iterator[Chart]:
    for number, plot in enumerate(contents.analysis.series[name].plots, 1):
        caption = plot.title or SERIES_METHODS[name].title
        yield Chart(f"{name.replace('_', '-')}-{number}", caption, plot)


def diagnostic_charts(contents: Contents, methods: Iterable[str] = METHODS) -> Iterator[Chart]:
    """Each method's plots with all curves together, as papers show them."""
    for method in methods:
        alike: dict[tuple[object, ...], list[tuple[CurveAnalysis, Plot]]] = {}
        for one in contents.detailed:
            plots = one.methods[method].plots if method in one.methods else ()
            for place, plot in enumerate(plots):
                for part in _one_quantity_each(plot) if contents.curves[1:] else [plot]:
                    own = in_own_units(part, one.curve)
                    alike.setdefault((place, own.x_label, own.y_label), []).append((one, own))
        for number, owned in enumerate(alike.values(), 1):
            yield from _together(contents, f"{method.replace('_', '-')}-{number}", owned)


def fit_charts(contents: Contents) -> Iterator[Chart]:
    for number, one in enumerate(contents.detailed if contents.detailed[1:] else (), 1):
        if (best := best_result(one)) and best.plots:
            name = f"curve-{number:02d}{whole_kelvin(one, '-')}-fit"
            plot = in_own_units(best.plots[0], one.curve)
            yield Chart(name, one.curve.source, plot, temperature_K=contents.colour_K(one))


def _one_quantity_each(plot: Plot) -> list[Plot]:
    """Where colour is taken by the curves, it cannot also tell a plot's quantities apart."""
    points = [trace for trace in plot.traces if trace.style == "points"]
    if len(points) < 2:
        return [plot]
    unit = "".join(plot.y_label.partition(" (")[1:])
    return [replace(plot, y_label=trace.label + unit, traces=(trace,)) for trace in points]


def _together(
    contents: Contents, name: str, plots: list[tuple[CurveAnalysis, Plot]]
) -> Iterator[Chart]:
    first = plots[0][1]
    owned = [
        (one, replace(trace, label=f"{contents.labels[one]}: {trace.label}"))
        for one, plot in plots
        for trace in plot.traces
        if trace.style != "muted" and len(trace.x)
    ]
    if len(contents.curves) == 1:
        yield Chart(name, first.title, first)
    elif owned:
        owners, traces = zip(*owned, strict=True)
        yield _overlay(contents, name, first.title, replace(first, traces=traces), owners)
