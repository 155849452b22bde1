import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import schottky
from benchmarks import known_series as known
from benchmarks import varied_series as varied
from schottky.analysis import analyze_curve, analyze_series
from schottky.explanations import tunnelling
from schottky.export import results_json, summary_rows
from schottky.materials import material_named
from schottky.series.rivals import held_to_explanations

#: Simulated n-GaAs diodes, from equations other than the fit's and the benchmark's.
DATA = Path(__file__).parent / "data"
SAMPLE = {"area_cm2": 0.00785, "material": "n-GaAs", "workers": 1}
BENCH = known.Bench(kelvin=np.arange(70.0, 321, 40), step_V=0.015)


def series(cause, bench=BENCH, seed=0):
    rng = np.random.default_rng(seed)
    sample = cause(rng)
    return sample, known.measure(sample, rng, bench)


def explained(curves):
    analysis = analyze_series([analyze_curve(one) for one in curves])
    return {one.name: one for one in analysis.explanations}, analysis.answer


def codes(part):
    return [message.code for message in part.messages]


@pytest.mark.parametrize("cause", known.CAUSES)
def test_the_true_cause_fits_and_the_answer_covers_its_barrier(cause):
    sample, curves = series(cause)
    found, answer = explained(curves)
    assert (found[sample.cause].verdict, answer.basis) == ("fits", "explanation")
    assert found[sample.cause].values["barrier_eV"].value == approx(sample.barrier_eV, abs=0.01)
    assert answer.barrier_eV.value == approx(
        sample.barrier_eV, abs=2 * answer.barrier_eV.total_error
    )
    if cause is known.uniform:
        assert [one.verdict for one in found.values()].count("fits") == 1


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param(varied.even, 1, id="cable soak in a forward sweep"),
        pytest.param(varied.crowell_rideout, 2, id="tunnelling with no area"),
        pytest.param(varied.werner_guttler, 2, id="a plain spread, doping given, coarse plateaus"),
        pytest.param(varied.spread_that_tunnels, 2, id="a spread on top of tunnelling"),
        pytest.param(varied.tung_patches, 3, id="pinched-off patches"),
        pytest.param(varied.second_diode, 2, id="a patch that a shunt could hide"),
    ],
)
def test_textbook_series_on_untidy_benches(family, seed):
    rng = np.random.default_rng([seed, sum(map(ord, family.__name__))])
    sample = family(rng)
    found, _ = explained(varied.measure(sample, rng))
    values = found[sample.cause].values
    assert found[sample.cause].verdict == "fits"
    assert values["barrier_eV"].value == approx(sample.barrier_eV, abs=0.01)
    if sample.sigma_eV:
        assert values["sigma_eV"].value == approx(sample.sigma_eV, abs=0.005)


def test_an_untidy_p_type_series_with_no_area():
    bench = replace(
        BENCH, heating_K_W=800, shunt_ohm=1e8, soak_A=2e-10, polarity=-1, knows_area=False
    )
    sample, curves = series(known.uniform, bench)
    found, answer = explained(curves)
    assert answer.barrier_eV.value == approx(sample.barrier_eV, abs=0.005)
    assert answer.barrier_300K_eV is None
    assert found["uniform"].plots[0].traces[0].x.max() < 0


def test_tunnelling_is_not_taken_for_a_spread():
    results = schottky.analyze(DATA / "tunnelling.csv", doping_cm3=2e17, **SAMPLE)
    verdicts = {one["name"]: one["verdict"] for one in results["explanations"]}
    assert (verdicts["tunnelling"], verdicts["gaussian"]) == ("fits", "not_needed")
    assert results["answer"]["values"]["barrier_eV"]["value"] == approx(0.8119, abs=0.01)
    for name in ("gaussian", "modified_richardson"):
        assert results["series"][name]["message_codes"][0] == "spread_is_apparent"
    assert "barrier_below_series" in results["curves"][0]["message_codes"]


def test_where_several_fit_the_barrier_covers_them_and_the_answer_says_what_decides():
    results = schottky.analyze(DATA / "gaussian.csv", **SAMPLE)
    fitting = {
        one["name"]: one["values"] for one in results["explanations"] if one["verdict"] == "fits"
    }
    assert set(fitting) == {"gaussian", "sample_temperature"}
    assert fitting["gaussian"]["sigma_eV"]["value"] == approx(0.04345, abs=0.002)
    quoted = results["answer"]["values"]["barrier_eV"]
    for values in fitting.values():
        assert values["barrier_eV"]["value"] == approx(quoted["value"], abs=quoted["systematic"])
    assert "what_would_decide" in results["answer"]["message_codes"]
    assert results["series"]["gaussian"]["status"] == "warning"


