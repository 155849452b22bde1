"""Check a recipe against a bench, and estimate the run, without touching an instrument."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from drivers import ConfigError, SourceSettings, load_profile, load_switch_profile, source_problems
from procedures.settings.bench import Bench, Limits
from procedures.settings.recipe import Recipe, SweepSettings, TemperatureSettings, count_steps
from schottky.physics import ROOM_K

Mode = Literal["controller", "drift", "knob", "manual", "ambient"]


# Typical of a small closed-cycle cryostat. A run corrects its estimate as it goes.
RATE_K_PER_S = 3.0 / 60
_APPROACH_S = 120.0
_MAINS_PERIOD_S = 0.02
_AUTO_ZERO_FACTOR = 3
_READING_OVERHEAD_S = 0.03
_TYPICAL_DECADES = 7
_COARSE_POINTS = 15
_LEAST_PROBE_REACH_V = 0.05

_HOW: dict[Mode, str] = {
    "controller": "set by the controller",
    "drift": "each measured as the sample drifts past it",
    "knob": "each set by the operator, and read from the thermometer",
    "manual": "each typed in by the operator",
}


@dataclass(frozen=True)
class Plan:
    """What a run will do. Times are estimates in instrument seconds, or None if unknowable."""

    mode: Mode
    setpoints_K: tuple[float | None, ...]
    points_per_sweep: int
    step_durations_s: tuple[float, ...] | None
    warnings: tuple[str, ...]
    sweep: SweepSettings
    devices: tuple[str, ...] = ()
    #: The time from the last sweep to the final temperature.
    final_s: float = 0.0
    #: What `describe` adds about the way between the temperatures, and their end.
    remarks: tuple[str, ...] = ()

    @property
    def duration_s(self) -> float | None:
        return sum(self.step_durations_s) + self.final_s if self.step_durations_s else None

    def describe(self) -> list[str]:
        """The plan in a few lines, without its warnings."""
        sweep, count = self.sweep, len(self.setpoints_K)
        if self.mode == "ambient":
            temperatures = "One sweep at the present temperature."
        else:
            shown = [f"{setpoint_K:g}" for setpoint_K in self.setpoints_K]
            listed = ", ".join(shown if count <= 6 else [*shown[:3], "...", shown[-1]])
            temperatures = (
                f"{count} temperature{'s' * (count > 1)} ({listed} K), {_HOW[self.mode]}."
            )
        about = "about " if sweep.spacing == "adaptive" else ""
        duration = format_duration(self.duration_s) if self.duration_s else None
        devices = f"{len(self.devices)} devices, each swept in turn: {', '.join(self.devices)}."
        return [
            temperatures,
            *self.remarks,
            *[devices] * (len(self.devices) > 1),
            f"Sweep from {sweep.start_V:g} to {sweep.stop_V:g} V{' and back' * sweep.up_and_down}"
            f" in {about}{self.points_per_sweep} points, "
            f"limited to {sweep.compliance_A * 1e3:g} mA.",
            f"Estimated duration: {duration or 'as long as the temperatures take to come'}.",
        ]


def format_duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def source_settings(sweep: SweepSettings) -> SourceSettings:
    return SourceSettings(
        compliance_A=sweep.compliance_A,
        max_voltage_V=sweep.max_voltage_V,
        nplc=sweep.nplc,
        source_delay_s=sweep.source_delay_s,
        averages=sweep.averages,
        current_range_A=sweep.current_range_A,
        four_wire=sweep.four_wire,
        terminals=sweep.terminals,
    )


def probe_reach_V(sweep: SweepSettings, current_A: float) -> float:
    """A probe current may take the voltage no further than the sweep does on the same side."""
    return max(math.copysign(1, current_A) * end_V for end_V in (sweep.start_V, sweep.stop_V))


def plan_run(recipe: Recipe, bench: Bench) -> Plan:
    """Raises ConfigError for a recipe that is beyond the bench's limits or its instruments."""
    mode = mode_of(recipe.temperature, bench)
    problems = _instrument_problems(recipe, bench) | _limit_problems(recipe.sweep, bench.limits)
    problems |= _switch_problems(recipe, bench)
    if recipe.temperature:
        problems |= _mode_problems(recipe.temperature, mode, bench) or _temperature_problems(
            recipe.temperature, mode, bench
        )
        problems |= _probe_problems(recipe.temperature, recipe.sweep)
    if problems:
        raise ConfigError.listing("This recipe, on this bench,", problems)
    points = _count_points(recipe.sweep)
    return Plan(
        mode=mode,
        setpoints_K=recipe.setpoints_K,
        points_per_sweep=points,
        step_durations_s=_step_durations_s(recipe, mode, points),
        warnings=_warnings(recipe, bench, mode),
        sweep=recipe.sweep,
        devices=tuple(device.name for device in recipe.devices),
        final_s=_final_s(recipe.temperature),
        remarks=_remarks(recipe, mode),
    )


