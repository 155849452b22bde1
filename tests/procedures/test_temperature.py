import pytest

from procedures import events
from tests.procedures.nights import short_recipe


def temperatures_K(night):
    return [sweep["temperature_K"] for sweep in night.manifest["sweeps"]]


def true_K_at_last_reading(night):
    return night.simulator.record.readings[-1].sample_K


def test_a_separate_thermometer_is_what_is_recorded(night_on):
    night = night_on(thermometer="lakeshore331")
    night.run(short_recipe(temperature={"setpoints_K": [270], "hold_s": 4}))
    assert true_K_at_last_reading(night) > 271, "the sample must still lag for this to tell"
    assert temperatures_K(night) == pytest.approx([true_K_at_last_reading(night)], abs=0.2)


def test_a_controllers_second_input_serves_as_the_thermometer(night):
    night.tables["thermometer"] = night.tables["controller"] | {"input": "B"}
    assert night.run().status == "complete"


@pytest.mark.parametrize(("rate", "targets_K"), [(-2, [290, 280]), (2, [300, 310])])
def test_in_drift_each_sweep_starts_as_the_sample_passes(night_on, rate, targets_K):
    night = night_on(controller=None, thermometer="lakeshore336", drift_K_per_min=rate)
    recipe = short_recipe(temperature={"setpoints_K": targets_K}, contact_check=True)
    assert night.run(recipe).status == "complete"
    assert temperatures_K(night) == pytest.approx(targets_K, abs=0.35)
    assert night.manifest["warnings"] == []


def test_drift_during_a_slow_sweep_is_recorded_and_warned_about(night_on):
    night = night_on(controller=None, thermometer="lakeshore336")
    night.run(short_recipe({"nplc": 10}, {"setpoints_K": [280]}))
    readings, sweep = night.simulator.record.readings, night.manifest["sweeps"][0]
    true_drift_K = readings[0].sample_K - readings[-1].sample_K
    assert sweep["temperature_drift_K"] == pytest.approx(true_drift_K, abs=0.1)
    assert sweep["temperature_K"] == pytest.approx(readings[20].sample_K, abs=0.05)
    assert "drifted by" in night.manifest["warnings"][0]


def test_a_target_that_the_sample_has_passed_is_skipped_without_missing_the_next(night_on):
    night = night_on(controller=None, thermometer="lakeshore336")
    night.run(short_recipe(temperature={"setpoints_K": [320, 290]}))
    assert night.entries("setpoint_K", "status") == [(290, "complete"), (320, "unreached")]
    assert temperatures_K(night)[0] == pytest.approx(290, abs=0.35)


def test_manual_mode_uses_what_the_operator_types_and_refuses_what_is_over_the_limit(night_on):
    night = night_on(controller=None)
    for nth, typed_K in enumerate([400, 291.5, 281.5], 1):
        night.on(
            events.TemperatureAsked, lambda _, K=typed_K: night.control.answer_temperature(K), nth
        )
    assert night.run().status == "complete"
    assert temperatures_K(night) == [291.5, 281.5]
    assert night.manifest["sweeps"][0]["temperature_origin"] == "typed"


def test_a_sweep_with_no_thermometer_says_that_its_temperature_is_assumed(night_on):
    night = night_on(controller=None)
    night.run(short_recipe(temperature=None))
    assert night.manifest["sweeps"][0]["temperature_origin"] == "assumed"


def test_settling_by_the_sample_waits_for_the_sample_not_the_sensor(night):
    night.run(short_recipe(temperature={"setpoints_K": [260], "hold_s": 0, "settle_by": "sample"}))
    assert true_K_at_last_reading(night) == pytest.approx(260, abs=0.1)


def test_a_clamped_probe_is_not_taken_for_a_steady_sample(night):
    temperature = {"setpoints_K": [290], "hold_s": 200, "settle_by": "sample"}
    night.run(short_recipe(temperature=temperature | {"probe_current_A": -1e-5}))
    assert "hold time is used" in night.manifest["warnings"][0]
    assert night.rows(0)[0]["Time (s)"] > 200


def test_the_compressor_is_switched_only_where_the_recipe_asks(night_on):
    night = night_on(compressor=True)
    night.run()
    assert night.simulator.record.details("compressor") == []
    for name, key in (("second", "stop_compressor"), ("third", "start_compressor")):
        night.folder = night.folder.with_name(name)
        assert night.run(short_recipe(**{key: True})).status == "complete"
    assert night.simulator.record.details("compressor") == ["off", "on"]


@pytest.mark.parametrize("controller", ["lakeshore331", "oxford-itc503", "neocera-ltc21"])
def test_each_documented_controller_runs_a_night(night_on, controller):
    night = night_on(controller=controller)
    assert night.run().status == "complete"
    assert temperatures_K(night) == pytest.approx([290, 280], abs=0.3)
    assert not night.simulator.heater_on


def test_a_heater_that_is_too_weak_is_named_long_before_the_timeout(night_on):
    night = night_on(start_K=20)
    night.tables["controller"]["heater_range"] = 2
    ending = night.run(short_recipe(temperature={"setpoints_K": [60]}))
    assert ending.status == "incomplete" and night.simulator.time_s < 3600
    falling, levelled = night.manifest["warnings"]
    assert "falling away from 60 K" in falling and "does not warm to 60 K" in levelled


@pytest.mark.parametrize("fault", ["weak-heater", "weak-heater@time=400,share=0.35"])
def test_a_fall_away_from_the_setpoint_and_through_the_limit_is_alerted(night_on, fault):
    night, alerts = night_on(faults=[fault]), []
    night.tables["limits"] = {"min_temperature_K": 280}
    for nth in (1, 2):
        night.on(
            events.Notice,
            lambda alert: alerts.append((night.simulator.time_s, night.simulator.sensor_K)),
            nth,
            when=lambda notice: notice.alert,
        )
    night.on(events.Notice, lambda _: night.control.stop(), 2, when=lambda notice: notice.alert)
    night.run(short_recipe(temperature={"setpoints_K": [296], "hold_s": 1000}))
    falling, crossing = night.manifest["warnings"]
    assert "falling away from 296 K" in falling and "limit of 280 K" in crossing
    began_s = next(one.time_s for one in night.simulator.record.events if one.kind == "fault")
    assert alerts[0][0] - began_s < 300 and 278.5 < alerts[1][1] < 280


@pytest.mark.parametrize("faults", [[], ["hunting@by=2"], ["excursion@time=600,by=-4"]])
def test_a_heater_that_copes_raises_no_alarm_of_cold(night_on, faults):
    night = night_on(faults=faults)
    night.tables["limits"] = {"min_temperature_K": 200}
    night.run(short_recipe(temperature={"setpoints_K": [320, 250, 203, 260], "hold_s": 200}))
    assert not [one for one in night.manifest["warnings"] if "falling" in one or "limit" in one]


def test_a_swing_of_many_kelvin_is_not_measured_through(night_on):
    night = night_on(faults=["hunting@by=8"])
    assert night.run().status == "incomplete" and not night.simulator.record.readings
    assert "oscillates by 8" in night.manifest["warnings"][0]
