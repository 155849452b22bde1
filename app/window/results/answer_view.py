"""What a series says: the answer, which explanations fit, and each fit over the data."""

import html

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QSplitter, QStackedWidget, QTextBrowser

from app.presentation.answer import (
    VERDICT_LEGEND,
    VERDICT_WORDS,
    answer_of,
    by_verdict,
    is_quotable,
    misfit_text,
    remarks_on,
)
from app.presentation.option_names import with_controls
from app.presentation.quoting import in_own_units, labelled
from app.window.widgets.basic import Combo, Label, column, holder, tooltip
from app.window.widgets.chart import PlotChart
from schottky.readers.curves.density import is_per_unit_area
from schottky.results import Analysis, Explanation

_TOO_FEW = "The answer appears once there are sweeps at three temperatures."
_BARRIERS = "barriers"
_WAITING = "Working out the answer…"


class AnswerView(QStackedWidget):
    def __init__(self) -> None:
        super().__init__()
        self._analysis: Analysis | None = None
        self._chosen: str | None = None
        self.placeholder = Label(_TOO_FEW, tone="muted", wrap=True)
        self.placeholder.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.placeholder.setMargin(24)
        self.text = QTextBrowser()
        self.text.setFrameShape(QFrame.Shape.NoFrame)
        self.text.setAccessibleName("The answer")
        self.text.setOpenLinks(False)
        self.text.anchorClicked.connect(lambda link: self._choose(link.fragment()))
        self.choice = Combo()
        self.choice.setAccessibleName("What to draw")
        self.choice.setToolTip(tooltip(VERDICT_LEGEND))
        self.choice.activated.connect(lambda: self._choose(self.choice.currentData()))
        self.surface, self.residuals = PlotChart("This one was not fitted."), PlotChart()
        self.residuals.scale_label = "T (K)"
        plots = column(self.choice, margin=4, spacing=0)
        plots.addWidget(self.surface, 5)
        plots.addWidget(self.residuals, 3)
        self.splitter = QSplitter()
        self.splitter.addWidget(self.text)
        self.splitter.addWidget(holder(plots))
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setSizes([460, 540])
        self.addWidget(self.placeholder)
        self.addWidget(self.splitter)

    def show_waiting(self) -> None:
        """The last answer goes, since it is that of other curves."""
        self._analysis = None
        self._say(_WAITING)

    def show_analysis(self, analysis: Analysis, failure: str = "") -> None:
        if analysis is self._analysis:
            return
        self._analysis = analysis
        if not analysis.curves:
            self._chosen = None
        if (answer := answer_of(analysis)) is None:
            self._say(failure or with_controls(*analysis.messages[:3], separator="\n") or _TOO_FEW)
            return
        self.choice.clear()
        if analysis.answer and analysis.answer.plots:
            self.choice.addItem(analysis.answer.plots[0].title, _BARRIERS)
        for one in by_verdict(analysis):
            self.choice.addItem(f"{one.title}: {VERDICT_WORDS[one.verdict]}", one.name)
        self._draw(self._chosen or (answer.shown.name if answer.shown else None))
        self.setCurrentWidget(self.splitter)

    def _say(self, words: str) -> None:
        self.placeholder.setText(words)
        for chart in (self.surface, self.residuals):
            chart.show_plot(None)
        self.setCurrentWidget(self.placeholder)

    def _choose(self, name: str) -> None:
        self._chosen = name
        self._draw(name)

    def _draw(self, name: str | None) -> None:
        """With the answer, and the details of that explanation alone."""
        if self._analysis is None or (answer := answer_of(self._analysis)) is None:
            return
        self.choice.setCurrentIndex(max(self.choice.findData(name), 0))
        shown, explanations = self.choice.currentData(), by_verdict(self._analysis)
        chosen = [one for one in explanations if one.name == shown]
        parts = [
            *(_paragraph(*sentences, lead=lead) for lead, sentences in answer.paragraphs),
            *map(_paragraph, self._analysis.messages),
            _verdicts(explanations) * bool(chosen),
            *(_details(one, self._analysis) for one in chosen),
        ]
        place = self.text.verticalScrollBar()
        scrolled = place.value() if place else 0
        self.text.setHtml("".join(parts))
        if place:
            place.setValue(scrolled)
        plots = [plot for one in chosen for plot in one.plots]
        if shown == _BARRIERS and self._analysis.answer:
            plots = list(self._analysis.answer.plots)
        self.residuals.setVisible(len(plots) > 1)
        curves = [one.curve for one in self._analysis.curves]
        if all(map(is_per_unit_area, curves)):
            plots = [in_own_units(plot, curves[0]) for plot in plots]
        for at, chart in enumerate((self.surface, self.residuals)):
            chart.show_plot(plots[at] if at < len(plots) else None)


def _escaped(*texts: str) -> str:
    return html.escape(with_controls(*texts))


def _paragraph(*texts: str, lead: str = "") -> str:
    bold = f"<b>{_escaped(lead)}</b> " if lead else ""
    return f"<p>{bold}{_escaped(*texts)}</p>"


def _verdicts(explanations: list[Explanation]) -> str:
    """Each title is a link, which draws that fit."""
    rows = []
    for one in explanations:
        verdict = _escaped(VERDICT_WORDS[one.verdict])
        cells = (
            f'<a href="#{one.name}">{_escaped(one.title)}</a>',
            f"<b>{verdict}</b>" if one.verdict == "fits" else verdict,
            f" {misfit_text(one)}".replace(" ", "&nbsp;"),
        )
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    heading = "".join(f"<td><i>{words}</i></td>" for words in ("Explanation", "Verdict", "Misfit"))
    body = "</tr><tr>".join([heading, *rows])
    return f'<table width="100%" style="margin-top: 12px"><tr>{body}</tr></table>'


def _details(one: Explanation, analysis: Analysis) -> str:
    """The numbers of one that does not fit mean nothing, and are left out."""
    values = one.values.items() if is_quotable(one) else ()
    lines = [*remarks_on(one, analysis), *(labelled(*item) for item in values)]
    heading = f"<b>{_escaped(one.title)}: {_escaped(VERDICT_WORDS[one.verdict])}</b>"
    return f"<p>{'<br>'.join([heading, *map(_escaped, lines)])}</p>"
