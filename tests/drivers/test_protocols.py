"""The exact messages of each driver. Replies are as in the manuals and in transcripts."""

import math

import pytest
from pymeasure.test import expected_protocol

from drivers import (
    Compressor,
    CompressorStatus,
    InstrumentError,
    LinkError,
    Reading,
    SensorFaultError,
    SettingRefusedError,
    SettingsLostError,
    SourceSettings,
    TemperatureInstrument,
    load_profile,
)
from drivers.keithley2400 import Keithley2400
from drivers.keithley2450 import Keithley2450

SETTINGS = SourceSettings(compliance_A=0.02, max_voltage_V=1.0)
OFF = [(":ABOR", None), (":OUTP 0", None), (":OUTP?", "0")]
RESET = ("*RST;*CLS;*OPC?", "1")
UNARMED_2400 = [("*CLS;*OPC?;:OUTP:ENAB:STAT?", "1;0")] * 2
UNARMED_2400 += [(":SOUR:VOLT:PROT?;:OUTP:SMOD?", "210;NORM")] * 2
UNARMED_2450 = [("*CLS;*OPC?;:OUTP:INT:STAT?", "1;0")] * 2
UNARMED_2450 += [(":SOUR:VOLT:PROT?;:OUTP:VOLT:SMOD?;:OUTP:CURR:SMOD?", "NONE;NORM;NORM")] * 2
ON = [(":SOUR:VOLT 0;:OUTP 1", None), (":OUTP?", "1")]

IDENTIFY_2400 = [("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1234567,C30 Mar 17 2006/A02 /K/J")]
SEND_2400 = [
    ":ROUT:TERM FRON;:SYST:RSEN 0;:SOUR:FUNC VOLT;:SOUR:VOLT:MODE FIX;:SOUR:VOLT:RANG:AUTO 0;"
    ":SOUR:VOLT:RANG 2",
    ':SENS:FUNC:CONC 1;:SENS:FUNC "VOLT","CURR";:FORM:ELEM VOLT,CURR,STAT;:SENS:CURR:NPLC 1;'
    ":SOUR:DEL:AUTO 1;:SENS:AVER:STAT 0",
    ":SENS:CURR:PROT 0.02;:SENS:CURR:RANG:AUTO 1;:SOUR:VOLT:PROT 20",
]
READ_BACK_2400 = [
    (
        ":ROUT:TERM?;:SYST:RSEN?;:SOUR:FUNC?;:SOUR:VOLT:MODE?;:SOUR:VOLT:RANG:AUTO?;"
        ":SOUR:VOLT:RANG?",
        "FRON; 0; VOLT; FIX; 0; 2.10",
    ),
    (
        ":SENS:FUNC:CONC?;:SENS:FUNC?;:FORM:ELEM?;:SENS:CURR:NPLC?;:SOUR:DEL:AUTO?;"
        ":SENS:AVER:STAT?",
        '1;"VOLT:DC","CURR:DC";VOLT,CURR,STAT;1.00;1;0',
    ),
    (":SENS:CURR:PROT?;:SENS:CURR:RANG:AUTO?;:SOUR:VOLT:PROT?", "2.000000E-02;1;20"),
]

IDENTIFY_2450 = [("*IDN?", "KEITHLEY INSTRUMENTS,MODEL 2450,04096218,1.7.12b"), ("*LANG?", "SCPI")]
SEND_2450 = [
    ':ROUT:TERM FRON;:SOUR:FUNC VOLT;:SENS:FUNC "CURR";:SENS:CURR:RSEN 0;:SOUR:VOLT:RANG:AUTO 0;'
    ":SOUR:VOLT:RANG 2",
    ":SOUR:VOLT:READ:BACK 1;:SENS:CURR:NPLC 1;:SOUR:VOLT:DEL:AUTO 1;:SENS:CURR:AVER:STAT 0;"
    ":SOUR:VOLT:ILIM 0.02;:SENS:CURR:RANG:AUTO 1",
    ":SOUR:VOLT:PROT PROT2",
]
READ_BACK_2450 = [
    (
        ":ROUT:TERM?;:SOUR:FUNC?;:SENS:FUNC?;:SENS:CURR:RSEN?;:SOUR:VOLT:RANG:AUTO?;"
        ":SOUR:VOLT:RANG?",
        'FRON;VOLT;"CURR:DC";0;0;2',
    ),
    (
        ":SOUR:VOLT:READ:BACK?;:SENS:CURR:NPLC?;:SOUR:VOLT:DEL:AUTO?;:SENS:CURR:AVER:STAT?;"
        ":SOUR:VOLT:ILIM?;:SENS:CURR:RANG:AUTO?",
        "1;1;1;0;0.02;1",
    ),
    (":SOUR:VOLT:PROT?", "PROT2"),
]


