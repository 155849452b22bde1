from itertools import pairwise

import pytest

from drivers import (
    CompressorStatus,
    InstrumentError,
    LinkError,
    SensorFaultError,
    SettingRefusedError,
    SettingsLostError,
    WrongInstrumentError,
)
from sim_instruments import ScaledClock
from tests.drivers.benches import CONTROLLERS, SHORT_S, TRANSPORTS, needs_pty, open_lab

every_controller = pytest.mark.parametrize("profile", CONTROLLERS)
both_transports = pytest.mark.parametrize("serial", TRANSPORTS)


def controlling(lab, setpoint_K=250, **config):
    controller = lab.open("controller", **config)
    controller.set_setpoint_K(setpoint_K)
    controller.heater_on()
    return controller


@every_controller
@both_transports
def test_control(profile, serial):
    with open_lab(controller=profile, serial=serial) as lab:
        controller = controlling(lab, 77.35)
        lab.clock.sleep(7200)
        controller.verify()
        assert controller.read_temperature_K() == pytest.approx(77.35, abs=0.02)
        assert controller.read_setpoint_K() == pytest.approx(77.35)
        assert controller.heater_is_on()
        assert controller.heater_off() is True
        assert not lab.sim.heater_on
        assert controller.heater_is_on() is False


@both_transports
@pytest.mark.parametrize("profile", ["windaus-md850", "example-streaming", "lakeshore335"])
def test_thermometers(profile, serial):
    with open_lab(controller=None, thermometer=profile, serial=serial) as lab:
        thermometer = lab.open("thermometer")
        for temperature_K in (320, 273.15, 143, 60):
            lab.sim.hold_at(temperature_K)
            assert thermometer.read_temperature_K() == pytest.approx(temperature_K, abs=0.1)
        lab.sim.inject("sensor-fault")
        with pytest.raises(SensorFaultError):
            for _ in range(2):  # one line of a stream may have been under way
                thermometer.read_temperature_K()


def test_a_thermometer_cannot_be_told_to_heat():
    with open_lab(controller=None, thermometer="windaus-md850") as lab:
        thermometer = lab.open("thermometer")
        assert not thermometer.can_control
        with pytest.raises(SettingRefusedError, match=r"\[thermometer\]"):
            thermometer.set_setpoint_K(300)


def test_lake_shore_is_given_50_ms_between_messages():
    with open_lab() as lab:
        controlling(lab).heater_off()
        gaps = [b[0] - a[0] for a, b in pairwise(lab.traffic) if b[1] == "sent"]
    assert min(gaps) == pytest.approx(0.05)


@both_transports
def test_two_inputs_of_one_controller_share_its_port(serial):
    with open_lab(serial=serial) as lab:
        controller = controlling(lab, 200)
        at_sample = lab.open("controller", input="b")
        lab.clock.sleep(600)
        assert at_sample.read_temperature_K() == pytest.approx(lab.sim.sample_K, abs=0.05)
        assert controller.read_temperature_K() < lab.sim.sample_K - 3
        at_sample.close()
        at_sample.close()
        assert controller.heater_off()


@pytest.mark.parametrize("profile", ["lakeshore336", "lakeshore331"])
def test_a_setpoint_is_never_sent_to_a_loop_in_celsius(profile):
    with open_lab(controller=profile) as lab:
        lab.sim.devices["controller"].setpoint_units = 2
        with pytest.raises(SettingRefusedError, match="kelvin"):
            controlling(lab, 300)
        assert not lab.sim.record.events


@pytest.mark.parametrize(
    ("profile", "other"), [("lakeshore336", "B"), ("lakeshore331", "B"), ("oxford-itc503", 2)]
)
def test_the_input_read_must_be_the_one_that_controls(profile, other):
    with open_lab(controller=profile) as lab, pytest.raises(SettingRefusedError, match="input"):
        controlling(lab, input=other)


def test_a_ramping_setpoint_is_accepted():
    with open_lab() as lab:
        with lab.visa("controller") as panel:
            panel.query("RAMP 1,1,2;*OPC?")
        controller = controlling(lab, 275)
        lab.clock.sleep(300)
        controller.verify()
        assert controller.read_setpoint_K() == pytest.approx(285, abs=0.1)


@pytest.mark.parametrize("setpoint_K", [9999, 0, -5, float("nan")])
def test_a_wild_setpoint_is_refused_not_clamped(setpoint_K):
    with open_lab() as lab:
        with pytest.raises(SettingRefusedError, match="outside"):
            controlling(lab, setpoint_K)
        assert not lab.sim.record.events


