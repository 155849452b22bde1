"""Made-up files with the layouts of other labs' data, from their bytes to their parameters."""

import json
from pathlib import Path

import pytest

import schottky
from schottky import AmbiguousFileError, read_curves
from tests.schottky.known_files import quoted

FIELD = Path(__file__).parents[1] / "field"
RIGHT = {case["file"]: case["right"] for case in json.loads((FIELD / "cases.json").read_bytes())}
SILICON = {"area_cm2": 0.001, "material": "n-Si"}
TOLERANCES = {
    "ideality": 0.03,
    "barrier_eV": 0.01,
    "series_resistance_ohm": 0.05,
    "saturation_current_A": 0.15,
}


def analysed(name, **given):
    return schottky.analyze(FIELD / name, workers=1, **given)


def assert_right(curve, right):
    checked = right.keys() & TOLERANCES.keys()
    assert checked
    for name in checked:
        assert quoted(curve, name) == pytest.approx(right[name], rel=TOLERANCES[name], abs=0), name


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("negative-column-dropped.txt", SILICON),
        ("minus-lost-in-name.csv", SILICON),
        ("current-first-matrix-minus.txt", {"current_column": 1, "voltage_column": [2, 3, 4, 5]}),
        ("current-first-matrix-minus.txt", {}),
        ("current-first-matrix.txt", {}),
        ("degrees-above-block.txt", {}),
    ],
)
def test_series_in_celsius(name, given):
    results, right = analysed(name, temperature_unit="C", **given), RIGHT[name]
    assert [curve["temperature_K"] for curve in results["curves"]] == right["temperatures_K"]
    for curve in results["curves"]:
        assert_right(curve, right)
    barrier = results["series"]["richardson"]["values"]["barrier_eV"]["value"]
    assert barrier == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("name", ["letter-in-name-as-unit.txt", "density-without-unit.txt"])
def test_a_large_current_with_no_unit_is_asked_about(name):
    with pytest.raises(AmbiguousFileError) as caught:
        read_curves(FIELD / name)
    assert caught.value.settled_by == ("current_unit",)


def test_the_current_once_its_unit_is_given():
    name = "letter-in-name-as-unit.txt"
    (curve,) = analysed(name, temperature_K=300, current_unit="mA", **SILICON)["curves"]
    assert_right(curve, RIGHT[name]["with_current_unit_mA"])


def test_the_density_once_its_unit_is_given():
    name = "density-without-unit.txt"
    given = {"temperature_K": 300, "current_unit": "A/m2", "richardson_A_cm2_K2": 120}
    (curve,) = analysed(name, **given)["curves"]
    right = RIGHT[name]["with_current_unit_A_m2"]
    assert_right(curve, right | {"series_resistance_ohm": right["series_resistance_ohm_cm2"]})


def test_a_column_headed_by_a_word_among_numbered_ones():
    name = "unnumbered-column-dropped.csv"
    curves = analysed(name, temperature_K=300)["curves"]
    assert len(curves) == RIGHT[name]["curves"]
    assert_right(curves[0], RIGHT[name]["first_curve"])


def test_sweeps_stepped_by_another_column():
    name, given = "stepped-sweeps-averaged.csv", {"voltage_column": 1, "current_column": 3}
    assert [len(curve.voltage_V) for curve in read_curves(FIELD / name, **given)] == [14] * 4
    curves = analysed(name, temperature_K=300, **given)["curves"]
    for curve, saturation_A in zip(curves, RIGHT[name]["saturation_currents_A"], strict=True):
        assert_right(curve, RIGHT[name] | {"saturation_current_A": saturation_A})


def test_trace_numbers_are_not_temperatures():
    name = "trace-number-as-temperature.csv"
    curves = read_curves(FIELD / name, temperature_unit="C")
    assert [curve.temperature_K for curve in curves] == [None] * 3
    assert [note.code for note in curves[0].notes] == ["numbers_count_curves"]
    for curve in analysed(name, temperature_K=300)["curves"]:
        assert_right(curve, RIGHT[name]["with_temperature_300"])


def test_a_row_with_other_separators():
    name = "mixed-tabs-row-dropped.txt"
    (curve,) = read_curves(FIELD / name)
    assert len(curve.voltage_V) == RIGHT[name]["points"]
    assert_right(analysed(name, temperature_K=300)["curves"][0], RIGHT[name])


def test_columns_of_uncertainties_are_no_curve():
    name = "error-columns.csv"
    (curve,) = analysed(name, temperature_K=300, voltage_unit="mV", current_unit="mA")["curves"]
    assert_right(curve, RIGHT[name])


def test_glitches_of_the_voltage_do_not_split_a_sweep():
    (curve,) = read_curves(FIELD / "glitchy-voltage-one-sweep.csv")
    assert len(curve.voltage_V) == 48


def test_a_zip_of_curves():
    (curve,) = analysed("curves.zip")["curves"]
    assert curve["temperature_K"] == 300
    assert_right(curve, RIGHT["curves.zip"])


@pytest.mark.parametrize("largest", [6, 120])
def test_an_ordinary_density_with_no_unit_is_read_and_the_unit_stated(tmp_path, largest):
    rows = "".join(f"{0.1 * step:.1f},{largest * 5.0 ** (step - 10)}\n" for step in range(1, 11))
    (tmp_path / "a.csv").write_text(f"V,J\n{rows}")
    (curve,) = read_curves(tmp_path / "a.csv")
    assert curve.current_A.max() == largest
    assert any("A/cm² is assumed" in note for note in curve.notes)
