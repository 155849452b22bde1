"""The answer on series that no explanation fits, and on those that should not be believed."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import schottky
from benchmarks import messy_series as messy
from benchmarks.known_diodes import Diode
from schottky import Curve
from schottky.analysis import analyze_curve, analyze_series
from schottky.estimate.plateau import plateau_of
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.materials import richardson_constant
from schottky.options import Options
from sim_instruments.samples import Diode as Published
from tests.schottky.diodes import PLAIN, curve
from tests.schottky.known_files import K_OVER_Q

KELVINS = range(80, 321, 40)
VOLTAGE_V = np.arange(-0.1, 1.3, 0.01)
GAAS = {"area_cm2": 0.00785, "richardson_A_cm2_K2": 8.16, "material": "n-GaAs"}


def answered(curves, explain=False):
    analyses = [analyze_curve(one) for one in curves]
    return analyze_series(analyses, explain=explain, estimate=True).answer


def codes(answer):
    return [message.code for message in answer.messages]


def covers(value, truth):
    return abs(value.value - truth) <= 2 * value.total_error


def uniform(offset_K=0, share=1, ripple_V=0, barrier_eV=0.85, ohm=lambda kelvin: 20, **told):
    """0.85 eV at 0 K and 0.79 eV at 300 K, with n = 1.02."""
    rng, curves = np.random.default_rng(0), []
    for stated_K in told.pop("kelvins", KELVINS):
        kelvin = stated_K - offset_K
        diode = Diode(
            kelvin, barrier_eV - 2e-4 * kelvin, 1.02, ohm(kelvin), area_cm2=0.00785 * share
        )
        swings_V = ripple_V * np.sin(np.arange(16) * np.pi / 8)[: 16 if ripple_V else 1]
        current_A = np.mean([diode.current_A(VOLTAGE_V + swing) for swing in swings_V], axis=0)
        current_A += np.hypot(2e-3 * current_A, 1e-11) * rng.standard_normal(len(current_A))
        kept = current_A < 0.02
        curves.append(
            Curve(VOLTAGE_V[kept], current_A[kept], stated_K, f"{stated_K} K", **GAAS | told)
        )
    return curves


def test_a_plateau_has_the_diodes_barrier_and_ideality():
    plateau = plateau_of(PreparedCurve(curve(), Options()).points(), 300)
    level_eV = plateau.level_eV + PLAIN.thermal_V * np.log(PLAIN.area_cm2 * PLAIN.richardson)
    assert 1 / (1 - plateau.slope) == approx(1.2, rel=0.01)
    assert level_eV - plateau.slope * plateau.bias_V == approx(0.75, abs=0.002)


def test_series_with_several_causes_are_covered_as_a_rule():
    rng, misses, covered = np.random.default_rng(0), [], 0
    for kind in messy.KINDS:
        sample = kind(rng)
        answer = answered(messy.measure(replace(sample, sensors_K=sample.sensors_K[::2]), rng))
        assert answer.basis == "estimate"
        assert answer.barrier_300K_eV.total_error < 0.2
        misses.append(abs(answer.barrier_300K_eV.value - sample.barrier_300K_eV))
        covered += covers(answer.barrier_300K_eV, sample.barrier_300K_eV)
    assert covered >= 8
    assert np.median(misses) < 0.025


def test_the_answer_says_four_things_in_order():
    answer = answered(uniform(kelvins=(100, 200, 300)))
    assert codes(answer) == [
        *("measured_at", "measured_over", "measured_stands"),
        *("barrier_found", "barrier_estimated", "doping_assumed"),
        *("looks_ideal", "what_would_narrow", "what_would_narrow_next"),
    ]
    assert "At 300 K the apparent barrier is 0.790" in answer.messages[0]
    assert answer.messages[-2].settled_by == ("doping_cm3",)
    assert json.loads(json.dumps(answer.to_dict()))["basis"] == "estimate"


def test_fewer_temperatures_never_make_us_surer():
    whole, three, warm = (
        answered(uniform(kelvins=kelvins), explain=True).barrier_300K_eV
        for kelvins in (range(60, 321, 40), (100, 200, 300), (260, 280, 300))
    )
    assert whole.value == approx(0.79, abs=0.002)
    assert whole.total_error < 0.01
    assert whole.total_error < three.total_error < warm.total_error


def test_an_explanation_that_fits_three_curves_by_accident_is_not_believed():
    """Aldemir and others' Ni/n-GaAs diode, whose apparent barriers are at most 0.74 eV."""
    published, curves = Published(), []
    for kelvin in (100, 200, 300):
        diode = Diode(kelvin, published.barrier_eV(kelvin), published.ideality(kelvin), 10)
        curves.append(curve(diode, VOLTAGE_V[:100], material="n-GaAs"))
    assert answered(curves, explain=True).barrier_eV.value < 1


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        ({"offset_K": 4}, "thermometer_off", "about 4 K too high"),
        ({"share": 1e-4}, "emission_off", "10,000 times lower"),
        ({"share": 1e3}, "emission_off", "1,000 times higher"),
        ({"ripple_V": 0.015}, "bias_ripples", "about 15 mV"),
    ],
)
def test_a_mistake_of_the_bench_is_named_and_allowed_for(fault, code, words):
    answer = answered(uniform(**fault), explain=True)
    assert words in answer.messages[codes(answer).index(code)]
    assert "measured_stands" not in codes(answer)
    assert covers(answer.barrier_eV, 0.85)
    assert covers(answer.barrier_300K_eV, 0.79)