def test_a_heater_range_that_the_controller_lacks():
    with open_lab() as lab, pytest.raises(SettingRefusedError, match="heater_range"):
        controlling(lab, heater_range=5)


@every_controller
def test_a_broken_sensor_gives_no_temperature_but_the_heater_can_be_switched_off(profile):
    with open_lab(controller=profile) as lab:
        controlling(lab).close()
        lab.sim.inject("sensor-fault")
        controller = lab.open("controller")
        with pytest.raises(SensorFaultError):
            controller.read_temperature_K()
        assert controller.heater_off()


@pytest.mark.parametrize("profile", ["lakeshore336", "lakeshore331", "leybold"])
def test_heater_fault(profile):
    with open_lab(controller=profile) as lab:
        controller = controlling(lab)
        lab.sim.inject("heater-fault")
        for attempt in (controller.verify, controller.heater_on):
            with pytest.raises(SensorFaultError, match="heater"):
                attempt()
        assert controller.heater_off()


@every_controller
def test_a_power_cycle_is_noticed(profile):
    with open_lab(controller=profile) as lab:
        controller = controlling(lab)
        lab.sim.devices["controller"].power_on()
        with pytest.raises(SettingsLostError):
            controller.verify()


def test_a_setpoint_changed_at_the_panel_is_noticed():
    with open_lab() as lab:
        controller = controlling(lab)
        lab.sim.devices["controller"].aim_at(251)
        with pytest.raises(SettingsLostError, match="251"):
            controller.verify()


def test_a_heater_that_stays_on_is_reported():
    with open_lab(controller="lakeshore331") as lab:
        controller = controlling(lab)
        heater = controller.profile.heater.model_copy(update={"off": ("RANGE 1,0",)})
        controller.profile = controller.profile.model_copy(update={"heater": heater})
        with pytest.raises(InstrumentError, match="STILL ON"):
            controller.heater_off()


@every_controller
def test_heater_off_works_after_a_late_reply(profile):
    with open_lab(controller=profile) as lab:
        controller = controlling(lab, timeout_s=SHORT_S)
        lab.sim.inject("late-reply@on=controller")
        with pytest.raises(LinkError):
            controller.read_temperature_K()
        assert controller.heater_off()
        assert not lab.sim.heater_on
        assert controller.read_temperature_K() == pytest.approx(295, abs=1)


@every_controller
@pytest.mark.parametrize("kind", ["drop", "digit"])
def test_one_garbled_reply_is_never_a_fault_nor_a_wild_temperature(profile, kind):
    link_errors = 0
    for place in range(1, 20):
        with open_lab(controller=profile, seed=place) as lab:
            lab.sim.devices["controller"].mishaps.extend([None] * place + [kind])
            try:
                controller = controlling(lab, 295)
                for _ in range(3):
                    assert controller.read_temperature_K() == pytest.approx(295, abs=0.6)
                controller.verify()
                assert controller.heater_off()
            except LinkError:  # after which a run reconnects
                link_errors += 1
    assert link_errors < 8


def test_an_example_profile_opens_no_real_port(tmp_path):
    with open_lab(controller="leybold") as lab:
        with pytest.raises(WrongInstrumentError, match="made-up"):
            lab.open("controller", address=f"ASRL{tmp_path / 'ttyUSB0'}::INSTR")
        assert not lab.traffic


@needs_pty
def test_a_streaming_meter_at_the_wrong_baud_rate():
    options = {"thermometer": "example-streaming", "serial": True, "clock": ScaledClock(100)}
    with open_lab(**options) as lab, pytest.raises(LinkError, match=r"noise.*baud rate"):
        lab.open("thermometer", baud_rate=9600, timeout_s=SHORT_S)


@both_transports
def test_compressor(serial):
    with open_lab(compressor=True, serial=serial) as lab:
        compressor = lab.open("compressor")
        assert compressor.status() == CompressorStatus(running=True)
        assert not lab.sim.record.events
        compressor.switch(False)
        assert not lab.sim.compressor_on
        compressor.switch(True)
        lab.sim.inject("compressor-fault")
        assert "locked rotor" in compressor.status().faults[-1]
        with pytest.raises(SettingRefusedError, match="locked rotor"):
            compressor.switch(True)
        compressor.switch(False)