def test_a_spread_is_ok_only_once_every_rival_is_tested_and_none_fits():
    def junction(bias_V, kelvin):
        b = known.K_V * kelvin
        return np.log(np.expm1(bias_V / b)) - (0.9 - 0.05**2 / (2 * b)) / b

    _, curves = series(lambda rng: known.Sample("gaussian", 0.9, junction))
    curves = [analyze_curve(one) for one in curves]
    whole = pickle.loads(pickle.dumps(analyze_series(curves)))
    assert whole.series["gaussian"].status == "ok"
    assert json.loads("".join(results_json(whole))) == whole.to_dict()
    assert ("gaussian", "fits", "sigma_eV") in {(row[2], *row[6:8]) for row in summary_rows(whole)}
    quick = analyze_series(curves, explain=False)
    assert (quick.answer, codes(quick.series["gaussian"])[0]) == (None, "spread_unchecked")
    two_ranges = {"cold_mean_barrier_eV": whole.series["gaussian"].values["mean_barrier_eV"]}
    split = {"modified_richardson": replace(whole.series["gaussian"], values=two_ranges)}
    held = held_to_explanations(replace(whole, series=whole.series | split))
    assert held.series["modified_richardson"].status == "warning"
    unnamed = analyze_series(
        [replace(one, curve=replace(one.curve, material=None)) for one in curves]
    )
    assert unnamed.explanations[1].verdict == "untested"
    assert unnamed.series["gaussian"].status == "warning"


def test_a_narrow_range_widens_the_error_for_a_spread_that_it_hides():
    sample, curves = series(known.gaussian, known.Bench(kelvin=np.array([200.0, 250, 300])))
    _, answer = explained(curves)
    assert answer.barrier_eV.value == approx(sample.barrier_eV, abs=answer.barrier_eV.total_error)
    assert "wider range" in " ".join(answer.messages[-2:])


def test_one_mislabelled_curve_is_named_and_left_out():
    sample, curves = series(known.uniform)
    curves[3] = replace(curves[3], temperature_K=curves[3].temperature_K + 15)
    _, answer = explained(curves)
    assert "stray_curve" in codes(answer)
    assert answer.barrier_eV.value == approx(sample.barrier_eV, abs=0.005)


def test_a_batch_of_different_diodes_is_not_fitted_as_one():
    benches = [known.Bench(kelvin=np.array([kelvin])) for kelvin in np.linspace(100, 300, 16)]
    curves = [series(known.uniform, bench, seed)[1][0] for seed, bench in enumerate(benches)]
    found, answer = explained(curves)
    assert ({one.verdict for one in found.values()}, answer.barriers) == ({"untested"}, {})
    assert codes(answer)[-1] == "not_one_diode"


def test_resistors_leave_every_explanation_untested():
    voltage_V = np.linspace(-1, 1, 50)
    found, answer = explained(
        [schottky.Curve(voltage_V, voltage_V / T, T) for T in (100, 200, 300)]
    )
    assert ({one.verdict for one in found.values()}, answer.barrier_eV) == ({"untested"}, None)


@pytest.mark.parametrize(
    ("name", "material"),
    [("gan-40-320K-excerpt.csv", "n-GaN"), ("schottky-300-420K-density.xlsx", "n-Ga2O3")],
)
def test_no_explanation_fits_the_real_series(measured, name, material):
    found, answer = explained(
        [replace(one, material=material) for one in schottky.read_curves(measured / name)]
    )
    assert ({one.verdict for one in found.values()}, answer.basis) == ({"ruled_out"}, "estimate")
    low_A, high_A = found[answer.closest].holds_A
    assert high_A > 10 * low_A


def test_the_integral_tends_to_plain_emission_at_low_doping():
    height_eV, thermal_V = np.array([0.5]), np.array([0.025])
    log = tunnelling.log_emission(height_eV, thermal_V, np.array([0.1]), 1e-6, 0.0, "absent")
    assert log == approx(-20, abs=0.02)


def test_the_tunnelling_energy_and_the_density_of_states_of_gaas():
    gaas = material_named("GaAs")
    assert gaas.tunnelling_energy_eV(1.849e17) == approx(0.008526, rel=0.01)
    assert gaas.density_of_states_cm3(300) == approx(4.37e17, rel=0.01)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"dopping": 1e16}, "doping_cm3"),
        ({"temperature": 300}, "temperature_K"),
        ({"doping_cm3": 16}, "2e16"),
    ],
)
def test_a_mistyped_keyword_or_doping_names_the_remedy(given, words):
    with pytest.raises(schottky.InputError, match=words):
        schottky.analyze(DATA / "gaussian.csv", **given)


def test_the_version():
    assert tuple(map(int, schottky.__version__.split(".")[:2])) >= (0, 1)
