"""A simulated Keithley 2450, which may also be left in its TSP or 2400 command set."""

import re
from collections import deque
from decimal import Decimal
from functools import partial

from sim_instruments.scpi import ERRORS, Choice, Flag, Number, ScpiError, only, unquote
from sim_instruments.source_unit import (
    FULL_SCALE,
    QUANTITIES,
    SourceUnit,
    Timing,
    on_the_wire,
    other,
)
from sim_instruments.world import World

_LANGUAGES = Choice("SCPI", "TSP", "SCPI2400")
_FUNCTIONS = Choice("CURRent[:DC]", "VOLTage[:DC]")
_ELEMENTS = Choice("READing", "SOURce", "SOURSTATus", "RELative")
_LIMITS = {"VOLT": ("ILIMit", 1e-9, 105e-6), "CURR": ("VLIMit", 0.02, 21.0)}
_PROTECTIONS_V = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
_SENSE = "[:SENSe[1]]"
# A real buffer holds 100,000; fewer keep a long dry run's memory flat.
_BUFFER_READINGS = 2500

Entry = dict[str, float]


class Keithley2450(SourceUnit):
    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,00000000,SIMULATED"
    message_end = re.compile(rb"\n")
    baud_rate = 115200  # it has no serial port; on a pty, this stands in for USB
    minds_baud_rate = False
    steps_per_range = 1e6
    clamps_at_fixed_range = False

    def __init__(self, world: World) -> None:
        self.ranges = {
            "VOLT": (0.02, 0.2, 2.0, 20.0, 200.0),
            "CURR": (1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0),
        }
        super().__init__(world)
        self.language = self._next_language = "SCPI"
        self.limit_follows_range = 0  # counts faults, since only the 2470's manual describes it
        self.long_winded = self.odd_terminals = 0
        self.action("*LANG?", lambda: self.language)
        self.command("*LANG", self._choose_language)
        self.action(":STATus:CLEar", lambda: None)
        levels = Choice("NONE", *(f"PROT{volts}" for volts in _PROTECTIONS_V))
        self.setting(":SOURce[1]:VOLTage:PROTection[:LEVel]", "protection", levels)
        self.declare_interlock(":OUTPut[1]:INTerlock")
        for quantity, word in QUANTITIES.items():
            self._declare_source(quantity, f":SOURce[1]:{word}")
            self._declare_sense(quantity, f"{_SENSE}:{word}[:DC]")
            self.command(f":SOURce[1]:SWEep:{word}:LINear", partial(self._plan_sweep, quantity))
            self.command(f":MEASure:{word}[:DC]?", partial(self._measure, quantity))
        self._declare_reading()
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._function = "CURR"
        self._sweep: tuple[list[float], bool, str] | None = None
        self._buffers: dict[str, deque[Entry]] = {
            name: deque(maxlen=_BUFFER_READINGS) for name in ("defbuffer1", "defbuffer2")
        }

    def power_on(self) -> None:
        super().power_on()
        self.language = self._next_language

    def answer(self, message: str) -> str | None:
        # The other command sets are simulated only as far as telling that they are in force.
        if self.language != "SCPI" and not message.lstrip().startswith("*"):
            self.report(-113)
            return None
        reply = super().answer(message)
        if reply and self.odd_terminals:
            reply = reply.replace("FRON", "PANEL")
        return _spelled_out(reply) if reply and self.long_winded else reply

    def describe_error(self, code: int) -> str:
        if not code:
            return '0,"No error;0;0 0"'
        return f'{code},"{ERRORS[code]};1;2000/01/01 00:00:00.000"'

    def timing(self) -> Timing:
        settings, sensed, sourced = self.settings, self._function, self.settings["source"]
        return Timing(
            settings[f"nplc.{sensed}"],
            int(settings[f"filter_count.{sensed}"]) if settings[f"filter.{sensed}"] else 1,
            None if settings[f"auto_delay.{sourced}"] else settings[f"delay.{sourced}"],
            settings[f"auto_zero.{sensed}"],
        )

    def set_measure_range(self, quantity: str, value: float) -> None:
        super().set_measure_range(quantity, value)
        if self.limit_follows_range:
            size, key = self.settings[f"range.{quantity}"], f"limit.{quantity}"
            self.settings[key] = min(max(self.settings[key], 0.106 * size), FULL_SCALE * size)

    def four_wire(self) -> bool:
        return self.settings[f"four_wire.{self._function}"]

    def protection_V(self) -> float:
        level = self.settings["protection"]
        return self.most["VOLT"] if level == "NONE" else float(level.removeprefix("PROT"))

    def _declare_source(self, quantity: str, source: str) -> None:
        word, least, default = _LIMITS[quantity]
        limited = other(quantity)
        limit = Number(least, self.most[limited], default)
        self.setting(f"{source}:{word}[:LEVel]", f"limit.{limited}", limit)
        self.action(f"{source}:{word}[:LEVel]:TRIPped?", partial(self.is_limited, limited))
        self.setting(f"{source}:READ:BACK", f"readback.{quantity}", Flag(True))
        set_delay = partial(self._set_delay, quantity)
        self.setting(f"{source}:DELay", f"delay.{quantity}", Number(0, 10_000), set_delay)
        self.setting(f"{source}:DELay:AUTO", f"auto_delay.{quantity}", Flag(True))
        off_modes = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
        self.setting(f":OUTPut[1]:{QUANTITIES[quantity]}:SMODe", f"off_mode.{quantity}", off_modes)

    def _declare_sense(self, quantity: str, sense: str) -> None:
        self.switching_off(f"{sense}:RSENse", f"four_wire.{quantity}", Flag())
        self.setting(f"{sense}:NPLCycles", f"nplc.{quantity}", Number(0.01, 10, 1, "g"))
        self.setting(f"{sense}:AZERo[:STATe]", f"auto_zero.{quantity}", Flag(True))
        self.setting(f"{sense}:AVERage[:STATe]", f"filter.{quantity}", Flag())
        count = Number(1, 100, 10, ".0f")
        self.setting(f"{sense}:AVERage:COUNt", f"filter_count.{quantity}", count)
        kinds = Choice("REPeat", "MOVing")
        self.setting(f"{sense}:AVERage:TCONtrol", f"filter_type.{quantity}", kinds)

    def _declare_reading(self) -> None:
        self.command(f"{_SENSE}:FUNCtion[:ON]", self._choose_function)
        self.action(f"{_SENSE}:FUNCtion[:ON]?", lambda: f'"{self._function}:DC"')
        self.setting(f"{_SENSE}:COUNt", "count", Number(1, _BUFFER_READINGS, 1, ".0f"))
        self.action(f"{_SENSE}:AZERo:ONCE", lambda: None)
        self.command(":READ?", self._read)
        self.command(":MEASure?", self._read)
        self.command(":FETCh?", self._fetch)
        self.action(":INITiate[:IMMediate]", self._run_sweep)
        self.command(":TRACe:ACTual?", lambda given: str(len(self._buffer(given))))
        self.command(":TRACe:POINts?", lambda given: str(self._buffer(given).maxlen))
        self.command(":TRACe:CLEar", lambda given: self._buffer(given).clear())
        self.command(":TRACe:MAKE", self._make_buffer)
        self.command(":TRACe:DELete", self._delete_buffer)
        self.command(":TRACe:TRIGger", self._fill)
        self.command(":TRACe:DATA?", self._buffer_data)

    def _choose_language(self, parameters: list[str]) -> None:
        self._next_language = _LANGUAGES.parse(only(parameters))

    def _choose_function(self, parameters: list[str]) -> None:
        self._function = _FUNCTIONS.parse(unquote(only(parameters)))

    def _set_delay(self, quantity: str, delay_s: float) -> None:
        self.settings.update({f"delay.{quantity}": delay_s, f"auto_delay.{quantity}": False})

    def _buffer(self, parameters: list[str]) -> deque[Entry]:
        name = unquote(parameters[0]) if parameters else "defbuffer1"
        if name not in self._buffers:
            raise ScpiError(-224)
        return self._buffers[name]

    def _measure(self, function: str, parameters: list[str]) -> str:
        self._function = function
        return self._read(parameters)

    def _read(self, parameters: list[str]) -> str:
        """With the output off this still answers, with a reading of the off state."""
        self._fill(parameters)
        return self._fetch(parameters)

    def _fill(self, parameters: list[str]) -> None:
        for _ in range(int(self.settings["count"])):
            entry = self._entry()
            self._buffer(parameters).append(entry)

    def _make_buffer(self, parameters: list[str]) -> None:
        if len(parameters) < 2:
            raise ScpiError(-109)
        size = int(Number(1, 1e6).parse(parameters[1]))
        self._buffers[unquote(parameters[0])] = deque(maxlen=size)

    def _delete_buffer(self, parameters: list[str]) -> None:
        name = unquote(only(parameters))
        if name.startswith("defbuffer") or self._buffers.pop(name, None) is None:
            raise ScpiError(-224)

    def _fetch(self, parameters: list[str]) -> str:
        if not (buffer := self._buffer(parameters)):
            raise ScpiError(-230)
        return _show(buffer[-1], parameters[1:])

    def _buffer_data(self, parameters: list[str]) -> str:
        if len(parameters) < 2:
            raise ScpiError(-109)
        entries = list(self._buffer(parameters[2:]))
        first, last = (int(Number(1, len(entries)).parse(text)) for text in parameters[:2])
        return ",".join(_show(entry, parameters[3:]) for entry in entries[first - 1 : last])

    def _entry(self) -> Entry:
        if self.output_on:
            self.world.before_reading()
        reading, sourced = self.take_reading(), self.settings["source"]
        measured = {"VOLT": reading.voltage_V, "CURR": reading.current_A}
        readback = self.settings[f"readback.{sourced}"]
        flags = {8: readback, 32: reading.in_compliance, 64: self.four_wire(), 128: self.output_on}
        return {
            "READ": on_the_wire(measured[self._function]),
            "SOUR": on_the_wire(measured[sourced])
            if readback
            else self.settings[f"level.{sourced}"],
            "SOURSTAT": sum(weight for weight, is_set in flags.items() if is_set),
            "REL": reading.time_s + self.response.busy_s,
        }

    def _plan_sweep(self, quantity: str, parameters: list[str]) -> None:
        if len(parameters) < 3:
            raise ScpiError(-109)
        defaults = ["0", "1", "BEST", "ON", "OFF", '"defbuffer1"']
        _, count, _, abort, dual, buffer = (parameters[3:] + defaults[len(parameters) - 3 :])[:6]
        start, stop = map(Number(-self.most[quantity], self.most[quantity]).parse, parameters[:2])
        points = int(Number(2, _BUFFER_READINGS).parse(parameters[2]))
        levels = [start + (stop - start) * step / (points - 1) for step in range(points)]
        levels += levels[::-1] if Flag().parse(dual) else []
        self._buffer([buffer])
        self._sweep = (levels * int(Number(1, 100).parse(count)), Flag().parse(abort), buffer)

    def _run_sweep(self) -> None:
        if self._sweep is None:
            return
        levels, abort_at_limit, buffer = self._sweep
        sourced = self.settings["source"]
        self.settings[f"source_range.{sourced}"] = self.range_for(sourced, max(map(abs, levels)))
        self._buffer([buffer]).clear()
        self.set_output(True)
        for level in levels:
            self.settings[f"level.{sourced}"] = level
            entry = self._entry()
            self._buffer([buffer]).append(entry)
            if abort_at_limit and int(entry["SOURSTAT"]) & 32:
                break
        self.set_output(False)


def _show(entry: Entry, elements: list[str]) -> str:
    """Unlike the 2400, fields come in the order asked for, and a positive one has no sign."""
    names = [_ELEMENTS.parse(element) for element in elements] or ["READ"]
    return ",".join(format(entry[name], "d" if name == "SOURSTAT" else ".6E") for name in names)


def _spelled_out(reply: str) -> str:
    """The same reply in other spellings that SCPI allows."""
    for short, long in {"FRON": "FRONt", "VOLT": "VOLTage", "CURR": "CURRent"}.items():
        reply = reply.replace(short, long)
    reply = re.sub(r"-?\d\.\d+E-0[1-3]", lambda number: f"{Decimal(number[0]):f}", reply)
    return re.sub(r"(?<![^;])[01](?![^;])", r"+\g<0>", reply)
