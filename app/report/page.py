"""report.html: one page that needs nothing but a browser."""

import base64
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from app.report import answer, charts, particulars
from app.report.drawing import power_of_ten
from app.report.figures import render
from app.report.sketch import sketch
from app.report.subject import Event, Subject
from schottky.api import FileAnalysis
from schottky.quantities import format_value, quantity
from schottky.registry import METHODS, SERIES_METHODS
from schottky.results import MethodResult, Value

_MOST_EVENTS = 300
_MOST_REMARKS = 20
_ENDINGS = {
    "running": "This run has not ended: it is still going, or it was cut off.",
    "incomplete": "This run is incomplete.",
    "stopped": "This run was stopped before its end.",
    "failed": "This run failed.",
}


class Picture(NamedTuple):
    address: str
    caption: str
    wide: bool


def render_page(subject: Subject) -> str:
    def pictures(found: Iterable[charts.Chart]) -> list[Picture]:
        return [_picture(chart, subject.simulated) for chart in found]

    fits = [fit for one in subject.curves if (fit := answer.best_result(one))]
    series = subject.analysis.series
    return (
        _environment(subject)
        .get_template("report.html")
        .render(
            subject=subject,
            made=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M"),
            ending=_ending(subject),
            facts={name: text for name, text in particulars.sample_facts(subject).items() if text},
            quoted_names=answer.compared_names(fits),
            warnings=_warnings(subject),
            notes=_notes(subject),
            family=pictures(charts.family_charts(subject)),
            against_temperature=pictures(charts.quoted_charts(subject)),
            by_method=pictures(charts.method_charts(subject)),
            series_pictures={n: pictures(charts.series_charts(subject, n)) for n in series},
            comparisons=_comparisons(subject, answer.compared_names(fits)),
            trace=pictures(charts.trace_charts(subject)),
            events=_chosen_events(subject.events),
            settings=particulars.settings(subject),
            references=particulars.references(subject),
        )
    )


def _environment(subject: Subject) -> Environment:
    environment = Environment(
        loader=PackageLoader("app.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "answer": answer,
        "methods": METHODS | SERIES_METHODS,
        "most_remarks": _MOST_REMARKS,
        "sketch": lambda plot, window_V: sketch(charts.in_own_units(subject, plot), window_V),
    }
    environment.filters |= {
        "shown": lambda value: _typeset(format_value(value)),
        "compact": _compact,
        "quoted": lambda value: _typeset(format_value(answer.with_total_error(value))),
        "error": lambda error: _typeset(answer.error_text(error)),
        "label": lambda name: quantity(name).label,
        "unit": lambda name: subject.in_own_units(quantity(name).unit),
        "heading": lambda name: subject.in_own_units(quantity(name).heading),
        "kelvin": answer.kelvin_text,
    }
    return environment


def _picture(chart: charts.Chart, simulated: bool) -> Picture:
    data = base64.b64encode(render(chart, ["svg"], simulated)["svg"]).decode()
    return Picture(f"data:image/svg+xml;base64,{data}", chart.caption, chart.wide)


def _typeset(text: str) -> str:
    return re.sub(r"e([-+]?\d+)$", lambda m: f"×{power_of_ten(int(m[1]))}", text).replace("-", "−")


def _compact(value: Value) -> str:
    """0.812 ± 0.014 as 0.812(14), for wide tables."""
    match = re.fullmatch(r"\(?(\S+) ± ([\d.]+)\)?(e\S+)?", text := format_value(value))
    if match:
        error = match[2].lstrip("0.") if float(match[2]) < 1 else match[2]
        text = f"{match[1]}({error}){match[3] or ''}"
    return _typeset(text)


def _ending(subject: Subject) -> str:
    ending = _ENDINGS.get(subject.manifest.get("status", ""))
    return f"{ending} {subject.manifest.get('reason') or ''}".strip() if ending else ""


def _warnings(subject: Subject) -> list[tuple[str, str]]:
    """Who or what each is about, and its text: the run, the series, the quoted fits."""
    analysis = subject.analysis
    found = [("Run", text) for text in subject.manifest.get("warnings") or ()]
    if isinstance(analysis, FileAnalysis):
        found += [("Not read", why) for why in analysis.unread.values()]
    found += [("Series", text) for text in analysis.messages]
    return found + answer.grouped(
        {subject.labels[one]: answer.doubts(one) for one in subject.curves}
    )


def _notes(subject: Subject) -> list[tuple[str, str]]:
    return answer.grouped({subject.labels[one]: one.curve.notes for one in subject.curves})


def _comparisons(subject: Subject, quoted_names: list[str]) -> dict[str, list[str]]:
    """Quantity -> the methods that give it, where several do."""
    results: list[tuple[str, MethodResult]] = [
        entry for one in subject.detailed for entry in one.methods.items()
    ]
    tables: dict[str, list[str]] = {}
    for name in quoted_names:
        giving = {method for method, result in results if name in result.values}
        if len(giving) > 1 and len(subject.curves) > 1 and name != "saturation_current_A":
            tables[name] = [method for method in METHODS if method in giving]
    return tables


def _chosen_events(events: Sequence[Event]) -> list[Event]:
    """From a very long log, what was not routine, and the start and end."""
    if len(events) <= _MOST_EVENTS:
        return list(events)
    notable = [event for event in events[20:-20] if event.level != "INFO"]
    return [*events[:20], *notable[: _MOST_EVENTS - 40], *events[-20:]]
