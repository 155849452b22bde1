"""What the source meters share: configuring with read-back, measuring, and switching off."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from statistics import fmean
from typing import Any, ClassVar, NoReturn

from drivers.adapters import Connection, as_adapter
from drivers.config import SerialSettings
from drivers.dialogue import Fingerprint
from drivers.errors import (
    InstrumentError,
    LinkError,
    SenseLeadError,
    SettingRefusedError,
    SettingsLostError,
    TripError,
)
from drivers.interlock import are_two_switches
from drivers.lan import DEAD_SOCKET_ADVICE
from drivers.link import Framing, Link
from drivers.protection import Protected
from drivers.scpi_settings import (
    LONGEST_INSTRUMENT_DELAY_S,
    WAIVABLE,
    AllAccept,
    Setting,
    as_number,
    as_switch,
    averages_a_batch,
    in_groups,
)
from drivers.source_settings import Reading, SourceSettings, source_problems
from drivers.trip import LOOK_V, describe_excess, follows, is_same_load, trip_current_A
from schottky.meters import METERS, range_for

SOURCE_FRAMING = Framing(
    SerialSettings(), "\n", serial_terminator="\r\n", lan_advice=DEAD_SOCKET_ADVICE
)

# Both models report an overflow as 9.9e37 or so.
_OVERFLOW = 9e37
_LOWEST_VOLTAGE_LIMIT_V = 0.02
_LEAST_LOOK_V = 1e-3
_MAKER = r"KEITHLEY[ .A-Z]*, ?MODEL "


def identity_pattern_of(family: str) -> str:
    """What every model that takes these commands answers to *IDN?."""
    models = "|".join(one.identity for one in METERS.values() if one.family == family)
    return rf"{_MAKER}(?:{models})\b[ -~]*"


def model_in(identity: str) -> str | None:
    patterns = {name: rf"{_MAKER}{meter.identity}\b" for name, meter in METERS.items()}
    return next((name for name in patterns if re.match(patterns[name], identity.upper())), None)


class SourceMeter(Protected, ABC):
    """A source meter that has been identified. Nothing on it changes before `configure`.

    `adapter` is a VISA address or a PyMeasure adapter. As a context manager it ends in `shutdown`.
    """

    model: ClassVar[str]
    identity_pattern: ClassVar[str]
    read_query: ClassVar[str]
    fetch_query: ClassVar[str]
    current_limit_header: ClassVar[str]

    def __init__(
        self,
        adapter: Connection,
        *,
        read_twice: bool = True,
        unchecked: Collection[str] = (),
        **options: Any,
    ) -> None:
        name = adapter.name if isinstance(adapter, Link) else METERS[self.model].title
        fingerprint = Fingerprint("*IDN?", re.compile(self.identity_pattern, re.IGNORECASE))
        super().__init__(as_adapter(adapter, name, SOURCE_FRAMING, **options), name, fingerprint)
        self._read_twice, self._unchecked = read_twice, frozenset(unchecked) & set(WAIVABLE)
        self._is_known_short = False
        self._settings: SourceSettings | None = None
        self._probe_A: float | None = None
        self._sent: list[Setting] = []
        self._is_on = False
        with self._closing_on_failure():
            self._identify(_advise_on_identity)
            self._identified_as = model_in(self.identity) or self.model
            self._meter = METERS[self._identified_as]
            self._check_language()

    def shutdown(self) -> None:
        """Switch the output off, confirm that, and release the port."""
        try:
            if self._is_open:
                self.output_off()
                with suppress(LinkError):
                    self.hand_back()
        finally:
            super().shutdown()

    def check_ready(self) -> None:
        """Raise unless it takes several queries in one message, as a run needs. Only asks."""
        try:
            if not are_two_switches(reply := self._query(query := ":OUTP?;:OUTP?")):
                raise self._garbled(query, reply)
        except LinkError:
            self._check_protocol()
            raise

    def rehearse(self, settings: SourceSettings) -> None:
        """Try these settings with the output off, so that a refusal comes before any cooling."""
        self.output_off()
        self.check_ready()
        self.configure(settings)

    def configure(self, settings: SourceSettings) -> None:
        """Switch the output off, reset, and set up to source voltage. All is read back."""
        self._configure(settings, None)

    def configure_probe(self, current_A: float, settings: SourceSettings) -> None:
        """As `configure`, but to source `current_A`, up to `settings.max_voltage_V`."""
        if not 0 < abs(current_A) <= settings.compliance_A:
            raise SettingRefusedError(
                f"A probe current of {current_A:g} A must be above zero and within the "
                f"compliance of {settings.compliance_A:g} A."
            )
        if settings.max_voltage_V < _LOWEST_VOLTAGE_LIMIT_V:
            raise SettingRefusedError(
                f"A probe current needs a voltage limit of at least {_LOWEST_VOLTAGE_LIMIT_V} V."
            )
        self._configure(settings, current_A)

    def verify(self) -> None:
        """Raise SettingsLostError unless the instrument still has our settings."""
        self._configured()
        expected = [*self._sent, Setting(":OUTP", "1")] if self._is_on else self._sent
        if differences := self._differences(expected):
            raise self._settings_lost(next(iter(differences.values())))

    def output_on(self) -> None:
        """Check the settings, then switch on at zero."""
        self.verify()
        level = ":SOUR:VOLT" if self._probe_A is None else ":SOUR:CURR"
        self._state.wiring.heartbeat()  # the last chance for a stop to keep the output off
        self._send(f"{level} 0;:OUTP 1")
        if self._objection(":OUTP?", as_switch):
            self.verify()
            self._check_interlock()
            raise SettingRefusedError(
                f"{self._who} would not switch its output on ({self._query(':SYST:ERR?')}). "
                "Check its interlock, and that it is not overheated."
            )
        self._is_on = True

    def output_off(self) -> None:
        """Switch off before asking anything, then confirm. A stop request cannot cut this short."""
        self._is_on = False
        with self._state.uninterrupted():
            try:
                if self._switch_off():
                    return
            except LinkError:
                pass  # the command may have gone down a dead link, which is now opened anew
            if not self._switch_off():
                raise InstrumentError(
                    f"{self._who} was told twice to switch off, but its OUTPUT IS STILL ON. "
                    "Press its output key, or switch it off."
                )

    def output_is_on(self) -> bool:
        if (is_on := as_switch(reply := self._query(":OUTP?"))) is None:
            raise self._garbled(":OUTP?", reply)
        return is_on

    def set_voltage(self, voltage_V: float) -> None:
        """Go to this voltage without measuring."""
        level = Setting(":SOUR:VOLT", self._allowed(voltage_V), abs_tol=self._source_step_V())
        query = f"{level.command};:SOUR:VOLT?"
        if reply := self._objection(query, level.accepts):
            raise self._settings_lost(f"{level.command} reads back as {reply}")

    def measure(self, voltage_V: float) -> Reading:
        """Go to this voltage and measure voltage and current, in one message.

        A reading clearly beyond the settings switches the output off and raises TripError.
        """
        reading = self._measure(f":SOUR:VOLT {self._allowed(voltage_V):.7g}")
        if self._configured().four_wire:
            self._guard_sensing(voltage_V, reading)
        return reading

    def measure_probe(self) -> Reading:
        """Source the probe current and measure. `in_compliance` means at the voltage limit."""
        if self._probe_A is None:
            raise SettingRefusedError("Call configure_probe before measure_probe.")
        return self._measure(f":SOUR:CURR {self._probe_A:.7g}")

    @abstractmethod
    def _voltage_source(self, settings: SourceSettings) -> list[Setting]: ...

    @abstractmethod
    def _current_source(self, current_A: float, settings: SourceSettings) -> list[Setting]: ...

    @abstractmethod
    def _decode(self, reply: str) -> Reading | None:
        """The reading in this reply, or None if it is malformed."""

    def _check_language(self) -> None:
        """Raise if the right instrument is set to another command set."""

    def _check_protocol(self) -> None:
        """Raise if a setting of its interface explains why compound queries fail."""

    def _configure(self, settings: SourceSettings, probe_A: float | None) -> None:
        if problems := source_problems(self._identified_as, settings):
            raise SettingRefusedError("; ".join(f"{key}: {why}" for key, why in problems.items()))
        self._settings, self._is_known_short = None, False
        self.output_off()
        if probe_A is None:
            wanted = self._voltage_source(settings)
        else:
            wanted = self._current_source(probe_A, settings)
        self._note_interlock()
        # These go in the reset's own message, so that no broken link can leave them undone.
        kept, protection = self._protections(settings)
        if self._interlock:
            kept.append(Setting(f"{self._interlock}:STAT", "1"))
        wanted += protection
        if self._apply(kept, wanted) and (complaint := self._apply(kept, wanted)):
            raise SettingRefusedError(f"{self._who} refused its settings: {complaint}")
        self._settings, self._probe_A, self._sent = settings, probe_A, wanted + kept

    def _apply(self, kept: list[Setting], wanted: list[Setting]) -> str | None:
        """Reset and send the settings. Return what went wrong, which may be mere line noise."""
        self._query(";".join(["*RST;*CLS", *(one.command for one in kept), "*OPC?"]), takes_s=2.0)
        for group in in_groups(wanted):
            self._send(";".join(setting.command for setting in group))
            error = self._query(":SYST:ERR?", takes_s=1.0)
            if as_number(error.partition(",")[0]) != 0 or "," not in error:
                sent = "; ".join(setting.command for setting in group)
                return f"error {error} after {sent}. Change that in the recipe."
        differences = self._differences(wanted + kept)
        return f"{'; '.join(differences.values())}. {_remedy(differences)}" if differences else None

    def _differences(self, expected: list[Setting]) -> dict[Setting, str]:
        differences: dict[Setting, str] = {}
        checked = [one for one in expected if one.stays and one.name not in self._unchecked]
        for group in in_groups(checked):
            query = ";".join(f"{setting.header}?" for setting in group)
            if reply := self._objection(query, AllAccept(group)):
                found = {
                    setting: f"{setting.command} reads back as {answer}"
                    for setting, answer in zip(group, reply.split(";"), strict=False)
                    if not setting.accepts(answer)
                }
                if not found:
                    raise self._garbled(query, reply)
                differences |= found
        return differences

    def _switch_off(self) -> bool:
        if not self._state.in_step:
            self._interrupt()
        self._send(":ABOR")
        self._send(":OUTP 0")
        return not self.output_is_on()

    def _measure(self, level_command: str) -> Reading:
        settings = self._configured()
        if not self._is_on:
            raise SettingRefusedError("Call output_on before measuring.")
        batch = averages_a_batch(settings)
        # Voltage, current, and auto-zero's two references for each, at 50 Hz; and range changes.
        takes_s = 6 * 0.02 * settings.nplc * (batch + 2) + 1
        delay_s = settings.source_delay_s or 0.0
        takes_s += 3 * min(delay_s, LONGEST_INSTRUMENT_DELAY_S)  # again at each range change
        if delay_s > LONGEST_INSTRUMENT_DELAY_S:
            # The meter ranges only when it reads, and a range change must come before the wait.
            self._read(level_command, takes_s)
            self._state.wiring.sleep(delay_s - 2 * LONGEST_INSTRUMENT_DELAY_S)
        readings = [self._read(level_command, takes_s) for _ in range(settings.averages // batch)]
        return make_reading(
            fmean(reading.voltage_V for reading in readings),
            fmean(reading.current_A for reading in readings),
            any(reading.in_compliance for reading in readings),
        )

    def _read(self, level_command: str, takes_s: float) -> Reading:
        query = f"{level_command};{self.read_query}"
        if self._read_twice:
            query += f";{self.fetch_query}"
        reply = self._query(query, takes_s=takes_s)
        copies = [copy.strip() for copy in reply.split(";")]
        if len(copies) == 1 + self._read_twice and copies[0] == copies[-1]:
            try:
                reading = self._decode(copies[0])
            except InstrumentError as error:
                if not isinstance(error, LinkError):
                    self._confirm(copies[0])
                raise
            if reading is not None:
                self._guard(reading, copies[0])
                return reading
        raise self._garbled(query, reply)

    def _confirm(self, reply: str) -> None:
        """One changed digit must not end a night. Fetching measures nothing anew."""
        if not self._read_twice and self._query(self.fetch_query) != reply:
            raise self._garbled(self.read_query, reply)

    def _guard(self, reading: Reading, reply: str) -> None:
        settings = self._configured()
        if excess := describe_excess(self._meter, settings, reading):
            self._confirm(reply)
            self._trip(excess, reading)
        if reading.overflow and settings.current_range_A is not None and self._probe_A is None:
            # A fixed range hides how large the current is, so the limit itself is asked.
            most_A = trip_current_A(self._meter, settings)
            query = f"{self.current_limit_header}?"
            if limit := self._objection(query, Setting(query, 0.0, abs_tol=most_A).accepts):
                excess = f"overflowed with its limit at {limit} A, not {settings.compliance_A:g} A"
                self._trip(excess, reading)

    def _guard_sensing(self, set_V: float, reading: Reading) -> None:
        """With a sense lead off, the meter sees no voltage and drives its output ever higher."""
        sensed = f"senses {reading.voltage_V:.3g} V where {set_V:g} V is set"
        if not follows(self._meter, self._configured(), set_V, reading):
            self._trip(sensed, reading, SenseLeadError)
        is_like_short = reading.in_compliance and abs(reading.voltage_V) < LOOK_V
        if is_like_short and abs(set_V) >= _LEAST_LOOK_V and not self._is_known_short:
            settings = self._configured()
            self.configure(replace(settings, four_wire=False, current_range_A=None))
            self.output_on()
            if not is_same_load(reading, self.measure(min(max(set_V, -LOOK_V), LOOK_V))):
                self._trip(f"{sensed}, though two wires find no short", reading, SenseLeadError)
            self.configure(settings)
            self.output_on()
            self._is_known_short = True

    def _trip(self, excess: str, reading: Reading, kind: type[TripError] = TripError) -> NoReturn:
        self._settings = None
        try:
            self.output_off()
            outcome = "Its output was switched off."
        except InstrumentError as error:
            outcome = f"ITS OUTPUT MAY STILL BE ON. {error}"
        advice = (
            "A sense lead is off: check both sense leads, or set four_wire = false."
            if kind is SenseLeadError
            else "Someone may have used its keys, or something else drives the sample. Check the "
            "meter, the leads and the sample before going on."
        )
        raise kind(f"{self._who} {excess}. {outcome} {advice}", reading)

    def _configured(self) -> SourceSettings:
        if self._settings is None:
            raise SettingRefusedError("Call configure before using the source.")
        return self._settings

    def _allowed(self, voltage_V: float) -> float:
        limit_V = self._configured().max_voltage_V
        if self._probe_A is not None:
            raise SettingRefusedError("Call configure before sourcing a voltage.")
        if not abs(voltage_V) <= limit_V * (1 + 1e-9):
            raise SettingRefusedError(f"{voltage_V:g} V is beyond the {limit_V:g} V configured.")
        return round(voltage_V, 9) + 0.0

    def _source_step_V(self) -> float:
        most_V = self._configured().max_voltage_V
        return max(3e-4 * max(most_V, 0.2), 1e-4 * range_for(most_V, self._meter.volts))

    def _settings_lost(self, evidence: str) -> SettingsLostError:
        """Raises InterlockError instead, if that is why."""
        if self._is_on:
            self._check_interlock()
        return SettingsLostError(
            f"{self._who} has lost its settings ({evidence}). "
            "It lost power, or someone used its keys."
        )


def make_reading(voltage_V: float, current_A: float, in_compliance: bool) -> Reading:
    """A Reading with the instrument's overflow marks turned into NaN."""
    voltage_V, current_A = (x if abs(x) < _OVERFLOW else math.nan for x in (voltage_V, current_A))
    return Reading(voltage_V, current_A, in_compliance, math.isnan(voltage_V + current_A))


def _remedy(differing: Collection[Setting]) -> str:
    names = dict.fromkeys(f'"{setting.name}"' for setting in differing)
    if not all(setting.name for setting in differing):
        return "A limit must read back as it was set. Try another value in the recipe."
    return (
        "If the meter's own display shows that this is set as it should be, write "
        f"unchecked = [{', '.join(names)}] under [source] in the bench file."
    )


def _advise_on_identity(reply: str) -> str:
    if model := model_in(reply):
        emulation = (
            " If it is a 2450 that emulates a 2400, choose MENU > System > Settings > Command Set "
            "> SCPI on it instead."
        )
        return f'Put model = "{model}" under [source].' + emulation * (model == "keithley2400")
    if other := re.search(r"KEITHLEY.*MODEL (2[46]\d\d)", reply.upper()):
        known = ", ".join(sorted(meter.title.split()[-1] for meter in METERS.values()))
        return (
            f"The Keithley {other[1]} is not supported: its ranges and limits differ. "
            f"These are: {known}."
        )
    return "Check the address under [source]: the ports may be swapped."
