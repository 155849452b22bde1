import json
import re
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook
from typer.testing import CliRunner

from app.cli import cli
from app.presentation.plotting import temperature_colour
from app.report import charts, figures, templating, write_exports, write_report
from app.report.comparison_charts import comparison_charts
from app.report.contents import Contents
from schottky.api import analyze_paths
from tests.app.report.test_report import Page
from tests.schottky.devices.files import SERIES_K, write, write_run

BARRIERS_EV = {"../<b>A": 0.75, "=a": 0.79}
STORED_RUN = Path(__file__).parents[2] / "end_to_end" / "data" / "format-2" / "run"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    change = {
        "time": "2025-01-02T22:00:00+01:00",
        "operator": "Bo",
        "lines": ["sweep.compliance_A: 0.02 -> 0.01", "run.operator: Al -> Bo"],
        "earlier_operator": "Al",
    }
    folder = write_run(
        tmp_path_factory.mktemp("run"), "chip", BARRIERS_EV, operator="Bo", changes=[change]
    )
    manifest = json.loads((folder / "run.json").read_bytes())
    for sweep in manifest["sweeps"]:
        sweep["settings"] = {"compliance_A": 0.01 if sweep["index"] else 0.02, "nplc": 1}
    (folder / "run.json").write_text(json.dumps(manifest), "utf-8")
    note = {"time": "2025-01-02T21:00:00+01:00", "operator": "Al", "text": "<i>Topped up</i>"}
    (folder / "notes.jsonl").write_text(json.dumps(note) + "\n", "utf-8")
    return folder


@pytest.fixture(scope="module")
def analysis(run):
    return analyze_paths(run)


def schottky(*arguments):
    return CliRunner().invoke(cli, ["analyze", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing is most of a report's time, and has its own tests."""
    monkeypatch.setattr(templating, "render", lambda *arguments: {"svg": b""})


def test_the_page_compares_then_gives_each_device_its_answer(run, analysis, tmp_path, undrawn):
    path = write_report(analysis, tmp_path, run_folder=run)
    page, anchors = Page(path), re.findall(r' id="([^"]+)"', path.read_text("utf-8"))
    assert "b" not in page.tags and "<i>Topped up</i>" in page.text
    assert len(anchors) == len(set(anchors))
    assert {address[1:] for address in page.addresses if address[0] == "#"} <= set(anchors)
    assert anchors[:3] == ["comparison", "device-1-b-A", "device-1-b-A-answer"]
    mean = re.search(
        r"True barrier at 300 K, mean of 2 devices: (\S+) ± (\S+) eV, spread (\S+) eV", page.text
    )
    # The standard error of 0.75 and 0.79, beside the error that both share.
    shared_eV = np.mean(
        [own.answer.barrier_300K_eV.systematic for own in analysis.devices.values()]
    )
    expected = [0.77, np.hypot(0.02, shared_eV), 0.0283]
    assert list(map(float, mean.groups())) == pytest.approx(expected, abs=0.002)
    quotes = re.findall(r"The true barrier is ([\d.]+)", page.text)
    assert list(map(float, quotes)) == pytest.approx([0.75, 0.79], abs=0.003)
    assert "Operator Al, Bo" in page.text
    assert "Compliance (A): 0.02 → 0.01" in page.text
    assert "sweeps/000_220K_0.csv0.02" in page.text and "sweeps/001_260K_0.csv0.01" in page.text


def test_exports_keep_the_devices_apart_under_safe_names(run, analysis, tmp_path):
    written = write_exports(analysis, tmp_path, ["csv", "xlsx", "spice"], run_folder=run)
    assert len(set(written)) == len(written)
    assert {path.parent for path in written} == {tmp_path, tmp_path / "figures"}
    names = {path.name for path in written}
    assert all(re.fullmatch(r"[A-Za-z0-9-]+\.\w+", name) for name in names)
    assert {"comparison-barrier.csv", "device-2-a-richardson-1.csv"} <= names
    models = re.findall(r"\.subckt (\w+)_fit", (tmp_path / "spice.lib").read_text("utf-8"))
    assert models == [f"{name}_{kelvin}K" for name in ("b_A", "a") for kelvin in SERIES_K]
    book = CalamineWorkbook.from_path(tmp_path / "results.xlsx")
    headings, to_quote, *_ = book.get_sheet_by_name("Comparison").to_python()
    row = dict(zip(headings, to_quote, strict=True))
    assert [row[key] for key in ("Mean", *BARRIERS_EV)] == pytest.approx([0.77, 0.75, 0.79], 0.004)
    for sheet in ("Quoted", "Explanations", "Data"):
        assert {row[0] for row in book.get_sheet_by_name(sheet).to_python()[1:]} == {*BARRIERS_EV}
    assert any("<i>Topped up</i>" in row for row in book.get_sheet_by_name("About").to_python())


def test_a_device_keeps_its_place_in_every_legend(analysis):
    found = list(comparison_charts(Contents(analysis, "")))
    assert len(found) == 5
    for chart in found:
        labels = (trace.label for trace in chart.plot.traces)
        assert set(zip(labels, chart.identities, strict=True)) == {("../<b>A", 0), ("=a", 1)}
    assert b"<svg" in figures.render(found[-1], ["svg"], simulated=False)["svg"]


def test_the_points_of_a_series_plot_have_their_temperatures_colours(analysis):
    (chart,) = charts.series_charts(Contents(analysis.devices["=a"], ""), "richardson")
    lines = figures._figure(chart, simulated=False).axes[0].lines
    colours = [line.get_color() for line in lines if line.get_linestyle() == "None"]
    assert colours == list(map(temperature_colour, SERIES_K))


def test_runs_given_together_bring_their_notes_and_drop_superseded_sweeps(tmp_path, undrawn):
    sweeps = json.loads((STORED_RUN / "run.json").read_bytes())["sweeps"]
    write(tmp_path / "other_300K.csv", 300, 0.6)
    analysis = analyze_paths([STORED_RUN, tmp_path / "other_300K.csv"], explain=False)
    read = {one.curve.file.name for one in analysis.curves} - {"other_300K.csv"}
    assert read == {Path(one["file"]).name for one in sweeps if one["status"] == "complete"}
    text = Page(write_report(analysis, tmp_path)).text
    assert json.loads((STORED_RUN / "notes.jsonl").read_bytes().splitlines()[0])["text"] in text
    assert "Sweeps that a later one replaces" in text


def test_the_command_names_devices_and_gives_each_its_area(tmp_path):
    for name, area_cm2 in (("a", 0.01), ("b", 0.04)):
        write(tmp_path / f"{name}.csv", 300, area_cm2=area_cm2)
    sample = ("--material", "n-GaAs", "--area", 0.01, "--device", "big=b.*")
    result = schottky(tmp_path, *sample, "--device-area", "big=0.04")
    assert re.search(r"300 K, mean of 2 devices: 0\.750", result.stdout)
    for bad in ("big", "big=wide", "=1"):
        result = schottky(tmp_path, *sample, "--device-area", bad)
        assert result.exit_code == 2 and "--device-area D1=0.01" in result.stderr
