"""Changing a run, and measuring several diodes in it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QMessageBox

from app.window.results.note_dialog import NoteDialog
from procedures import events, load_recipe, parse_bench, parse_recipe, read_manifest
from schottky.readers.run_notes import read_notes
from sim_instruments import ScaledClock, SimulatedBench
from tests.procedures.nights import read_json

SWEEP = {"start_V": -0.1, "stop_V": 0.8, "step_V": 0.03, "compliance_A": 0.02}


def question(operator):
    boxes = [box for box in operator.window.findChildren(QMessageBox) if box.isVisible()]
    return boxes[0].text() if boxes else ""


def sweeps(operator):
    manifest = read_manifest(operator.space.study.run_folder)
    return [one for one in manifest.sweeps if one.status == "complete"]


def with_devices(operator, *devices, setpoints_K=(300,)):
    tables = {
        "sample": {"name": "chip", "material": "n-GaAs", "diameter_mm": 1.5},
        "sweep": SWEEP,
        "temperature": {"setpoints_K": setpoints_K, "hold_s": 5},
        "devices": devices,
    }
    operator.window.recipe.show_settings(recipe := parse_recipe(tables))
    return recipe


@pytest.fixture
def paused(operator, monkeypatch):
    """After the first of three temperatures, however slow the window is."""
    runner, begin = operator.window.presenter.runner, operator.window.presenter.runner.begin

    def begin_and_pause(launch):
        once = [launch.control.pause]
        launch.subscribe(lambda e: isinstance(e, events.SweepEnded) and once and once.pop()())
        monkeypatch.setattr(runner, "begin", begin)
        begin(launch)

    monkeypatch.setattr(runner, "begin", begin_and_pause)
    operator.set_up(sweep=SWEEP, run={"operator": "Ada"})
    operator.press("start")
    operator.wait(lambda: operator.window.commands["again"].isEnabled())
    return operator


def test_a_paused_run_goes_on_with_what_is_on_screen(paused):
    paused.type("temperature.setpoints_K", "300, 290")
    paused.type("sweep.compliance_A", "5 mA")
    paused.press("pause")
    assert "added: 290 K" in question(paused) and "dropped: 280 K, 260 K" in question(paused)
    paused.answer("Apply the changes")
    assert not paused.field("sweep.compliance_A").editor.widget.isEnabled()
    paused.settle()
    measured = [(one.setpoint_K, one.settings["compliance_A"]) for one in sweeps(paused)]
    assert measured == [(300, 0.02), (290, 0.005)]
    newest = list(paused.space.study.curves.values())[-1]
    assert newest.current_A.max() == pytest.approx(0.005, rel=0.01, abs=0)


def test_a_change_passes_the_checks_of_a_start(paused):
    launch = paused.window.presenter.launch
    for key, typed in (("temperature.setpoints_K", "900"), ("sweep.step_V", "0,1")):
        paused.type(key, typed)
        paused.press("single")
        assert "stays paused" in paused.message and paused.field(key).error.text()
        paused.window.messages.offer.click()
    paused.type("sweep.start_V", "-40")
    paused.type("sweep.step_V", "2")
    paused.press("pause")
    paused.answer("Apply the changes")
    assert "dangerous" in question(paused)
    paused.answer("Cancel")
    assert launch.control.paused and not read_manifest(paused.space.study.run_folder).changes
    paused.press("pause")
    paused.answer("Go on without them")
    assert paused.window.recipe.parse().sweep.start_V == -0.1 and not launch.control.paused


def test_measure_again_replaces_a_sweep_and_measure_now_adds_one(paused):
    (first,) = paused.space.study.curves
    paused.press("single")
    paused.wait(lambda: len(paused.space.study.curves) == 2)
    assert paused.window.presenter.is_paused
    paused.space.select(first)
    paused.press("again")
    paused.press("note")
    dialog = paused.window.findChild(NoteDialog)
    dialog.text.setText("The first <b>looked</b> noisy")
    dialog.buttons.accepted.emit()
    paused.press("pause")
    paused.settle()
    assert [one.setpoint_K for one in sweeps(paused)] == [None, 300, 280, 260]
    files = {one.file for one in sweeps(paused)}
    assert first not in files
    assert {row.key for row in paused.space.table.rows} == set(paused.space.live.iv.drawn) == files
    (note,) = read_notes(paused.space.study.run_folder)
    assert (note.operator, note.text) == ("Ada", "The first <b>looked</b> noisy")


def test_resume_takes_a_changed_form_but_not_another_samples(paused):
    paused.press("stop")
    paused.settle()
    folder = paused.space.study.run_folder
    paused.type("temperature.setpoints_K", "300, 295")
    paused.type("sample.name", "another")
    paused.window.launcher.resume(folder)
    assert "another sample" in question(paused)
    paused.type("sample.name", "test diode")
    paused.window.launcher.resume(folder)
    paused.answer("Resume with those on screen")
    paused.settle()
    assert [one.setpoint_K for one in sweeps(paused)] == [300, 295]
    paused.window.launcher.resume(folder)
    assert "is complete" in paused.message


def test_devices_survive_saving_opening_and_the_next_start(new_operator, tmp_path):
    first, file = new_operator(), tmp_path / "chip.toml"
    recipe = with_devices(
        first,
        {"name": "007", "channel": "101", "area_cm2": 0.002, "doping_cm3": 2e16},
        {"name": "<b>", "terminals": "rear", "material": "n-Si", "diameter_mm": 0.4},
    )
    first.window.recipe.save_file(file)
    first.settle()
    assert load_recipe(file) == recipe
    first.set_up()
    assert not first.window.recipe.parse().devices
    first.open(file)
    first.leave()
    assert new_operator().window.recipe.parse().devices == recipe.devices


def test_a_mistake_in_the_list_of_devices_is_marked_there(operator):
    operator.set_up()
    devices = operator.window.recipe.form.devices
    devices.switch.click()
    one, other = devices.rows
    other.fields["area_cm2"].editor.widget.setText("-1")
    operator.press("start")
    assert "Area" in other.error.text() and not one.error.text()
    other.fields["area_cm2"].editor.widget.clear()
    other.fields["name"].editor.widget.setText("D1")
    operator.press("start")
    assert "'D1'" in devices.error.text() and operator.window.presenter.launch is None


def test_the_run_waits_for_the_probe_to_be_moved(operator):
    with_devices(operator, {"name": "A"}, {"name": "B"}, {"name": "C"})
    operator.type("run.operator", "Ada")
    operator.field("run.contact_check").editor.set_value(False)
    prompt = operator.window.presenter.probe_prompt
    operator.press("start")
    for name, button in (("A", prompt.measure), ("B", prompt.skip), ("C", prompt.measure)):
        operator.wait(prompt.isVisible)
        assert f"probe on {name}" in prompt.label.text()
        assert operator.window.status.lamp.text() == "OUTPUT OFF"
        button.click()
    operator.settle()
    rows = {row.device: row.note.partition(".")[0] for row in operator.space.table.rows}
    assert rows == {"A": "", "B": "Skipped", "C": ""}


def test_no_answer_starts_a_sweep_while_the_form_says_otherwise(operator):
    with_devices(operator, {"name": "A"}, {"name": "B"})
    prompt = operator.window.presenter.probe_prompt
    operator.press("start")
    operator.wait(prompt.isVisible)
    operator.press("pause")
    operator.type("sweep.compliance_A", "1 mA")
    operator.wait(lambda: not prompt.measure.isEnabled())
    operator.press("pause")
    operator.answer("Apply the changes")
    operator.wait(lambda: operator.window.presenter.launch.recipe.sweep.compliance_A == 0.001)
    operator.wait(lambda: prompt.isVisible() and prompt.measure.isEnabled())


def test_even_steps_become_a_list_to_add_to(operator):
    section = operator.window.recipe.form.sections["temperature"]
    section.load({"start_K": 300, "stop_K": 250, "step_K": 25})
    chooser = section.choosers["Given as"]
    operator.qtbot.keyClick(chooser, Qt.Key.Key_Down)
    assert section.fields["setpoints_K"].editor.widget.text() == "300, 275, 250"


def test_a_failed_diode_is_shown_as_such_and_the_others_go_on(operator):
    window = operator.window
    options = {"switch": "keithley2700", "samples": {"102": "open"}}
    with SimulatedBench(clock=ScaledClock(2000), **options) as bench:
        window.bench.show_settings(parse_bench(bench.bench_table()))
        window.bench.test_buttons["switch"].click()
        operator.settle()
        assert "✔" in window.bench.outcomes["switch"].text()
        devices = [{"name": f"D{n}", "channel": f"10{n}", "diameter_mm": n} for n in (1, 2, 3)]
        with_devices(operator, *devices, setpoints_K=[295])
        operator.press("start")
        operator.settle()
    for _ in ("live", "opened"):
        study = operator.space.study
        assert study.devices == ["D1", "D2", "D3"] and list(study.analysis.devices) == ["D1", "D3"]
        assert "D2: open contact" in operator.space.caption.text()
        small, large = (curve.area_cm2 for curve in study.curves.values())
        assert large / small == pytest.approx(9)
        operator.open(study.run_folder)


def test_a_correction_while_run_json_is_held_reaches_the_results_and_loses_no_curve(
    paused, monkeypatch
):
    study, replace_path, held = paused.space.study, Path.replace, [True]

    def replace_unless_held(draft, path):
        if held and path.name == "run.json":
            raise PermissionError(13, "The file is being used by another process")
        return replace_path(draft, path)

    def excluded():
        with suppress(OSError):
            return [one["excluded"] for one in read_json(study.home / "results.json")["curves"]]

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    paused.wait(lambda: study.curves)
    study.correct(replace(study.overrides, excluded=frozenset(study.curves)))
    paused.wait(lambda: excluded() == [True])
    paused.press("pause")
    paused.wait(lambda: len(study.curves) == 3)
    held.clear()
    paused.settle()
    assert excluded() == [True, False, False]
    assert [one.excluded for one in study.analysis.curves] == [True, False, False]
