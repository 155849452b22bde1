"""Ways past a limit, and words that call a live bench safe."""

import json
import shutil
import sys
import threading
from contextlib import closing

import pytest
from typer.testing import CliRunner

from app.cli import cli
from app.launch import Launch
from drivers import SourceSettings, open_source, open_temperature
from procedures import ConfigError, SeriesRunner, events, parse_bench, run_status, save_settings
from procedures.safety.limits import _pointer
from tests.procedures.nights import Night, read_json, short_recipe

FOUR_WIRES = {"four_wire": True}


def schottky(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)))


def save_bench(night, path, **limits):
    save_settings(parse_bench(night.tables | {"limits": limits}), path)


@pytest.fixture
def bench_file(night, tmp_path):
    """That of a run which was stopped at its first point."""
    save_bench(night, path := tmp_path / "bench.toml")
    night.on(events.PointMeasured, lambda _: night.control.stop())
    night.run(bench_file=path)
    return path


@pytest.fixture
def cut_off(night, bench_file):
    """As a power cut in mid-sweep leaves the folder and the instruments."""
    for name, changes in (("run.json", {"status": "running"}), (".progress.json", {"safe": False})):
        (night.folder / name).write_text(json.dumps(read_json(night.folder / name) | changes))
    bench = parse_bench(night.tables)
    with closing(open_source(bench.source)) as source:
        source.configure(SourceSettings(0.02, 1))
        source.output_on()
    with closing(open_temperature(bench.controller)) as controller:
        controller.heater_on()
    return night


def test_a_lowered_limit_holds_for_a_run_whose_folder_was_renamed(night, bench_file):
    save_bench(night, bench_file, max_current_A=0.001)
    with pytest.raises(ConfigError, match=r"max_current_A = 0\.001"):
        Launch.resume(night.folder.rename(night.folder.with_name("renamed")))


def test_an_earlier_release_s_run_still_knows_its_bench_file(night, bench_file):
    manifest = read_json(night.folder / "run.json")
    _pointer(manifest.pop("run_id")).rename(_pointer(night.folder))
    (night.folder / "run.json").write_text(json.dumps(manifest))
    night.on(events.RunStarted, lambda _: night.control.stop())
    night.run(resume=True)
    test_a_lowered_limit_holds_for_a_run_whose_folder_was_renamed(night, bench_file)


@pytest.mark.parametrize("slip", ["[limit]", "max_curent_A = 0.001", "max_current_A = 1 mA"])
def test_a_bench_file_that_cannot_be_read_refuses_the_resume(night, bench_file, tmp_path, slip):
    bench_file.write_text(f"{bench_file.read_text()}\n{slip}\n")
    with pytest.raises(ConfigError, match="bench file cannot be read"):
        night.run(resume=True)
    save_bench(night, tmp_path / "other.toml")
    assert night.run(resume=True, bench_file=tmp_path / "other.toml").status == "complete"


def test_a_bench_file_that_is_gone_is_named(night, bench_file):
    bench_file.unlink()
    assert night.run(resume=True).status == "complete"
    assert f"{bench_file} is gone" in night.manifest["warnings"][0]


@pytest.mark.parametrize("options", [(), ("--recipe", "none.toml"), ("--again", "17")])
def test_a_refused_resume_first_makes_a_dead_run_s_bench_safe(cut_off, bench_file, options):
    save_bench(cut_off, bench_file, max_current_A=0.001)
    result = schottky("resume", cut_off.folder, *options)
    assert result.exit_code == 2 and "Switched off now" in result.output
    assert not (cut_off.simulator.output_on or cut_off.simulator.heater_on)
    assert run_status(cut_off.folder).safe


def test_so_does_a_resume_from_python(cut_off):
    with pytest.raises(ConfigError, match=r"(?s)sample\.name.*Switched off now"):
        cut_off.run(short_recipe(sample={"name": "another"}), resume=True)
    assert not (cut_off.simulator.output_on or cut_off.simulator.heater_on)


def test_a_source_that_cannot_be_reached_then_is_called_a_danger(cut_off):
    cut_off.simulator.inject("drop-link@for=ever")
    assert "OUTPUT MAY STILL BE ON" in schottky("resume", cut_off.folder, "--again", "17").output
    assert not cut_off.simulator.heater_on


