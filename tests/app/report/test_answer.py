"""The answer opens the report and the terminal's summary, and reaches the exports."""

import json
from dataclasses import replace

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from app.cli.summary import print_answer, print_summary
from app.presentation.plotting import temperature_colour
from app.report import charts, figures, write_exports, write_report
from app.report.contents import Contents
from schottky.api import analyze_paths, combine
from schottky.messages import Message
from schottky.results import Answer, Explanation, Plot, Trace, Value
from tests.app.report.test_report import Page
from tests.schottky.known_files import diode, write_run

SENTENCE = "Two explanations fit, and the doping would decide."


@pytest.fixture(scope="module")
def answered():
    volts = np.linspace(0.1, 0.5, 9)
    traces = (
        Trace("80 K", volts, volts, temperature_K=80),
        Trace("Zero", volts, 0 * volts, "line"),
    )
    plots = (Plot("Fit", "Voltage (V)", "Current (A)", traces),) * 2
    explanations = (
        Explanation("uniform", "ruled_out", 0.31, values={"barrier_eV": Value(0.4321, 0.001)}),
        Explanation(
            "tunnelling", "fits", 0.0021, (), {"doping_cm3": Value.from_log(39.144, 0.7)}, plots
        ),
        Explanation("recombination", "untested", messages=("It lacks the area.",)),
    )
    answer = Answer(
        (SENTENCE, Message("measured_without_barrier", kelvin=300, ideality="1.2")),
        Value(0.8123, 0.003, 0.004),
        Value(0.79, 0.01),
        "tunnelling",
    )
    curves = analyze_paths([diode(300), diode(250)]).curves
    return replace(combine(curves), explanations=explanations, answer=answer)


def assert_opens_with_the_answer(text):
    parts = [
        "n is 1.2",
        "0.790 ± 0.010 eV at 300 K and 0.8123 ± 0.0050 eV",
        SENTENCE,
        "×/÷ 2",
        "Apparent",
    ]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "0.4321" not in text  # Nobody may quote what is ruled out.


def test_the_report(answered, tmp_path):
    text = Page(write_report(answered, tmp_path)).text
    assert_opens_with_the_answer(text)
    assert all(part in text for part in ("0.21 %", "ruled out", "It lacks the area."))
    assert text.index("the fit (lines) over the data") < text.index("Apparent")


def test_the_terminal(answered, capsys):
    print_summary(answered)
    text = " ".join(capsys.readouterr().out.split())
    assert_opens_with_the_answer(text)
    assert "ruled out" not in text


def test_the_end_of_a_run_is_silent_without_a_series(answered, capsys):
    print_answer(replace(answered, answer=None))
    assert capsys.readouterr().out == ""
    print_answer(replace(answered, answer=Answer(("Nothing fits.",))))
    assert capsys.readouterr().out.startswith("Nothing fits.")


def test_the_workbook_and_the_figures(answered, tmp_path):
    written = {path.name for path in write_exports(answered, tmp_path, ["xlsx", "csv"])}
    assert written >= {"explanation-tunnelling-1.csv", "explanation-tunnelling-2.csv"}
    book = CalamineWorkbook.from_path(tmp_path / "results.xlsx")
    headings, *rows = book.get_sheet_by_name("Explanations").to_python()
    rows = [dict(zip(headings, row, strict=True)) for row in rows]
    assert (rows[0]["Value"], rows[0]["Remarks"][: len(SENTENCE)]) == (0.8123, SENTENCE)
    assert [row["Verdict"] for row in rows[2:]] == ["fits", "ruled out", "untested"]
    surface = next(charts.explanation_charts(Contents(answered, ""), answered.closest))
    assert temperature_colour(80) in figures.render(surface, ["svg"], False)["svg"].decode()


def test_sweeps_with_trouble_are_marked(tmp_path, capsys):
    manifest = json.loads((write_run(tmp_path, [300, 250]) / "run.json").read_text("utf-8"))
    marks = [{"trouble": "hunting", "temperature_swing_K": 0.8}, {"trouble": "intermittent"}]
    for sweep, mark in zip(manifest["sweeps"], [*marks, {"status": "open"}], strict=True):
        sweep |= mark
    (tmp_path / "run.json").write_text(json.dumps(manifest), "utf-8")
    analysis = analyze_paths(tmp_path)
    page = Page(write_report(analysis, tmp_path, run_folder=tmp_path)).text
    print_summary(analysis)
    for text in (page, " ".join(capsys.readouterr().out.split())):
        assert "warning, contact fault" in text
        assert "controller hunting" in text
    assert "contact fault: open circuit" in page
    assert set(next(charts.family_charts(Contents(analysis, ""))).marks) == {charts.TROUBLED}
