"""A meter with the lab's own protections set, with spellings of its own, or of a related model."""

import pytest

from drivers import (
    InterlockError,
    SettingRefusedError,
    SourceConfig,
    SourceSettings,
    WrongInstrumentError,
    source_problems,
)
from drivers.scpi_settings import Setting
from tests.drivers.benches import MODELS, SHORT_S, open_lab

LOW, HIGH = SourceSettings(0.01, 1), SourceSettings(0.01, 50)


def settings_of(lab):
    return lab.sim.devices["source"].settings


@pytest.mark.parametrize(
    ("model", "settings", "level_V"),
    [
        ("keithley2400", LOW, 20),
        ("keithley2400", HIGH, 60),
        ("keithley2400", SourceSettings(0.01, 200), 210),
        ("keithley2410", HIGH, 100),
        ("keithley2450", LOW, 2),
        ("keithley2450", SourceSettings(0.01, 1, four_wire=True), 5),
        ("keithley2450", SourceSettings(0.01, 20), 40),
    ],
)
def test_the_lowest_protection_above_the_sweep_is_set_and_handed_back(model, settings, level_V):
    with open_lab(model) as lab:
        meter, source = lab.sim.devices["source"], lab.open("source")
        before_V = meter.protection_V()
        source.configure(LOW)
        source.configure(settings)
        assert meter.protection_V() == level_V
        source.shutdown()
        assert meter.protection_V() == before_V


@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        ("keithley2400", {"protection": 20, "off_mode": "HIMP"}),
        ("keithley2450", {"protection": "PROT20", "off_mode.VOLT": "HIMP"}),
    ],
)
def test_the_lab_s_lower_protection_and_its_off_mode_outlast_a_power_cut(model, theirs):
    with open_lab(model) as lab:
        settings_of(lab).update(theirs)
        source = lab.open("source")
        source.configure(SourceSettings(0.01, 20))
        source.close()
        lab.sim.devices["source"].power_on()
        source = lab.open("source")
        source.configure(SourceSettings(0.01, 20))
        assert theirs.items() <= settings_of(lab).items()
        with pytest.raises(SettingRefusedError, match="protection set to 20 V"):
            source.configure(HIGH)


@pytest.mark.parametrize(
    ("value", "right", "wrong"),
    [
        ("1", ["1", "ON", "+1", "1.000000E+00", " on"], ["0", "OFF", "11", "", "nan"]),
        ("FRON", ["FRON", "FRONT", "front", '"FRONt"'], ["REAR", "FRO", "FRON,REAR"]),
        ('"VOLT","CURR"', ['"CURR:DC", "VOLT:DC"', "VOLTAGE,CURRENT"], ['"CURR:DC"', "VOLT,RES"]),
        (0.02, ["0.02", ".02", "+2e-2", "20E-3"], ["0.2", "2_0e-3", "0,02"]),
    ],
)
def test_every_spelling_that_the_standard_allows(value, right, wrong):
    assert [reply for reply in right + wrong if Setting(":X", value).accepts(reply)] == right


@pytest.mark.parametrize(
    ("model", "fault"), [("keithley2450", "long-replies"), ("keithley2400", "xon-xoff")]
)
def test_a_meter_that_answers_in_its_own_way_measures(model, fault):
    with open_lab(model, faults=[fault]) as lab:
        source = lab.open("source")
        source.rehearse(LOW)
        source.output_on()
        reading, made = source.measure(0.5), lab.sim.record.readings[-1]
        assert (reading.voltage_V, reading.current_A) == (made.voltage_V, made.current_A)


@pytest.mark.parametrize("name", ["compliance", "output", "protection", "interlock"])
def test_no_limit_can_be_waived(name):
    with pytest.raises(ValueError, match="cannot be waived"):
        SourceConfig(model="keithley2450", address="COM1", unchecked=[name])


@pytest.mark.parametrize("model", MODELS)
def test_a_lid_opened_in_mid_sweep_is_not_taken_for_lost_power(model):
    with open_lab(model, interlock=True) as lab:
        source = lab.open("source", timeout_s=SHORT_S)
        source.configure(LOW)
        source.output_on()
        lab.sim.inject("open-interlock")
        with pytest.raises(InterlockError):
            source.verify()


def test_a_prologix_address_is_said_to_be_unsupported():
    with pytest.raises(ValueError, match="Prologix"):
        SourceConfig(model="keithley2400", address="PRLGX-ASRL::COM3::INTFC")


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("keithley2400lv", SourceSettings(1, 21)),
        ("keithley2401", SourceSettings(1, 21)),
        ("keithley2410", SourceSettings(0.02, 1, current_range_A=0.015)),
        ("keithley2410", SourceSettings(0.02, 25)),
        ("keithley2410", SourceSettings(0.001, 1100)),
    ],
)
def test_the_relatives_of_the_2400_measure_up_to_their_limits(model, settings):
    with open_lab(model, sample="open") as lab:
        source = lab.open("source")
        source.configure(settings)
        source.output_on()
        source.set_voltage(0.987 * settings.max_voltage_V)
        reading = source.measure(settings.max_voltage_V)
        assert reading.voltage_V == pytest.approx(settings.max_voltage_V, rel=0.01)


def test_each_relative_is_held_to_its_own_limits():
    assert "max_voltage_V" in source_problems("keithley2400lv", HIGH)
    assert "compliance_A" in source_problems("keithley2410", SourceSettings(0.05, 50))
    with open_lab("keithley2400lv") as lab, pytest.raises(SettingRefusedError, match="0 to 21 V"):
        lab.open("source", model="keithley2400").configure(HIGH)
    with open_lab("keithley2410") as lab, pytest.raises(WrongInstrumentError, match="keithley2410"):
        lab.open("source", model="keithley2400")
