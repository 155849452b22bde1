"""The part of the page that is about one diode: its answer, its curves and their analyses."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup

from app.presentation import quoting
from app.presentation.answer import answer_of
from app.presentation.further import further_findings
from app.presentation.grouping import grouped, said_once
from app.report import charts
from app.report.contents import Contents
from app.report.templating import Picture, environment, pictures
from schottky.registry import COMPARED_METHODS, SERIES_METHODS

#: So many characters of a table's small type fit the width of a printed page.
_PAGE_CHARACTERS = 135
#: What a column of curves' names takes of them; a longer name wraps.
_NAME_CHARACTERS = 20


class SeriesPart(NamedTuple):
    html: Markup
    #: Anchor -> title of each of its sections.
    links: dict[str, str]


def series_part(
    contents: Contents, anchor: str = "", more_warnings: Sequence[tuple[str, str]] = ()
) -> SeriesPart:
    """`anchor` starts every id in it, so that one page can hold several parts."""

    def drawn(found: Iterable[charts.Chart]) -> list[Picture]:
        return pictures(found, contents.simulated)

    analysis, labels = contents.analysis, contents.labels
    names = quoting.compared_names(filter(None, map(quoting.best_result, contents.curves)))
    warnings = [*more_warnings, *(("Series", text) for text in said_once(analysis.messages))]
    warnings += grouped({labels[one]: quoting.doubts(one) for one in contents.curves})
    further = further_findings({labels[one]: one for one in contents.detailed})
    answer = answer_of(analysis)
    fields = {
        "answer": answer,
        "surface": drawn(
            charts.explanation_charts(contents, answer.shown)
            if answer and answer.shown
            else charts.answer_charts(contents)
        ),
        "quoted_names": names,
        "warnings": warnings,
        "notes": grouped({labels[one]: one.curve.notes for one in contents.curves}),
        "family": drawn(charts.family_charts(contents)),
        "against_temperature": drawn(charts.quoted_charts(contents)),
        "by_method": drawn(charts.method_charts(contents)),
        "comparisons": _comparisons(contents, names),
        "classical": [name for name in analysis.series if not SERIES_METHODS[name].further],
        "further_series": [name for name in analysis.series if SERIES_METHODS[name].further],
        "series_pictures": {n: drawn(charts.series_charts(contents, n)) for n in analysis.series},
        "further": further,
        "further_pictures": {
            one.method: drawn(charts.diagnostic_charts(contents, [one.method])) for one in further
        },
    }
    sections = {
        "answer": ("Answer", analysis.answer),
        "results": ("Results", True),
        "family": ("I–V curves", fields["family"]),
        "temperature": ("Against temperature", fields["by_method"]),
        "methods": ("Methods compared", fields["comparisons"]),
        "series": ("Classical analyses", fields["classical"]),
        "further": ("Further analyses", further),
        "curves": ("Each curve", contents.curves),
    }
    template = environment().get_template("series.html")
    return SeriesPart(
        Markup(template.render(contents=contents, anchor=anchor, **fields)),
        {anchor + name: title for name, (title, present) in sections.items() if present},
    )


def _comparisons(contents: Contents, quoted_names: list[str]) -> list[tuple[str, list[str]]]:
    """A quantity and the methods that give it, in as many tables as the page's width needs."""
    tables = []
    for name in quoted_names:
        giving = [
            method
            for method in COMPARED_METHODS
            if any(
                name in one.methods[method].values
                for one in contents.detailed
                if method in one.methods
            )
        ]
        if len(giving) > 1 and len(contents.curves) > 1 and name != "saturation_current_A":
            room = _PAGE_CHARACTERS - min(max(map(len, contents.labels.values())), _NAME_CHARACTERS)
            pages = math.ceil(sum(_width(contents, name, method) for method in giving) / room)
            width = math.ceil(len(giving) / pages)
            tables += [(name, giving[at : at + width]) for at in range(0, len(giving), width)]
    return tables


def _width(contents: Contents, name: str, method: str) -> int:
    cells = (contents.cell(one, name, one.methods.get(method), True) for one in contents.detailed)
    return 2 + max(map(len, [*cells, *COMPARED_METHODS[method].title.split()]))
