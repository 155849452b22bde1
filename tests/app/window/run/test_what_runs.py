"""What is on screen is what runs."""

import json
from contextlib import closing
from unittest.mock import Mock

import pytest
from PyQt6.QtWidgets import QMessageBox

from drivers import SourceSettings, open_source
from procedures import parse_bench, read_manifest
from schottky.readers import read_curves

LONG_SWEEP = {"step_V": 0.004, "nplc": 10, "averages": 10}
ONE_STEP = {"setpoints_K": [295], "hold_s": 5}


def question(operator):
    boxes = [box for box in operator.window.findChildren(QMessageBox) if box.isVisible()]
    return boxes[0].text() if boxes else ""


def sweeping(operator, bench, **sweep):
    operator.window.bench.show_settings(parse_bench(bench.bench_table()))
    operator.set_up(sweep=LONG_SWEEP | sweep, temperature=ONE_STEP)
    operator.press("start")
    operator.wait(lambda: operator.live_points > 3)
    return operator.space.study.run_folder


@pytest.fixture
def stopped(operator, slow_bench):
    folder = sweeping(operator, slow_bench)
    operator.press("stop")
    operator.settle()
    return folder


def test_resume_is_refused_beyond_the_limits_on_screen_and_with_dry_run_ticked(operator, stopped):
    window = operator.window
    for key, typed in (("max_voltage_V", "0.5"), ("max_current_A", "1 mA"), ("max_power_W", "x")):
        operator.type(f"limits.{key}", typed)
        window.messages.offer.click()
        assert window.presenter.launch is None and "Nothing was resumed" in operator.message
        assert key not in operator.message
        operator.type(f"limits.{key}", "")
    operator.press("dry_run")
    window.messages.offer.click()
    assert window.presenter.launch is None and "switch Dry run off" in operator.message
    assert read_manifest(stopped).status == "stopped"

    # With another sample on screen, the run's own settings can still meet a tighter limit.
    operator.press("dry_run")
    operator.type("limits.max_current_A", "5 mA")
    operator.type("sweep.compliance_A", "5 mA")
    operator.type("sample.name", "another")
    operator.window.launcher.resume(stopped)
    operator.answer("The run's own, at 5 mA")
    recipe = operator.window.presenter.launch.recipe
    assert (recipe.sample.name, recipe.sweep.compliance_A) == ("test diode", 0.005)


def test_a_lowered_current_limit_is_kept_on_resuming(operator, stopped):
    operator.set_up(temperature=ONE_STEP)
    operator.type("sweep.compliance_A", "5 mA")
    operator.window.launcher.resume(stopped)
    # Lowered again behind the open question, whose answer is then out of date.
    operator.type("sweep.compliance_A", "2 mA")
    operator.answer("Resume with those on screen")
    assert operator.window.presenter.launch is None
    operator.answer("Resume with those on screen")
    assert operator.window.recipe.compliance_A == 0.002
    operator.settle()
    (curve,) = read_curves(stopped)
    assert curve.current_A.max() == pytest.approx(0.002, rel=0.01, abs=0)
    assert read_manifest(stopped).recipe["sweep"]["compliance_A"] == 0.002


@pytest.mark.parametrize("command", ["start", "single"])
def test_over_30_volts_is_asked_about(operator, tmp_path, command):
    operator.set_up(sweep={"start_V": -40, "step_V": 2}, temperature=ONE_STEP)
    operator.press(command)
    assert "-40" in question(operator)
    operator.answer("Cancel")
    assert operator.window.presenter.launch is None and not (tmp_path / "runs").exists()
    operator.press(command)
    operator.answer("Source up to 40 V")
    operator.settle()
    assert operator.window.presenter.last_ending.status == "complete"


def test_over_30_volts_is_asked_about_on_resuming(operator, stopped):
    manifest = json.loads((stopped / "run.json").read_bytes())
    manifest["recipe"]["sweep"]["start_V"] = -100
    (stopped / "run.json").write_text(json.dumps(manifest), encoding="utf-8")
    operator.window.launcher.resume(stopped)
    assert "-100 V in the run, -0.1 V on screen" in question(operator)
    operator.answer("Resume with the run's own")
    assert "dangerous" in question(operator) and operator.window.presenter.launch is None


