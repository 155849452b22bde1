from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.constants import e, k

from benchmarks.known_diodes import AREA_CM2, RICHARDSON, Diode
from schottky.analysis import analyze_series
from schottky.errors import InputError
from schottky.registry import SERIES_METHODS
from schottky.series.gaussian import gaussian
from schottky.series.modified_richardson import modified_richardson
from schottky.series.points import SeriesPoints
from schottky.series.richardson import richardson
from schottky.series.t0 import t0
from tests.schottky.diodes import analyzed, numbers, said
from tests.schottky.published import ALDEMIR

KELVIN = np.arange(100.0, 321, 20)


def points(barrier_eV, ideality=1.05, temperature_K=KELVIN, error=0.01, seed=0):
    current_A = (
        AREA_CM2 * RICHARDSON * temperature_K**2 * np.exp(-barrier_eV * e / k / temperature_K)
    )
    current_A *= 1 + error * np.random.default_rng(seed).standard_normal(len(temperature_K))
    return SeriesPoints.of(
        temperature_K,
        current_A,
        ideality,
        saturation_current_stderr_A=error * current_A,
        area_cm2=AREA_CM2,
        richardson_A_cm2_K2=RICHARDSON,
    )


def aldemir(coldest_K, hottest_K):
    rows = np.array([row[:3] for row in ALDEMIR if coldest_K <= row[0] <= hottest_K])
    return points(rows[:, 2], rows[:, 1], rows[:, 0], error=0)


def test_one_barrier_gives_a_straight_richardson_plot_and_no_sigma():
    result = richardson(points(0.8))
    assert result.status == "ok"
    assert numbers(result) == approx({"barrier_eV": 0.8, "richardson_A_cm2_K2": 8.16}, rel=0.02)
    assert result.values["barrier_eV"].systematic > 0.001
    assert (
        gaussian(points(0.8)).status == modified_richardson(points(0.8)).status == "not_applicable"
    )


def test_the_curves_error_bars_are_carried_into_the_series():
    values = [richardson(points(0.8, seed=seed)).values["barrier_eV"] for seed in range(60)]
    assert np.std([(value.value - 0.8) / value.stderr for value in values]) == approx(
        0.95, abs=0.25
    )


def test_a_gaussian_barrier_is_recovered():
    half_inverse = e / (2 * k * KELVIN)
    series = points(0.9 - 0.07**2 * half_inverse, 1 / (1 - 0.02 - 0.004 * half_inverse))
    truth = {"mean_barrier_eV": 0.9, "sigma_eV": 0.07, "rho2": 0.02, "rho3_V": -0.004}
    assert gaussian(series).status == "ok"
    assert numbers(gaussian(series)) == approx(truth, rel=0.005)
    found = numbers(modified_richardson(series))
    assert found == approx({"mean_barrier_eV": 0.9, "richardson_A_cm2_K2": 8.16}, rel=0.05)
    assert "not straight" in said(richardson(series))


def test_two_gaussians_are_split_at_their_break():
    half_inverse = e / (2 * k * KELVIN)
    found = numbers(
        gaussian(points(np.maximum(0.8 - 0.05**2 * half_inverse, 1.006 - 0.01 * half_inverse)))
    )
    assert (found["cold_sigma_eV"], found["hot_sigma_eV"]) == approx((0.05, 0.1), rel=0.02)
    assert found["break_temperature_K"] == 210
    assert "sigma_eV" not in found


@pytest.mark.parametrize("hottest_K", [160, 320])
def test_aldemirs_cold_range_has_a_sigma(hottest_K):
    found = numbers(gaussian(aldemir(60, hottest_K)))
    assert (found["mean_barrier_eV"], found["sigma_eV"]) == approx((0.884, 0.066), abs=0.001)
    assert "hot_sigma_eV" not in found


def test_aldemirs_hot_range_has_no_real_sigma():
    result = gaussian(aldemir(180, 320))
    assert (result.status, result.values) == ("not_applicable", {})
    assert "no real σ" in said(result)


def test_t0():
    result = t0(points(0.8, 1 + 25 / KELVIN))
    assert (result.status, numbers(result)) == ("ok", approx({"t0_K": 25}))
    assert t0(aldemir(60, 320)).status == "warning"


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(InputError, match="one number for each temperature"):
        SeriesPoints.of([100, 200, 300], [1e-9, 1e-8])


@pytest.fixture(scope="module")
def curves():
    return [analyzed(Diode(kelvin, 0.75, 1.05, 10)) for kelvin in (300, 150, 200, 250)]


def test_a_series_of_curves_needs_none_of_their_plots(curves):
    bare = [
        replace(
            one, methods={name: replace(result, plots=()) for name, result in one.methods.items()}
        )
        for one in curves
    ]
    analysis = analyze_series(bare)
    assert list(analysis.series) == list(SERIES_METHODS)
    assert numbers(analysis.series["richardson"])["barrier_eV"] == approx(0.75, abs=0.001)
    assert analysis.messages == ()


def test_excluded_curves_are_kept_but_not_counted(curves):
    analysis = analyze_series([replace(one, excluded=at < 2) for at, one in enumerate(curves)])
    assert (len(analysis.curves), analysis.series) == (4, {})


def test_a_curve_without_a_fit_is_left_out(curves):
    resistor = analyzed(Diode(100), np.linspace(0, 1, 50), np.linspace(0, 1e-3, 50))
    analysis = analyze_series([*curves, resistor])
    assert "leaves out 1 curve" in said(analysis)
    assert analysis.series["richardson"].status == "ok"


@pytest.mark.parametrize(("true_K", "words"), [(150, "nearly coincide"), (190, "wrong order")])
def test_a_wrong_temperature_is_noticed(curves, true_K, words):
    analysis = analyze_series([*curves, analyzed(Diode(true_K, 0.75, 1.05, 10), temperature_K=120)])
    assert "120 K and 150 K" in said(analysis)
    assert words in said(analysis.series["richardson"])
