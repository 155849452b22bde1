import math

import numpy as np
import pytest
from scipy.constants import e, k
from scipy.optimize import brentq
from scipy.special import wrightomega

from drivers import SourceSettings
from sim_instruments import SAMPLES
from tests.drivers.benches import MODELS, open_lab

AREA_CM2 = 0.017671


def saturation_A(barrier_eV, temperature_K):
    return AREA_CM2 * 8.16 * temperature_K**2 * math.exp(-barrier_eV * e / k / temperature_K)


def close_to(expected, rel=1e-4):
    return pytest.approx(expected, rel=rel, abs=0)


# Rows of Aldemir et al.'s table, and a point halfway between two.
@pytest.mark.parametrize(
    ("temperature_K", "ideality", "barrier_eV"),
    [(320, 1.015, 0.720), (180, 1.113, 0.748), (70, 1.6975, 0.5225), (60, 1.934, 0.457)],
)
@pytest.mark.parametrize("voltage_V", [0.3, 0.8, 5.0])
def test_default_diode_against_the_closed_form(temperature_K, ideality, barrier_eV, voltage_V):
    slope_V, i0_A = ideality * k * temperature_K / e, saturation_A(barrier_eV, temperature_K)
    omega = wrightomega(math.log(i0_A * 5.7 / slope_V) + (voltage_V + i0_A * 5.7) / slope_V)
    sample = SAMPLES["default"]
    assert sample.barrier_eV(temperature_K) == pytest.approx(barrier_eV)
    assert sample.current_A(voltage_V, temperature_K) == close_to(omega * slope_V / 5.7 - i0_A)


def test_reversed_leads_mirror_the_diode():
    for voltage_V in (-0.5, 0.5):
        mirrored_A = -SAMPLES["default"].current_A(-voltage_V, 300)
        assert SAMPLES["reversed"].current_A(voltage_V, 300) == close_to(mirrored_A)


def test_recombination():
    sample, b = SAMPLES["recombination"], k * 300 / e
    expected_A = saturation_A(0.85, 300) * math.expm1(0.2 / b) + 2e-8 * math.expm1(0.1 / b)
    assert sample.recombination_current_A(300) == close_to(2e-8)
    assert sample.current_A(0.2, 300) == close_to(expected_A, rel=1e-3)


@pytest.mark.parametrize("voltage_V", [-0.1, 0.1, 0.3, 0.6])
def test_back_to_back(voltage_V):
    high_A, low_A, b = saturation_A(0.7, 300), saturation_A(0.5, 300), k * 300 / e

    def excess_V(i):
        return (
            1.2 * b * math.log1p(i / high_A)
            - 1.6 * b * math.log1p(-i / low_A)
            + 5.7 * i
            - voltage_V
        )

    expected_A = brentq(excess_V, -high_A * (1 - 1e-12), low_A * (1 - 1e-12), xtol=1e-20)
    assert SAMPLES["back-to-back"].current_A(voltage_V, 300) == close_to(expected_A)


def test_gaussian_barrier_is_the_average_over_its_patches():
    barriers_eV = np.linspace(0, 1.5, 3001)
    weights = np.exp(-0.5 * ((barriers_eV - 0.88) / 0.06) ** 2)
    expected_A = np.average([saturation_A(x, 150) for x in barriers_eV], weights=weights)
    assert SAMPLES["gaussian"].saturation_current_A(150) == close_to(expected_A)


def test_bias_dependent_resistance():
    sample = SAMPLES["bias-dependent-rs"]
    junction_V = 1.026 * k * 300 / e * math.log1p(5e-3 / saturation_A(0.723, 300))
    assert sample.current_A(junction_V + 35 * 5e-3, 300) == close_to(5e-3)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("temperature_K", [2, 10, 300, 1000])
def test_every_sample_is_finite_and_rises(name, temperature_K):
    currents_A = [SAMPLES[name].current_A(v, temperature_K) for v in (-210, -1, 0, 1, 210)]
    assert np.isfinite(currents_A).all()
    assert currents_A == close_to(sorted(currents_A))