def sending(commands, no_error='0,"No error"'):
    return [pair for sent in commands for pair in ((sent, None), (":SYST:ERR?", no_error))]


def measure_on_2400(reply):
    pairs = [*IDENTIFY_2400, *OFF, *UNARMED_2400, RESET, *sending(SEND_2400)]
    pairs += [*READ_BACK_2400 * 2, *ON]
    pairs.append((":SOUR:VOLT 0.5;:READ?", reply))
    with expected_protocol(Keithley2400, pairs, read_twice=False) as source:
        source.configure(SETTINGS)
        source.output_on()
        return source.measure(0.5)


def measure_on_2450(reply, copy=None):
    elements = '"defbuffer1",SOUR,READ,SOURSTAT'
    pairs = [*IDENTIFY_2450, *OFF, *UNARMED_2450, RESET]
    pairs += sending(SEND_2450, '0,"No error;0;0 0"')
    pairs += [*READ_BACK_2450 * 2, *ON]
    pairs.append(
        (f":SOUR:VOLT 0.5;:READ? {elements};:FETC? {elements}", f"{reply};{copy or reply}")
    )
    with expected_protocol(Keithley2450, pairs) as source:
        source.configure(SETTINGS)
        source.output_on()
        return source.measure(0.5)


@pytest.mark.parametrize(
    ("status", "limited"),
    [("+2.355600E+04", False), ("+2.356400E+04", True), ("+8.909200E+04", True)],
    ids=["free", "real compliance", "range compliance"],
)
def test_2400_reading(status, limited):
    reading = measure_on_2400(f"+4.999800E-01,-1.470096E-08,{status}")
    assert reading == Reading(0.49998, -1.470096e-8, limited, False)


@pytest.mark.parametrize(
    "reply",
    [
        "+5.000000E-01,+9.910000E+37,+2.355700E+04",
        "+5.000000E-01,+9.900000E+37,+2.355600E+04",
        "+5.000000E-01,+1.055000E-03,+2.355700E+04",
    ],
)
def test_2400_overflow_is_no_number(reply):
    reading = measure_on_2400(reply)
    assert reading.overflow
    assert math.isnan(reading.current_A)


def test_2400_reply_with_any_one_character_missing_is_refused():
    reply = "+4.999800E-01,-1.470096E-08,+2.355600E+04"
    for place in range(len(reply)):
        with pytest.raises(LinkError, match="garbled"):
            measure_on_2400(reply[:place] + reply[place + 1 :])


def test_2400_that_no_longer_measures_the_voltage_is_noticed():
    with pytest.raises(SettingsLostError):
        measure_on_2400("+5.000000E-01,-1.470096E-08,+2.151000E+04")


def test_2450_reading():
    assert measure_on_2450("4.999871E-01,-1.375422E-11,136") == Reading(
        0.4999871, -1.375422e-11, False, False
    )
    assert measure_on_2450("4.1E-01,2.000012E-02,168").in_compliance
    assert measure_on_2450("5.000000E-01,9.900000E+37,136").overflow


def test_2450_whose_minus_sign_was_lost_is_caught_by_the_second_copy():
    with pytest.raises(LinkError, match="garbled"):
        measure_on_2450("4.999871E-01,1.375422E-11,136", copy="4.999871E-01,-1.375422E-11,136")


def test_2450_reading_in_plain_decimals():
    reading = measure_on_2450("-0.200088,-5.365910E-09,136")
    assert reading == Reading(-0.200088, -5.36591e-9, False, False)


def test_2450_overheated():
    with pytest.raises(InstrumentError, match="overheated"):
        measure_on_2450("4.999871E-01,1.375422E-11,152")


@pytest.mark.parametrize(
    ("driver", "identify"), [(Keithley2400, IDENTIFY_2400), (Keithley2450, IDENTIFY_2450)]
)
def test_off_is_sent_before_any_query_and_then_confirmed(driver, identify):
    with expected_protocol(driver, [*identify, *OFF]) as source:
        source.output_off()


def test_a_clamped_compliance_is_refused():
    clamped = (READ_BACK_2400[-1][0], "1.050000E-04;1;20")
    attempt = [RESET, *sending(SEND_2400), *READ_BACK_2400[:-1], clamped]
    attempt += [
        *IDENTIFY_2400,
        clamped,
    ]
    pairs = [*IDENTIFY_2400, *OFF, *UNARMED_2400, *attempt * 2]
    with expected_protocol(Keithley2400, pairs) as source:
        with pytest.raises(SettingRefusedError, match=r"PROT 0\.02 reads back as 1\.050000E-04"):
            source.configure(SETTINGS)
        with pytest.raises(SettingRefusedError, match="configure"):
            source.output_on()


