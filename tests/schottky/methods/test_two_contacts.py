from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from benchmarks.known_diodes import Diode
from schottky.analysis import Options
from schottky.registry import METHODS
from tests.schottky.diodes import PLAIN, TWO_CONTACTS, numbers, run, said

NAMES = ["nouchi", "bhattacharya", "fit_back_to_back"]


@pytest.mark.parametrize("name", NAMES)
def test_finds_both_barriers(name):
    result = run(METHODS[name].function, TWO_CONTACTS)
    assert result.status == "ok", result.messages
    for key, truth in (("barrier_high_eV", 0.75), ("barrier_low_eV", 0.55)):
        assert result.values[key].value == approx(truth, abs=0.004)
        assert result.values[key].value == approx(truth, abs=4 * result.values[key].stderr)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("diode", [PLAIN, Diode(300, 0.6, 1.93, 400, "rhoderick")])
def test_is_not_applicable_to_one_diode(name, diode):
    assert run(METHODS[name].function, diode, np.linspace(-1, 1, 201)).status == "not_applicable"


def test_a_series_resistance_spoils_nouchis_method_but_not_bhattacharyas():
    diode = replace(TWO_CONTACTS, resistance_ohm=12_000)
    assert "no series resistance" in said(run(METHODS["nouchi"].function, diode))
    found = numbers(run(METHODS["bhattacharya"].function, diode))
    assert found["barrier_low_eV"] == approx(0.55, abs=0.003)


def test_known_barriers_give_both_idealities():
    diode, options = (
        replace(TWO_CONTACTS, low_ideality=1.6),
        Options(known_barriers_eV=(0.55, 0.75)),
    )
    found = numbers(run(METHODS["bhattacharya"].function, diode, options=options))
    assert (found["ideality_high"], found["ideality_low"]) == approx((1.2, 1.6), rel=0.03)


@pytest.mark.parametrize("law", ["shockley", "rhoderick"])
@pytest.mark.parametrize("low_eV", [0.55, 0.63])
def test_the_fit_finds_all_five_parameters_and_the_law(law, low_eV):
    diode = Diode(300, 0.66, 1.3, 5000, law, low_barrier_eV=low_eV, low_ideality=1.15)
    result = run(METHODS["fit_back_to_back"].function, diode, np.linspace(-1, 1, 201), noise=5e-4)
    assert result.junction_law == law
    truths = {"barrier_high_eV": 0.66, "barrier_low_eV": low_eV, "ideality_high": 1.3}
    for key, truth in (truths | {"ideality_low": 1.15, "series_resistance_ohm": 5000}).items():
        assert result.values[key].value == approx(truth, abs=4 * result.values[key].stderr)
        assert result.values[key].value == approx(truth, rel=0.2 if "ohm" in key else 0.02)


def test_like_contacts_share_one_barrier():
    diode = Diode(300, 0.6, 1.2, 100, "rhoderick", low_barrier_eV=0.6, low_ideality=1.2)
    result = run(METHODS["fit_back_to_back"].function, diode, np.linspace(-0.5, 0.5, 50))
    assert numbers(result)["barrier_high_eV"] == numbers(result)["barrier_low_eV"]
    assert numbers(result)["barrier_low_eV"] == approx(0.6, abs=0.001)


def test_a_coarse_sweep_that_one_diode_cannot_even_approach():
    rng, voltage_V, right = np.random.default_rng(0), np.linspace(-0.5, 0.5, 50), 0
    for seed in range(40):
        high_eV, low_eV = rng.uniform(0.66, 0.72), rng.uniform(0.55, 0.62)
        diode = Diode(300, high_eV, 1.2, 2000, low_barrier_eV=low_eV, low_ideality=1.3)
        result = run(METHODS["fit_back_to_back"].function, diode, voltage_V, noise=0.01, seed=seed)
        right += numbers(result).get("barrier_low_eV", 0) == approx(low_eV, abs=0.008)
    assert right >= 39
