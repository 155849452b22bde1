import shutil
import threading

import numpy as np
import pytest
from PyQt6.QtGui import QGuiApplication

from app.presentation.plotting import temperature_colour
from app.window.help_pages import PAGES, HelpPage
from app.window.results.explaining import Explainer
from app.window.widgets.axis_limits import LimitsDialog
from schottky.overrides import Overrides


def on_view(operator, kind):
    (dialog,) = [one for one in operator.window.findChildren(kind) if one.isVisible()]
    return dialog


def test_exported_corrections_open_again_even_after_a_move(operator, diode_file, tmp_path):
    files = diode_file("a 300K.csv"), diode_file("b 250K.csv", 250)
    operator.open(*files)
    operator.space.study.correct(Overrides(0.01, "n-GaAs"))
    operator.press("exclude")
    operator.window.exporter.export(tmp_path / "out", figures=False)
    operator.settle()
    rows = operator.space.table.rows
    operator.press("clear")
    operator.open(*files)
    assert operator.space.table.rows != rows
    operator.window.messages.offer.click()
    operator.settle()
    assert operator.space.table.rows == rows

    operator.press("clear")
    for name in ("data", "out"):
        shutil.move(tmp_path / name, tmp_path / "moved" / name)
    operator.open(tmp_path / "moved" / "out")
    assert operator.space.table.rows == rows

    (tmp_path / "moved" / "data" / files[0].name).unlink()
    operator.open(tmp_path / "moved" / "out")
    assert files[0].name in operator.message and len(operator.space.table.rows) == 1


def test_opened_data_inherits_nothing_from_a_run_that_gave_no_sweep(operator, diode_file):
    operator.window.bench.dry_options.choose({"cryostat": "nothing connected (manual)"})
    operator.set_up(sweep={"start_V": -5})
    operator.press("start")
    operator.wait(operator.window.presenter.prompt.isVisible)
    operator.press("stop")
    operator.settle()
    operator.open(diode_file("300K.csv"))
    assert "test diode" not in operator.space.caption.text() and not operator.space.study.home
    assert operator.space.live.iv.view.viewRange()[0][0] > -1
    assert not operator.space.live.temperature.isVisible()
    assert operator.window.status.lamp.text() == "OUTPUT –"
    assert operator.window.status.activity.text() == "Ready."


def test_a_density_is_labelled_as_one_and_relabels_no_other_curve(operator, diode_file):
    operator.open(diode_file("j 300K.csv", heading="Voltage (V),J (A/cm2)"))
    axis = operator.space.live.iv.plot_item.getAxis("left")
    assert axis.labelText == "|Current density| (A/cm²)"
    assert "Ω·cm²" in operator.space.table.horizontalHeaderItem(3).text()
    operator.open(diode_file("i 300K.csv"))
    assert ["Ω·cm²" in row.cells[3] for row in operator.space.table.rows] == [True, False]
    heading, density, current = operator.space.table.copied()
    ohms = heading.index("Series resistance (Ω)")
    assert density[ohms] is None and current[ohms] == pytest.approx(20, rel=0.01)


def test_nothing_moves_or_is_cut_off_on_a_small_screen(operator, diode_file):
    window = operator.window
    window.resize(1093, 535)
    operator.open(diode_file("300K.csv"))
    operator.space.study.correct(Overrides(0.01, "n-GaAs"))
    for tab in range(4):
        operator.press(f"view_{tab}")
        operator.settle()
    before = window.splitter.geometry()
    window.messages.complain("long " * 500)
    window.presenter.prompt.ask(250)
    operator.qtbot.wait(20)
    assert window.splitter.geometry() == before
    assert (window.width(), window.height()) == (1093, 535)
    table = operator.space.table
    for place, text in enumerate(table.rows[0].cells):
        assert table.columnWidth(place) > table.fontMetrics().horizontalAdvance(text)
    assert table.horizontalScrollBar().maximum() == 0