def exercise(name, pairs):
    with expected_protocol(TemperatureInstrument, pairs, profile=load_profile(name)) as controller:
        assert controller.read_temperature_K() == 77.35
        controller.set_setpoint_K(122.5)
        controller.heater_on()
        assert controller.heater_off() is True


def test_lakeshore336():
    exercise(
        "lakeshore336",
        [
            ("*IDN?", "LSCI,MODEL336,1234567/1234567,1.0"),
            *[("RDGST? A", "000"), ("KRDG? A", "+077.350"), ("KRDG? A", "+077.350")],
            *[("OUTMODE? 1", "1,1,0"), ("INTYPE? A", "1,0,0,0,1")],
            *[("SETP 1,122.500", None), ("SETP? 1", "+122.500")],
            *[("HTRST? 1", "0"), ("SETP? 1", "+122.500")],
            *[("RANGE 1,3", None), ("HTRST? 1", "0"), ("RANGE? 1", "3")],
            *[("RANGE 1,0", None), ("RANGE? 1", "0")],
        ],
    )


def test_lakeshore331_range_has_no_loop_number():
    exercise(
        "lakeshore331",
        [
            ("*IDN?", "LSCI,MODEL331S,123456,020399"),
            *[("RDGST? A", "000"), ("KRDG? A", "+077.35"), ("KRDG? A", "+077.35")],
            *[("CSET? 1", "A,1,0,1"), ("CMODE? 1", "1")],
            *[("SETP 1,122.50", None), ("SETP? 1", "+122.50")],
            *[("HTRST?", "0"), ("SETP? 1", "+122.50")],
            *[("RANGE 3", None), ("HTRST?", "0"), ("RANGE?", "3")],
            *[("RANGE 0", None), ("RANGE?", "0")],
        ],
    )


def test_itc503():
    version = ("V", "ITC503 Version 1.11 (c) OXFORD 1997")
    exercise(
        "oxford-itc503",
        [
            *[version, ("R1", "R77.35"), ("R1", "R77.35"), ("X", "X0A0C0S00H1L0")],
            *[("C3", "C"), ("S0", "S"), ("T122.50", "T"), ("R0", "R122.5"), ("R0", "R122.5")],
            *[("C3", "C"), ("A1", "A"), ("X", "X0A1C3S00H1L0")],
            # Off does not wait for the three acknowledgements: they are dropped afterwards.
            *[("C3", None), ("A0", None), ("O0", None), ("V", "C"), (None, "A"), (None, "O")],
            *[(None, version[1]), ("X", "X0A0C3S00H1L0"), ("R5", "R0.0")],
        ],
    )


def test_neocera():
    exercise(
        "neocera-ltc21",
        [
            *[("QISTATE?;", "0"), ("QSAMP?1;", "77.350K"), ("QSAMP?1;", "77.350K")],
            *[("QSETP?1;", "4.200K"), ("SETP1,122.500;", None), *[("QSETP?1;", "122.5K")] * 2],
            *[("SCONT;", None), ("QISTATE?;", "1"), ("SMON;", None), ("QISTATE?;", "0")],
        ],
    )


def test_neocera_left_in_celsius_is_not_taken_for_kelvin():
    pairs = [("QISTATE?;", "0"), *[("QSAMP?1;", "21.850C")] * 2]
    profile = load_profile("neocera-ltc21")
    with (
        expected_protocol(TemperatureInstrument, pairs, profile=profile) as controller,
        pytest.raises(SensorFaultError, match="not set to kelvin"),
    ):
        controller.read_temperature_K()


def test_a_temperature_that_lost_a_digit_is_read_again():
    replies = ["R295.01", "R295.02", "R29.03", "R295.03", "R295.04"]
    pairs = [("V", "ITC503 Version 1.1"), *[("R1", reply) for reply in replies]]
    profile = load_profile("oxford-itc503")
    with expected_protocol(TemperatureInstrument, pairs, profile=profile) as controller:
        assert [controller.read_temperature_K() for _ in range(2)] == [295.02, 295.04]


def test_coolpak_with_the_manuals_example():
    data = ("\x02DAT", "\x02DAT2.08/004307/14175/23.5/01.7/06.9/003/1/1/1/0/02/1010000000000000/4")
    pairs = [data, data, data, ("\x02SYS0", "\x02SYS0"), ("\x02SYS1", "\x02SYS1")]
    with expected_protocol(Compressor, pairs) as compressor:
        assert compressor.identity == "Leybold COOLPAK 6000, firmware 2.08"
        assert compressor.status() == CompressorStatus(
            True, ("error 1 (system error)", "error 3 (locked rotor)")
        )
        compressor.switch(False)
        compressor.switch(True)
