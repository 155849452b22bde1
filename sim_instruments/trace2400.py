"""The simulated 2400's own sweeps, trigger settings and reading buffer."""

import statistics
from collections.abc import Callable
from functools import partial

from sim_instruments.scpi import Choice, Number, ScpiError
from sim_instruments.source_unit import QUANTITIES, SourceUnit

MOST_READINGS = 2500
Fields = dict[str, float]

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "MEAN": statistics.fmean,
    "SDEV": lambda values: statistics.stdev(values) if len(values) > 1 else 0.0,
    "MAX": max,
    "MIN": min,
}
_BUFFER_FULL = 512


class Trace:
    """Trigger sources are remembered but never waited for: every trigger comes at once."""

    def __init__(self, meter: SourceUnit, show: Callable[[list[Fields]], str]) -> None:
        self._meter = meter
        self._settings = meter.settings
        self._stored: list[Fields] = []
        self._lists: dict[str, list[float]] = {quantity: [0.0] for quantity in QUANTITIES}
        self._declare_sweeps()
        self._declare_triggers()
        self._declare_buffer()
        meter.action(":TRACe:DATA?", lambda: show(self._contents()))

    def levels(self) -> list[float]:
        """The source level of each reading that one :INIT makes."""
        settings, sourced = self._settings, self._settings["source"]
        count, repeats = int(settings["TRIG.count"]), int(settings["ARM.count"])
        if count * repeats > MOST_READINGS:
            raise ScpiError(-221)
        steps = [settings[f"level.{sourced}"]]
        if settings[f"mode.{sourced}"] == "LIST":
            steps = self._lists[sourced]
        elif settings[f"mode.{sourced}"] == "SWE":
            start, stop = settings[f"start.{sourced}"], settings[f"stop.{sourced}"]
            points = int(settings["sweep_points"])
            steps = [start + (stop - start) * place / max(points - 1, 1) for place in range(points)]
        return [steps[place % len(steps)] for place in range(count)] * repeats

    def store(self, readings: list[Fields]) -> None:
        if self._settings["feeding"] == "NEXT":
            self._stored = (self._stored + readings)[: int(self._settings["buffer_size"])]
            if self._is_full():
                self._settings["feeding"] = "NEV"

    def _declare_sweeps(self) -> None:
        meter = self._meter
        points = Number(1, MOST_READINGS, MOST_READINGS, ".0f")
        meter.setting(":SOURce[1]:SWEep:POINts", "sweep_points", points)
        meter.setting(":SOURce[1]:SWEep:SPACing", "sweep_spacing", Choice("LINear"))
        meter.setting(":SOURce[1]:SWEep:RANGing", "sweep_range", Choice("BEST", "AUTO", "FIXed"))
        for quantity, word in QUANTITIES.items():
            source, level = (
                f":SOURce[1]:{word}",
                Number(-meter.most[quantity], meter.most[quantity]),
            )
            meter.setting(f"{source}:MODE", f"mode.{quantity}", Choice("FIXed", "SWEep", "LIST"))
            meter.setting(f"{source}:STARt", f"start.{quantity}", level)
            meter.setting(f"{source}:STOP", f"stop.{quantity}", level)
            meter.setting(
                f"{source}:STEP", f"step.{quantity}", level, partial(self._step, quantity)
            )
            meter.command(f":SOURce[1]:LIST:{word}", partial(self._set_list, quantity, level))

    def _declare_triggers(self) -> None:
        meter = self._meter
        for name, layer, sources, events in (
            ("TRIG", ":TRIGger[:SEQuence[1]]", (), ("SOURce", "DELay", "SENSe")),
            (
                "ARM",
                ":ARM[:SEQuence[1]][:LAYer[1]]",
                ("TIMer", "MANual", "BUS"),
                ("TENTer", "TEXit"),
            ),
        ):
            meter.setting(f"{layer}:COUNt", f"{name}.count", Number(1, MOST_READINGS, 1, ".0f"))
            meter.setting(f"{layer}:SOURce", f"{name}.by", Choice("IMMediate", "TLINk", *sources))
            meter.setting(f"{layer}:OUTPut", f"{name}.output", Choice("NONE", *events))
            meter.setting(f"{layer}:ILINe", f"{name}.input_line", Number(1, 4, 1, ".0f"))
            meter.setting(f"{layer}:OLINe", f"{name}.output_line", Number(1, 4, 2, ".0f"))
        meter.setting(":TRIGger[:SEQuence[1]]:DELay", "trigger_delay", Number(0, 999.9999))
        meter.setting(":ARM[:SEQuence[1]][:LAYer[1]]:TIMer", "timer", Number(0.001, 99999.99, 0.1))
        for accepted in (":TRIGger:CLEar", "*TRG"):
            meter.action(accepted, lambda: None)

    def _declare_buffer(self) -> None:
        meter = self._meter
        meter.setting(":TRACe:POINts", "buffer_size", Number(1, MOST_READINGS, 100, ".0f"))
        meter.setting(":TRACe:FEED", "feed", Choice("SENSe[1]"))
        meter.setting(":TRACe:FEED:CONTrol", "feeding", Choice("NEVer", "NEXT"))
        meter.action(":TRACe:POINts:ACTual?", lambda: str(len(self._stored)))
        meter.action(":TRACe:CLEar", lambda: self._stored.clear())
        meter.setting(":STATus:MEASurement:ENABle", "event_mask", Number(0, 65535, 0, ".0f"))
        meter.setting("*SRE", "request_mask", Number(0, 255, 0, ".0f"))
        meter.action("*STB?", self._status_byte)
        kinds = Choice("MEAN", "SDEViation", "MAXimum", "MINimum")
        meter.setting(":CALCulate3:FORMat", "statistic", kinds)
        meter.action(":CALCulate3:DATA?", self._statistic)

    def _step(self, quantity: str, step: float) -> None:
        span = self._settings[f"stop.{quantity}"] - self._settings[f"start.{quantity}"]
        if not step or not 0 <= span / step < MOST_READINGS:
            raise ScpiError(-221)
        self._settings.update({f"step.{quantity}": step, "sweep_points": round(span / step) + 1})

    def _set_list(self, quantity: str, level: Number, parameters: list[str]) -> None:
        if not 1 <= len(parameters) <= 100:
            raise ScpiError(-108 if parameters else -109)
        self._lists[quantity] = [level.parse(parameter) for parameter in parameters]

    def _is_full(self) -> bool:
        return len(self._stored) >= self._settings["buffer_size"]

    def _contents(self) -> list[Fields]:
        if not self._stored:
            raise ScpiError(-230)
        return self._stored

    def _status_byte(self) -> str:
        summary = int(self._is_full() and bool(int(self._settings["event_mask"]) & _BUFFER_FULL))
        summary |= 4 if self._meter.errors else 0
        return str(summary | (64 if summary & int(self._settings["request_mask"]) else 0))

    def _statistic(self) -> str:
        statistic, readings = _STATISTICS[self._settings["statistic"]], self._contents()
        columns = ([fields[name] for fields in readings] for name in ("VOLT", "CURR", "RES"))
        return ",".join(f"{statistic(column):+.6E}" for column in columns)