def expected_K_per_s(temperature: TemperatureSettings | None) -> float:
    ramp_K_per_min = temperature.ramp_K_per_min if temperature else None
    return min(RATE_K_PER_S, (ramp_K_per_min or math.inf) / 60)


def mode_of(temperature: TemperatureSettings | None, bench: Bench) -> Mode:
    if temperature is None:
        return "ambient"
    if temperature.mode != "auto":
        return temperature.mode
    if bench.controller:
        return "controller"
    return "drift" if bench.thermometer else "manual"


def _voltage_key(sweep: SweepSettings) -> str:
    return "sweep.start_V" if abs(sweep.start_V) > abs(sweep.stop_V) else "sweep.stop_V"


def _instrument_problems(recipe: Recipe, bench: Bench) -> dict[str, str]:
    refused = source_problems(bench.source.model, source_settings(recipe.sweep))
    problems = {
        _voltage_key(recipe.sweep) if key == "max_voltage_V" else f"sweep.{key}": text
        for key, text in refused.items()
    }
    for table in filter(None, (bench.controller, bench.thermometer)):
        load_profile(table.profile, table)
    for key in ("start_compressor", "stop_compressor"):
        if getattr(recipe.run, key) and not bench.compressor:
            problems[f"run.{key}"] = "the bench has no [compressor]: add one, or remove this key"
    return problems


def _switch_problems(recipe: Recipe, bench: Bench) -> dict[str, str]:
    key, channels = "devices.channel", {d.name: d.channel for d in recipe.devices if d.channel}
    if bench.switch is None:
        lacking = "the bench has no [switch]: add one, or leave the channels out to move a probe"
        return {key: lacking} if channels else {}
    if recipe.probed_devices:
        return {key: "is missing: the bench has a [switch], so give each device its channel"}
    profile, taken = load_switch_profile(bench.switch.profile), dict[tuple[str, ...], str]()
    for name, channel in channels.items():
        try:
            other = taken.setdefault(profile.route(channel).close, name)
        except ConfigError as error:
            return {key: f"{name}: {error}"}
        if other != name:
            return {key: f"{other} and {name} close the same relays: give each its own"}
    return {}


def _limit_problems(sweep: SweepSettings, limits: Limits) -> dict[str, str]:
    asked = [
        ("sweep.compliance_A", sweep.max_voltage_V * sweep.compliance_A, "max_power_W"),
        ("sweep.compliance_A", sweep.compliance_A, "max_current_A"),
        (_voltage_key(sweep), sweep.max_voltage_V, "max_voltage_V"),
    ]
    return {
        key: f"allows {value:g} {name[-1]}, above the bench's limit {name} = {limit:g}. "
        "Lower it, or raise that limit if the sample can take it"
        for key, value, name in asked
        if (limit := getattr(limits, name)) and value > limit * (1 + 1e-12)
    }


def _mode_problems(temperature: TemperatureSettings, mode: Mode, bench: Bench) -> dict[str, str]:
    if mode in ("drift", "knob") and not (bench.thermometer or bench.controller):
        return {"temperature.mode": f'{mode} needs a [thermometer]: add one, or use "manual"'}
    if mode == "controller" and not bench.controller:
        return {"temperature.mode": 'the bench has no [controller]: add one, or use "auto"'}
    if temperature.ramp_K_per_min and mode != "controller":
        return {"temperature.ramp_K_per_min": "needs a controller that is set from here: remove it"}
    if temperature.final_K and mode not in ("controller", "knob"):
        return {"temperature.final_K": "needs a controller or a knob: remove it"}
    if (
        mode == "controller"
        and bench.controller
        and not load_profile(bench.controller.profile).can_control
    ):
        return {
            "controller.profile": "can only read a temperature. List the instrument under "
            "[thermometer], or add the setpoint and heater commands to its profile"
        }
    return {}


def _temperature_problems(
    temperature: TemperatureSettings, mode: Mode, bench: Bench
) -> dict[str, str]:
    key = "temperature.setpoints_K" if temperature.setpoints_K else "temperature.start_K"
    asked_K = {key: temperature.targets_K}
    if temperature.final_K:
        asked_K["temperature.final_K"] = (temperature.final_K,)
    return {
        key: why
        for key, listed_K in asked_K.items()
        if (why := _why_out_of_range(listed_K, temperature.tolerance_K, mode, bench))
    }


def _why_out_of_range(
    asked_K: tuple[float, ...], tolerance_K: float, mode: Mode, bench: Bench
) -> str | None:
    limits, lowest_K, highest_K = bench.limits, min(asked_K), max(asked_K)
    if highest_K + tolerance_K > limits.max_temperature_K:
        return (
            f"{highest_K:g} K, with its tolerance, is above the bench's limit "
            f"max_temperature_K = {limits.max_temperature_K:g}. Lower it, or raise that key under "
            "[limits] if the sample and the cryostat can take it"
        )
    if lowest_K < (limits.min_temperature_K or 0):
        return (
            f"{lowest_K:g} K is below the bench's limit min_temperature_K = "
            f"{limits.min_temperature_K:g}. Raise it, or lower that limit"
        )
    if mode == "controller" and bench.controller:
        low_K, high_K = load_profile(bench.controller.profile).setpoint_range_K or (0, math.inf)
        if lowest_K < low_K or highest_K > high_K:
            return f"the controller takes {low_K:g} to {high_K:g} K: keep within that"
    return None


