import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import schottky
from schottky import InputError, api, batch
from schottky.export import write_results
from schottky.options import Options
from schottky.overrides import Overrides
from tests.schottky import known_files as known
from tests.schottky.known_files import SAMPLE, diode, quoted, write_csv, write_run


def run_python(tmp_path, code):
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_a_file_gives_its_diode_as_plain_json(tmp_path):
    results = schottky.analyze(write_csv(tmp_path / "a.csv", 300), temperature_K=300, **SAMPLE)
    (curve,) = results["curves"]
    assert json.loads(json.dumps(results, allow_nan=False)) == results
    assert (curve["source"], curve["best"], results["series"]) == ("a.csv", "fit_thermionic", {})
    assert quoted(curve, "barrier_eV") == pytest.approx(known.BARRIER_EV, abs=1e-3)
    assert quoted(curve, "series_resistance_ohm") == pytest.approx(known.RESISTANCE_OHM, rel=0.01)


@pytest.mark.parametrize(
    ("given", "constant"), [({"material": "n-Si"}, 112), ({"effective_mass": 0.5}, 60.09)]
)
def test_the_richardson_constant_from_a_material_or_a_mass(given, constant):
    (curve,) = schottky.analyze(diode(300), **given)["curves"]
    assert curve["richardson_A_cm2_K2"] == pytest.approx(constant, rel=1e-3)


def test_options_reach_the_methods():
    exact = dict.fromkeys(("temperature_uncertainty_K", "area_uncertainty"), 0)
    results = schottky.analyze(diode(300), windows_V={"conventional": (0.1, 0.2)}, **exact)
    conventional = results["curves"][0]["methods"]["conventional"]
    assert conventional["window_V"] == pytest.approx([0.1, 0.2], abs=0.01)
    # What is left is the 10 % on A*: kT/q times 0.1.
    assert conventional["values"]["barrier_eV"]["systematic"] == pytest.approx(2.585e-3, rel=0.05)
    assert results["options"]["windows_V"] == {"conventional": [0.1, 0.2]}


@pytest.mark.parametrize(
    ("data", "given", "cause"),
    [
        ([], {}, "one or more"),
        ([[0.1, 0.2], [1e-9, 1e-8]], {}, "make a Curve"),
        ("no such file.csv", {}, "does not exist"),
        (diode(300), {"material": "n-Si", "effective_mass": 1}, "only one"),
        (diode(300), {"exclude": ["other"]}, "No curve is called 'other'"),
        (diode(300), {"windows_V": {"chung": (0, 1)}}, "cheung"),
    ],
)
def test_bad_arguments(data, given, cause):
    with pytest.raises(InputError, match=cause):
        schottky.analyze(data, **given)


def test_a_bad_file_is_reported_and_the_rest_are_analysed(tmp_path):
    for kelvin in (200, 250, 300):
        write_csv(tmp_path / f"{kelvin}K.csv", kelvin)
    (tmp_path / "225K.csv").write_text("lost", encoding="utf-8")
    seen = []
    analysis = api.analyze_paths(tmp_path, on_progress=lambda *report: seen.append(report))
    assert [one.curve.temperature_K for one in analysis.curves] == [200, 250, 300]
    assert [entry["source"] for entry in analysis.to_dict()["unread"]] == ["225K.csv"]
    assert ("Reading", 4, 4) in seen
    assert seen[-1] == ("Analysing", 3, 3)


def test_curves_of_one_name_are_told_apart(tmp_path):
    paths = [write_csv(tmp_path / folder / "iv.csv", 300) for folder in "ab"]
    results = schottky.analyze([*paths, diode(300), diode(300)], temperature_K=300)
    names = [curve["source"].removeprefix(tmp_path.as_posix()) for curve in results["curves"]]
    assert names == ["/a/iv.csv", "/b/iv.csv", "curve", "curve (2)"]


def test_saved_overrides_are_honoured_and_echoed_and_yield_to_arguments(tmp_path):
    write_run(tmp_path, (300, 250, 200, 180))
    saved = Overrides(area_cm2=known.AREA_CM2 * 2.718282).with_excluded("sweeps/3.csv")
    saved = saved.with_window("sweeps/0.csv", "conventional", (0.1, 0.2))
    saved.with_temperature("sweeps/3.csv", 181).save(tmp_path)
    results = schottky.analyze(tmp_path)
    first, *_, last = results["curves"]
    assert quoted(first, "barrier_eV") == pytest.approx(known.BARRIER_EV + 0.02585, abs=1e-3)
    assert first["methods"]["conventional"]["window_V"][1] == pytest.approx(0.2, abs=0.01)
    assert (first["excluded"], last["excluded"], last["temperature_K"]) == (False, True, 181)
    assert Overrides(**results["overrides"]) == Overrides.load(tmp_path)
    again = schottky.analyze(tmp_path, **SAMPLE, windows_V={"conventional": (0.1, 0.25)})["curves"]
    assert quoted(again[0], "barrier_eV") == pytest.approx(known.BARRIER_EV, abs=1e-3)
    assert again[0]["methods"]["conventional"]["window_V"][1] == pytest.approx(0.25, abs=0.01)


