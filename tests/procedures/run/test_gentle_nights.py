"""A limit on the rate, heater ranges by temperature, and a temperature to end at."""

import pytest

from procedures import ConfigError, events, parse_bench, plan_run
from tests.procedures.nights import short_recipe

COARSE = {"step_V": 0.1}


@pytest.mark.parametrize("controller", ["lakeshore336", "oxford-itc503", "neocera-ltc21"])
def test_the_ramp_holds_both_ways_and_the_plan_counts_it(night_on, controller):
    night = night_on(controller=controller)
    gentle = {"setpoints_K": [285], "ramp_K_per_min": 0.8, "final_K": 293, "timeout_s": 400}
    assert night.run(short_recipe(COARSE, gentle)).status == "complete"
    trace = night.of(events.TemperatureRead)
    rates = [
        60 * (after.temperature_K - before.temperature_K) / (after.time_s - before.time_s)
        for before, after in zip(trace, trace[60:], strict=False)
    ]
    assert (min(rates), max(rates)) == pytest.approx((-0.8, 0.8), rel=0.2)  # The loop overshoots.
    assert night.runner.plan.duration_s == pytest.approx(night.simulator.time_s, rel=0.25)
    assert night.of(events.Progress)[0].remaining_s > 0.9 * night.simulator.time_s
    night.simulator.clock.sleep(3600)
    assert night.simulator.sample_K == pytest.approx(293, abs=0.1)


def test_a_cryostat_that_was_held_up_does_not_catch_up_faster_than_the_ramp(night_on):
    night = night_on(faults=["unreachable@below=295,for=900"])
    night.run(short_recipe(COARSE, {"setpoints_K": [275], "ramp_K_per_min": 1}))
    trace = night.of(events.TemperatureRead)
    assert (
        min(b.temperature_K - a.temperature_K for a, b in zip(trace, trace[130:], strict=False))
        > -8
    )


def test_a_stopped_run_does_not_go_to_its_final_temperature(night):
    night.on(events.PointMeasured, lambda _: night.control.stop())
    night.run(short_recipe(COARSE, {"final_K": 300}))
    assert night.simulator.record.details("setpoint") == ["290"] and not night.simulator.heater_on


def test_the_compressor_stops_only_at_the_final_temperature(night_on):
    night = night_on(compressor=True)
    assert (
        night.run(short_recipe(COARSE, {"final_K": 295}, stop_compressor=True)).status == "complete"
    )
    assert night.simulator.sensor_K == pytest.approx(295, abs=0.4)
    assert not (night.simulator.heater_on or night.simulator.compressor_on)


@pytest.mark.parametrize("controller", ["lakeshore336", "lakeshore331"])
def test_each_band_has_its_heater_range(night_on, controller):
    night, limits_W = night_on(controller=controller, start_K=14), []
    night.tables["controller"]["low_ranges_up_to_K"] = [11, 16]
    for nth in (1, 2, 3):
        cryostat = night.simulator.devices["controller"].cryostat
        night.on(events.SweepEnded, lambda _, at=cryostat: limits_W.append(at.heater_limit_W), nth)
    series = {"setpoints_K": [10.5, 15, 30]}
    assert night.run(short_recipe(COARSE, series)).status == "complete"
    assert limits_W == pytest.approx([0.5, 5, 50])


@pytest.mark.parametrize(
    ("temperature", "controller", "words"),
    [
        ({"final_K": 400}, {}, "final_K.*max_temperature_K"),
        ({"ramp_K_per_min": 1, "mode": "drift"}, {}, "needs a controller"),
        ({}, {"profile": "oxford-itc503", "low_ranges_up_to_K": [30]}, "no low_ranges_up_to_K"),
        ({}, {"low_ranges_up_to_K": [80, 30]}, "should rise"),
    ],
)
def test_what_cannot_be_done_is_refused_before_the_night(night, temperature, controller, words):
    night.tables["controller"] |= controller
    with pytest.raises(ConfigError, match=words):
        plan_run(short_recipe(temperature=temperature | {"hold_s": 20}), parse_bench(night.tables))
