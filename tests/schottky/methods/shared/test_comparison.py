import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from benchmarks.known_diodes import Diode
from schottky.analysis import Options, analyze_curve
from schottky.curve import Curve
from schottky.methods.shared.ensemble import Ensemble
from schottky.quantities import QUANTITIES
from schottky.registry import COMPARED_METHODS, METHODS
from tests.schottky.diodes import PLAIN, TWO_CONTACTS, VOLTAGE_V, analyzed, numbers, said

RECOMBINING = Diode(300, 0.85, 1, 10, recombination_A=1e-8)
NOISE = np.random.default_rng(0).standard_normal(201)
REVERSE_V = np.linspace(-10, 0, 201)
NOT_DIODES = {
    "a resistor": (VOLTAGE_V, VOLTAGE_V / 1e3 * (1 + 0.002 * NOISE)),
    "open circuit": (VOLTAGE_V, 1e-11 * NOISE + 2e-10),
    "a short circuit": (VOLTAGE_V, np.clip(VOLTAGE_V / 0.05, -0.02, 0.02)),
    "Too few points": (VOLTAGE_V[::40], PLAIN.current_A(VOLTAGE_V[::40])),
    "breakdown": (REVERSE_V, -PLAIN.current_A((-REVERSE_V - 7).clip(0)) + 1e-11 * NOISE),
    "no clear exponential": (VOLTAGE_V + 0.2, 1e-4 * (VOLTAGE_V + 0.2) ** 2 * (1 + 0.002 * NOISE)),
}


@pytest.mark.parametrize(
    ("diode", "best"),
    [
        (PLAIN, "fit_thermionic"),
        (RECOMBINING, "fit_recombination"),
        (TWO_CONTACTS, "fit_back_to_back"),
    ],
)
def test_names_the_mechanism_and_marks_no_wrong_barrier_ok(diode, best):
    analysis = analyzed(diode)
    assert analysis.best == best
    assert analysis.methods[best].status == "ok"
    assert list(analysis.methods) == list(METHODS)
    for result in analysis.methods.values():
        assert result.status == "ok" or result.messages
        assert result.values.keys() <= QUANTITIES.keys()
        barrier = result.values.get("barrier_eV") or result.values.get("barrier_high_eV")
        if barrier and result.status == "ok":
            assert barrier.value == approx(diode.barrier_eV, abs=0.003)
    copy = pickle.loads(pickle.dumps(analysis))
    assert json.dumps(copy.to_dict(), allow_nan=False) == json.dumps(analysis.to_dict())


def test_a_resistance_that_depends_on_bias_is_no_second_contact():
    analysis = analyzed(replace(PLAIN, bump=0.6, bump_V=0.7, bump_width_V=0.1))
    assert analysis.best == "fit_thermionic"
    assert numbers(analysis.methods["fit_thermionic"])["barrier_eV"] == approx(0.75, abs=0.003)
    assert analysis.methods["nouchi"].status == "not_applicable"


@pytest.mark.parametrize("reason", NOT_DIODES)
def test_what_is_no_diode_gets_no_ok_and_no_best(reason):
    analysis = analyzed(PLAIN, *NOT_DIODES[reason])
    assert analysis.best is None
    assert reason in analysis.best_reason
    assert all(result.status != "ok" and result.messages for result in analysis.methods.values())


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=30), st.sampled_from([None, 4, 300]))
def test_any_numbers_give_valid_json_and_no_exception(readings, temperature_K):
    voltage_V, current_A = np.reshape(readings, (-1, 2)).T
    analysis = analyze_curve(Curve(voltage_V, current_A, temperature_K))
    assert json.loads(json.dumps(analysis.to_dict(), allow_nan=False))["best"] is None


def test_one_failing_method_does_not_stop_the_others(monkeypatch, faults):
    monkeypatch.setattr(Ensemble, "log_saturation", lambda *_: 1 / 0)
    analysis = analyzed()
    assert "ZeroDivisionError" in said(analysis.methods["werner"])
    assert analysis.messages[0].code == "method_broke_down"
    assert faults
    faults.clear()
    assert analysis.methods["cheung"].status == analysis.methods[analysis.best].status == "ok"


def test_without_an_area_all_but_the_barrier_is_given():
    analysis = analyzed(area_cm2=None)
    fit = analysis.methods["fit_thermionic"]
    assert fit.status == "ok"
    assert set(fit.values) == {"saturation_current_A", "ideality", "series_resistance_ohm"}
    assert "A barrier needs an area." in analysis.messages


def test_without_a_temperature_what_needs_none_is_given():
    analysis = analyzed(temperature_K=None)
    found = numbers(analysis.methods[analysis.best])
    assert found["slope_voltage_V"] == approx(1.2 * PLAIN.thermal_V, rel=0.002)
    assert found["series_resistance_ohm"] == approx(20, rel=0.01)
    for result in map(analysis.methods.get, COMPARED_METHODS):
        assert any("temperature_K" in message.settled_by for message in result.messages)
        assert not any("ideality" in name or "barrier" in name for name in result.values)


def test_systematic_errors_are_what_a_changed_input_does():
    def barrier(options=None, **fields):
        return analyzed(options=options, **fields).methods["gromov"].values["barrier_eV"]

    only_T = Options(temperature_uncertainty_K=1, area_uncertainty=0, richardson_uncertainty=0)
    only_area = replace(only_T, temperature_uncertainty_K=0, area_uncertainty=0.02)
    warmer, larger = barrier(temperature_K=301), barrier(area_cm2=1.02 * PLAIN.area_cm2)
    assert barrier(only_T).systematic == approx(warmer.value - barrier().value, rel=0.02)
    assert barrier(only_area).systematic == approx(larger.value - barrier().value, rel=0.02)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"temperature_K": 400}, "below 1"), ({"temperature_drift_K": 3}, "moved by 3 K")],
)
def test_a_doubtful_temperature_is_a_warning(fields, words):
    fit = analyzed(**fields).methods["fit_thermionic"]
    assert fit.status == "warning"
    assert words in said(fit)


def test_a_long_curve_keeps_its_plots_and_profiles_small():
    analysis = analyzed(PLAIN, np.linspace(-0.2, 1, 5000))
    assert numbers(analysis.methods["cheung"])["ideality"] == approx(1.2, rel=0.002)
    assert len(analysis.methods["durmus_atav"].profile["voltage_V"]) <= 500
    assert all(len(trace.x) <= 500 for trace in analysis.methods[analysis.best].plots[0].traces)
