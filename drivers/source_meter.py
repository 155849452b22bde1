"""What the source meters share: configuring with read-back, measuring, and switching off."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from statistics import fmean
from typing import ClassVar

from pymeasure.adapters import Adapter

from drivers.dialogue import Dialogue, Fingerprint
from drivers.errors import InstrumentError, LinkError, SettingRefusedError, SettingsLostError
from drivers.source_settings import Reading, SourceSettings, source_problems

# Both models report an overflow as 9.9e37 or so.
_OVERFLOW = 9e37
# Keeps a message well inside the 2400's input buffer.
_SETTINGS_A_MESSAGE = 6
# The PC times any longer source delay, since the instrument hears nothing while it waits.
_LONGEST_INSTRUMENT_DELAY_S = 0.3
# For the same reason, the PC does any averaging that would take more mains cycles than this.
_LONGEST_BATCH_NPLC = 10
_LOWEST_VOLTAGE_LIMIT_V = 0.02
_SWITCH = re.compile("[01]")
_NO_ERROR = re.compile(r'\+?0,".*')


@dataclass(frozen=True)
class Setting:
    """A command's header and value, and how close its read-back must be."""

    header: str
    value: str | float
    reads_as: str | None = None
    rel_tol: float = 2e-3
    abs_tol: float = 0.0

    @property
    def command(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.value:.7g}"
        return f"{self.header} {value}"

    def accepts(self, reply: str) -> bool:
        if isinstance(self.value, str):
            return re.fullmatch(self.reads_as or re.escape(self.value), reply.strip()) is not None
        try:
            return math.isclose(
                float(reply), self.value, rel_tol=self.rel_tol, abs_tol=self.abs_tol
            )
        except ValueError:
            return False


def range_setting(header: str, size: float) -> Setting:
    """A range, which may read back as its name or as its full scale, 5 % more."""
    return Setting(header, size, rel_tol=0.06)


class SourceMeter(Dialogue, ABC):
    """A source meter that has been identified. Nothing on it changes before `configure`."""

    model: ClassVar[str]
    identity_pattern: ClassVar[str]
    read_query: ClassVar[str]
    fetch_query: ClassVar[str]

    def __init__(self, adapter: Adapter, *, read_twice: bool = True) -> None:
        fingerprint = Fingerprint("*IDN?", re.compile(self.identity_pattern, re.IGNORECASE))
        super().__init__(adapter, f"Keithley {self.model[-4:]}", fingerprint)
        self._read_twice = read_twice
        self._settings: SourceSettings | None = None
        self._probe_A: float | None = None
        self._sent: list[Setting] = []
        self._is_on = False
        self._identify(_advise_on_identity)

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
        if difference := self._first_difference(expected):
            raise self._settings_lost(difference)

    def output_on(self) -> None:
        """Check the settings, then switch on at zero."""
        self.verify()
        level = ":SOUR:VOLT" if self._probe_A is None else ":SOUR:CURR"
        self._state.wiring.heartbeat()  # the last chance for a stop to keep the output off
        self._send(f"{level} 0;:OUTP 1")
        if self._objection(":OUTP?", "1".__eq__):
            self.verify()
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
        return self._query_matching(":OUTP?", _SWITCH)[0] == "1"

    def set_voltage(self, voltage_V: float) -> None:
        """Go to this voltage without measuring."""
        level = Setting(":SOUR:VOLT", self._allowed(voltage_V), abs_tol=self._source_step_V())
        query = f"{level.command};:SOUR:VOLT?"
        if reply := self._objection(query, level.accepts):
            raise self._settings_lost(f"{level.command} reads back as {reply}")

    def measure(self, voltage_V: float) -> Reading:
        """Go to this voltage and measure voltage and current, in one message."""
        return self._measure(f":SOUR:VOLT {self._allowed(voltage_V):.7g}")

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

    def _configure(self, settings: SourceSettings, probe_A: float | None) -> None:
        if problems := source_problems(self.model, settings):
            raise SettingRefusedError("; ".join(f"{key}: {why}" for key, why in problems.items()))
        self._settings = None
        self.output_off()
        if probe_A is None:
            wanted = self._voltage_source(settings)
        else:
            wanted = self._current_source(probe_A, settings)
        if self._apply(wanted) and (complaint := self._apply(wanted)):
            raise SettingRefusedError(
                f"{self._who} refused its settings: {complaint}. Change that in the recipe."
            )
        self._settings, self._probe_A, self._sent = settings, probe_A, wanted

    def _apply(self, wanted: list[Setting]) -> str | None:
        """Reset and send the settings. Return what went wrong, which may be mere line noise."""
        self._query("*RST;*CLS;*OPC?", takes_s=2.0)
        for group in _in_groups(wanted):
            self._send(";".join(setting.command for setting in group))
            if not _NO_ERROR.fullmatch(error := self._query(":SYST:ERR?", takes_s=1.0)):
                return f"error {error} after {'; '.join(setting.command for setting in group)}"
        return self._first_difference(wanted)

    def _first_difference(self, expected: list[Setting]) -> str | None:
        for group in _in_groups(expected):
            query = ";".join(f"{setting.header}?" for setting in group)
            if reply := self._objection(query, _AllAccept(group)):
                for setting, answer in zip(group, reply.split(";"), strict=False):
                    if not setting.accepts(answer):
                        return f"{setting.command} reads back as {answer}"
                raise self._garbled(query, reply)
        return None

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
        if (settings.source_delay_s or 0.0) > _LONGEST_INSTRUMENT_DELAY_S:
            self._query(f"{level_command};*OPC?")
            self._state.wiring.sleep(settings.source_delay_s or 0.0)
        batch = _averages_a_batch(settings)
        # Voltage, current, and auto-zero's two references for each, at 50 Hz; and range changes.
        takes_s = 6 * 0.02 * settings.nplc * (batch + 2) + 1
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
            reading = self._decode(copies[0])
            if reading is not None:
                return reading
        raise self._garbled(query, reply)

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
        return 3e-4 * max(self._configured().max_voltage_V, 0.2)

    def _settings_lost(self, evidence: str) -> SettingsLostError:
        return SettingsLostError(
            f"{self._who} has lost its settings ({evidence}). "
            "It lost power, or someone used its keys."
        )


