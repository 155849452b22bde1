"""Try the drivers on real instruments: `pytest tests/hardware --bench bench.toml -n 0 -s`.

Put a resistor of 1 to 10 kilohm in place of the sample. It gets at most 0.5 V and 1 mA. The heater
is on for a moment, with the present temperature as its setpoint. The compressor is only read.
"""

from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest

from drivers import SourceSettings, open_compressor, open_source, open_temperature
from procedures import load_bench

SETTINGS = SourceSettings(compliance_A=1e-3, max_voltage_V=0.5)


@pytest.fixture
def bench(request):
    path = request.config.getoption("--bench")
    if not path:
        pytest.skip("needs real instruments: give --bench FILE")
    if hasattr(request.config, "workerinput"):
        pytest.fail("Instruments take one test at a time: add -n 0.", pytrace=False)
    return load_bench(path)


@pytest.fixture
def source(bench):
    limits = bench.limits
    wanted = [(limits.max_voltage_V, 0.5), (limits.max_current_A, 1e-3), (limits.max_power_W, 5e-4)]
    if any(limit is not None and limit < needed for limit, needed in wanted):
        pytest.skip("the bench's [limits] do not allow 0.5 V and 1 mA")
    with closing(open_source(bench.source)) as meter, ExitStack() as afterwards:
        afterwards.callback(meter.output_off)
        print(f"\n{meter.identity}")
        yield meter


def table(bench, role):
    return getattr(bench, role) or pytest.skip(f"the bench has no [{role}]")


def resistance_ohm(source, settings=SETTINGS):
    source.configure(settings)
    source.output_on()
    wanted_V = np.linspace(-0.5, 0.5, 11)
    readings = [source.measure(voltage_V) for voltage_V in wanted_V]
    assert not any(r.in_compliance or r.overflow for r in readings), "is the resistor too small?"
    voltages_V, currents_A = np.array([(r.voltage_V, r.current_A) for r in readings]).T
    assert voltages_V == pytest.approx(wanted_V, abs=2e-3)
    line = np.polyfit(voltages_V, currents_A, 1)
    assert 900 < 1 / line[0] < 11_000, "is a resistor of 1 to 10 kilohm on the front terminals?"
    assert currents_A == pytest.approx(np.polyval(line, voltages_V), abs=1e-3 * line[0])
    return 1 / line[0]


def test_a_resistor_is_a_straight_line(source):
    print(f"Compare with the resistor's marking: {resistance_ohm(source):.1f} ohm")


@pytest.mark.parametrize(
    "change",
    [{"nplc": 0.1}, {"averages": 3}, {"source_delay_s": 0.05}, {"current_range_A": 1e-3}],
    ids=lambda change: next(iter(change)),
)
def test_options_leave_the_resistance_alone(source, change):
    changed_ohm = resistance_ohm(source, replace(SETTINGS, **change))
    assert changed_ohm == pytest.approx(resistance_ohm(source), rel=5e-3)


def test_compliance_holds_and_is_flagged(source):
    source.configure(replace(SETTINGS, compliance_A=1e-5))
    source.output_on()
    reading = source.measure(0.5)
    assert reading.in_compliance
    assert reading.current_A == pytest.approx(1e-5, rel=0.02, abs=0)
    assert reading.voltage_V < 0.15


def test_a_probe_current_gives_the_same_resistance(source):
    expected_ohm = resistance_ohm(source)
    source.configure_probe(4e-5, SETTINGS)
    source.output_on()
    reading = source.measure_probe()
    assert reading.voltage_V / reading.current_A == pytest.approx(expected_ohm, rel=0.02)


def test_rear_terminals_and_four_wires_are_accepted(source):
    source.configure(replace(SETTINGS, terminals="rear", four_wire=True))
    source.verify()
    assert not source.output_is_on()


@pytest.mark.parametrize("role", ["controller", "thermometer"])
def test_the_temperature_is_steady(bench, role):
    with closing(open_temperature(table(bench, role))) as instrument:
        readings_K = [instrument.read_temperature_K() for _ in range(5)]
    print(f"\nCompare with the display of the {instrument.identity}: {readings_K[-1]:.2f} K")
    assert np.ptp(readings_K) < 2


def test_the_heater_switches_on_and_off(bench):
    with closing(open_temperature(table(bench, "controller"))) as controller:
        present_K = round(controller.read_temperature_K(), 1)
        assert present_K < bench.limits.max_temperature_K
        try:
            controller.set_setpoint_K(present_K)
            controller.heater_on()
            controller.verify()
        finally:
            confirmed = controller.heater_off()
    assert confirmed, "the profile has no heater.is_off: look at the front panel"


def test_the_compressor_has_no_fault(bench):
    with closing(open_compressor(table(bench, "compressor"))) as compressor:
        assert compressor.status().faults == ()
