import inspect
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.known_diodes import Diode
from schottky.analysis import Options
from schottky.registry import METHODS
from tests.schottky.diodes import PLAIN, VOLTAGE_V, measured, numbers, run, said

FOR_ONE_DIODE = [
    "conventional", "cheung", "bohlin", "werner", "lien", "gromov", "mikhelashvili",
    "durmus_atav", "korkut", "fit_thermionic",
]  # fmt: skip
DIODES = [PLAIN, Diode(60, 0.457, 1.934, 5.7), Diode(200, 0.6, 1.5, 500, "rhoderick")]


def truths(diode):
    return {
        "barrier_eV": diode.barrier_eV,
        "ideality": diode.ideality,
        "series_resistance_ohm": diode.resistance_ohm,
        "series_resistance_h_ohm": diode.resistance_ohm,
    }


@pytest.mark.parametrize("name", FOR_ONE_DIODE)
@pytest.mark.parametrize("diode", DIODES, ids=lambda diode: f"{diode.temperature_K}K")
def test_recovers_a_known_diode_from_noisy_uneven_steps(name, diode):
    voltage_V = np.sort(np.random.default_rng(1).uniform(-0.2, 1.1, 250))
    result = run(METHODS[name].function, diode, voltage_V, noise=0.01)
    assert result.status == "ok", result.messages
    checked = truths(diode).keys() & result.values.keys()
    assert len(checked) >= 2
    for key in checked:
        value, truth = result.values[key], truths(diode)[key]
        assert value.value == approx(truth, abs=4 * value.stderr)
        assert value.value == approx(truth, rel=0.1 if "ohm" in key else 0.03)
    assert all(np.isfinite(trace.y).all() and len(trace.x) for trace in result.plots[0].traces)


@pytest.mark.parametrize("name", FOR_ONE_DIODE)
def test_error_bars_match_the_scatter_of_repeated_sweeps(name):
    results = [run(METHODS[name].function, noise=0.005, seed=seed) for seed in range(30)]
    values = [result.values["ideality"] for result in results]
    misses = np.array([(value.value - PLAIN.ideality) / value.stderr for value in values])
    assert 0.55 < np.sqrt(np.mean(misses**2)) < 1.45


@pytest.mark.parametrize("name", [*FOR_ONE_DIODE, "norde"])
def test_a_given_window_is_used_in_the_files_own_sign(name):
    result = METHODS[name].function(-VOLTAGE_V, -measured(), 300, window_V=(-0.8, -0.25))
    assert result.values
    assert result.window_V[0] == approx(-0.8, abs=0.007)
    assert -0.45 < result.window_V[1] <= -0.25


@pytest.mark.parametrize("name", [*FOR_ONE_DIODE, "norde", "fit_recombination", "fit_back_to_back"])
def test_an_empty_window_says_so(name):
    result = run(METHODS[name].function, window_V=(3, 4))
    assert result.status == "not_applicable"
    assert "window given holds 0" in said(result)


@pytest.mark.parametrize("name", METHODS)
def test_is_a_documented_function_of_arrays(name):
    function = METHODS[name].function
    assert function.__name__ == name
    assert list(inspect.signature(function).parameters)[:2] == ["voltage_V", "current_A"]
    assert "[V]" in function.__doc__


def test_norde_is_right_for_an_ideal_diode_and_says_why_not_otherwise():
    ideal = run(METHODS["norde"].function, replace(PLAIN, ideality=1))
    assert ideal.status == "ok"
    assert numbers(ideal)["barrier_eV"] == approx(0.75, abs=0.001)
    real = run(METHODS["norde"].function)
    assert real.status == "warning"
    assert "takes n = 1, and here n = 1.20" in said(real)


def test_bohlin_raises_alpha_above_a_high_ideality():
    found = numbers(run(METHODS["bohlin"].function, Diode(200, 0.45, 2.1, 20)))
    assert found["alpha"] > 2.1
    assert found["series_resistance_ohm"] == approx(20, rel=0.02)


def test_no_resistance_is_left_out_rather_than_negative():
    diode = replace(PLAIN, resistance_ohm=1e-9)
    results = [
        run(METHODS["fit_thermionic"].function, diode, np.linspace(0, 0.35, 71), seed=seed)
        for seed in range(8)
    ]
    assert all("series_resistance_ohm" not in result.values for result in results)
    assert all("too small to see" in said(result) for result in results)


def test_korkut_tabulates_both_directions_at_multiples_of_the_built_in_potential():
    diode, options = Diode(300, 0.7, 1.05, 30, "rhoderick"), Options(built_in_potential_V=0.4)
    result = run(METHODS["korkut"].function, diode, np.linspace(-1.5, 1.5, 301), options=options)
    found, current_A = numbers(result), diode.current_A(np.array([0.8]))[0]
    dynamic_ohm = 1.05 * diode.thermal_V / current_A
    assert found["r_ns1_forward_2vbi_ohm"] == approx(30, rel=0.03)
    assert found["r_ns2_magnitude_forward_2vbi_ohm"] == approx(dynamic_ohm, rel=0.01)
    assert found["reverse_ideality"] == approx(1 / (1 - 1 / 1.05), rel=0.01)
    assert "r_ns2_magnitude_reverse_2vbi_ohm" in found
    assert result.profile["voltage_V"].min() < -1 < 1 < result.profile["voltage_V"].max()
    assert "not a series resistance" in said(result)
