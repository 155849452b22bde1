"""Keithley 2450 SourceMeter in its own SCPI command set, over USB, LAN or GPIB."""

import re

from drivers.errors import InstrumentError, WrongInstrumentError
from drivers.scpi_settings import (
    NUMBER,
    Setting,
    averaging_settings,
    delay_settings,
    range_setting,
    terminals_setting,
)
from drivers.source_meter import SourceMeter, identity_pattern_of, make_reading
from drivers.source_settings import Reading, SourceSettings
from schottky.meters import range_for

_READING = re.compile(", ?".join([f"({NUMBER})"] * 3), re.ASCII)
_ELEMENTS = '"defbuffer1",SOUR,READ,SOURSTAT'

# Bits of the source status.
_OVERHEATED = 16
_LIMITED = 32
_OUTPUT_ON = 128


class Keithley2450(SourceMeter):
    model = "keithley2450"
    identity_pattern = identity_pattern_of(model)
    read_query = f":READ? {_ELEMENTS}"
    fetch_query = f":FETC? {_ELEMENTS}"
    current_limit_header = ":SOUR:VOLT:ILIM"
    interlock_headers = (":OUTP:INT",)
    _off_mode_headers = (":OUTP:VOLT:SMOD", ":OUTP:CURR:SMOD")
    _protection_prefix = "PROT"

    def _check_language(self) -> None:
        if language := self._objection(
            "*LANG?", lambda reply: reply.strip("\"'").upper() == "SCPI"
        ):
            raise WrongInstrumentError(
                f"{self._who} is set to the {language} command set. On its front panel choose "
                "MENU > System > Settings > Command Set > SCPI, and let it restart."
            )

    def _voltage_source(self, settings: SourceSettings) -> list[Setting]:
        size_V = range_for(settings.max_voltage_V, self._meter.volts)
        wanted = [
            *self._common("VOLT", "CURR", size_V, settings),
            Setting(":SOUR:VOLT:ILIM", settings.compliance_A),
        ]
        if settings.current_range_A is None:
            return [*wanted, Setting(":SENS:CURR:RANG:AUTO", "1", "current_range")]
        size_A = range_for(settings.current_range_A, self._meter.amperes)
        return [
            *wanted,
            range_setting(":SENS:CURR:RANG", size_A, "current_range"),
            Setting(":SENS:CURR:RANG:AUTO", "0", "current_range"),
        ]

    def _current_source(self, current_A: float, settings: SourceSettings) -> list[Setting]:
        size_A = range_for(current_A, self._meter.amperes)
        return [
            *self._common("CURR", "VOLT", size_A, settings),
            Setting(":SENS:VOLT:RANG:AUTO", "1", "measuring"),
            Setting(":SOUR:CURR:VLIM", settings.max_voltage_V),
        ]

    def _common(
        self, sourced: str, sensed: str, size: float, settings: SourceSettings
    ) -> list[Setting]:
        # Sensing, integration and averaging are each kept per measure function.
        return [
            terminals_setting(settings),
            Setting(":SOUR:FUNC", sourced),
            Setting(":SENS:FUNC", f'"{sensed}"', "measuring"),
            Setting(f":SENS:{sensed}:RSEN", str(int(settings.four_wire)), "four_wire"),
            Setting(f":SOUR:{sourced}:RANG:AUTO", "0", "source_range"),
            range_setting(f":SOUR:{sourced}:RANG", size, "source_range"),
            Setting(f":SOUR:{sourced}:READ:BACK", "1", "measuring"),
            Setting(f":SENS:{sensed}:NPLC", settings.nplc, "nplc", abs_tol=0.0051),
            *delay_settings(f":SOUR:{sourced}:DEL", settings),
            *averaging_settings(f":SENS:{sensed}:AVER", settings),
        ]

    def _decode(self, reply: str) -> Reading | None:
        fields = _READING.fullmatch(reply)
        if fields is None or not float(fields[3]).is_integer():
            return None
        sourced, sensed, status = float(fields[1]), float(fields[2]), int(float(fields[3]))
        if status & _OVERHEATED:
            raise InstrumentError(f"{self._who} is overheated. Clear its vents and let it cool.")
        if not status & _OUTPUT_ON:
            raise self._settings_lost("its output went off")
        pair = (sourced, sensed) if self._probe_A is None else (sensed, sourced)
        return make_reading(*pair, bool(status & _LIMITED))
