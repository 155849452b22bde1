"""The Series tab: the answer, the apparent values, and the literature's analyses."""

from PyQt6.QtWidgets import QTabWidget, QWidget

from app.presentation.option_names import with_controls
from app.presentation.quoting import HEADLINES, headline_values, labelled
from app.window.results.answer_view import AnswerView
from app.window.results.comparison_view import ComparisonView
from app.window.results.study import Study
from app.window.results.tables import WARNING_MARK
from app.window.results.trends import trend
from app.window.widgets.basic import (
    STRETCH,
    Combo,
    Label,
    Lines,
    Notes,
    column,
    holder,
    row,
    tooltip,
)
from app.window.widgets.chart import PlotChart
from schottky.devices.grouping import UNNAMED
from schottky.quantities import curve_quantity
from schottky.registry import COMPARED_METHODS, SERIES_METHODS
from schottky.results import Analysis, MethodResult

_TOO_FEW = "Appears once there are sweeps at three temperatures."


def _notes(result: MethodResult) -> str:
    """The two main numbers, then what to know about them, and then the other numbers."""
    values = [labelled(*item) for item in headline_values(result).items()]
    mark = f"{WARNING_MARK} " * (result.status == "warning")
    said = with_controls(*result.messages)
    return mark + "\n".join(filter(None, [*values[:2], said, *values[2:]]))


def _part_of(whole: Analysis, device: str) -> Analysis:
    """A device may have no curve yet, or be the only one that has."""
    is_alone = {one.curve.device or UNNAMED for one in whole.curves} == {device}
    return whole if is_alone else whole.devices.get(device) or Analysis([])


class SeriesPane(QWidget):
    """Any one plot of the series analyses, with that analysis's numbers."""

    def __init__(self, method: str) -> None:
        super().__init__()
        self._wanted = (method, 0)
        self._analysis = Analysis([])
        self.choice, self.chart, self.notes = Combo(), PlotChart(_TOO_FEW), Notes()
        self.choice.setAccessibleName("Analysis of the series")
        self.choice.activated.connect(self._choose)
        layout = column(self.choice, spacing=2)
        layout.addWidget(self.chart, 5)
        layout.addWidget(self.notes, 2)
        self.setLayout(layout)

    def show_analysis(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._list_plots()
        name, place = self._wanted
        result = analysis.series.get(name)
        plots = result.plots if result else ()
        self.chart.empty_text = with_controls(*result.messages) if result else _TOO_FEW
        self.chart.show_plot(plots[min(place, len(plots) - 1)] if plots else None)
        self.notes.say(_notes(result) if result and plots else "")

    def _list_plots(self) -> None:
        choices = []
        for name, method in SERIES_METHODS.items():
            result = self._analysis.series.get(name)
            titles = [plot.title for plot in result.plots[1:]] if result else []
            titles = [method.title, *(f"{method.title}: {title}" for title in titles)]
            choices += [(title, f"{name} {place}") for place, title in enumerate(titles)]
        self.choice.offer(choices)
        name, place = self._wanted
        exact, first = (self.choice.findData(f"{name} {at}") for at in (place, 0))
        self.choice.setCurrentIndex(exact if exact >= 0 else first)

    def _choose(self) -> None:
        name, place = self.choice.currentData().split()
        self._wanted = (name, int(place))
        self.show_analysis(self._analysis)


class SeriesView(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self._shown: Analysis | None = None
        titles = [(method.title, name) for name, method in COMPARED_METHODS.items()]
        self.method = Combo([("Each sweep's best fit", None), *titles])
        self.method.setMinimumContentsLength(18)
        self.method.setAccessibleName("Method")
        self.method.currentIndexChanged.connect(self._draw_trends)
        self.trends = {name: PlotChart() for name in HEADLINES}
        self.panes = [SeriesPane("richardson"), SeriesPane("gaussian")]
        self._messages = Lines(1, tone="error")
        key = Label("Bars: scatter and systematic error, 1σ.  ○ with a warning", tone="muted")
        key.setToolTip(tooltip("A bar is often shorter than its point is wide."))
        trends = column(row(Label("Values from"), self.method, STRETCH, key), margin=8, spacing=2)
        trends.addLayout(row(*self.trends.values()), 1)
        trends.addWidget(self._messages)
        self.answer = AnswerView()
        self.addTab(self.answer, "Answer")
        self.addTab(holder(trends), "Apparent values")
        self.addTab(holder(row(*self.panes, margin=8, spacing=14)), "As in the literature")
        self.comparison = ComparisonView()
        self.addTab(self.comparison, "Side by side")
        self.device = Combo()
        self.device.setAccessibleName("Device")
        self.device.setToolTip(tooltip("The device whose series is shown."))
        self.device.setMinimumContentsLength(14)
        self.device.activated.connect(self._choose_device)
        self.setCornerWidget(self.device)
        self._study: Study | None = None
        self.currentChanged.connect(self._offer_device)
        self._list_devices([])

    def forget(self) -> None:
        self._study = None
        self._list_devices([])
        self.answer.show_analysis(Analysis([]))
        self.comparison.show_analysis(Analysis([]), [], {}, False)
        self._show_analysis(Analysis([]))

    def show_study(self, study: Study) -> None:
        self._study, whole, faults = study, study.analysis, study.faults
        self._list_devices(devices := study.devices)
        analysis, is_waiting = whole, study.awaits_answer and bool(study.sweeps)
        failure = study.explaining_failure
        if devices:
            self.comparison.show_analysis(whole, devices, faults, is_waiting and whole.has_series)
            analysis = _part_of(whole, self.device.currentData())
            failure = failure or faults.get(self.device.currentData(), "") * (not analysis.curves)
        if is_waiting and not (study.has_estimate and analysis.answer):
            self.answer.show_waiting()
        else:
            self.answer.show_analysis(analysis, failure)
        self._show_analysis(analysis)

    def show_device(self, name: str | None) -> None:
        """For the next time that the study is shown."""
        if self.device.findData(name) >= 0:
            self.device.choose(name)

    def _choose_device(self) -> None:
        if self._study:
            self.show_study(self._study)

    def _list_devices(self, devices: list[str]) -> None:
        """The comparison comes to the front when a second device appears."""
        were_several = self.device.count() > 0
        self.device.offer([(name, name) for name in devices])
        if devices and not were_several:
            self.setTabVisible(self.indexOf(self.comparison), True)
            self.setCurrentWidget(self.comparison)
        elif not devices:
            if self.currentWidget() is self.comparison:
                self.setCurrentWidget(self.answer)
            self.setTabVisible(self.indexOf(self.comparison), False)
        self._offer_device()

    def _offer_device(self) -> None:
        self.device.setVisible(self.device.count() > 0)
        self.device.setEnabled(self.currentWidget() is not self.comparison)

    def _show_analysis(self, analysis: Analysis) -> None:
        if analysis is self._shown:
            return
        self._shown = analysis
        self._messages.setText(with_controls(*analysis.messages))
        self._draw_trends()
        for pane in self.panes:
            pane.show_analysis(analysis)

    def _draw_trends(self) -> None:
        analysis = self._shown or Analysis([])
        for name, chart in self.trends.items():
            lacking = ": this method gives none" if analysis.curves else " against temperature"
            if name == "barrier_eV" and not all(
                one.curve.area_cm2 and one.curve.richardson_A_cm2_K2 for one in analysis.curves
            ):
                lacking = " needs the area and the material: see Results ▸ Sample"
            chart.empty_text = curve_quantity(name).label + lacking
            chart.show_plot(trend(analysis, name, self.method.currentData()))