def test_an_old_folder_neither_disturbs_nor_vouches_for_today_s_run(cut_off, tmp_path):
    today, said = Night(cut_off.simulator, tmp_path / "today"), {}
    is_sourcing, may_go_on = threading.Event(), threading.Event()
    today.on(events.PointMeasured, lambda _: is_sourcing.set() or may_go_on.wait(90))
    finished = shutil.copytree(cut_off.folder, tmp_path / "finished")
    (finished / ".progress.json").unlink()
    (finished / "run.json").write_text(json.dumps(cut_off.manifest | {"status": "stopped"}))
    running = threading.Thread(target=lambda: said.update(ending=today.run()))
    running.start()
    try:
        assert is_sourcing.wait(90)
        assert schottky("resume", cut_off.folder).exit_code == 2
        assert cut_off.simulator.output_on and cut_off.simulator.heater_on
        stop, status = schottky("stop", finished), schottky("status", finished)
    finally:
        may_go_on.set()
        running.join()
    assert stop.exit_code == 1 and "is safe" not in stop.output
    assert all(f"the run in {today.folder}" in one.output for one in (stop, status))
    assert said["ending"].status == "complete" and schottky("stop", finished).exit_code == 0


@pytest.mark.parametrize("source", ["keithley2400", "keithley2450"])
@pytest.mark.parametrize(
    ("sweep", "check", "when"),
    [
        ({}, True, ""),
        ({"start_V": 0}, False, ""),
        ({"start_V": -15, "step_V": 0.5}, False, ""),
        ({}, False, "@reading=30"),
    ],
)
def test_a_sense_lead_that_is_off_ends_the_run_within_a_few_readings(
    night_on, source, sweep, check, when
):
    night = night_on(source=source, faults=[f"open-sense{when}"])
    ending = night.run(short_recipe(FOUR_WIRES | sweep, contact_check=check))
    assert ending.status == "failed" and "sense lead" in ending.reason
    record = night.simulator.record
    struck = next(one for one in record.events if one.kind == "fault")
    assert record.reading_count - struck.readings_before <= 3
    assert not (night.simulator.output_on or night.simulator.heater_on)


def test_one_diode_s_sense_lead_costs_only_that_diode(night_on):
    night = night_on(switch="keithley2700", faults=["open-sense@at=101"])
    devices = [{"name": "D1", "channel": "101"}, {"name": "D2", "channel": "102"}]
    night.run(short_recipe(FOUR_WIRES, devices=devices))
    assert night.statuses == ["open", "complete"] * 2
    assert sum(one.place == "101" for one in night.simulator.record.readings) <= 3


@pytest.mark.parametrize("sample", ["default", "resistor", "short", "cable-soak"])
@pytest.mark.parametrize("compliance_A", [1e-8, 1e-5, 0.02])
def test_sound_sense_leads_are_never_blamed(night_on, sample, compliance_A):
    night = night_on(sample=sample, lead_ohm=60, source="keithley2450")
    sweep = FOUR_WIRES | {"compliance_A": compliance_A, "start_V": -0.5, "step_V": 0.1}
    assert night.run(short_recipe(sweep, temperature=None)).status == "complete"


@pytest.mark.parametrize("fault", ["welded-relay@reading=10", "welded-relay@at=105"])
def test_a_relay_that_sticks_unreported_gives_no_sweep_of_two_diodes(night_on, fault):
    night = night_on(switch="keithley2700", faults=[fault], start_K=80)
    devices = [{"name": "D1", "channel": "101"}, {"name": "D2", "channel": "102"}]
    ending = night.run(short_recipe(temperature=None, devices=devices))
    assert ending.status == "failed" and "relay sticks" in ending.reason
    assert not [one for one in night.simulator.record.readings if "+" in one.place]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not rename a folder in use")
@pytest.mark.parametrize("moment", [events.PointMeasured, events.TemperatureRead])
def test_a_run_follows_its_folder(night, tmp_path, moment):
    old, new = night.folder, tmp_path / "elsewhere" / "kept"
    new.parent.mkdir()
    night.on(moment, lambda _: old.rename(new), nth=45)
    ending = night.run()
    assert (ending.status, ending.folder, old.exists()) == ("complete", new, False)
    assert len(read_json(new / "results.json")["curves"]) == 2 and run_status(new).safe


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not delete a folder in use")
def test_a_folder_that_is_deleted_is_not_made_again_or_offered_for_a_resume(night):
    night.on(events.SeriesAnalyzed, lambda _: shutil.rmtree(night.folder, ignore_errors=True))
    ending = night.run(short_recipe(temperature={"setpoints_K": [290, 280, 100]}))
    assert (ending.status, ending.folder, night.folder.exists()) == ("failed", None, False)
    assert not (night.simulator.output_on or night.simulator.heater_on)


def test_names_that_differ_only_in_spaces_are_refused(night):
    recipe = short_recipe(devices=[{"name": "D 1"}, {"name": "D  1"}])
    with pytest.raises(ConfigError, match="only in spaces"):
        SeriesRunner(recipe, parse_bench(night.tables), night.folder)
