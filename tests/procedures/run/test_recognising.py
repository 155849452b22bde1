"""A resume, or the end of a pause, on other diodes than the run began with."""

import pytest

from procedures import events
from sim_instruments.catalogue import SAMPLES, diode_of_a_batch
from tests.procedures.nights import read_json, short_recipe

SERIES = {"setpoints_K": [290, 270, 250, 230], "hold_s": 200}
DEVICES = [{"name": f"D{n}", "channel": f"10{n}"} for n in (1, 2, 3)]


def stop_after(night, sweeps, recipe):
    night.on(events.SweepEnded, lambda _: night.control.stop(), nth=sweeps)
    night.run(recipe)


def mount(night, place, sample):
    night.simulator._world.stage.mount(place, sample)


def marked(night):
    entries = night.entries("setpoint_K", "device", "unlike_earlier_V")
    return [entry[:2] for entry in entries if entry[2]]


@pytest.mark.parametrize("sweeps", [1, 2])
def test_another_sample_is_noticed_and_none_of_its_results_is_ok(night, sweeps):
    stop_after(night, sweeps, recipe := short_recipe(temperature=SERIES))
    mount(night, "front", SAMPLES["uniform"])
    night.run(recipe, resume=True)
    assert marked(night) == [(setpoint_K, None) for setpoint_K in SERIES["setpoints_K"][sweeps:]]
    assert sum("another diode" in one.text for one in night.of(events.Notice) if one.alert) == 1
    for curve in read_json(night.folder / "results.json")["curves"][sweeps:]:
        assert "ok" not in {method["status"] for method in curve["methods"].values()}


@pytest.mark.parametrize("swapped", [False, True])
def test_two_channels_of_one_batch_that_are_swapped_are_named(night_on, swapped):
    night = night_on(switch="keithley2700")
    recipe = short_recipe(temperature=SERIES | {"setpoints_K": [290, 270]}, devices=DEVICES)
    stop_after(night, 3, recipe)
    if swapped:
        mount(night, "101", diode_of_a_batch(1))
        mount(night, "102", diode_of_a_batch(0))
    night.run(recipe, resume=True)
    assert marked(night) == [(270, "D1"), (270, "D2")] * swapped
    assert ("D1 and D2 seem to have changed" in " ".join(night.manifest["warnings"])) == swapped


def test_a_probe_that_lands_on_another_diode_in_a_pause_is_noticed(night):
    night.on(events.SweepEnded, lambda _: night.control.pause(), nth=2)
    night.on(
        events.Activity,
        lambda _: mount(night, "front", diode_of_a_batch(5)) or night.control.carry_on(),
        when=lambda activity: activity.phase == "paused",
    )
    night.run(short_recipe(temperature=SERIES))
    assert marked(night) == [(250, None), (230, None)]


def test_a_resume_with_a_dead_diode_counts_what_is_done_and_does_not_go_back_in_vain(night_on):
    night = night_on(switch="keithley2700", faults=["open-contact@temperature=285,at=102"])
    series = {"setpoints_K": [294, 290, 280, 270, 260, 250, 240], "hold_s": 100}
    recipe = short_recipe({"step_V": 0.1}, series, devices=DEVICES[:2])
    night.on(events.Progress, lambda _: night.control.stop(), when=lambda now: now.done == 4)
    night.run(recipe)
    night.events.clear()
    night.run(recipe, resume=True)
    first = night.of(events.Progress)[0]
    assert first.done == 4 and first.remaining_s < 0.75 * night.runner.plan.duration_s
    assert night.simulator.record.details("setpoint")[-4:] == ["260", "250", "240", "280"]