def test_a_break_in_the_temperature_trace_is_not_drawn_over(operator):
    time_s = np.r_[np.arange(3000.0), 9000 + np.arange(3000.0)]
    kelvin = np.where(time_s < 9000, 100.0, 200.0)
    chart = operator.space.live.temperature
    chart.prepend({"Time (s)": time_s, "Temperature (K)": kelvin, "Setpoint (K)": kelvin})
    assert len(chart.readings) < 3000 and np.nanmax(np.diff(chart.readings[:, 1])) == 0


def test_a_plot_takes_limits_hides_the_reverse_branch_and_is_copied(operator, tmp_path):
    voltage_V = np.linspace(-0.5, 0.5, 101)
    rows = np.column_stack([voltage_V, 1e-10 * np.expm1(voltage_V / 0.028)])
    for sign, name in ((1, "n 300K.csv"), (-1, "p 200K.csv")):
        np.savetxt(tmp_path / name, sign * rows, delimiter=",", header="V (V),I (A)", comments="")
        operator.open(tmp_path / name)
    chart = operator.space.live.iv
    n_type, p_type = chart.drawn.values()
    assert n_type.line.opts["pen"].color().name() == temperature_colour(300)
    operator.press("forward_only")
    assert n_type.x.min() > 0 > p_type.x.max()

    operator.press("limits")
    dialog = on_view(operator, LimitsDialog)
    (low_V, _), (low_A, high_A) = dialog.fields
    for field, text in ((low_V, "0.1"), (low_A, "0"), (high_A, "1e-4")):
        field.setText(text)
    dialog.buttons.accepted.emit()
    assert "above zero" in dialog.problem.text()
    low_A.setText("1e-9")
    dialog.buttons.accepted.emit()
    operator.press("exclude")
    operator.settle()
    across, up = chart.view.viewRange()
    assert across[0] == pytest.approx(0.1) and up == pytest.approx([-9, -4])

    operator.press("copy_plot")
    assert QGuiApplication.clipboard().image().size() == 3 * chart.size()
    operator.press("show_all")
    assert chart.view.viewRange()[0][0] < 0


def test_the_help_menu_lists_the_keys(operator):
    texts = {}
    for name in PAGES:
        operator.press(name)
        texts[name] = on_view(operator, HelpPage).text.toPlainText()
    assert "F12" in texts["help_keys"] and "Norde" in texts["help_references"]


def test_the_series_opens_with_an_answer_that_no_fit_window_waits_for(
    operator, diode_file, monkeypatch
):
    may_finish, explain = threading.Event(), Explainer._explain
    monkeypatch.setattr(Explainer, "_explain", lambda *given: may_finish.wait() and explain(*given))
    operator.open(*(diode_file(f"{kelvin}K.csv", kelvin) for kelvin in (200, 250, 300, 350)))
    operator.press("view_1")
    study = operator.space.study
    try:
        operator.wait(lambda: operator.space.explainer.busy)
        operator.space.sweep.window_set.emit("300K.csv", "conventional", (0.2, 0.3))
        operator.space.include("200K.csv", False)
        operator.wait(lambda: study.is_settled)
        assert study.sweeps["300K.csv"].analysis.methods["conventional"].window_V[1] <= 0.3
        assert study.awaits_answer and study.analysis.answer.basis == "estimate"
    finally:
        may_finish.set()
    operator.settle()
    # The answer that was under way was of four curves, and must not be the one that is kept.
    assert not study.awaits_answer and study.analysis.curves[0].excluded

    operator.space.study.correct(Overrides(0.01, "n-GaAs"))
    operator.settle()
    view = operator.space.series.answer
    assert view.isVisible() and operator.space.series.currentWidget() is view
    _, quote, *rest = view.text.toPlainText().splitlines()
    assert float(quote.removeprefix("The true barrier is ").split()[0]) == pytest.approx(
        0.75, abs=0.01
    )
    assert study.analysis.answer.messages and len(rest) > 6
    assert {trace.temperature_K for trace in view.surface.shown.traces} >= {250, 300, 350}
    assert not view.residuals.is_empty
