"""Drivers that we did not write, unmodified, against the simulators."""

from contextlib import closing, suppress

import pytest
from pymeasure.instruments.keithley import Keithley2400
from pymeasure.instruments.lakeshore import LakeShore3xx
from pymeasure.instruments.oxfordinstruments import ITC503

from tests.drivers.benches import TRANSPORTS, open_lab

both_transports = pytest.mark.parametrize("serial", TRANSPORTS)


@both_transports
def test_pymeasure_keithley2400(serial):
    with open_lab(sample="resistor", serial=serial) as lab:
        meter = Keithley2400(lab.address(), visa_library="@py", read_termination="\n")
        with closing(meter.adapter):
            assert "MODEL 2400" in meter.id
            meter.reset()
            meter.source_mode = "voltage"
            meter.source_voltage_range = 2
            meter.compliance_current = 0.01
            meter.current_nplc = 0.1
            meter.wires = 4
            meter.enable_source()
            meter.ramp_to_voltage(0.5, steps=3, pause=0)
            assert meter.measure_all()["current"] == pytest.approx(5e-4, rel=2e-3)
            # The trap: this property sends :MEAS, which puts the compliance back to 105 µA.
            assert meter.current == pytest.approx(105e-6, rel=2e-3)
            assert meter.compliance_current == pytest.approx(105e-6)
            meter.shutdown()
            assert meter.check_errors() == []
        assert not lab.sim.output_on


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_every_property_of_pymeasures_keithley2400():
    with open_lab(sample="resistor") as lab:
        meter = Keithley2400(lab.address(), visa_library="@py", read_termination="\n")
        with closing(meter.adapter):
            meter.apply_voltage(compliance_current=0.01)
            meter.source_voltage = 1
            meter.enable_source()
            meter.config_buffer(5)
            meter.start_buffer()
            meter.wait_for_buffer(timeout=5)
            assert meter.mean_current == pytest.approx(1e-3, rel=2e-3)
            assert len(meter.buffer_data) == 25
            meter.sample_continuously()
            names = [
                name for name, item in vars(Keithley2400).items() if isinstance(item, property)
            ]
            assert len(names) > 50
            for name in names:
                value = getattr(meter, name)
                with suppress(LookupError, AttributeError, ValueError):  # PyMeasure will not set it
                    setattr(meter, name, value)
                assert meter.check_errors() == [], name


@both_transports
def test_pymeasure_lakeshore3xx(serial):
    with open_lab(serial=serial) as lab:
        controller = LakeShore3xx(lab.address("controller"), visa_library="@py")
        with closing(controller.adapter):
            controller.output_1.setpoint = 150
            controller.output_1.range = "high"
            assert controller.output_1.range == "high"
            lab.clock.sleep(5000)
            assert controller.input_A.kelvin == pytest.approx(150, abs=0.02)
            assert controller.input_B.celsius == pytest.approx(-123.15, abs=0.02)
            assert 0 < controller.output_1.output < 100
            controller.output_1.range = "off"
            assert controller.ask("*ESR?") == "000"
        assert not lab.sim.heater_on


def test_pymeasures_heater_off_switches_a_331_on():
    with open_lab(controller="lakeshore331") as lab:
        controller = LakeShore3xx(lab.address("controller"), visa_library="@py")
        with closing(controller.adapter):
            controller.output_1.range = "off"
            assert controller.ask("RANGE?") == "1"
        assert lab.sim.heater_on


def test_pymeasure_itc503():
    with open_lab(controller="oxford-itc503") as lab:
        controller = ITC503(lab.address("controller"), visa_library="@py", clear_buffer=False)
        with closing(controller.adapter):
            controller.control_mode = "RU"
            controller.heater_gas_mode = "AM"
            controller.temperature_setpoint = 250
            lab.clock.sleep(3000)
            assert controller.temperature_1 == pytest.approx(250, abs=0.02)
            controller.heater_gas_mode = "MANUAL"
            assert lab.sim.heater_on
            controller.heater = 0
        assert not lab.sim.heater_on


def test_qcodes_keithley2450():
    keithley = pytest.importorskip("qcodes.instrument_drivers.Keithley.Keithley_2450")
    with (
        open_lab("keithley2450", sample="resistor") as lab,
        closing(keithley.Keithley2450("meter", lab.address(), visalib="@py")) as meter,
    ):
        meter.reset()
        meter.terminals("rear")
        meter.source.function("voltage")
        meter.sense.function("current")
        meter.sense.four_wire_measurement(True)
        meter.sense.nplc(0.5)
        meter.source.range(2)
        meter.source.limit(7e-4)
        with meter.output_enabled.set_to(True):
            meter.source.voltage(0.25)
            assert meter.sense.current() == pytest.approx(2.5e-4, rel=2e-3)
            assert not meter.source.limit_tripped()
            meter.source.voltage(1)
            assert meter.source.limit_tripped()
        meter.source.sweep_setup(0.1, 0.5, 5)
        assert meter.sense.sweep() == pytest.approx([1e-4, 2e-4, 3e-4, 4e-4, 5e-4], rel=5e-3)
        with meter.buffer("mine", 10) as buffer, meter.output_enabled.set_to(True):
            buffer.elements(["source_value", "measurement"])
            buffer.trigger_start()
            assert list(map(float, buffer.get_data(1, 1))) == pytest.approx([0.5, 5e-4], rel=5e-3)
        assert meter.ask(":SYST:ERR?").startswith("0,")
        assert not lab.sim.output_on