@dataclass(frozen=True)
class _AllAccept:
    settings: list[Setting]

    def __call__(self, reply: str) -> bool:
        answers = reply.split(";")
        return len(answers) == len(self.settings) and all(
            map(Setting.accepts, self.settings, answers)
        )


def delay_settings(header: str, settings: SourceSettings) -> list[Setting]:
    delay_s = settings.source_delay_s
    if delay_s is None:
        return [Setting(f"{header}:AUTO", "1")]
    timed_here_s = delay_s if delay_s <= _LONGEST_INSTRUMENT_DELAY_S else 0.0
    return [Setting(f"{header}:AUTO", "0"), Setting(header, timed_here_s, abs_tol=1e-4)]


def averaging_settings(header: str, settings: SourceSettings) -> list[Setting]:
    if (batch := _averages_a_batch(settings)) == 1:
        return [Setting(f"{header}:STAT", "0")]
    # A moving average would mix in the previous voltage's current.
    return [
        Setting(f"{header}:TCON", "REP"),
        Setting(f"{header}:COUN", batch),
        Setting(f"{header}:STAT", "1"),
    ]


def _averages_a_batch(settings: SourceSettings) -> int:
    """How many readings the instrument averages by itself. The PC averages these batches."""
    most = max(int(_LONGEST_BATCH_NPLC / settings.nplc), 1)
    return max(size for size in range(1, most + 1) if settings.averages % size == 0)


def terminals_setting(settings: SourceSettings) -> Setting:
    return Setting(":ROUT:TERM", settings.terminals[:4].upper())


def make_reading(voltage_V: float, current_A: float, in_compliance: bool) -> Reading:
    """A Reading with the instrument's overflow marks turned into NaN."""
    voltage_V, current_A = (x if abs(x) < _OVERFLOW else math.nan for x in (voltage_V, current_A))
    return Reading(voltage_V, current_A, in_compliance, math.isnan(voltage_V + current_A))


def _in_groups(settings: list[Setting]) -> list[list[Setting]]:
    starts = range(0, len(settings), _SETTINGS_A_MESSAGE)
    return [settings[start : start + _SETTINGS_A_MESSAGE] for start in starts]


def _advise_on_identity(reply: str) -> str:
    if "MODEL 2450" in reply.upper():
        return 'Put model = "keithley2450" under [source], and keep its command set at SCPI.'
    if "MODEL 2400" in reply.upper():
        return (
            'Put model = "keithley2400" under [source]. If it is a 2450 that emulates a 2400, '
            "choose MENU > System > Settings > Command Set > SCPI on it instead."
        )
    return "Check the address under [source]: the ports may be swapped."
