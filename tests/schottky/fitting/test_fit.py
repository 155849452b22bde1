import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.known_diodes import Diode, random_thermionic
from schottky.methods.fit_thermionic import fit_thermionic
from tests.schottky.diodes import PLAIN, VOLTAGE_V, measured, numbers, run, said


def test_scatter_is_near_the_cramer_rao_bound_and_the_error_bars_know_it():
    rng, by_bound, by_error = np.random.default_rng(0), [], []
    for _ in range(120):
        trial = random_thermionic(rng)
        diode = trial.diode
        result = fit_thermionic(trial.voltage_V, trial.measure(rng), diode.temperature_K)
        current = result.values["saturation_current_A"]
        miss = math.log(current.value / diode.saturation_A())
        by_bound.append(miss * diode.thermal_V / trial.barrier_bound_eV())
        by_error.append(miss * current.value / current.stderr)
    assert np.std(by_bound) < 1.2
    assert np.std(by_error) == approx(1, abs=0.2)


@given(
    st.floats(60, 320),
    st.floats(1, 2),
    st.floats(2, 1000),
    st.sampled_from(["shockley", "rhoderick"]),
)
def test_a_noise_free_curve_is_fitted_exactly(temperature_K, ideality, resistance_ohm, law):
    diode = Diode(temperature_K, 0.7, ideality, resistance_ohm, law)
    found = numbers(
        run(fit_thermionic, diode, np.linspace(-0.2, 0.7 * ideality + 0.3, 121), noise=0)
    )
    assert found["barrier_eV"] == approx(0.7, abs=1e-5)
    assert found["series_resistance_ohm"] == approx(resistance_ohm, rel=1e-4)


@pytest.mark.parametrize("law", ["shockley", "rhoderick"])
def test_names_the_junction_law(law):
    assert run(fit_thermionic, Diode(300, 0.65, 1.3, 20, law)).junction_law == law


def test_a_shunt_is_fitted_only_where_there_is_one():
    assert "shunt_resistance_ohm" not in run(fit_thermionic).values
    found = numbers(run(fit_thermionic, replace(PLAIN, shunt_ohm=1e6)))
    assert found["shunt_resistance_ohm"] == approx(1e6, rel=0.01)
    assert found["barrier_eV"] == approx(0.75, abs=3e-4)


def test_25_points_even_in_log_current_are_enough():
    diode = Diode(60, 0.457, 1.934, 5.7)
    result = run(fit_thermionic, diode, diode.voltage_at(np.geomspace(1e-9, 0.02, 25)))
    assert result.status == "ok"
    assert numbers(result)["barrier_eV"] == approx(0.457, abs=0.001)


def test_a_meters_gain_steps_widen_the_errors_without_a_warning():
    current_A = measured(noise=2e-5)
    decades = np.floor(np.log10(np.abs(current_A)))
    stepped = fit_thermionic(VOLTAGE_V, current_A * (1 + 4e-4 * np.cos(2 * decades)), 300)
    even = fit_thermionic(VOLTAGE_V, current_A, 300)
    assert stepped.status == "ok"
    assert stepped.values["ideality"].stderr > 5 * even.values["ideality"].stderr
    assert numbers(stepped)["ideality"] == approx(1.2, abs=3 * stepped.values["ideality"].stderr)


def test_leakage_below_and_a_changing_resistance_above_cut_the_range():
    diode = Diode(300, 0.9, 1.1, 20, bump=2, bump_V=1.1)
    voltage_V = np.linspace(-0.5, 1.3, 181)
    leakage_A = 2e-8 * np.sign(voltage_V) * np.abs(voltage_V) ** 0.3
    contact = {"area_cm2": diode.area_cm2, "richardson_A_cm2_K2": diode.richardson}
    result = fit_thermionic(voltage_V, measured(diode, voltage_V) + leakage_A, 300, **contact)
    assert result.status == "ok"
    assert "holds only from" in said(result)
    assert 0 < result.window_V[0] < result.window_V[1] < 1
    barrier = result.values["barrier_eV"]
    assert barrier.value == approx(0.9, abs=min(0.005, 3 * barrier.stderr))


def test_reverse_breakdown_is_left_out():
    voltage_V = np.linspace(-5, 1, 301)
    current_A = measured(PLAIN, voltage_V) - 0.1 * np.exp(-(voltage_V + 5) / 0.2)
    result = fit_thermionic(voltage_V, current_A, 300)
    assert result.window_V == approx((0, 1), abs=0.01)
    assert numbers(result)["ideality"] == approx(1.2, rel=0.002)