def settle(lab, controller, setpoint_K):
    """Return the time to reach the 0.3 K band for good, and stay there 300 s."""
    controller.set_setpoint_K(setpoint_K)
    controller.heater_on()
    start_s = entered_s = lab.clock.now_s()
    while lab.clock.now_s() - entered_s < 300:
        lab.clock.sleep(5)
        if abs(controller.read_temperature_K() - setpoint_K) > 0.3:
            entered_s = lab.clock.now_s()
    return entered_s - start_s


def test_a_night_of_steps():
    with open_lab() as lab:
        controller = lab.open("controller")
        for setpoint_K in range(320, 50, -20):
            assert 120 < settle(lab, controller, setpoint_K) < 600
            assert 0.005 < abs(lab.sim.sample_K - lab.sim.sensor_K) < 0.15


@pytest.mark.parametrize("setpoint_K", [15, 420])
def test_one_long_step_is_as_stable_as_many_short_ones(setpoint_K):
    with open_lab() as lab:
        controller = lab.open("controller")
        controller.set_setpoint_K(setpoint_K)
        controller.heater_on()
        lab.clock.sleep(1e9)
        assert lab.sim.sample_K == pytest.approx(setpoint_K, abs=1e-3)


def test_it_waits_for_the_run_and_then_drifts():
    with open_lab(
        controller=None, thermometer="lakeshore336", drift_K_per_min=1.5, start_K=80
    ) as lab:
        lab.clock.sleep(3600)
        assert lab.sim.sample_K == 80
        lab.visa().query(":OUTP 1;*OPC?")
        lab.clock.sleep(600)
        assert lab.sim.sensor_K == pytest.approx(95)


@pytest.mark.parametrize(
    ("meter", "drifts"), [("windaus-md850", True), ("example-streaming", False)]
)
def test_only_readings_that_were_asked_for_start_the_drift(meter, drifts):
    with open_lab(controller=None, thermometer=meter) as lab:
        thermometer = lab.open("thermometer")
        for _ in range(30):
            lab.clock.sleep(60)
            thermometer.read_temperature_K()
        assert (lab.sim.sample_K < 295) == drifts


def test_with_the_compressor_off_it_does_not_cool():
    with open_lab(compressor=True, start_K=100) as lab:
        lab.open("compressor").switch(False)
        lab.open("controller").set_setpoint_K(60)
        lab.clock.sleep(600)
        assert lab.sim.sample_K > 100


def night(model, seed):
    with open_lab(model, seed=seed) as lab:
        controller, source = lab.open("controller"), lab.open("source")
        controller.set_setpoint_K(200)
        controller.heater_on()
        source.configure(SourceSettings(0.02, 1))
        source.output_on()
        for _ in range(20):
            lab.clock.sleep(30)
            source.measure(0.3)
        return list(lab.sim.record.readings)


@pytest.mark.parametrize("model", MODELS)
def test_current_follows_the_sample_and_a_seed_repeats_exactly(model):
    readings = night(model, seed=1)
    assert readings == night(model, seed=1) != night(model, seed=2)
    assert readings[0].current_A > 5 * readings[-1].current_A
    for reading in readings:
        true_A = SAMPLES["default"].current_A(reading.voltage_V, reading.sample_K)
        assert reading.current_A == close_to(true_A, rel=5e-3)


def scatter_A(model, **settings):
    with open_lab(model, sample="open") as lab:
        source = lab.open("source")
        source.configure(SourceSettings(0.02, 1, **settings))
        source.output_on()
        return np.std([source.measure(0.1).current_A for _ in range(100)])


def test_noise_depends_on_model_range_and_integration():
    assert scatter_A("keithley2450") < 1e-12 < scatter_A("keithley2400") < 2e-11
    on_1_mA = scatter_A("keithley2450", current_range_A=1e-3)
    assert on_1_mA == close_to(5e-9, rel=0.3)
    assert scatter_A("keithley2450", current_range_A=1e-3, nplc=0.01) == close_to(5e-8, rel=0.3)