def test_overrides_can_be_taken_back():
    changed = Overrides().with_window("a", "cheung", (0, 1)).with_excluded("a")
    assert changed.with_window("a", "cheung", None).with_excluded("a", False) == Overrides()


@pytest.mark.parametrize("text", ["{", '{"area_cm2": -1}', '{"colour": 1}', '{"excluded": "a"}'])
def test_damaged_overrides_name_their_file(tmp_path, text):
    (tmp_path / "overrides.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"overrides\.json.*delete it"):
        Overrides.load(tmp_path)


def test_the_area_of_a_density_changes_its_resistance_and_not_its_barrier(tmp_path):
    curve = diode(300)
    density = replace(curve, current_A=curve.current_A / known.AREA_CM2)
    (tmp_path / "300K.csv").write_text("V (V),J (A/cm2)\n" + known.lines(density), "utf-8")
    (read,) = schottky.read_curves(tmp_path / "300K.csv", area_cm2=3)
    found = api.analyze_one(read, Overrides(**SAMPLE)).to_dict()
    assert quoted(found, "barrier_eV") == pytest.approx(known.BARRIER_EV, abs=1e-3)
    assert quoted(found, "series_resistance_ohm") == pytest.approx(known.RESISTANCE_OHM, rel=0.01)


def test_an_assumed_temperature_is_a_warning_until_one_is_given(tmp_path):
    write_run(tmp_path, [295], origin="assumed")
    fits = [
        schottky.analyze(tmp_path, temperature_K=given)["curves"][0]["methods"]["fit_thermionic"]
        for given in (None, 295)
    ]
    assert [fit["status"] for fit in fits] == ["warning", "ok"]
    assert "not measured" in fits[0]["messages"][-1]


def test_the_results_files_hold_the_analysis_and_no_formula(tmp_path):
    analysis = api.analyze_paths([diode(300, "=1+1"), diode(250, "Örnek"), diode(200)])
    write_results(analysis, tmp_path)
    assert json.loads((tmp_path / "results.json").read_bytes()) == analysis.to_dict()
    with (tmp_path / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    barriers = [row for row in rows if (row["best"], row["quantity"]) == ("True", "barrier_eV")]
    assert [row["source"] for row in barriers] == ["'=1+1", "Örnek", "curve"]
    assert float(barriers[0]["value"]) == quoted(analysis.curves[0].to_dict(), "barrier_eV")
    assert ("series", "richardson") in {(row["source"], row["method"]) for row in rows}


def test_workers_give_the_same_results_in_a_script_with_no_main_guard(tmp_path):
    for kelvin in range(200, 300, 10):
        write_csv(tmp_path / "data" / f"{kelvin}K.csv", kelvin)
    code = """
import schottky, sys
print("started")
shared = schottky.analyze("data", workers=2)
print("schottky.methods.cheung" in sys.modules, shared == schottky.analyze("data", workers=1))
"""
    assert run_python(tmp_path, code) == "started\nFalse True\n"


def test_a_batch_is_finished_here_if_no_worker_can_start(monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr("loky.ProcessPoolExecutor", refuse)
    results = batch.analyze_curves([(diode(300), Options())] * 2, workers=2)
    assert [result.best for result in results] == ["fit_thermionic"] * 2


def test_the_library_loads_nothing_heavy(tmp_path):
    write_csv(tmp_path / "300K.csv", 300)
    code = """
import schottky, sys
print("numpy" in sys.modules)
schottky.analyze("300K.csv")
print({"matplotlib", "pymeasure", "pyvisa", "PyQt6", "pandas"} & set(sys.modules))
"""
    assert run_python(tmp_path, code) == "False\nset()\n"


def test_the_examples_in_the_manual_print_what_it_says(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    code, printed = (
        re.findall(f"```{kind}\n(.*?)```", manual, re.S) for kind in ("python", "text")
    )
    assert run_python(tmp_path, "\n".join(code)) == "".join(printed)
    assert (tmp_path / "results" / "report.html").is_file()
