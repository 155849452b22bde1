"""A simulated Keithley 2400, with the surprises that its manual documents."""

import math
from functools import partial
from typing import ClassVar

from sim_instruments.record import RecordedReading
from sim_instruments.scpi import Choice, Flag, Number, ScpiError, only, unquote
from sim_instruments.source_unit import (
    FULL_SCALE,
    LINE_HZ,
    QUANTITIES,
    SourceUnit,
    Timing,
    on_the_wire,
    other,
)
from sim_instruments.trace2400 import Fields, Trace
from sim_instruments.world import World

_NOT_MEASURED = 9.91e37
_FUNCTIONS = Choice("VOLTage[:DC]", "CURRent[:DC]", "RESistance")
_ELEMENTS = Choice("VOLTage", "CURRent", "RESistance", "TIME", "STATus")
_FIELD_ORDER = ("VOLT", "CURR", "RES", "TIME", "STAT")
_DEFAULT_LIMITS = {"VOLT": 21.0, "CURR": 105e-6}
_SENSE = "[:SENSe[1]]"


class Keithley2400(SourceUnit):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000000,SIMULATED"
    interlock_header = ":OUTPut[1]:ENABle"
    abort_byte = b"\x03"
    steps_per_range = 1e5
    clamps_at_fixed_range = True
    volts: tuple[float, ...] = (0.2, 2.0, 20.0, 200.0)
    amperes = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
    protections_V: tuple[float, ...] = (20, 40, 60, 80, 100, 120, 160)

    def __init__(self, world: World) -> None:
        self.ranges = {"VOLT": self.volts, "CURR": self.amperes}
        super().__init__(world)
        self.single_queries = 0  # counts the faults that leave it in the 488.1 protocol
        self.flow_control = 0
        self._declare_source()
        self._declare_sense()
        self._declare_reading()
        self._declare_system()
        self._trace = Trace(self, self._show)
        self.reset()

    def reset(self) -> None:
        super().reset()
        self._functions = {"CURR"}
        self._elements = set(_FIELD_ORDER)
        self._latest: list[Fields] = []

    def answer(self, message: str) -> str | None:
        if self.single_queries and "?" in message and ";" in message:
            self.report(-113)
            return None
        reply = super().answer(message)
        return f"\x13{reply}\x11" if reply and self.flow_control else reply

    def timing(self) -> Timing:
        settings = self.settings
        return Timing(
            settings["nplc"],
            int(settings["filter_count"]) if settings["filter"] else 1,
            None if settings["auto_delay"] else settings["delay"],
            settings["auto_zero"],
        )

    def four_wire(self) -> bool:
        return self.settings["four_wire"]

    def protection_V(self) -> float:
        return self.settings["protection"]

    def set_measure_range(self, quantity: str, value: float) -> None:
        limit = self.settings[f"limit.{quantity}"]
        if self.range_for(quantity, value) > self.range_for(quantity, limit):
            raise ScpiError(824)
        super().set_measure_range(quantity, value)

    def _declare_source(self) -> None:
        delay = Number(0, 999.9999, 0.001, ".5f")
        self.setting(":SOURce[1]:DELay", "delay", delay, self._set_delay)
        self.setting(":SOURce[1]:DELay:AUTO", "auto_delay", Flag(True))
        self.setting(":SOURce[1]:CLEar:AUTO", "auto_off", Flag())
        off_modes = Choice("NORMal", "HIMPedance", "ZERO", "GUARd")
        self.setting(":OUTPut[1]:SMODe", "off_mode", off_modes)
        most_V, protection = self.most["VOLT"], ":SOURce[1]:VOLTage:PROTection[:LEVel]"
        self.setting(protection, "protection", Number(-most_V, most_V, most_V, ".0f"))
        self.command(protection, self._set_protection)
        self.declare_interlock(self.interlock_header)
        self.switching_off(":SYSTem:RSENse", "four_wire", Flag())
        for quantity, word in QUANTITIES.items():
            for header, key in (
                (f":SOURce[1]:{word}:RANGe?", f"source_range.{quantity}"),
                (f"{_SENSE}:{word}[:DC]:RANGe[:UPPer]?", f"range.{quantity}"),
            ):
                self.action(header, partial(self._full_scale, key))

    def _declare_sense(self) -> None:
        for quantity, word in QUANTITIES.items():
            protection = f"{_SENSE}:{word}[:DC]:PROTection"
            limit = Number(-self.most[quantity], self.most[quantity], _DEFAULT_LIMITS[quantity])
            store = partial(self._set_limit, quantity)
            self.setting(f"{protection}[:LEVel]", f"limit.{quantity}", limit, store)
            self.action(f"{protection}:TRIPped?", partial(self.is_limited, quantity))
        for word in _FUNCTIONS.words:  # one integration time serves all functions
            self.setting(f"{_SENSE}:{word}:NPLCycles", "nplc", Number(0.01, 10, 1, ".2f"))
        self.setting(f"{_SENSE}:AVERage[:STATe]", "filter", Flag())
        self.setting(f"{_SENSE}:AVERage:COUNt", "filter_count", Number(1, 100, 10, ".0f"))
        self.setting(f"{_SENSE}:AVERage:TCONtrol", "filter_type", Choice("REPeat", "MOVing"))
        self.setting(":SYSTem:AZERo[:STATe]", "auto_zero", Flag(True))
        self.command(":SYSTem:AZERo[:STATe]", self._set_auto_zero)
        self.setting(f"{_SENSE}:FUNCtion:CONCurrent", "concurrent", Flag(True))
        self.command(f"{_SENSE}:FUNCtion[:ON]", self._enable_functions)
        self.action(f"{_SENSE}:FUNCtion[:ON]?", self._show_functions)
        self.action(f"{_SENSE}:FUNCtion[:ON]:ALL", lambda: self._functions.update(_FIELD_ORDER[:3]))
        self.action(f"{_SENSE}:FUNCtion:OFF:ALL", lambda: self._functions.clear())

    def _declare_reading(self) -> None:
        self.command(":FORMat:ELEMents[:SENSe[1]]", self._choose_elements)
        self.action(":FORMat:ELEMents[:SENSe[1]]?", lambda: ",".join(_in_order(self._elements)))
        self.setting(":FORMat[:DATA]", "format", Choice("ASCii"))
        self.action(":INITiate[:IMMediate]", self._initiate)
        self.action(":FETCh?", self._fetch)
        self.action(":READ?", self._read)
        self.action(":MEASure?", partial(self._measure, None))
        for word in _FUNCTIONS.words:
            function = _FUNCTIONS.parse(word.removesuffix("[:DC]"))
            self.action(f":CONFigure:{word}", partial(self._configure, function))
            self.action(f":MEASure:{word}?", partial(self._measure, function))

    def _declare_system(self) -> None:
        """Settings that are remembered, and have no effect on a reading."""
        self.setting(":DISPlay:ENABle", "display", Flag(True))
        self.setting(":SYSTem:BEEPer:STATe", "beeper", Flag(True))
        self.setting(":SYSTem:LFRequency", "line_Hz", Number(50, 60, LINE_HZ, ".0f"))
        self.setting(":SYSTem:LFRequency:AUTO", "line_auto", Flag())
        self.setting(f"{_SENSE}:RESistance:MODE", "ohms_mode", Choice("AUTO", "MANual"))
        self.setting(f"{_SENSE}:RESistance:RANGe[:UPPer]", "ohms_range", Number(0, 2.1e8, 2.1e5))
        self.setting(f"{_SENSE}:RESistance:RANGe:AUTO", "ohms_auto", Flag(True))
        self.action(":STATus:QUEue:CLEar", self.errors.clear)
        self.action(":SYSTem:MEP[:STATe]?", lambda: str(int(not self.single_queries)))
        self.action(":SYSTem:LOCal", lambda: None)

    def _set_auto_zero(self, parameters: list[str]) -> None:
        if only(parameters).upper() != "ONCE":
            self.settings["auto_zero"] = Flag().parse(parameters[0])

    def _full_scale(self, key: str) -> str:
        size = self.settings[key]
        if key.endswith("CURR"):
            return f"{FULL_SCALE * size:.6E}"
        return f"{self.most['VOLT'] if size == max(self.volts) else FULL_SCALE * size:.2f}"

    def _set_protection(self, parameters: list[str]) -> None:
        """It has only a few levels, and takes the highest that is not above the one given."""
        most_V, given = self.most["VOLT"], only(parameters)
        asked_V = most_V if given.upper() == "NONE" else abs(Number(-most_V, most_V).parse(given))
        levels_V = [self.protections_V[0], *(one for one in self.protections_V if one <= asked_V)]
        self.settings["protection"] = most_V if asked_V > max(self.protections_V) else max(levels_V)

    def _set_delay(self, delay_s: float) -> None:
        self.settings.update(delay=delay_s, auto_delay=False)

    def _set_limit(self, quantity: str, limit: float) -> None:
        if abs(limit) < self.settings[f"range.{quantity}"] / 1000 * (1 - 1e-9):
            raise ScpiError(-222)
        self.settings[f"limit.{quantity}"] = limit
        highest = self.range_for(quantity, limit)
        self.settings[f"range.{quantity}"] = min(self.settings[f"range.{quantity}"], highest)

    def _enable_functions(self, parameters: list[str]) -> None:
        named = {_FUNCTIONS.parse(unquote(parameter)) for parameter in parameters}
        if not named or (len(named) > 1 and not self.settings["concurrent"]):
            raise ScpiError(-221 if named else -109)
        self._functions = self._functions | named if self.settings["concurrent"] else named

    def _show_functions(self) -> str:
        names = (name if name == "RES" else f"{name}:DC" for name in _in_order(self._functions))
        return ",".join(f'"{name}"' for name in names) or '""'

    def _choose_elements(self, parameters: list[str]) -> None:
        if not parameters:
            raise ScpiError(-109)
        self._elements = {_ELEMENTS.parse(parameter) for parameter in parameters}

    def _configure(self, function: str | None) -> None:
        """The trap in :MEAS and :CONF: the function's defaults return, and the output comes on."""
        if function is not None:
            self._functions.add(function)
            self.settings.update({"nplc": 1.0, "TRIG.count": 1, "ARM.count": 1})
        if function in QUANTITIES:
            self.settings[f"limit.{function}"] = _DEFAULT_LIMITS[function]
            self.settings[f"auto.{function}"] = True
        self.set_output(True)

    def _measure(self, function: str | None) -> str:
        self._configure(function)
        return self._read()

    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    def _fetch(self) -> str:
        if not self._latest:
            raise ScpiError(-230)
        return self._show(self._latest)

    def _initiate(self) -> None:
        self.world.before_reading()
        levels, sourced = self._trace.levels(), self.settings["source"]
        if self.settings["auto_off"]:
            self.set_output(True)
        if not self.output_on:
            raise ScpiError(803)
        self._latest = []
        idle = {key: self.settings[key] for key in (f"level.{sourced}", f"source_range.{sourced}")}
        if self.settings[f"mode.{sourced}"] != "FIX":
            self.settings[f"source_range.{sourced}"] = self.range_for(
                sourced, max(map(abs, levels))
            )
        for level in levels:
            self.settings[f"level.{sourced}"] = level
            self._latest.append(self._fields(self.take_reading()))
        self.settings.update(idle)
        self._trace.store(self._latest)
        if self.settings["auto_off"]:
            self.set_output(False)

    def _fields(self, reading: RecordedReading) -> Fields:
        sourced = self.settings["source"]
        fields = dict.fromkeys(_FIELD_ORDER, _NOT_MEASURED)
        fields[sourced] = self.settings[f"level.{sourced}"]  # unless it is measured too
        measured = {"VOLT": reading.voltage_V, "CURR": reading.current_A}
        measured["RES"] = reading.voltage_V / reading.current_A if reading.current_A else math.nan
        fields |= {name: on_the_wire(measured[name]) for name in self._functions}
        fields["TIME"] = (reading.time_s + self.response.busy_s) % 100_000
        fields["STAT"] = self._status(reading)
        return fields

    def _show(self, readings: list[Fields]) -> str:
        names = _in_order(self._elements)
        return ",".join(f"{fields[name]:+.6E}" for fields in readings for name in names)

    def _status(self, reading: RecordedReading) -> int:
        settings, limited = self.settings, other(self.settings["source"])
        by_range = self.limit(limited) < abs(settings[f"limit.{limited}"])
        bits = {
            0: math.isnan(reading.voltage_V + reading.current_A),
            1: settings["filter"],
            2: settings["terminals"] == "FRON",
            3: reading.in_compliance and not by_range,
            10: True,
            11: "VOLT" in self._functions,
            12: "CURR" in self._functions,
            13: "RES" in self._functions,
            14: settings["source"] == "VOLT",
            15: settings["source"] == "CURR",
            16: reading.in_compliance and by_range,
            22: settings["four_wire"],
        }
        return sum(1 << bit for bit, is_set in bits.items() if is_set)


class OldKeithley2400(Keithley2400):
    """Early firmware, which has another name for the interlock."""

    interlock_header = ":OUTPut[1]:INTerlock"


class Keithley2400LV(Keithley2400):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400LV,0000000,SIMULATED"
    volts = (0.2, 2.0, 20.0)
    most: ClassVar = {"VOLT": 21.0, "CURR": 1.05}
    protections_V = (20,)


class Keithley2401(Keithley2400LV):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2401,0000000,SIMULATED"


class Keithley2410(Keithley2400):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2410,0000000,SIMULATED"
    volts = (0.2, 2.0, 20.0, 1000.0)
    amperes = (1e-6, 1e-5, 1e-4, 1e-3, 2e-2, 1e-1, 1.0)
    most: ClassVar = {"VOLT": 1100.0, "CURR": 1.05}
    protections_V = (20, 40, 100, 200, 300, 400, 500)


def _in_order(names: set[str]) -> list[str]:
    return [name for name in _FIELD_ORDER if name in names]
