"""Faults to rehearse with, written as in `drop-link@reading=40,on=source,for=30`."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from sim_instruments.coolpak import Coolpak
from sim_instruments.cryostat import BASE_K
from sim_instruments.device import GARBLES, Device
from sim_instruments.source_unit import SourceUnit
from sim_instruments.stage import Mount
from sim_instruments.switches import CHANNELS, SwitchDevice
from sim_instruments.thermal_device import ThermalDevice
from sim_instruments.world import Action, World

_ANY = ("source", "controller", "thermometer", "compressor", "switch")
_SENSORS = ("controller", "thermometer")


@dataclass(frozen=True)
class Fault:
    """A fault, checked against the bench. With no trigger it strikes at once."""

    text: str
    name: str
    device: Device
    numbers: Mapping[str, float]
    garble: str
    place: str | None = None

    def arm(self) -> None:
        world = self.device.world
        if "reading" in self.numbers:
            world.at_reading(int(self.numbers["reading"]), self._strike)
        elif "time" in self.numbers:
            world.at_time(self.numbers["time"], self._strike)
        elif "temperature" in self.numbers:
            world.on_cooling_to(self.numbers["temperature"], self._strike)
        else:
            self._strike()

    @property
    def mounts(self) -> list[Mount]:
        """The samples that it strikes: the one named, or else all."""
        mounts = self.device.world.stage.mounts
        return [mounts[self.place]] if self.place else list(mounts.values())

    def _strike(self) -> None:
        world = self.device.world
        world.note("fault", self.text)
        undo = _KINDS[self.name].begin(self, world)
        if undo is None:
            return

        def end() -> None:
            if (self.name, end) in world.faults_in_force:  # unless it was mended before its time
                world.faults_in_force.remove((self.name, end))
                undo()
                world.note("fault-ended", self.text)

        world.faults_in_force.append((self.name, end))
        if self.numbers["for"] == 0:
            end()
        elif math.isfinite(self.numbers["for"]):
            world.at_time(world.time_s + self.numbers["for"], end)


def _drop_link(fault: Fault, world: World) -> Action:
    fault.device.hang_up = True
    return _count_up(fault.device, "outages")


def _power_cycle(fault: Fault, world: World) -> Action:
    fault.device.power_on()
    return _drop_link(fault, world)


def _spoil_reply(fault: Fault, world: World) -> None:
    kind = fault.name.removesuffix("-reply")
    fault.device.mishaps.append(fault.garble if kind == "garbled" else kind)


def _excursion(fault: Fault, world: World) -> Action:
    cryostat = world.cryostat
    before_K = cryostat.head_K
    cryostat.head_K = max(cryostat.head_K + fault.numbers["by"], BASE_K)
    cryostat.sample_K += cryostat.head_K - before_K
    release = _count_up(cryostat, "head_pinned")

    def end() -> None:
        release()
        if cryostat.drift_K_per_s is not None or not cryostat.started:  # nothing would undo it
            cryostat.sample_K -= cryostat.head_K - before_K
            cryostat.head_K = before_K

    return end


def _unreachable(fault: Fault, world: World) -> Action:
    world.cryostat.floor_K = fault.numbers["below"]
    return lambda: setattr(world.cryostat, "floor_K", BASE_K)


def _over_temperature(fault: Fault, world: World) -> Action:
    world.cryostat.head_K = world.cryostat.sample_K = fault.numbers["to"]
    return _count_up(world.cryostat, "runaway")


def _sensor_fault(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, ThermalDevice)
    return _count_up(fault.device, "sensor_faults")


def _heater_fault(fault: Fault, world: World) -> Action:
    return _count_up(world.cryostat, "heater_broken")


def _weak_heater(fault: Fault, world: World) -> Action:
    world.cryostat.heater_share = fault.numbers["share"]
    return lambda: setattr(world.cryostat, "heater_share", 1.0)


def _compressor_fault(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, Coolpak)
    fault.device.switch(False)
    return _count_up(fault.device, "faults")


def _stuck_output(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, SourceUnit)
    return _count_up(fault.device, "output_stuck")


def _bad_contact(fault: Fault, world: World) -> Action:
    mounts = fault.mounts
    if fault.name == "welded-relay" and not fault.place:
        closed = world.stage.closed_channels or {CHANNELS[0]}
        mounts = [mount for mount in mounts if mount.place in closed]
    repairs = [_count_up(mount, _OF_A_MOUNT[fault.name]) for mount in mounts]

    def end() -> None:
        for repair in repairs:
            repair()

    return end


def _loose_sample(fault: Fault, world: World) -> Action:
    for mount in fault.mounts:
        mount.loose_at_K, mount.loose_share = world.cryostat.sample_K, fault.numbers["share"]

    def end() -> None:
        for mount in fault.mounts:
            mount.loose_at_K = None

    return end


def _hunting(fault: Fault, world: World) -> Action:
    world.cryostat.hunt_K = fault.numbers["by"]
    world.cryostat.hunt_period_s = fault.numbers["period"]
    return lambda: setattr(world.cryostat, "hunt_K", 0.0)


def _front_keys(fault: Fault, world: World) -> None:
    assert isinstance(fault.device, SourceUnit)
    fault.device.press_keys(limit_A=fault.numbers.get("amps"), level_V=fault.numbers.get("volts"))


def _open_interlock(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, SourceUnit)
    shut = _count_up(fault.device, "interlock_opens")
    fault.device.obey_interlock()
    return shut


def _left_in_mode(fault: Fault, world: World) -> Action:
    return _count_up(fault.device, _MODES[fault.name][0])


def _stuck_relay(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, SwitchDevice)
    return _count_up(fault.device.relays, "stuck")


def _stall(fault: Fault, world: World) -> None:
    fault.device.stall_s += fault.numbers["seconds"]


def _slow_link(fault: Fault, world: World) -> Action:
    fault.device.slowness_s = fault.numbers["seconds"]
    return lambda: setattr(fault.device, "slowness_s", 0.0)


def _count_up(owner: object, counter: str) -> Action:
    """Faults are counted, so that one ending does not end another that overlaps it."""
    setattr(owner, counter, getattr(owner, counter) + 1)
    return lambda: setattr(owner, counter, getattr(owner, counter) - 1)


@dataclass(frozen=True)
class _Kind:
    begin: Callable[[Fault, World], Action | None]
    targets: tuple[str, ...]  # the first on the bench is the default
    defaults: Mapping[str, float]
    description: str
    words: tuple[str, ...] = ()  # its options that are not numbers


# Each mode's counter on the instrument, and the one model that has it.
_MODES = {
    "protocol-488": ("single_queries", "keithley2400"),
    "limit-follows-range": ("limit_follows_range", "keithley2450"),
    "emulation": ("emulating", "lakeshore335"),
    "xon-xoff": ("flow_control", "keithley2400"),
    "long-replies": ("long_winded", "keithley2450"),
    "odd-read-back": ("odd_terminals", "keithley2450"),
}
_OF_A_MOUNT = {
    "open-contact": "opens",
    "short-contact": "shorts",
    "open-sense": "sense_opens",
    "welded-relay": "welds",
}
_EVER = {"for": math.inf}
_KINDS = {
    "drop-link": _Kind(_drop_link, _ANY, {"for": 0}, "the link breaks, for a moment or for= s"),
    "late-reply": _Kind(_spoil_reply, _ANY, {}, "a reply comes only after the next message"),
    "lost-reply": _Kind(_spoil_reply, _ANY, {}, "a reply never comes"),
    "garbled-reply": _Kind(
        _spoil_reply, _ANY, {}, f"a reply is damaged; kind= {', '.join(GARBLES)}", ("kind",)
    ),
    "power-cycle": _Kind(
        _power_cycle, _ANY, {"for": 0}, "an instrument restarts with its power-on settings"
    ),
    "excursion": _Kind(
        _excursion, _ANY, {"by": 3, "for": 30}, "the temperature jumps by=3 K, for=30 s"
    ),
    "unreachable": _Kind(
        _unreachable, _SENSORS, {"below": 100, **_EVER}, "the cryostat cannot cool below=100 K"
    ),
    "sensor-fault": _Kind(_sensor_fault, _SENSORS, _EVER, "a temperature sensor breaks"),
    "over-temperature": _Kind(
        _over_temperature,
        _SENSORS,
        {"to": 480, **_EVER},
        "the temperature jumps to=480 K, and the heater stays at full power until switched off",
    ),
    "heater-fault": _Kind(_heater_fault, ("controller",), _EVER, "the heater goes open circuit"),
    "compressor-fault": _Kind(
        _compressor_fault, ("compressor",), _EVER, "the compressor stops with a locked rotor"
    ),
    "stuck-output": _Kind(_stuck_output, ("source",), _EVER, "the output will not switch off"),
    "open-contact": _Kind(_bad_contact, ("source",), _EVER, "a contact lifts off", ("at",)),
    "short-contact": _Kind(_bad_contact, ("source",), _EVER, "the leads touch", ("at",)),
    "open-sense": _Kind(
        _bad_contact, ("source",), _EVER, "a sense lead comes off, on four wires", ("at",)
    ),
    "weak-heater": _Kind(
        _weak_heater, ("controller",), {"share": 0.01, **_EVER}, "it gives share=0.01 of its power"
    ),
    "loose-sample": _Kind(
        _loose_sample,
        ("source",),
        {"share": 1, **_EVER},
        "the sample comes loose and keeps share=1 of its warmth, while the sensors obey",
        ("at",),
    ),
    "hunting": _Kind(
        _hunting,
        ("controller",),
        {"by": 0.4, "period": 120, **_EVER},
        "the temperature swings by=0.4 K either way, with period=120 s",
    ),
    "raised-limit": _Kind(
        _front_keys, ("source",), {"amps": 0.1}, "the front keys set the current limit to amps=0.1"
    ),
    "raised-level": _Kind(
        _front_keys, ("source",), {"volts": -15}, "the front keys set the level to volts=-15"
    ),
    "open-interlock": _Kind(
        _open_interlock, ("source",), _EVER, "the lid opens; an armed interlock cuts the output"
    ),
    "protocol-488": _Kind(_left_in_mode, ("source",), _EVER, "a 2400 takes one query a message"),
    "limit-follows-range": _Kind(
        _left_in_mode, ("source",), _EVER, "a 2450 changes its limit to suit a fixed range"
    ),
    "emulation": _Kind(_left_in_mode, _SENSORS, _EVER, "a Lake Shore 335 acts as a 331"),
    "stuck-relay": _Kind(_stuck_relay, ("switch",), _EVER, "no relay of the switch moves"),
    "welded-relay": _Kind(
        _bad_contact, ("switch",), _EVER, "a relay stays closed, and the switch hides it", ("at",)
    ),
    "xon-xoff": _Kind(_left_in_mode, ("source",), _EVER, "a 2400 has its flow control on"),
    "long-replies": _Kind(
        _left_in_mode, ("source",), _EVER, "a 2450 answers in long words and plain decimals"
    ),
    "odd-read-back": _Kind(
        _left_in_mode, ("source",), _EVER, "a 2450 has a word of its own for its front terminals"
    ),
    "stall": _Kind(
        _stall, _ANY, {"seconds": 10}, "an instrument hangs for seconds=10 of real time"
    ),
    "slow-link": _Kind(
        _slow_link, _ANY, {"seconds": 0.5, **_EVER}, "each call takes seconds=0.5 of real time"
    ),
}
FAULTS = {name: kind.description for name, kind in _KINDS.items()}
_BOUNDS = {
    "reading": (1, 1e12),
    "time": (0, 1e12),
    "for": (0, math.inf),
    "by": (-500, 500),
    "below": (BASE_K, 500),
    "to": (BASE_K, 1000),
    "temperature": (1, 1000),
    "share": (0, 1),
    "period": (10, 1e5),
    "amps": (1e-9, 1.05),
    "volts": (-210, 210),
    "seconds": (0, 3600),
}
_TRIGGERS = ("reading", "time", "temperature")


def parse_fault(text: str, devices: Mapping[str, Device]) -> Fault:
    """Raise ValueError, saying what would be right, unless this bench can have this fault."""
    name, _, rest = text.strip().partition("@")
    kind = _KINDS[choose("fault", name, _KINDS)]
    pairs = (option.partition("=") for option in rest.split(",") if option.strip())
    options = {key.strip(): value.strip() for key, _, value in pairs}
    allowed = [*_TRIGGERS, "on", *kind.defaults, *kind.words]
    for key in options:
        choose(f"option of {name}", key, allowed)
    if len(triggers := [key for key in _TRIGGERS if key in options]) > 1:
        raise ValueError(f"{text}: give {triggers[0]}= or {triggers[1]}=, not both.")
    if not (targets := [role for role in kind.targets if role in devices]):
        raise ValueError(f"{name} needs a {' or '.join(kind.targets)} on the simulated bench.")
    device = devices[choose(f"instrument for {name}", options.pop("on", targets[0]), targets)]
    if name in _MODES and not hasattr(device, _MODES[name][0]):
        raise ValueError(f"{name} needs a {_MODES[name][1]} on the simulated bench.")
    garble = choose("kind of garble", options.pop("kind", GARBLES[0]), GARBLES)
    place = options.pop("at", None)
    if place is not None:
        choose("place of a sample", place, device.world.stage.mounts)
    numbers = {key: _number(text, key, value) for key, value in options.items()}
    return Fault(text.strip(), name, device, {**kind.defaults, **numbers}, garble, place)


def choose(what: str, name: str, known: Iterable[str]) -> str:
    """Return `name` if it is known; else raise ValueError listing the names that are."""
    if name in (known := list(known)):
        return name
    nearest = difflib.get_close_matches(name, known, n=1)
    guess = f" Did you mean {nearest[0]}?" if nearest else ""
    raise ValueError(f"Unknown {what}: {name!r}.{guess} Choose from {', '.join(known)}.")


def _number(text: str, key: str, value: str) -> float:
    low, high = _BOUNDS[key]
    try:
        number = math.inf if value == "ever" else float(value)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        span = f"from {low:g} up" if high >= 1e12 else f"from {low:g} to {high:g}"
        ever = ", or ever" if key == "for" else ""
        raise ValueError(f"{text}: {key}= takes a number {span}{ever}, not {value!r}.")
    return number
