"""Curves that obey none of the fits' equations: the field cases, and random ones of each kind."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import schottky
from benchmarks import untidy_diodes as untidy
from schottky.analysis import analyze_curve
from schottky.curve import Curve
from schottky.registry import COMPARED_METHODS
from tests.schottky.diodes import PLAIN, VOLTAGE_V, analyzed, measured, numbers, said

FIELD = Path(__file__).parents[1] / "field"


def field(name):
    (curve,) = schottky.read_curves(FIELD / name, temperature_K=300)
    analysis = analyze_curve(curve)
    return analysis, analysis.methods[analysis.best or "fit_thermionic"]


def random_runs(make, count):
    rng = np.random.default_rng(3)
    for sweep in [make(rng) for _ in range(count)]:
        contact = {"area_cm2": untidy.AREA_CM2, "richardson_A_cm2_K2": untidy.RICHARDSON}
        curve = Curve(sweep.voltage_V, sweep.measure(rng), sweep.temperature_K, **contact)
        yield sweep, analyze_curve(curve)


def codes(result):
    return [message.code for message in result.messages]


@pytest.mark.parametrize(
    ("name", "ideality", "saturation_A", "resistance_ohm", "status"),
    [
        ("leaky-shunt-biases-fit.csv", (1.7, 0.02), (1.2e-8, 0.1), 0.17, "ok"),
        ("voltage-ripple-biased-ok.csv", (1.06, 0.02), (4e-15, 0.3), None, "warning"),
        ("one-junction-as-two.csv", (1.05, 0.01), (1e-13, 0.1), 7, "ok"),
        ("short-exponential-no-best.csv", (1.5, 0.2), (3e-6, 0.4), None, "warning"),
        ("coarse-steps-no-best.txt", (1.9, 0.15), (1.5e-7, 0.2), 2.2, "ok"),
        ("hum-on-noise-floor.csv", (1.04, 0.005), (2e-18, 0.1), 30, "ok"),
        ("offset-step-at-start.csv", (1.8, 0.02), (2e-9, 0.1), None, "ok"),
    ],
)
def test_field_diodes(name, ideality, saturation_A, resistance_ohm, status):
    analysis, fit = field(name)
    found = numbers(fit)
    assert (analysis.best, fit.status) == ("fit_thermionic", status)
    assert found["ideality"] == approx(ideality[0], abs=ideality[1])
    assert found["saturation_current_A"] == approx(saturation_A[0], rel=saturation_A[1], abs=0)
    if resistance_ohm:
        assert found["series_resistance_ohm"] == approx(resistance_ohm, rel=0.1)


def test_a_leak_that_is_not_ohmic_is_given_at_zero_bias():
    _, fit = field("leaky-shunt-biases-fit.csv")
    assert numbers(fit)["shunt_resistance_ohm"] == approx(1000, rel=0.03)
    assert "leak_not_ohmic" in codes(fit)


def test_a_range_step_is_named_and_the_part_above_it_fitted():
    _, fit = field("range-step.txt")
    assert fit.status == "warning"
    assert "a factor of 9.9e+03 near 0.26 V" in fit.messages[0]
    assert numbers(fit)["ideality"] == approx(1.4, abs=0.02)


def test_a_curve_that_levels_off_one_way_is_likened_to_two_contacts():
    analysis, _ = field("two-contacts-no-best.csv")
    assert analysis.best is None
    assert "near 9.9e-07 A in one, as with two contacts" in analysis.best_reason


def test_a_photocurrent_is_called_one():
    analysis, fit = field("photocurrent-as-offset.csv")
    assert "may be lit" in said(analysis)
    assert "zero offset" not in said(analysis)
    assert numbers(fit)["photocurrent_A"] == approx(0.03, rel=0.01)
    assert numbers(fit)["ideality"] == approx(2.6, abs=0.03)


@pytest.mark.parametrize(("voltage_sign", "current_sign"), [(1, 1), (1, -1), (-1, -1)])
def test_a_solar_cell_swept_only_to_open_circuit_is_read_in_any_sign(voltage_sign, current_sign):
    voltage_V = np.linspace(0.004, 0.53, 60)
    current_A = measured(PLAIN, voltage_V, noise=1e-4) - PLAIN.current_A(voltage_V[-1:])
    analysis = analyzed(PLAIN, voltage_sign * voltage_V, current_sign * current_A)
    assert "photocurrent" in codes(analysis)
    assert numbers(analysis.methods[analysis.best])["ideality"] == approx(1.2, rel=0.01)


@pytest.mark.parametrize("make", untidy.UNTIDY)
def test_a_fault_at_one_end_costs_neither_n_nor_rs(make):
    right = 0
    for sweep, analysis in random_runs(make, 6):
        assert analysis.best in ("fit_thermionic", "fit_recombination")
        found = numbers(analysis.methods["fit_thermionic"])
        resistance_ohm = found.get("series_resistance_ohm", 0)
        right += found["ideality"] == approx(sweep.ideality, rel=0.03) and (
            resistance_ohm == approx(sweep.resistance_ohm, rel=0.1, abs=0.5)
        )
    assert right >= 5


@pytest.mark.parametrize("make", untidy.ONE_CONTACT)
def test_other_bends_are_neither_a_second_contact_nor_a_patch(make):
    assert {analysis.best for _, analysis in random_runs(make, 5)} == {"fit_thermionic"}


def test_double_bumps_give_the_main_contact():
    for sweep, analysis in random_runs(untidy.double_bump, 8):
        assert analysis.best == "fit_parallel"
        found = numbers(analysis.methods["fit_parallel"])
        assert found["barrier_eV"] == approx(sweep.barrier_eV, abs=0.01)
        assert found["series_resistance_ohm"] == approx(sweep.resistance_ohm, rel=0.05)
        assert analysis.methods["fit_thermionic"].status != "ok"


def test_a_patchs_own_values_are_found():
    main = replace(PLAIN, temperature_K=120, barrier_eV=0.8, ideality=1.05)
    patch = replace(main, barrier_eV=0.62, ideality=1.2, resistance_ohm=5e4)
    found = numbers(
        analyzed(main, VOLTAGE_V, measured(main) + patch.current_A(VOLTAGE_V)).methods[
            "fit_parallel"
        ]
    )
    assert found["patch_ideality"] == approx(1.2, rel=0.01)
    assert found["patch_resistance_ohm"] == approx(5e4, rel=0.01)
    assert found["patch_saturation_current_A"] == approx(patch.saturation_A(), rel=0.3, abs=0)


def test_no_method_quotes_an_ideality_that_no_junction_has():
    analysis = analyzed(temperature_K=600)
    assert analysis.best is None
    assert "no junction does above 360 K" in analysis.best_reason
    for result in analysis.methods.values():
        assert "ideality" not in result.values


def test_a_fit_that_the_straight_part_contradicts_is_not_ok():
    current_A = np.geomspace(4e-9, 1e-2, 50)
    level = np.log(current_A / 4e-9)
    # n wanders by 9 % about 1.5, which moves the current by only a few per cent.
    voltage_V = 0.25 + 1.5 * PLAIN.thermal_V * (level + 0.07 * np.sin(1.25 * level + 3))
    voltage_V += 5 * current_A
    noise = 1 + 1e-3 * np.random.default_rng(0).standard_normal(50)
    fit = analyzed(PLAIN, voltage_V, current_A * noise).methods["fit_thermionic"]
    assert fit.status == "warning"
    assert "differs_from_straight_part" in codes(fit)


def test_a_few_readings_of_a_multimeter_are_neither_an_open_circuit_nor_a_resistor():
    diode = replace(PLAIN, barrier_eV=0.8, ideality=1.3, resistance_ohm=3)
    voltage_V = np.arange(8) / 10
    analysis = analyzed(diode, voltage_V, diode.current_A(voltage_V).round(6))
    assert numbers(analysis.methods[analysis.best])["ideality"] == approx(1.3, abs=0.1)


def test_a_drifting_ideality_is_not_quoted_as_a_resistance():
    _, fit = field("drifting-ideality-as-resistance.csv")
    assert (fit.status, codes(fit)[0]) == ("warning", "bend_is_no_resistance")
    assert "series_resistance_ohm" not in fit.values
    assert numbers(fit)["ideality"] == approx(1.78, abs=2 * fit.values["ideality"].stderr)


def test_a_sweep_that_the_resistance_rules_is_not_called_breakdown():
    analysis, _ = field("power-led-high-current.csv")
    assert analysis.best_reason.code == "resistance_rules"
    assert "about 0.6" in analysis.best_reason


def test_a_resistance_that_keeps_falling_is_no_doubt_about_the_barrier():
    current_A = np.geomspace(1e-10, 0.1, 300)
    voltage_V = 1.2 * PLAIN.thermal_V * np.log1p(current_A / PLAIN.saturation_A())
    voltage_V += 10 * current_A + 40 * 0.01 * np.tanh(current_A / 0.01) + 2 * current_A**0.8
    noise = 1 + 1e-3 * np.random.default_rng(0).standard_normal(300)
    fit = analyzed(PLAIN, voltage_V, current_A * noise).methods["fit_thermionic"]
    assert fit.status == "ok"
    assert numbers(fit)["barrier_eV"] == approx(0.75, abs=0.003)
    assert 12 < numbers(fit)["series_resistance_ohm"] < 56  # Its least and its greatest slope.


@pytest.mark.parametrize("lowest_V", [-1, -0.6])
@pytest.mark.parametrize("slope_V", [0.04, 0.0517])
def test_a_curve_that_does_not_rectify_is_not_ok(lowest_V, slope_V):
    voltage_V = np.arange(lowest_V, 1, 0.01)
    noise = 1 + 2e-3 * np.random.default_rng(0).standard_normal(len(voltage_V))
    analysis = analyzed(PLAIN, voltage_V, 1e-12 * np.sinh(voltage_V / slope_V) * noise)
    assert "does_not_rectify" in codes(analysis.methods["fit_thermionic"])
    assert "ok" not in {analysis.methods[name].status for name in COMPARED_METHODS}


@pytest.mark.parametrize("first_V", [0, -1])
def test_a_steady_reverse_current_is_no_open_circuit(first_V):
    voltage_V = np.linspace(first_V, -100, 100)
    current_A = 5e-9 * np.expm1(voltage_V / 0.026) + np.random.default_rng(0).normal(0, 2e-11, 100)
    assert analyzed(PLAIN, voltage_V, current_A).best_reason.code == "steady_current"
