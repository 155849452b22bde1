"""The lag that the way back shows, judged by the simulated sample's true temperature."""

from statistics import fmean

import pytest

from procedures import events
from schottky import read_curves
from tests.procedures.nights import read_json, short_recipe

BOTH_WAYS = {"setpoints_K": [280, 260, 240], "there_and_back": True}


def true_K(night):
    readings, found = list(night.simulator.record.readings), []
    for (points,) in night.entries("points"):
        found.append(fmean(one.sample_K for one in readings[:points]))
        del readings[:points]
    return found


@pytest.mark.parametrize("sample", ["default", "tunnelling"])
def test_a_drifting_sample_s_lag_is_found_and_corrected(night_on, sample):
    night = night_on(controller=None, thermometer="lakeshore336", sample=sample)
    night.simulator.devices["thermometer"].controls = True  # It then sits on the cold head.
    night.on(events.TemperatureRequested, lambda _: night.simulator.turn_round())
    assert night.run(short_recipe(temperature=BOTH_WAYS)).status == "complete"
    assert night.entries("setpoint_K", "heading") == [
        *((K, -1) for K in (280, 260, 240)),
        *((K, 1) for K in (260, 280)),
    ]
    read_K = [K for (K,) in night.entries("temperature_K")]
    assert all(abs(read - true) > 2 for read, true in zip(read_K, true_K(night), strict=True))
    results = read_json(night.folder / "results.json")["curves"]
    for used_K in (
        [curve.temperature_K for curve in read_curves(night.folder)],
        [curve["temperature_K"] for curve in results],
    ):
        assert used_K == pytest.approx(true_K(night), abs=0.25)
    assert "up to 2." in night.manifest["warnings"][-1]


@pytest.mark.parametrize(("hold_s", "least_K", "most_K"), [(5, 3, 6), (600, 0, 0.05)])
def test_with_a_controller_it_shows_whether_the_hold_is_long_enough(night, hold_s, least_K, most_K):
    night.run(short_recipe(temperature=BOTH_WAYS | {"hold_s": hold_s}))
    assert all(least_K <= abs(lag_K) <= most_K for (lag_K,) in night.entries("sample_lag_K"))
    used_K = [curve.temperature_K for curve in read_curves(night.folder)]
    assert used_K == pytest.approx(true_K(night), abs=most_K / 4)
