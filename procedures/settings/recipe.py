"""The recipe: what to measure."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.settings_files import KeyProblem, Table, parse_table, read_toml
from procedures.settings.samples import DeviceSettings, Kelvin, Terminals, require_told_apart
from procedures.settings.samples import SampleSettings as SampleSettings
from schottky.readers.cells.text import decode

MAX_POINTS = 1_000_000
MAX_SETPOINTS = 10_000
USUAL_MAX_DRIFT_K = 0.5
# Above this a bare lead can hurt, so the output never comes on without someone's say-so.
HIGH_VOLTAGE_V = 30.0

HeaterState = Literal["off", "hold"]


def count_steps(start: float, stop: float, step: float) -> int:
    """How many values `steps` gives, without making them."""
    return math.ceil(min(abs(stop - start) / step, 1e15) - 1e-6) + 1


def steps(start: float, stop: float, step: float) -> list[float]:
    """From `start` to `stop`, both included. The last step is shorter where it must be."""
    signed_step = math.copysign(step, stop - start)
    inner = range(count_steps(start, stop, step) - 1)
    return [round(start + i * signed_step, 9) + 0.0 for i in inner] + [stop]


class SweepSettings(Table):
    start_V: float = Field(description="First voltage. The source ramps to it from 0 V.")
    stop_V: float = Field(description="Last voltage.")
    step_V: float = Field(0.01, ge=1e-6, description="Size of a uniform step, without sign.")
    compliance_A: float = Field(gt=0, description="The current is never allowed above this.")
    nplc: float = Field(1, gt=0, description="Integration time of a reading, in mains cycles.")
    source_delay_s: float | None = Field(
        None, ge=0, description="Wait between setting and reading. Automatic if left out."
    )
    averages: int = Field(1, ge=1, description="Readings averaged into each point.")
    current_range_A: float | None = Field(
        None, gt=0, description="Fixed current range. Automatic if left out."
    )
    four_wire: bool = Field(False, description="Sense the voltage on separate leads.")
    terminals: Terminals = Field("front", description="Terminals the sample is on.")
    up_and_down: bool = Field(False, description="Sweep back to the start, to show hysteresis.")
    stop_at_compliance: bool = Field(
        False, description="End the sweep, or turn back, when the current limit is reached."
    )
    ramp_step_V: float = Field(
        0.05, ge=0.001, description="Largest step on the way from 0 V to the first point."
    )
    spacing: Literal["uniform", "adaptive"] = Field(
        "uniform", description="Adaptive steps evenly in ln I; stop_V is then the forward end."
    )
    target_current_A: float | None = Field(
        None, gt=0, description="An adaptive sweep ends here. The compliance if left out."
    )
    points_per_decade: float = Field(
        6, ge=1, le=200, description="Density of an adaptive sweep, per decade of current."
    )

    @property
    def max_voltage_V(self) -> float:
        return max(abs(self.start_V), abs(self.stop_V))

    @model_validator(mode="after")
    def _can_be_swept(self) -> Self:
        if self.start_V == self.stop_V:
            raise KeyProblem("stop_V", "is the same as start_V: give the sweep a range")
        points = count_steps(self.start_V, self.stop_V, self.step_V) * (1 + self.up_and_down)
        if points > MAX_POINTS:
            raise KeyProblem(
                "step_V", f"gives {points:,} points, over the limit of {MAX_POINTS:,}: enlarge it"
            )
        if self.spacing == "adaptive" and self.stop_V * (self.stop_V - self.start_V) <= 0:
            raise KeyProblem(
                "stop_V", "an adaptive sweep must run towards forward bias: swap its two ends"
            )
        if (self.target_current_A or 0) > self.compliance_A:
            raise KeyProblem("target_current_A", "is above compliance_A: lower it")
        return self


class TemperatureSettings(Table):
    setpoints_K: tuple[Kelvin, ...] | None = Field(
        None, min_length=1, max_length=MAX_SETPOINTS, description="Temperatures, in order."
    )
    start_K: Kelvin | None = Field(None, description="First temperature of an even series.")
    stop_K: Kelvin | None = Field(None, description="Last temperature of an even series.")
    step_K: Kelvin | None = Field(None, description="Step of an even series, without sign.")
    mode: Literal["auto", "controller", "drift", "knob", "manual"] = Field(
        "auto",
        description="How temperatures are reached. Auto follows from the bench. Knob: you set "
        "each, and the thermometer is watched.",
    )
    there_and_back: bool = Field(
        False, description="Measure each temperature again on the way back, to show the lag."
    )
    ramp_K_per_min: float | None = Field(
        None, gt=0, description="The temperature changes no faster than this."
    )
    final_K: Kelvin | None = Field(
        None, description="Go to this temperature after the last sweep, and stay there."
    )
    tolerance_K: Kelvin = Field(0.3, description="Settled means staying this near the setpoint.")
    hold_s: float = Field(300, ge=0, description="How long it must stay there before a sweep.")
    timeout_s: float = Field(7200, gt=0, description="A setpoint not settled by then is skipped.")
    settle_by: Literal["hold", "sample"] = Field(
        "hold", description="Sample: wait until the diode's own voltage stops drifting."
    )
    probe_current_A: float = Field(
        1e-5, description="Forward current for settling by the sample, with its sign."
    )
    probe_drift_V_per_min: float = Field(
        1e-4, gt=0, description="The sample is settled once its voltage drifts less than this."
    )
    excursion_K: Kelvin = Field(
        0.5, description="A sweep is repeated if the temperature leaves the tolerance by this much."
    )
    max_drift_K: Kelvin = Field(
        USUAL_MAX_DRIFT_K, description="More drift than this in a sweep is warned about."
    )

    @property
    def targets_K(self) -> tuple[float, ...]:
        """With `there_and_back`, the last of the series is the turning point, and comes once."""
        there_K = self.setpoints_K or ()
        if self.start_K and self.stop_K and self.step_K:
            there_K = tuple(steps(self.start_K, self.stop_K, self.step_K))
        return there_K + there_K[-2::-1] * self.there_and_back

    @model_validator(mode="after")
    def _one_series(self) -> Self:
        even = {"start_K": self.start_K, "stop_K": self.stop_K, "step_K": self.step_K}
        missing = [key for key, value in even.items() if value is None]
        if bool(self.setpoints_K) != (len(missing) == len(even)):
            raise KeyProblem("setpoints_K", "give either this list, or start_K, stop_K and step_K")
        if not self.setpoints_K and missing:
            raise KeyProblem(
                missing[0], "is missing: an even series needs its start, stop and step"
            )
        if self.start_K and self.stop_K and self.step_K:
            count = count_steps(self.start_K, self.stop_K, self.step_K)
            if count > MAX_SETPOINTS:
                raise KeyProblem("step_K", f"gives over {MAX_SETPOINTS:,} setpoints: enlarge it")
        if self.there_and_back and len(set(self.targets_K)) < 2:
            raise KeyProblem("there_and_back", "needs two or more temperatures: add some")
        if self.hold_s >= self.timeout_s:
            raise KeyProblem("timeout_s", "must be longer than hold_s, or nothing can settle")
        if self.probe_current_A == 0:
            raise KeyProblem("probe_current_A", "cannot be zero: try 1e-5")
        return self


class RunSettings(Table):
    contact_check: bool = Field(
        True, description="Look for an open, a short or reversed leads before cooling."
    )
    heater_after_finish: HeaterState = Field(
        "off", description="At the end: heater off, or hold the last setpoint. A final one is held."
    )
    heater_after_failure: HeaterState = Field(
        "off", description="The same after a stop, a failure or a crash."
    )
    start_compressor: bool = Field(False, description="Switch the compressor on at the start.")
    stop_compressor: bool = Field(False, description="Switch it off after the last setpoint.")
    reconnect_s: float = Field(900, ge=0, description="How long to keep trying a lost instrument.")
    notify_command: tuple[str, ...] = Field(
        (), description="A program and its arguments, run on trouble and at the end. No shell."
    )
    auto_resume: bool = Field(
        False, description="After a crash or a hang, resume with nobody there, up to three times."
    )
    operator: str | None = Field(
        None, max_length=200, description="Who measures. Kept in the record and the report."
    )

    @field_validator("notify_command", mode="before")
    @classmethod
    def _not_a_shell_line(cls, command: object) -> object:
        if isinstance(command, str):
            raise ValueError('should be a list of arguments, such as ["python", "notify.py"]')
        return command


class Recipe(Table):
    sample: SampleSettings = SampleSettings.model_validate({})
    sweep: SweepSettings
    temperature: TemperatureSettings | None = None
    run: RunSettings = RunSettings.model_validate({})
    devices: tuple[DeviceSettings, ...] = ()

    @property
    def setpoints_K(self) -> tuple[float | None, ...]:
        """None stands for the present temperature."""
        return self.temperature.targets_K if self.temperature else (None,)

    @property
    def heater_at_the_end(self) -> HeaterState:
        """A final temperature has to be held for as long as the compressor runs."""
        is_held = self.temperature and self.temperature.final_K and not self.run.stop_compressor
        return "hold" if is_held else self.run.heater_after_finish

    @property
    def device_names(self) -> tuple[str | None, ...]:
        """What is swept at each setpoint. None is the sample of a recipe with no devices."""
        return tuple(device.name for device in self.devices) or (None,)

    @property
    def probed_devices(self) -> tuple[str, ...]:
        """The devices between which the operator has to move the probe."""
        names = tuple(one.name for one in self.devices if not (one.channel or one.terminals))
        return names if len(names) > 1 else ()

    def device(self, name: str | None) -> DeviceSettings | None:
        return next((device for device in self.devices if device.name == name), None)

    def for_device(self, name: str | None) -> "Recipe":
        """This recipe with that device as its sample, on that device's terminals."""
        if (device := self.device(name)) is None:
            return self
        terminals = device.terminals or self.sweep.terminals
        sweep = self.sweep.model_copy(update={"terminals": terminals})
        return self.model_copy(update={"sample": device.over(self.sample), "sweep": sweep})

    def with_operator(self, operator: str | None) -> "Recipe":
        """Unchanged if no name is given. Raises ConfigError."""
        if not operator:
            return self
        run = self.run.model_dump(exclude_unset=True) | {"operator": operator}
        return self.model_copy(update={"run": parse_table(RunSettings, run, "The operator's name")})

    @field_validator("devices", mode="before")
    @classmethod
    def _a_list_of_tables(cls, devices: object) -> object:
        if not isinstance(devices, list | tuple):
            raise ValueError("write [[devices]], with double brackets, above each diode's keys")
        return devices

    @model_validator(mode="after")
    def _devices_are_told_apart(self) -> Self:
        require_told_apart(self.devices, self.sweep.terminals)
        return self


def parse_recipe(tables: Mapping[str, Any], origin: str = "The recipe") -> Recipe:
    """Check a recipe given as nested dicts. Raises ConfigError."""
    return parse_table(Recipe, tables, origin)


def load_recipe(path: Path | str) -> Recipe:
    """Read and check a recipe file. Raises ConfigError."""
    return parse_recipe(read_toml(Path(path), decode), str(path))
