"""The limits of a resume, a guardian that cannot start, and when a run may resume by itself."""

import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from app.launch import Launch
from procedures import (
    ConfigError,
    SeriesRunner,
    events,
    parse_bench,
    plan_run,
    read_manifest,
    run_status,
    save_settings,
    stored_settings,
)
from procedures.safety.auto_resume import needs_an_operator, why_not_resume
from procedures.safety.guardian import Runner
from procedures.safety.limits import remember_bench_file
from procedures.safety.orders import NEW_ORDERS, Attempt, Orders, write_whole
from procedures.settings.bench import Limits
from tests.procedures.nights import short_recipe


@pytest.fixture
def stopped(night):
    night.tables["limits"] = {"max_current_A": 0.05}
    night.on(events.PointMeasured, lambda _: night.control.stop())
    night.run()
    return night


def orders_for(night, **changes):
    given = {
        "runner_pid": os.getpid(),
        "runner_started_s": psutil.Process().create_time(),
        "may_kill": False,
        "began_ns": 0,
        "recipe": short_recipe(),
        "bench": parse_bench(night.tables),
        "roles": (),
        "folder": night.folder,
        "notify_command": (),
        "auto_resume": True,
        "attempt": None,
    }
    return Orders(**given | changes)


def test_a_resume_keeps_to_the_tighter_of_each_limit(stopped, tmp_path):
    with pytest.raises(ConfigError) as refusal:
        Launch.resume(stopped.folder, limits=Limits(max_voltage_V=0.5))
    assert set(refusal.value.problems) == {"sweep.stop_V"}
    loose = parse_bench(stopped.tables | {"limits": {"max_current_A": 1}})
    with pytest.raises(ConfigError, match=r"max_current_A = 0\.05"):
        Launch.resume(stopped.folder, loose, recipe=short_recipe({"compliance_A": 0.1}))
    edited = parse_bench(stopped.tables | {"limits": {"max_current_A": 0.001}})
    save_settings(edited, tmp_path / "bench.toml")
    remember_bench_file(read_manifest(stopped.folder), tmp_path / "bench.toml")
    with pytest.raises(ConfigError, match=r"max_current_A = 0\.001"):
        Launch.resume(stopped.folder)


def test_a_lowered_compliance_is_what_runs_and_what_is_stored(stopped):
    stopped.run(short_recipe({"compliance_A": 0.001}), resume=True)
    assert max(row["Current (A)"] for row in stopped.rows(-1)) == pytest.approx(0.001, rel=0.02)
    assert stored_settings(stopped.folder)[0].sweep.compliance_A == 0.001


def test_a_run_on_instruments_does_not_resume_as_a_dry_run(stopped):
    with pytest.raises(ConfigError, match="dry run"):
        Launch.resume(stopped.folder, dry_run=True)


def test_a_reading_beyond_the_recipe_is_a_trip(night_on):
    night = night_on(faults=["raised-limit@reading=5,amps=0.1"])
    ending = night.run(short_recipe({"compliance_A": 0.001}, heater_after_failure="hold"))
    assert ending.status == "failed"
    assert not (night.simulator.output_on or night.simulator.heater_on)