def _probe_problems(temperature: TemperatureSettings, sweep: SweepSettings) -> dict[str, str]:
    if temperature.settle_by != "sample":
        return {}
    key, current_A = "temperature.probe_current_A", temperature.probe_current_A
    if abs(current_A) > sweep.compliance_A:
        return {key: "is above the sweep's compliance_A: lower it"}
    if probe_reach_V(sweep, current_A) < _LEAST_PROBE_REACH_V:
        return {key: "drives the diode to a side that the sweep hardly reaches: change its sign"}
    return {}


def _count_points(sweep: SweepSettings) -> int:
    if sweep.spacing == "adaptive":
        one_way = math.ceil(_TYPICAL_DECADES * sweep.points_per_decade) + _COARSE_POINTS
    else:
        one_way = count_steps(sweep.start_V, sweep.stop_V, sweep.step_V)
    return 2 * one_way - 1 if sweep.up_and_down else one_way


def _step_durations_s(recipe: Recipe, mode: Mode, points: int) -> tuple[float, ...] | None:
    sweep, temperature = recipe.sweep, recipe.temperature
    reading_s = sweep.nplc * _MAINS_PERIOD_S * _AUTO_ZERO_FACTOR + (sweep.source_delay_s or 0)
    sweep_s = points * (sweep.averages * reading_s + _READING_OVERHEAD_S)
    sweep_s *= len(recipe.device_names)
    if temperature is None:
        return (sweep_s,)
    if mode != "controller":
        return None
    return tuple(
        _reaching_s(temperature, before_K, after_K) + sweep_s
        for before_K, after_K in pairwise((ROOM_K, *temperature.targets_K))
    )


def _reaching_s(temperature: TemperatureSettings, from_K: float, to_K: float) -> float:
    return abs(to_K - from_K) / expected_K_per_s(temperature) + _APPROACH_S + temperature.hold_s


def _final_s(temperature: TemperatureSettings | None) -> float:
    if temperature and temperature.final_K:
        return _reaching_s(temperature, temperature.targets_K[-1], temperature.final_K)
    return 0.0


def _remarks(recipe: Recipe, mode: Mode) -> tuple[str, ...]:
    if (temperature := recipe.temperature) is None:
        return ()
    remarks = ["There and back: all but the turning point come twice."] * temperature.there_and_back
    if temperature.ramp_K_per_min:
        remarks.append(f"No faster than {temperature.ramp_K_per_min:g} K/min.")
    if temperature.final_K:
        is_held = mode == "controller" and recipe.heater_at_the_end == "hold"
        remarks.append(f"Ends at {temperature.final_K:g} K{', with the heater on' * is_held}.")
    return tuple(remarks)


def _warnings(recipe: Recipe, bench: Bench, mode: Mode) -> tuple[str, ...]:
    samples, warnings = [recipe.for_device(name).sample for name in recipe.device_names], []
    if lacking := [one.name for one in samples if None in one.resolved().values()]:
        which = f" They are missing for {', '.join(lacking)}." if recipe.devices else ""
        warnings.append(
            f"A barrier height needs the sample's contact area and material.{which} Give them in "
            "the recipe, or to the analysis afterwards."
        )
    if bench.switch and not any(device.channel for device in recipe.devices):
        warnings.append(
            "The recipe names no channel, so the switch is left as it is. To use it, list the "
            "diodes under [[devices]], each with its channel."
        )
    if waived := bench.source.unchecked:
        warnings.append(
            f"The bench file waives the read-back of: {', '.join(waived)}. Nothing confirms that "
            "the source meter has taken those settings."
        )
    is_gentle = recipe.temperature and recipe.temperature.ramp_K_per_min
    if is_gentle and recipe.heater_at_the_end == "off" and not recipe.run.stop_compressor:
        warnings.append(
            "The heater goes off at the end, and the sample then cools faster than the ramp. "
            "Give final_K, or have the heater hold."
        )
    has_sensor = bench.controller or bench.thermometer
    if mode == "manual" and has_sensor:
        warnings.append(
            'This bench can read its temperature. With mode = "knob", nothing has to be typed.'
        )
    if mode == "ambient" and not has_sensor and any(one.ambient_K is None for one in samples):
        warnings.append(
            f"There is no thermometer, so {ROOM_K:g} K is assumed. "
            "Give the sample's ambient temperature (ambient_K) if you know it."
        )
    return tuple(warnings)
