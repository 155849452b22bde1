"""Faults to rehearse with, written as in `drop-link@reading=40,on=source,for=30`."""

import difflib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from sim_instruments.coolpak import Coolpak
from sim_instruments.cryostat import BASE_K
from sim_instruments.device import GARBLES, Device
from sim_instruments.source_unit import SourceUnit
from sim_instruments.thermal_device import ThermalDevice
from sim_instruments.world import Action, World

_ANY = ("source", "controller", "thermometer", "compressor")
_SENSORS = ("controller", "thermometer")


@dataclass(frozen=True)
class Fault:
    """A fault, checked against the bench. With no trigger it strikes at once."""

    text: str
    name: str
    device: Device
    numbers: Mapping[str, float]
    garble: str

    def arm(self) -> None:
        world = self.device.world
        if "reading" in self.numbers:
            world.at_reading(int(self.numbers["reading"]), self._strike)
        elif "time" in self.numbers:
            world.at_time(self.numbers["time"], self._strike)
        else:
            self._strike()

    def _strike(self) -> None:
        world = self.device.world
        world.note("fault", self.text)
        undo = _KINDS[self.name].begin(self, world)
        if undo is None:
            return

        def end() -> None:
            undo()
            world.note("fault-ended", self.text)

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


def _compressor_fault(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, Coolpak)
    fault.device.switch(False)
    return _count_up(fault.device, "faults")


def _stuck_output(fault: Fault, world: World) -> Action:
    assert isinstance(fault.device, SourceUnit)
    return _count_up(fault.device, "output_stuck")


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


_EVER = {"for": math.inf}
_KINDS = {
    "drop-link": _Kind(_drop_link, _ANY, {"for": 0}, "the link breaks, for a moment or for= s"),
    "late-reply": _Kind(_spoil_reply, _ANY, {}, "a reply comes only after the next message"),
    "lost-reply": _Kind(_spoil_reply, _ANY, {}, "a reply never comes"),
    "garbled-reply": _Kind(
        _spoil_reply, _ANY, {}, f"a reply is damaged; kind= {', '.join(GARBLES)}"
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
}
FAULTS = {name: kind.description for name, kind in _KINDS.items()}
_BOUNDS = {
    "reading": (1, 1e12),
    "time": (0, 1e12),
    "for": (0, math.inf),
    "by": (-500, 500),
    "below": (BASE_K, 500),
    "to": (BASE_K, 1000),
}


def parse_fault(text: str, devices: Mapping[str, Device]) -> Fault:
    """Raise ValueError, saying what would be right, unless this bench can have this fault."""
    name, _, rest = text.strip().partition("@")
    kind = _KINDS[choose("fault", name, _KINDS)]
    pairs = (option.partition("=") for option in rest.split(",") if option.strip())
    options = {key.strip(): value.strip() for key, _, value in pairs}
    allowed = ["reading", "time", "on", *kind.defaults, *["kind"] * (name == "garbled-reply")]
    for key in options:
        choose(f"option of {name}", key, allowed)
    if "reading" in options and "time" in options:
        raise ValueError(f"{text}: give reading= or time=, not both.")
    if not (targets := [role for role in kind.targets if role in devices]):
        raise ValueError(f"{name} needs a {' or '.join(kind.targets)} on the simulated bench.")
    device = devices[choose(f"instrument for {name}", options.pop("on", targets[0]), targets)]
    garble = choose("kind of garble", options.pop("kind", GARBLES[0]), GARBLES)
    numbers = {key: _number(text, key, value) for key, value in options.items()}
    return Fault(text.strip(), name, device, {**kind.defaults, **numbers}, garble)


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
