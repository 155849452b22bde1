"""The source papers' methods on real files, against the sums that a student would do."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import schottky
from schottky.analysis import analyze_curve
from tests.schottky.diodes import numbers
from tests.schottky.known_files import K_OVER_Q

CONTACT = {"area_cm2": 0.01, "richardson_A_cm2_K2": 100}
GAN = "gan-40-320K-excerpt.csv"


def analysed(path):
    curves = schottky.read_curves(path)
    return [
        analyze_curve(replace(one, temperature_K=one.temperature_K or 300, **CONTACT))
        for one in curves
    ]


def readings(analysis, window_V):
    curve = analysis.curve
    inside = (curve.voltage_V > window_V[0] - 1e-6) & (curve.voltage_V < window_V[1] + 1e-6)
    order = np.argsort(np.abs(curve.voltage_V[inside]))
    return np.abs(curve.voltage_V[inside])[order], np.abs(curve.current_A[inside])[order]


def at_minimum(analysis, window_V, alpha=2, ideality=1):
    """Bohlin's barrier and resistance at the lowest reading of F. Norde's are those for n = 1."""
    kelvin, (voltage_V, current_A) = analysis.curve.temperature_K, readings(analysis, window_V)
    b = K_OVER_Q * kelvin
    function_V = voltage_V / alpha - b * np.log(current_A / kelvin**2)
    at, room = function_V.argmin(), alpha - ideality
    barrier_eV = function_V[at] + room / (alpha * ideality) * voltage_V[at] - room * b / ideality
    return barrier_eV, room * b / current_A[at]


def test_nordes_minimum_near_zero_bias(measured):
    for analysis in analysed(measured / GAN):
        norde = analysis.methods["norde"]
        if analysis.curve.temperature_K < 140:  # Here n is above 2.
            assert norde.status == "not_applicable"
        else:  # The readings are 10 or 20 mV apart, and F is flat at 140 K.
            barrier_eV, _ = at_minimum(analysis, (0.005, 1))
            assert numbers(norde)["barrier_eV"] == approx(barrier_eV, abs=0.015)


@pytest.mark.parametrize(
    "name",
    [
        "1N4148.csv",
        "BAT43.csv",
        "easyexpert-1N4148.csv",
        "labview-decimal-comma.lvm",
        "schottky-300-420K-density.xlsx",
        "schottky-student-no-extension",
        "../real/pt-sic/300K.csv",
        "../real/pt-sic/400K.csv",
    ],
)
def test_the_line_and_the_minima(measured, name):
    for analysis in analysed(measured / name):
        b, methods = K_OVER_Q * analysis.curve.temperature_K, analysis.methods
        voltage_V, current_A = readings(analysis, methods["conventional"].window_V)
        slope, _ = np.polyfit(voltage_V, np.log(current_A), 1)
        assert numbers(methods["conventional"])["ideality"] == approx(1 / slope / b, rel=0.005)
        for result in (methods["bohlin"], methods["norde"])[: 1 + bool(methods["norde"].values)]:
            found = numbers(result)
            given = found.get("alpha", 2), found.get("ideality", 1)
            barrier_eV, resistance_ohm = at_minimum(analysis, result.window_V, *given)
            assert found["barrier_eV"] == approx(barrier_eV, abs=0.005)
            # One step between readings changes the current by up to a half.
            assert found["series_resistance_ohm"] == approx(resistance_ohm, rel=0.35)


@pytest.mark.parametrize(
    "name",
    [
        "BAT43.csv",
        "labview-decimal-comma.lvm",
        "schottky-student-no-extension",
        "../real/pt-sic/300K.csv",
    ],
)
def test_cheungs_line_and_korkuts_resistance(measured, name):
    (analysis,) = analysed(measured / name)
    voltage_V, current_A = readings(analysis, analysis.methods["cheung"].window_V)
    rises = np.diff(np.log(current_A))
    resistance_ohm, slope_V = np.polyfit(np.diff(current_A) / rises, np.diff(voltage_V) / rises, 1)
    cheung, korkut = (numbers(analysis.methods[method]) for method in ("cheung", "korkut"))
    assert cheung["ideality"] == approx(slope_V / K_OVER_Q / analysis.curve.temperature_K, rel=0.03)
    assert cheung["series_resistance_ohm"] == approx(resistance_ohm, rel=0.05)
    assert korkut["series_resistance_ohm"] == approx(resistance_ohm, rel=0.15)
