import math

import numpy as np
from pytest import approx

from schottky.analysis import Options
from schottky.meters import METERS
from schottky.methods.shared.meter import _sigma
from tests.schottky.diodes import PLAIN, VOLTAGE_V, analyzed, said

EXACT = Options(temperature_uncertainty_K=0, area_uncertainty=0, richardson_uncertainty=0)


def fit(**fields):
    return analyzed(options=EXACT, **fields).methods["fit_thermionic"]


def test_a_known_meter_adds_its_specified_accuracy():
    assert not fit().values["series_resistance_ohm"].systematic
    assert not fit(meter="another make").values["series_resistance_ohm"].systematic
    # The 2400's limits at the top reading: 0.02 % + 600 µV, and 0.055 % + 6 µA.
    top_A = PLAIN.current_A(VOLTAGE_V[-1:])[0]
    limit_ohm = math.hypot(8e-4 / top_A, 20 * (5.5e-4 + 6e-6 / top_A))
    older, newer = fit(meter="keithley2400").values, fit(meter="keithley2450").values
    assert older["series_resistance_ohm"].systematic == approx(limit_ohm / np.sqrt(3), rel=0.02)
    assert all(0 < newer[name].systematic < older[name].systematic for name in older)


def test_a_two_wire_resistance_is_said_to_include_the_leads():
    assert "includes the leads" in said(fit(four_wire=False))
    assert "leads" not in said(fit(four_wire=True)) + said(fit())


def test_a_curves_own_temperature_error_enters_n_and_the_barrier():
    values = fit(temperature_error_K=3).values
    assert values["ideality"].systematic == approx(1.2 * 3 / 300, rel=0.01)
    assert values["barrier_eV"].systematic == approx(3 * (0.75 / 300 + 2 * 8.617e-5), rel=0.01)


def test_a_saturation_current_carries_its_factor():
    current = fit().values["saturation_current_A"]
    assert current.to_dict()["error_factor"] == approx(math.exp(current.stderr / current.value))


def test_the_range_is_the_whole_sweep_s():
    """SPEC-2400: 0.02 % + 0.6 mV on the 2 V range, and + 2.4 mV on the 20 V range."""
    volts = METERS["keithley2400"].volts
    assert _sigma(volts, 0.3, 1.0) * 3**0.5 == approx(0.66e-3)
    assert _sigma(volts, 0.3, 5.0) * 3**0.5 == approx(2.46e-3)
