"""Keithley 2400 SourceMeter and its relatives, over RS-232 or GPIB."""

import re
from dataclasses import replace

from drivers.addresses import is_serial
from drivers.errors import WrongInstrumentError
from drivers.scpi_settings import (
    Setting,
    averaging_settings,
    delay_settings,
    range_setting,
    terminals_setting,
)
from drivers.source_meter import SourceMeter, identity_pattern_of, make_reading
from drivers.source_settings import Reading, SourceSettings
from schottky.meters import range_for

# Every field has the same width, so a dropped or added character never passes as a number.
_FIELD = r"([+-]\d\.\d{6}E[+-]\d\d)"
_READING = re.compile(",".join([_FIELD] * 3), re.ASCII)

# Bits of the status word.
_OVER_RANGE = 1 << 0
_COMPLIANCE = 1 << 3 | 1 << 16  # the limit that was set, or that of a fixed range
_MEASURING_BOTH = 1 << 11 | 1 << 12
_SOURCING_VOLTAGE = 1 << 14
_SOURCING_CURRENT = 1 << 15


class Keithley2400(SourceMeter):
    """Reads with `:READ?` only: `:MEAS?` would reset the compliance and switch the output on."""

    model = "keithley2400"
    identity_pattern = identity_pattern_of(model)
    read_query = ":READ?"
    fetch_query = ":FETC?"
    current_limit_header = ":SENS:CURR:PROT"
    interlock_headers = (":OUTP:ENAB", ":OUTP:INT")
    _off_mode_headers = (":OUTP:SMOD",)

    def _voltage_source(self, settings: SourceSettings) -> list[Setting]:
        # A compliance below a thousandth of the present range, 100 uA after a reset, is refused.
        lowest_A = min(self._meter.amperes)
        lower_range = [Setting(":SENS:CURR:RANG", lowest_A, stays=False)]
        wanted = [
            *self._common("VOLT", range_for(settings.max_voltage_V, self._meter.volts), settings),
            *(lower_range if settings.compliance_A < lowest_A else []),
            Setting(":SENS:CURR:PROT", settings.compliance_A),
        ]
        if settings.current_range_A is None:
            return [*wanted, Setting(":SENS:CURR:RANG:AUTO", "1", "current_range")]
        size_A = range_for(settings.current_range_A, self._meter.amperes)
        return [
            *wanted,
            Setting(":SENS:CURR:RANG:AUTO", "0", "current_range"),
            range_setting(":SENS:CURR:RANG", size_A, "current_range"),
        ]

    def _current_source(self, current_A: float, settings: SourceSettings) -> list[Setting]:
        return [
            *self._common("CURR", range_for(current_A, self._meter.amperes), settings),
            Setting(":SENS:VOLT:PROT", settings.max_voltage_V),
            Setting(":SENS:VOLT:RANG:AUTO", "1", "measuring"),
        ]

    def _common(self, sourced: str, size: float, settings: SourceSettings) -> list[Setting]:
        return [
            terminals_setting(settings),
            Setting(":SYST:RSEN", str(int(settings.four_wire)), "four_wire"),
            Setting(":SOUR:FUNC", sourced),
            Setting(f":SOUR:{sourced}:MODE", "FIX", "source_mode"),
            Setting(f":SOUR:{sourced}:RANG:AUTO", "0", "source_range"),
            range_setting(f":SOUR:{sourced}:RANG", size, "source_range"),
            Setting(":SENS:FUNC:CONC", "1", "measuring"),
            # Unless the voltage is measured too, the reading repeats the programmed one.
            Setting(":SENS:FUNC", '"VOLT","CURR"', "measuring"),
            Setting(":FORM:ELEM", "VOLT,CURR,STAT", "measuring"),
            Setting(":SENS:CURR:NPLC", settings.nplc, "nplc", abs_tol=0.0051),
            *delay_settings(":SOUR:DEL", settings),
            *averaging_settings(":SENS:AVER", settings),
        ]

    def _decode(self, reply: str) -> Reading | None:
        fields = _READING.fullmatch(reply)
        if fields is None or not float(fields[3]).is_integer():
            return None
        status = int(float(fields[3]))
        mode = _MEASURING_BOTH | (_SOURCING_VOLTAGE if self._probe_A is None else _SOURCING_CURRENT)
        if status & mode != mode:
            raise self._settings_lost(f"status word {status}")
        reading = make_reading(float(fields[1]), float(fields[2]), bool(status & _COMPLIANCE))
        if status & _OVER_RANGE and not reading.overflow:
            return replace(reading, current_A=float("nan"), overflow=True)
        return reading

    def _check_protocol(self) -> None:
        if self._query(":SYST:MEP:STAT?") == "0":
            raise WrongInstrumentError(
                f"{self._who} is set to the 488.1 protocol, which takes one query at a time. "
                "On its front panel, under MENU > COMMUNICATION > GPIB, set the protocol to SCPI."
            )

    def _interrupt(self) -> None:
        # Over RS-232, Ctrl-C stands in for GPIB's device clear.
        if self._link and is_serial(self._link.config.address):
            self.write_bytes(b"\x03")
