"""What the bench adds to the readings: found, named, and kept out of the numbers."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import schottky
from benchmarks import untidy_diodes as untidy
from tests.schottky.diodes import PLAIN, VOLTAGE_V, analyzed, curve, measured, numbers, said
from tests.schottky.fitting.test_untidy_curves import codes, field, random_runs

COLD = replace(PLAIN, temperature_K=160)
COUNT = np.arange(len(VOLTAGE_V))


@pytest.mark.parametrize("make", untidy.NOISY)
def test_no_kind_of_noise_costs_the_barrier(make):
    right = 0
    for sweep, analysis in random_runs(make, 10):
        assert analysis.best == "fit_thermionic"
        fit = analysis.methods["fit_thermionic"]
        close = numbers(fit)["barrier_eV"] == approx(sweep.barrier_eV, abs=0.005)
        right += close and fit.status == "ok"
    assert right >= 9


@pytest.mark.parametrize(
    ("added_A", "code", "size_A"),
    [
        (2e-9 * np.sin(COUNT / 1.3), "floor_periodic", 2e-9),
        (2e-10 * np.sin(COUNT * 2.1), "floor_periodic", 2e-10),
        (-2e-11 * COUNT, "floor_drifting", 1e-9),  # Half of it over 100 readings.
    ],
)
def test_what_was_seen_is_said(added_A, code, size_A):
    analysis = analyzed(COLD, VOLTAGE_V, measured(COLD) + added_A)
    assert codes(analysis)[0] == code
    assert analysis.disturbance_A == approx(size_A, rel=0.2, abs=0)


def test_white_noise_is_no_disturbance():
    assert {analyzed(COLD, seed=seed).disturbance_A for seed in range(20)} == {0}


def test_hum_is_given_in_the_operators_units():
    assert "a periodic 1 nA" in said(field("hum-on-noise-floor.csv")[0])


def test_a_false_start_is_named():
    assert "first 4 readings, which are off by 2.5e-06 A" in said(
        field("offset-step-at-start.csv")[0]
    )


def test_hum_alone_is_an_open_circuit():
    current_A = 1e-9 * np.sin(COUNT / 3) + np.random.default_rng(0).normal(0, 1e-11, len(COUNT))
    assert analyzed(COLD, VOLTAGE_V, current_A).best_reason.code == "open_circuit"


@pytest.mark.parametrize("kelvin", [160, 180, 200, 220])
def test_steps_between_ranges_are_named_and_are_no_patch(kelvin):
    diode, voltage_V = replace(PLAIN, temperature_K=kelvin, barrier_eV=0.68), VOLTAGE_V[::2]
    current_A = measured(diode, voltage_V, noise=5e-4)
    current_A *= 1 + 0.03 * ((current_A > 1.05e-6) & (current_A < 1.05e-4))
    analysis = analyzed(diode, voltage_V, current_A)
    assert analysis.best == "fit_thermionic"
    assert "steps by up to 3 %" in said(analysis)


def test_a_warm_curve_takes_the_floor_that_the_cold_ones_show():
    voltage_V = np.arange(0, 1, 0.01)
    hum_A = 3e-9 * np.sin(np.arange(100) / 2)
    diodes = [replace(PLAIN, temperature_K=kelvin) for kelvin in (120, 150, 290)]
    curves = [curve(one, voltage_V, measured(one, voltage_V) + hum_A) for one in diodes]
    *cold, warm = schottky.analyze(curves, explain=False)["curves"]
    assert [one["message_codes"][0] for one in cold] == ["floor_periodic"] * 2
    assert (warm["disturbance_A"], warm["message_codes"][0]) == (None, "floor_borrowed")
    barrier = warm["methods"]["fit_thermionic"]["values"]["barrier_eV"]
    assert barrier["value"] == approx(0.75, abs=3 * barrier["stderr"])