def test_signing_out_leaves_the_bench_safe_before_it_returns(operator, slow_bench, monkeypatch):
    reasons, manager = [], Mock()
    monkeypatch.setattr(
        "app.window.run.session_end.set_block_reason", lambda _, reason: reasons.append(reason)
    )
    operator.window.session_end.make_safe(manager)
    manager.cancel.assert_not_called()
    sweeping(operator, slow_bench)
    assert slow_bench.output_on and slow_bench.heater_on
    operator.window.session_end.make_safe(manager)
    assert not slow_bench.output_on and not slow_bench.heater_on
    manager.cancel.assert_called_once()
    operator.settle()
    assert "sign out" in operator.message and [bool(one) for one in reasons] == [True, False]


def test_resume_is_offered_after_stop_and_close(operator, new_operator, slow_bench):
    folder = sweeping(operator, slow_bench)
    operator.window.close()
    operator.answer("Stop and close")
    operator.wait(lambda: not operator.window.isVisible())
    later = new_operator()
    later.window.launcher.look_for_interrupted(later.window.memory, later.window.files)
    later.settle()
    assert str(folder) in later.message and later.window.messages.offer.text() == "Resume"


def test_old_data_opens_beside_a_run(operator, slow_bench, diode_file):
    folder = sweeping(operator, slow_bench)
    operator.window.open_paths([diode_file("old 300K.csv")])
    aside = operator.window.data_window
    operator.wait(lambda: aside.workspace.table.rows and not aside.is_busy)
    assert [row.key for row in aside.workspace.table.rows] == ["old 300K.csv"]
    assert "start" not in aside.commands and operator.space.study.run_folder == folder
    assert not operator.window.presenter.is_stopping


def test_single_sweeps_collect_until_cleared_or_the_sample_changes(operator):
    def sweep():
        operator.press("single")
        operator.settle()
        return len(operator.space.live.iv.drawn), operator.space.study.home

    operator.set_up()
    (first, home), second = sweep(), sweep()
    assert (first, second) == (1, (2, home))
    assert [file.name for file in home.glob("*/sweeps/*")] == ["001_295K.csv"] * 2
    operator.press("clear")
    assert sweep()[0] == 1
    operator.type("sample.name", "another")
    assert sweep()[0] == 1
    operator.open(home)
    assert len(operator.space.live.iv.drawn) == 2


def test_a_window_follows_and_stops_a_run_that_is_under_way(operator, new_operator, slow_bench):
    operator.window.bench.show_settings(parse_bench(slow_bench.bench_table()))
    operator.set_up(sweep=LONG_SWEEP, temperature={"setpoints_K": [295] * 20, "hold_s": 5})
    operator.press("start")
    operator.wait(lambda: operator.space.table.rows)
    operator.window.memory.save()
    second = new_operator()
    second.window.launcher.look_for_interrupted(second.window.memory, second.window.files)
    second.wait(lambda: second.space.table.rows and second.live_points)
    assert second.space.study.run_folder == operator.space.study.run_folder
    assert not second.window.commands["start"].isEnabled()
    second.press("pause")
    for one in (operator, second):
        one.wait(lambda one=one: one.window.commands["pause"].text() == "&Continue")
    operator.wait(lambda: not slow_bench.output_on)
    second.press("pause")
    operator.wait(lambda: slow_bench.output_on and not operator.window.presenter.is_paused)
    second.press("stop")
    second.wait(lambda: not second.window.presenter.has_run)
    assert not slow_bench.output_on and second.window.messages.offer.text() == "Resume"
    assert read_manifest(second.space.study.run_folder).status == "stopped"


def test_resuming_by_itself_is_on_until_it_is_switched_off(new_operator):
    first = new_operator()
    assert first.window.recipe.parse().run.auto_resume
    first.field("run.auto_resume").editor.widget.click()
    first.leave()
    assert not new_operator().window.recipe.parse().run.auto_resume


def test_a_resume_after_a_power_cut_switches_off_before_it_asks_anything(operator, slow_bench):
    bench = parse_bench(slow_bench.bench_table())
    operator.window.bench.show_settings(bench)
    operator.set_up(sweep=LONG_SWEEP, temperature={"setpoints_K": [295], "hold_s": 5})
    operator.press("start")
    operator.wait(lambda: operator.live_points)
    operator.press("stop")
    operator.settle()
    folder = operator.window.presenter.last_ending.folder
    operator.press("clear")
    note = folder / ".progress.json"
    note.write_text(note.read_text("utf-8").replace('"safe":true', '"safe":false'), "utf-8")
    with closing(open_source(bench.source)) as source:
        source.configure(SourceSettings(0.02, 1))
        source.output_on()
    operator.type("sweep.compliance_A", "1 mA")
    operator.window.launcher.resume(folder)
    operator.wait(lambda: any(box.isVisible() for box in operator.window.findChildren(QMessageBox)))
    assert not slow_bench.output_on
    operator.answer("Cancel")
