"""A bench whose temperature can be read but not set."""

import sys

import pytest

from drivers import TemperatureConfig, load_profile
from procedures import ConfigError, events
from tests.procedures.nights import short_recipe

COARSE = {"step_V": 0.05}


def drifting(night_on, rate, **options):
    options.setdefault("thermometer", "keithley2000-type-t")
    return night_on(controller=None, drift_K_per_min=rate, **options)


def swept_K(night):
    return [K for K, status in night.entries("temperature_K", "status") if status == "complete"]


@pytest.mark.parametrize("meter", ["keithley2000-type-t", "keithley2700-type-t"])
def test_a_slow_warm_up_is_waited_for(night_on, meter):
    night = drifting(night_on, 0.12, start_K=77, thermometer=meter)
    recipe = short_recipe(COARSE, {"setpoints_K": [78, 81, 84], "timeout_s": 600})
    assert night.run(recipe).status == "complete"
    assert swept_K(night) == pytest.approx([78, 81, 84], abs=0.4)


def test_a_sample_that_stands_still_is_given_up_once_and_no_heater_is_blamed(night_on):
    night = drifting(night_on, -2, faults=["unreachable@below=285"])
    night.run(short_recipe(COARSE, {"setpoints_K": [290, 280, 270, 260], "timeout_s": 600}))
    assert night.statuses == ["complete", *["unreached"] * 3] and night.simulator.time_s < 1500
    assert "heater" not in " ".join(night.manifest["warnings"])


def test_targets_are_taken_as_the_sample_meets_them_and_those_behind_are_named_first(night_on):
    night = drifting(night_on, -2)
    night.run(short_recipe(COARSE, {"setpoints_K": [260, 270, 280, 310], "timeout_s": 600}))
    assert swept_K(night) == pytest.approx([280, 270, 260], abs=0.4)
    first = next(one for one in night.events if isinstance(one, events.Notice) and one.alert)
    assert "leaves 310 K behind" in first.text
    assert night.events.index(first) < night.events.index(night.of(events.SweepStarted)[0])


def test_what_lay_behind_is_measured_if_the_sample_comes_back(night_on):
    night = drifting(night_on, -2)
    night.on(events.SweepEnded, lambda _: night.simulator.turn_round())
    assert night.run(short_recipe(COARSE, {"setpoints_K": [300, 290]})).status == "complete"
    assert swept_K(night) == pytest.approx([290, 300], abs=0.4)


def test_a_resume_takes_the_target_that_was_passed_meanwhile(night_on):
    night, recipe = drifting(night_on, -2), short_recipe(COARSE, {"setpoints_K": [290, 280, 270]})
    night.on(events.SweepEnded, lambda _: night.control.stop())
    night.run(recipe)
    night.simulator.clock.sleep(330)
    assert night.run(recipe, resume=True).status == "complete"
    assert 276 < swept_K(night)[1] < 279.5


@pytest.mark.parametrize("scale_error_K", [3, -3])
def test_a_knob_is_asked_for_and_the_sweep_is_at_the_temperature_read(
    night_on, tmp_path, scale_error_K
):
    night, told = drifting(night_on, 0), tmp_path / "told"
    tell = "import os, sys; print(*map(os.getenv, sys.argv[2:]), file=open(sys.argv[1], 'a'))"
    command = [sys.executable, "-c", tell, str(told), "SCHOTTKY_STATUS", "SCHOTTKY_REASON"]

    def turn_late(request):
        night.simulator._world.at_time(
            night.simulator.time_s + 900,
            lambda: night.simulator.turn_knob(request.setpoint_K + scale_error_K),
        )

    for nth in (1, 2):
        night.on(events.TemperatureRequested, turn_late, nth)
    knob = {"mode": "knob", "hold_s": 200, "timeout_s": 300, "final_K": 295}
    assert night.run(short_recipe(COARSE, knob, notify_command=command)).status == "complete"
    assert swept_K(night) == pytest.approx([290 + scale_error_K, 280 + scale_error_K], abs=0.1)
    assert set(night.entries("temperature_origin")) == {("measured",)}
    assert [line[:17] for line in told.read_text().splitlines()] == [
        "request Set 290 K",
        "request Set 280 K",
        "request All is me",
        "complete ",
    ]


def test_a_cold_junction_at_room_temperature():
    """ITS-90, type T: -5.539 mV at -196 °C and 0.790 mV at 20 °C."""
    table = {"profile": "keithley2000-type-t", "address": "COM1", "reference_junction_K": 293.15}
    profile = load_profile(table["profile"], TemperatureConfig(**table))
    assert profile.temperature.to_kelvin(-6.329e-3) == pytest.approx(77.15, abs=0.05)
    with pytest.raises(ConfigError, match="no reference_junction_K"):
        load_profile("lakeshore336", TemperatureConfig(**table))
