"""The trip, the interlock, and the traps that the manuals describe."""

import socket
import time
from contextlib import suppress

import pytest

from app.bench_check import check_instrument
from drivers import (
    InterlockError,
    LinkError,
    SettingRefusedError,
    SourceConfig,
    SourceSettings,
    TripError,
    Wiring,
    WrongInstrumentError,
    open_source,
)
from drivers.lan import free_lan_socket
from tests.drivers.benches import MODELS, SHORT_S, needs_pty, open_lab

SETTINGS = SourceSettings(0.02, 1)


def switched_on(lab, settings=SETTINGS, **changes):
    source = lab.open("source", **changes)
    source.configure(settings)
    source.output_on()
    return source


@pytest.mark.parametrize("read_twice", [True, False])
@pytest.mark.parametrize("fault", ["raised-limit", "raised-level"])
@pytest.mark.parametrize("model", MODELS)
def test_the_first_reading_beyond_the_limits_is_the_last(model, fault, read_twice):
    with open_lab(model, faults=[f"{fault}@reading=2"]) as lab:
        source = switched_on(lab, read_twice=read_twice)
        assert source.measure(0.9).in_compliance
        with pytest.raises(TripError, match="switched off") as trip:
            source.measure(0.9)
        assert not lab.sim.output_on
        assert lab.sim.record.reading_count == 2
        assert trip.value.reading.current_A == lab.sim.record.readings[-1].current_A
        assert not isinstance(trip.value, LinkError)
        with pytest.raises(SettingRefusedError, match="configure"):
            source.output_on()


def test_a_raised_limit_behind_an_overflowing_fixed_range_trips():
    with open_lab("keithley2450") as lab:
        source = switched_on(lab, SourceSettings(0.02, 1, current_range_A=1e-3))
        assert source.measure(0.9).overflow
        lab.sim.inject("raised-limit")
        with pytest.raises(TripError):
            source.measure(0.9)
        assert not lab.sim.output_on


def test_a_trip_says_so_if_the_output_is_stuck():
    with open_lab(faults=["raised-limit@reading=1", "stuck-output"]) as lab:
        source = switched_on(lab)
        with pytest.raises(TripError, match="MAY STILL BE ON"):
            source.measure(0.9)


@pytest.mark.parametrize("sample", ["default", "open", "short"])
@pytest.mark.parametrize("model", MODELS)
def test_no_healthy_reading_trips(model, sample):
    with open_lab(model, sample=sample, lead_ohm=20) as lab:
        source = lab.open("source")
        for compliance_A, most_V in [(1e-9, 0.001), (3e-8, 0.21), (1.06e-3, 21), (0.105, 210)]:
            for four_wire in (False, True):
                source.configure(SourceSettings(compliance_A, most_V, 0.01, four_wire=four_wire))
                source.output_on()
                for voltage_V in (-most_V, 0, most_V):
                    source.measure(voltage_V)
        source.configure_probe(0.02, SETTINGS)
        source.output_on()
        source.measure_probe()
        assert lab.sim.output_on


@pytest.mark.parametrize("model", MODELS)
def test_no_changed_digit_trips_even_without_the_second_copy(model):
    with open_lab(model) as lab:
        source = switched_on(lab, read_twice=False)
        caught = 0
        for _ in range(150):
            lab.sim.inject("garbled-reply@kind=digit")
            try:
                source.measure(0.9)
            except LinkError:
                caught += 1
        assert caught
        assert lab.sim.output_on


@needs_pty
def test_on_rs232_no_changed_digit_passes():
    with open_lab(serial=True) as lab:
        source = switched_on(lab)
        for _ in range(40):
            lab.sim.inject("garbled-reply@kind=digit")
            with pytest.raises(LinkError):
                source.measure(0.3)
            source.verify()


def test_leaving_a_with_block_switches_the_output_off():
    with open_lab() as lab:
        config = SourceConfig(**lab.sim.bench_table()["source"])
        with pytest.raises(KeyboardInterrupt), open_source(config, lab.wiring) as source:
            source.configure(SETTINGS)
            source.output_on()
            raise KeyboardInterrupt
        assert lab.sim.record.details("output") == ["on", "off"]
        source.shutdown()  # a second time is harmless