def test_a_guardian_that_cannot_start_refuses_the_run_and_says_why(night, tmp_path, monkeypatch):
    (tmp_path / "psutil.py").write_text("raise ImportError('psutil is in quarantine')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    bench, clock = parse_bench(night.tables), night.simulator.clock
    ending = SeriesRunner(short_recipe(), bench, night.folder, clock=clock, keep_awake=False).run()
    assert ending.status == "failed" and "psutil is in quarantine" in ending.reason
    assert "on" not in night.simulator.record.details("output") and not night.simulator.heater_on


def test_a_crash_switches_off_what_the_changed_recipe_asks_for(night):
    changed = orders_for(night, roles=("source", "controller"))
    pipe = io.BytesIO(NEW_ORDERS + changed.as_line())
    runner = Runner(orders_for(night, roles=("source",)), pipe)
    assert runner.listen() == "killed"
    assert runner.roles == ("source", "controller")


def test_a_process_that_only_has_the_runners_number_is_not_killed(night):
    with (
        psutil.Popen([sys.executable, "-c", "input()"], stdin=-1) as other,
        Path(os.devnull).open("rb") as pipe,
    ):
        earlier_s = other.create_time() - 60
        orders = orders_for(night, runner_pid=other.pid, runner_started_s=earlier_s, may_kill=True)
        assert not Runner(orders, pipe).kill()
        other.communicate(b"\n")
    assert other.returncode == 0


@pytest.mark.parametrize(
    ("before", "forbidden", "dangers", "resumes"),
    [
        (None, False, (), True),
        (None, True, (), False),
        (None, False, ("The output may be on.",), False),
        (Attempt(number=2, cause="Hung.", done=0), False, (), True),
        (Attempt(number=3, cause="Hung.", done=0), False, (), False),
        (Attempt(number=1, cause="Killed.", done=0), False, (), False),
    ],
)
def test_when_a_run_resumes_by_itself(stopped, before, forbidden, dangers, resumes):
    orders, rescue = orders_for(stopped, attempt=before), SimpleNamespace(dangers=dangers)
    assert (why_not_resume(orders, rescue, "Killed.", forbidden) is None) == resumes


@pytest.mark.parametrize(("start_V", "needed"), [(-30, False), (-31, True)])
def test_a_high_voltage_needs_an_operator(night, start_V, needed):
    recipe = short_recipe({"start_V": start_V})
    assert bool(needs_an_operator(recipe, plan_run(recipe, parse_bench(night.tables)))) == needed


def test_a_real_bench_cannot_be_given_less_patience(night, monkeypatch):
    monkeypatch.setenv("SCHOTTKY_PATIENCE", "0.01")
    real = parse_bench({"source": night.tables["source"]})
    assert (orders_for(night).patience, orders_for(night, bench=real).patience) == (0.01, 1)


def test_a_held_run_json_costs_nothing(night, monkeypatch):
    replace, held = Path.replace, []

    def replace_unless_held(draft, path):
        if held and path.name == "run.json":
            raise PermissionError(13, "The file is being used by another process")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", replace_unless_held)
    night.on(events.RunStarted, held.append)
    night.on(events.Activity, lambda _: held.clear(), when=lambda event: event.phase == "ending")
    assert night.run().status == "complete"
    assert night.statuses == ["complete", "complete"] and not list(night.folder.glob("*.waiting"))


def test_an_alert_is_saved_at_once_and_notified(night, tmp_path):
    tell = "import os, sys; print(os.environ['SCHOTTKY_STATUS'], file=open(sys.argv[1], 'a'))"
    recipe = short_recipe(notify_command=[sys.executable, "-c", tell, str(tmp_path / "told")])
    bench, clock, saved = parse_bench(night.tables), night.simulator.clock, []
    runner = SeriesRunner(recipe, bench, night.folder, clock=clock, guard=False, keep_awake=False)

    def raise_alert(event):
        if isinstance(event, events.RunStarted):
            runner._context.alert("Look at this.")
            saved.extend(run_status(night.folder).warnings)

    runner.subscribe(raise_alert)
    runner.run()
    assert saved == ["Look at this."]
    assert (tmp_path / "told").read_text().split() == ["warning", "complete"]


def test_long_orders_arrive_whole_through_a_pipe_that_takes_them_in_parts(night):
    class Narrow(io.BytesIO):
        def write(self, data):
            return super().write(data[:65536])

    recipe = short_recipe(temperature={"setpoints_K": [200 + n / 128 for n in range(9999)]})
    line, pipe = (orders := orders_for(night, recipe=recipe)).as_line(), Narrow()
    assert len(line) > 65536 and write_whole(pipe, line, 60)
    assert Orders.from_line(pipe.getvalue()).recipe == orders.recipe


def test_a_slow_start_says_what_it_waits_for(night, tmp_path, monkeypatch):
    gate = tmp_path / "gate"
    wait = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.05)"
    (tmp_path / "sitecustomize.py").write_text(wait)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr("procedures.safety.slow_start.SLOW_S", 0.3)
    bench, clock = parse_bench(night.tables), night.simulator.clock
    runner = SeriesRunner(short_recipe(), bench, night.folder, clock=clock, keep_awake=False)

    def open_the_gate(event):
        if isinstance(event, events.Notice) and "waiting for the guardian" in event.text:
            gate.touch()
        elif isinstance(event, events.RunStarted):
            runner.control.stop()

    runner.subscribe(open_the_gate)
    assert runner.run().status == "stopped"
    record = Path(os.environ["SCHOTTKY_HOME"], "slow-starts.log").read_text("utf-8")
    assert "s of a core" in record and "wait_until_ready" in record
