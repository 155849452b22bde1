"""The analogue side of a source meter: ranges, limits, offsets, noise and time."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

from sim_instruments.cable import Cable
from sim_instruments.record import RecordedReading
from sim_instruments.scpi import Choice, Flag, Number, ScpiDevice, ScpiError
from sim_instruments.stage import FRONT, REAR, Mount
from sim_instruments.world import World

QUANTITIES = {"VOLT": "VOLTage", "CURR": "CURRent"}
FULL_SCALE = 1.05
OVERFLOW = 9.9e37
LINE_HZ = 50
_AUTO_DELAY_S = 0.002
_RANGE_CHANGE_S = 0.04


@dataclass(frozen=True)
class Timing:
    """The settings that decide how long a reading takes, and how noisy it is."""

    nplc: float
    averages: int
    delay_s: float | None  # None is automatic
    auto_zero: bool


def other(quantity: str) -> str:
    return "CURR" if quantity == "VOLT" else "VOLT"


class SourceUnit(ScpiDevice):
    """What both Keithleys have in common. Settings are keyed as in `level.VOLT`."""

    ranges: dict[str, tuple[float, ...]]
    steps_per_range: float
    clamps_at_fixed_range: bool
    most: ClassVar = {"VOLT": 210.0, "CURR": 1.05}

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.output_on = False
        self.output_stuck = 0
        self.lead_ohm = 0.0
        self.interlock_opens = 0
        self._cable = Cable()
        # Each range has its own small, fixed offset and gain error, well inside the data sheet's.
        self._calibration = {
            (use, quantity, size): (self.random.gauss(0, 1), self.random.gauss(0, 3e-5))
            for use in ("source", "measure")
            for quantity, sizes in self.ranges.items()
            for size in sizes
        }
        self.command(":OUTPut[1][:STATe]", self._switch)
        self.action(":OUTPut[1][:STATe]?", lambda: str(int(self.output_on)))
        self.action(":SYSTem:LFRequency?", lambda: str(LINE_HZ))
        self.command(":SYSTem:BEEPer[:IMMediate]", lambda _: None)
        self.switching_off(":ROUTe:TERMinals", "terminals", Choice("FRONt", "REAR"))
        self.switching_off(":SOURce[1]:FUNCtion[:MODE]", "source", Choice(*QUANTITIES.values()))
        for quantity, word in QUANTITIES.items():
            self._declare_ranges(quantity, word)

    @abstractmethod
    def timing(self) -> Timing: ...

    @abstractmethod
    def four_wire(self) -> bool: ...

    @abstractmethod
    def protection_V(self) -> float: ...

    def switching_off(self, pattern: str, key: str, kind: Choice | Flag) -> None:
        """Declare a setting that turns the output off when it changes."""

        def store(value: object) -> None:
            if self.settings[key] != value:
                if key == "terminals":
                    self.world.note_switching(
                        "rear" if value == "REAR" else "front", self.output_on
                    )
                self.set_output(False)
            self.settings[key] = value

        self.setting(pattern, key, kind, store)

    def declare_interlock(self, header: str) -> None:
        """While this setting is on, an open lid keeps the output off. *RST turns it off."""
        self.setting(f"{header}[:STATe]", "interlock", Flag(), self._arm_interlock)
        # As in the manuals, "tripped" is 1 while the lid is shut.
        self.action(f"{header}:TRIPped?", lambda: str(int(not self.interlock_opens)))

    def obey_interlock(self) -> None:
        if self._is_locked_out():
            self.set_output(False)

    def press_keys(self, *, limit_A: float | None = None, level_V: float | None = None) -> None:
        """Change the limit or the level from the front panel, with the range that it needs."""
        if limit_A is not None:
            self.settings["limit.CURR"] = limit_A
        if level_V is not None:
            self.settings["source_range.VOLT"] = self.range_for("VOLT", level_V)
            self.settings["level.VOLT"] = level_V

    def set_output(self, on: bool) -> None:
        if on and self._is_locked_out():
            raise ScpiError(802)
        if on != self.output_on and (on or not self.output_stuck):
            self.output_on = on
            self.world.note("output", on)
            self._bias_cable()

    def reset(self) -> None:
        self.set_output(False)
        super().reset()

    def range_for(self, quantity: str, value: float) -> float:
        sizes = self.ranges[quantity]
        return next((s for s in sizes if abs(value) <= s * FULL_SCALE * 1.000001), sizes[-1])

    def set_level(self, quantity: str, value: float) -> None:
        if self.settings[f"source_auto.{quantity}"]:
            self.settings[f"source_range.{quantity}"] = self.range_for(quantity, value)
        elif self.range_for(quantity, value) > self.settings[f"source_range.{quantity}"]:
            raise ScpiError(-222)
        self.settings[f"level.{quantity}"] = value
        self._bias_cable()

    def set_measure_range(self, quantity: str, value: float) -> None:
        self.settings[f"range.{quantity}"] = self.range_for(quantity, value)
        self.settings[f"auto.{quantity}"] = False

    def take_reading(self) -> RecordedReading:
        """Measure the sample as it is now, and charge the time that takes."""
        sourced, timing = self.settings["source"], self.timing()
        level = self.settings[f"level.{sourced}"]
        true, limited = self._operating_point()
        if sourced == "VOLT" and self.output_on and not limited:
            most_A = self.limit("CURR")
            true["CURR"] = min(max(true["CURR"] + self._soak_A(timing), -most_A), most_A)
        sizes = {sourced: self.settings[f"source_range.{sourced}"]}
        sizes[other(sourced)] = self._measure_range(other(sourced), true[other(sourced)])
        sensed = true | ({"VOLT": 0.0} if self._is_blind() else {})
        seen = {
            name: self._digitise(name, sensed[name], sizes[name], timing) for name in QUANTITIES
        }
        conversions = timing.averages * (3 if timing.auto_zero else 1)
        self.response.busy_s += conversions * timing.nplc / LINE_HZ
        self.response.busy_s += _AUTO_DELAY_S if timing.delay_s is None else timing.delay_s
        reading = RecordedReading(
            number=self.world.record.reading_count + 1,
            time_s=self.world.time_s,
            set_V=level if sourced == "VOLT" else None,
            set_A=level if sourced == "CURR" else None,
            voltage_V=seen["VOLT"],
            current_A=seen["CURR"],
            true_voltage_V=true["VOLT"],
            true_current_A=true["CURR"],
            sample_K=self._mount().temperature_K(self.world.cryostat.sample_K),
            in_compliance=limited,
            place=self._mount().place,
        )
        if self.output_on:
            self.world.record.add_reading(reading)
            self.response.readings.append(reading)
        return reading

    def limit(self, quantity: str) -> float:
        """The limit in force, which a fixed measuring range may lower."""
        limit = abs(self.settings[f"limit.{quantity}"])
        if self.clamps_at_fixed_range and not self.settings[f"auto.{quantity}"]:
            return min(limit, FULL_SCALE * self.settings[f"range.{quantity}"])
        return limit

    def is_limited(self, quantity: str) -> str:
        return str(int(self.settings["source"] != quantity and self._operating_point()[1]))

    def _mount(self) -> Mount:
        return self.world.stage.reached_from(
            REAR if self.settings["terminals"] == "REAR" else FRONT
        )

    def _is_blind(self) -> bool:
        return self.four_wire() and bool(self._mount().sense_opens)

    def _bias_cable(self) -> None:
        bias_V = self.settings["level.VOLT"] * (
            self.output_on and self.settings["source"] == "VOLT"
        )
        self._cable.bias(bias_V, self.world.time_s, self._mount().sample.soak_s)

    def _soak_A(self, timing: Timing) -> float:
        sample = self._mount().sample
        middle_s = (timing.delay_s or 0.0) + timing.averages * timing.nplc / LINE_HZ / 2
        lag_V = self._cable.lag_V(self.world.time_s + middle_s, sample.soak_s)
        return sample.soak_F / sample.soak_s * lag_V

    def _arm_interlock(self, armed: bool) -> None:
        self.settings["interlock"] = armed
        self.obey_interlock()

    def _is_locked_out(self) -> bool:
        return bool(self.settings["interlock"] and self.interlock_opens)

    def _declare_ranges(self, quantity: str, word: str) -> None:
        source, sense = f":SOURce[1]:{word}", f"[:SENSe[1]]:{word}[:DC]"
        most, first = self.most[quantity], 20.0 if quantity == "VOLT" else 1e-4
        self.setting(
            f"{source}[:LEVel][:IMMediate][:AMPLitude]",
            f"level.{quantity}",
            Number(-most, most),
            partial(self.set_level, quantity),
        )
        size = Number(-most, most, first)
        set_range = partial(self._set_source_range, quantity)
        self.setting(f"{source}:RANGe", f"source_range.{quantity}", size, set_range)
        self.setting(f"{source}:RANGe:AUTO", f"source_auto.{quantity}", Flag(True))
        set_range = partial(self.set_measure_range, quantity)
        self.setting(f"{sense}:RANGe[:UPPer]", f"range.{quantity}", size, set_range)
        self.setting(f"{sense}:RANGe:AUTO", f"auto.{quantity}", Flag(True))

    def _set_source_range(self, quantity: str, value: float) -> None:
        size = self.range_for(quantity, value)
        level = self.settings[f"level.{quantity}"]
        self.settings[f"level.{quantity}"] = math.copysign(
            min(abs(level), size * FULL_SCALE), level
        )
        self.settings[f"source_range.{quantity}"] = size
        self.settings[f"source_auto.{quantity}"] = False

    def _switch(self, parameters: list[str]) -> None:
        if len(parameters) != 1:
            raise ScpiError(-109)
        self.set_output(Flag().parse(parameters[0]))
        # A free-running cryostat waits for the run, which begins with its contact check.
        if self.output_on and self.world.cryostat.drift_K_per_s is not None:
            self.world.cryostat.started = True

    def _operating_point(self) -> tuple[dict[str, float], bool]:
        """True voltage and current, and whether the limit holds them down."""
        if not self.output_on:
            return {"VOLT": 0.0, "CURR": 0.0}, False
        sourced = self.settings["source"]
        size = self.settings[f"source_range.{sourced}"]
        offset, gain = self._calibration["source", sourced, size]
        step = size / 40_000
        level = round(self.settings[f"level.{sourced}"] / step) * step * (1 + gain)
        level += offset * 3e-5 * size
        most = {sourced: abs(level), other(sourced): self.limit(other(sourced))}
        mount = self._mount()
        if self._is_blind():  # It drives on, towards a voltage that it never sees.
            most["VOLT"] = self.most["VOLT"] if self.settings[f"level.{sourced}"] else 0.0
        most["VOLT"] = min(most["VOLT"], self.protection_V())
        point = mount.load.drive(
            math.copysign(most["VOLT"], level),
            most["CURR"],
            mount.temperature_K(self.world.cryostat.sample_K),
            0.0 if self.four_wire() else self.lead_ohm,
        )
        limited = point.current_limited == (sourced == "VOLT")
        return {"VOLT": point.voltage_V, "CURR": point.current_A}, limited

    def _measure_range(self, quantity: str, value: float) -> float:
        if self.settings[f"auto.{quantity}"]:
            size = self.range_for(quantity, value)
            if size != self.settings[f"range.{quantity}"]:
                self.response.busy_s += _RANGE_CHANGE_S + (self.timing().delay_s or 0.0)
            self.settings[f"range.{quantity}"] = size
        return self.settings[f"range.{quantity}"]

    def _digitise(self, quantity: str, value: float, size: float, timing: Timing) -> float:
        offset, gain = self._calibration["measure", quantity, size]
        if quantity == "VOLT":
            noise = 3e-6 + 3e-6 * size
        else:
            noise = math.hypot(5e-13 + 5e-6 * size, 2e-4 * value)
        seen = value * (1 + gain) + offset * 1e-5 * size
        seen += self.random.gauss(0, noise / math.sqrt(timing.nplc * timing.averages))
        is_highest = size == self.ranges[quantity][-1]
        if abs(seen) > (1.005 * self.most[quantity] if is_highest else 1.055 * size):
            return math.nan
        step = size / self.steps_per_range
        return float(f"{round(seen / step) * step:.6E}")


def on_the_wire(value: float) -> float:
    return OVERFLOW if math.isnan(value) else value
