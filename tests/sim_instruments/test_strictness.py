"""The simulators refuse what the instruments refuse, and keep their documented surprises."""

import socket

import pytest
import pyvisa

from tests.drivers.benches import MODELS, needs_pty, open_lab


def errors(client):
    return list(iter(lambda: int(client.query(":SYST:ERR?").split(",")[0]), 0))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "command",
    [
        ":SOUR:VOLT 0.25",
        "sour:volt .25",
        ":SOURCE1:VOLTAGE:LEVEL:IMMEDIATE:AMPLITUDE +2.5E-1",
        ":SOUR:FUNC VOLT;VOLT 0.25",
        ":SOUR:FUNC VOLT;*CLS;VOLT 0.25;",
    ],
)
def test_long_short_and_chained_forms(model, command):
    with open_lab(model) as lab:
        client = lab.visa()
        client.write(command)
        assert client.query(":SOURce:VOLTage?;:OUTP?") == "2.500000E-01;0"
        assert errors(client) == []


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("command", "code"),
    [
        (":SOURC:VOLT 1", -113),
        (":SOUR:FUNC VOLT;SOUR:VOLT 1", -113),
        (":BOGUS;:SOUR:VOLT 1", -113),
        (":SOUR:VOLT", -109),
        (":SOUR:VOLT 1,2", -108),
        (":SOUR:VOLT nan", -104),
        (":SOUR:VOLT 500", -222),
        (":SOUR:VOLT:RANG 2;:SOUR:VOLT 3", -222),
        (":SENS:FUNC CURR", -104),
        (":OUTP MAYBE", -224),
        ("\xff\x00'", -113),
    ],
)
def test_bad_commands_change_nothing(model, command, code):
    with open_lab(model) as lab:
        client = lab.visa(encoding="latin-1")
        client.write(command)
        assert errors(client) == [code]
        assert float(client.query(":SOUR:VOLT?")) == 0


@pytest.mark.parametrize(
    ("model", "command"),
    [("keithley2400", ":SOUR:VOLT:ILIM 0.01"), ("keithley2450", ":SENS:CURR:PROT 0.01")],
)
def test_each_model_refuses_the_others_limit(model, command):
    with open_lab(model) as lab:
        client = lab.visa()
        client.write(command)
        assert errors(client) == [-113]


def test_the_error_queue_holds_ten():
    with open_lab() as lab:
        client = lab.visa()
        for _ in range(12):
            client.write("NO")
        assert errors(client) == [-113] * 9 + [-350]


def test_2400_read_with_the_output_off_gives_803_and_no_reply():
    with open_lab() as lab:
        client = lab.visa()
        client.write(":READ?")
        assert errors(client) == [803]


def test_2400_meas_resets_the_compliance_and_switches_on():
    with open_lab() as lab:
        client = lab.visa()
        client.query(":SENS:CURR:PROT 0.02;:MEAS:CURR?")
        assert client.query(":SENS:CURR:PROT?;:OUTP?") == "1.050000E-04;1"


def test_2400_repeats_the_programmed_voltage_unless_it_measures_it():
    with open_lab(sample="resistor") as lab:
        client = lab.visa()
        voltage, current, ohms, _, status = client.query(":SOUR:VOLT 2;:OUTP ON;:READ?").split(",")
        assert (voltage, ohms) == ("+2.000000E+00", "+9.910000E+37")
        assert float(current) == pytest.approx(105e-6, rel=1e-3)
        assert int(float(status)) == sum(1 << bit for bit in (2, 3, 10, 12, 14))
        reply = client.query(':SENS:FUNC "VOLT";:FORM:ELEM CURR,VOLT;:READ?')
        assert float(reply.split(",")[0]) == pytest.approx(0.105, abs=1e-3)


@pytest.mark.parametrize(
    "sweep",
    [
        ":SOUR:VOLT:MODE SWE;STAR 0.1;STOP 0.3;STEP 0.1",
        ":SOUR:VOLT:MODE LIST;:SOUR:LIST:VOLT .1,.2,.3",
    ],
)
def test_2400_sweeps_by_itself(sweep):
    with open_lab(sample="resistor") as lab:
        client = lab.visa()
        client.write(f"{sweep};:TRIG:COUN 3;:SENS:CURR:PROT 0.01;:FORM:ELEM CURR;:OUTP 1")
        assert client.query_ascii_values(":READ?") == pytest.approx([1e-4, 2e-4, 3e-4], rel=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_changing_terminals_switches_off(model):
    with open_lab(model) as lab:
        assert lab.visa().query(":OUTP ON;:OUTP?;:ROUT:TERM REAR;:OUTP?") == "1;0"


def test_2450_reads_with_the_output_off_and_changes_language_only_on_restart():
    with open_lab("keithley2450") as lab:
        client = lab.visa()
        assert abs(float(client.query(":READ?"))) < 1e-10
        assert client.query("*LANG TSP;*LANG?") == "SCPI"
        lab.sim.devices["source"].power_on()
        assert client.query("*LANG?") == "TSP"


def test_lake_shore_setpoint_moves_during_a_ramp():
    with open_lab() as lab:
        client = lab.visa("controller", read_termination="\r\n")
        assert client.query("RAMP 1,1,5;SETP 1,275;SETP? 1;RAMPST? 1") == "+295.000;1"
        lab.clock.sleep(120)
        assert client.query("SETP? 1") == "+285.000"
        lab.clock.sleep(130)
        assert client.query("SETP? 1;RAMPST? 1") == "+275.000;0"
        assert client.query("SYST:ERR?;*ESR?") == "032"


def test_itc503_takes_no_orders_in_local():
    with open_lab(controller="oxford-itc503") as lab:
        client = lab.visa("controller", read_termination="\r", write_termination="\r")
        assert client.query("T100") == "?T100"
        client.write("$C3")
        assert client.query("T100") == "T"


def test_coolpak_ignores_a_malformed_frame():
    with open_lab(compressor=True) as lab:
        client = lab.visa("compressor", read_termination="\r", write_termination="\r")
        client.write("SYS0")
        client.write("\x02sys0")
        assert client.query("\x02DAT").split("/")[7:9] == ["1", "1"]


@needs_pty
def test_serial_bytes_take_their_time():
    with open_lab(serial=True) as lab:
        reply = lab.visa().query("*IDN?")
        assert lab.clock.now_s() == pytest.approx((6 + len(reply) + 1) * 10 / 9600)


@needs_pty
def test_another_baud_rate_is_not_understood():
    with open_lab(serial=True) as lab, pytest.raises(pyvisa.VisaIOError):
        lab.visa(baud_rate=4800, timeout=200).query("*IDN?")


def test_a_client_that_dies_in_mid_message_leaves_no_trace():
    with open_lab() as lab:
        _, host, port, _ = lab.address().split("::")
        assert host == "127.0.0.1"
        with socket.create_connection((host, int(port))) as client:
            client.sendall(b":OUTP 1\n*IDN?\n:SOUR:VOLT 1")
        assert lab.visa().query(":OUTP?;:SOUR:VOLT?") == "1;0.000000E+00"