def test_a_barrier_above_the_gap_is_doubted():
    answer = answered(uniform(barrier_eV=1.0, material="n-Ge"))
    assert "barrier_above_gap" in codes(answer)
    assert answer.is_doubted


def test_a_p_n_junction_is_called_one():
    current_A, curves = np.geomspace(1e-11, 0.02, 120), []
    for kelvin in range(200, 341, 35):
        b, gap_eV = K_OVER_Q * kelvin, 1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636)
        voltage_V = b * np.log1p(current_A / (8e4 * (kelvin / 300) ** 3 * np.exp(-gap_eV / b)))
        told = {"area_cm2": 1e-3, "richardson_A_cm2_K2": 112, "material": "n-Si"}
        curves.append(Curve(voltage_V + 2 * current_A, current_A, kelvin, **told))
    assert "barrier_near_gap" in codes(answered(curves))


def test_an_interfacial_layer_is_suspected():
    rng = np.random.default_rng(0)
    bare = messy.back_contact_and_leak(rng)
    layer = replace(bare, paths=(), back_A=np.inf).with_path(
        lambda V, T, height_eV: bare.emitted(V, T, height_eV + 0.16 * V) - 2
    )
    answer = answered(messy.measure(replace(layer, sensors_K=np.array(KELVINS, float)), rng))
    assert "layer_suspected" in codes(answer)
    assert covers(answer.barrier_300K_eV, layer.barrier_300K_eV)


@pytest.mark.parametrize(
    ("ohm", "frozen"),
    [
        (lambda T: 20 + 1e-2 * np.exp(400 / T), "The 2 curves up to 40 K"),
        (lambda T: 2e4 / T**1.3, None),
    ],
)
def test_freeze_out_is_left_out_and_a_falling_mobility_is_not(ohm, frozen):
    answer = answered(uniform(ohm=ohm, kelvins=(35, 40, 70, 100, 200, 300)))
    said = [text for text in answer.messages if text.code == "carriers_freeze_out"]
    assert [text[:23] for text in said] == [frozen] * bool(frozen)


def test_with_no_area_there_is_n_and_the_barrier_at_0_k():
    answer = answered(uniform(area_cm2=None))
    assert (codes(answer)[0], answer.barrier_300K_eV) == ("measured_without_barrier", None)
    assert covers(answer.barrier_eV, 0.85)
    assert answer.barrier_eV.total_error < 0.05


def test_a_falling_resistance_does_not_cost_the_answer():
    path = Path(__file__).parents[1] / "field" / "series-falling-resistance.csv"
    curves = schottky.read_curves(path, area_cm2=0.001)
    answer = answered(
        [replace(one, material="n-4H-SiC", richardson_A_cm2_K2=146) for one in curves]
    )
    assert covers(answer.barrier_300K_eV, 1.15)
    assert "looks_ideal" in codes(answer)


@pytest.mark.parametrize(
    ("name", "told", "barrier_eV"),
    [
        ("../real/pt-sic", {"material": "n-4H-SiC", "area_cm2": 0.0012566}, (1.40, 1.56)),
        (
            "schottky-300-420K-density.xlsx",
            {"material": "n-Ga2O3", "doping_cm3": 2.63e17},
            (1.28, 1.44),
        ),
    ],
)
def test_real_series_get_a_barrier(measured, name, told, barrier_eV):
    """The ranges are an independent estimate's, model-labelled. Neither has a known truth."""
    told["richardson_A_cm2_K2"] = richardson_constant(told["material"])
    answer = answered([replace(one, **told) for one in schottky.read_curves(measured / name)])
    assert barrier_eV[0] < answer.barrier_300K_eV.value < barrier_eV[1]
    assert not answer.is_doubted
    assert ("carriers_freeze_out" in codes(answer)) == ("pt" in name)