@pytest.mark.parametrize("armed", [True, False])
@pytest.mark.parametrize("model", [*MODELS, "keithley2400-old"])
def test_a_reset_leaves_the_interlock_as_it_was(model, armed):
    with open_lab(model, interlock=armed) as lab:
        source = switched_on(lab)
        assert lab.sim.interlock_armed == armed
        lab.sim.inject("open-interlock")
        assert lab.sim.output_on != armed
        source.configure(SETTINGS)
        if armed:
            with pytest.raises(InterlockError, match="lid"):
                source.output_on()
            lab.sim.mend()
        source.output_on()
        assert lab.sim.output_on


def test_the_interlock_is_armed_again_after_a_power_cut():
    with open_lab(interlock=True) as lab:
        switched_on(lab).close()
        lab.sim.inject("power-cycle")
        assert not lab.sim.interlock_armed
        switched_on(lab)
        assert lab.sim.interlock_armed


def test_a_long_delay_runs_from_the_range_change():
    with open_lab() as lab:
        source = switched_on(lab, SourceSettings(0.02, 1, source_delay_s=2))
        point = source.measure(0.45)
        ranging, kept = lab.sim.record.readings
        assert b":SOUR:DEL 0.3" in b"".join(lab.sent())
    assert point.current_A == kept.current_A
    assert kept.time_s + 0.3 - (ranging.time_s + 0.3 + 0.06) >= 2


def test_a_rehearsal_finds_a_refusal_with_the_output_off():
    with open_lab("keithley2450", faults=["limit-follows-range"]) as lab:
        source = lab.open("source")
        source.rehearse(SETTINGS)
        with pytest.raises(SettingRefusedError, match="ILIM"):
            source.rehearse(SourceSettings(0.02, 1, current_range_A=1e-3))
        assert not lab.sim.record.details("output")


def test_check_names_the_488_protocol():
    with open_lab(faults=["protocol-488"]) as lab:
        config = SourceConfig(**lab.sim.bench_table()["source"], timeout_s=SHORT_S)
        outcome = check_instrument("source", config, lab.wiring)
    assert not outcome.ok
    assert "488.1" in outcome.summary


@pytest.mark.parametrize("number", [2420, 2440, 2460, 2461, 2470])
def test_another_keithley_is_said_to_be_unsupported(number):
    with open_lab() as lab:
        lab.sim.devices["source"].identity = f"KEITHLEY INSTRUMENTS,MODEL {number},1,1"
        with pytest.raises(WrongInstrumentError, match=f"{number} is not supported"):
            lab.open("source")


def test_the_heartbeat_goes_on_through_a_slow_vxi11_write_and_close():
    beats = []
    with open_lab(vxi11=True) as lab:
        config = SourceConfig(**lab.sim.bench_table()["source"], timeout_s=10)
        source = open_source(config, Wiring(lab.clock, lambda: beats.append(time.monotonic())))
        for call in (lambda: source.write(":OUTP 0"), source.close):
            source.output_is_on()
            lab.sim.inject("stall@seconds=0.8")
            beats.clear()
            call()
            assert len(beats) >= 2


def test_a_dead_socket_is_explained_and_can_be_freed():
    with open_lab("keithley2450", faults=["drop-link@for=ever"]) as lab:
        with pytest.raises(LinkError, match="--free-socket"):
            lab.open("source")
        config = SourceConfig(**lab.sim.bench_table()["source"])
    with socket.create_server(("127.0.0.1", 0)) as dead_socket_port:
        free_lan_socket(config, dead_socket_port.getsockname()[1])
        with dead_socket_port.accept()[0] as visitor:
            assert visitor.recv(1) == b""


def test_a_serial_server_is_reached_where_pyvisa_would_prefix_com(monkeypatch):
    monkeypatch.setattr("pyvisa_py.serial.IS_WIN", True)
    with open_lab() as lab:
        port = lab.address().split("::")[2]
        source = switched_on(lab, address=f"ASRLsocket://127.0.0.1:{port}::INSTR")
        assert source.measure(0.3).voltage_V == pytest.approx(0.3, abs=1e-3)


@pytest.mark.parametrize("fault", ["lost-reply", "late-reply", "drop-link", "stall@seconds=2.5"])
def test_over_vxi11_no_mishap_pairs_a_reading_with_the_wrong_voltage(fault):
    with open_lab(vxi11=True, sample="resistor") as lab:
        source = switched_on(lab, timeout_s=SHORT_S)
        lab.sim.inject(fault)
        answers = {}
        for voltage_V in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
            with suppress(LinkError):
                answers[voltage_V] = source.measure(voltage_V).voltage_V
        source.output_off()
        assert not lab.sim.output_on
    assert 0.6 in answers
    assert list(answers.values()) == pytest.approx(list(answers), abs=1e-3)
