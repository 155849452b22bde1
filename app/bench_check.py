"""Try each instrument of a bench with the output off, keeping the bytes beside their meaning."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import groupby

from drivers import (
    CompressorConfig,
    ConfigError,
    InstrumentError,
    SourceConfig,
    SourceSettings,
    SwitchConfig,
    TemperatureConfig,
    Wiring,
    open_compressor,
    open_source,
    open_switch,
    open_temperature,
    search_addresses,
)
from drivers.addresses import is_serial, serial_device, stable_name
from drivers.wire_log import show_traffic
from drivers.wiring import Direction
from schottky.physics import ZERO_CELSIUS_K

__all__ = ["CheckOutcome", "CheckStep", "check_instrument", "search_addresses"]

Config = SourceConfig | TemperatureConfig | CompressorConfig | SwitchConfig


@dataclass(frozen=True)
class CheckStep:
    r"""Lines such as `> KRDG? A\n` and `< +295.000\r\n`, and what was made of them."""

    traffic: tuple[str, ...]
    meaning: str


@dataclass(frozen=True)
class CheckOutcome:
    """If not `ok`, the last step's meaning says what is wrong and what to change."""

    ok: bool
    steps: tuple[CheckStep, ...]

    @property
    def summary(self) -> str:
        if not self.ok:
            return self.steps[-1].meaning
        return "; ".join(step.meaning for step in self.steps)


def check_instrument(
    role: str,
    config: Config,
    wiring: Wiring | None = None,
    rehearsed: Sequence[SourceSettings] = (),
) -> CheckOutcome:
    """Identify and read one instrument, sourcing and heating nothing. Blocks, and never raises.

    `role` is the name of its table in the bench file. A source meter is reset to try each of the
    `rehearsed` settings, with its output off.
    """
    wiring = wiring or Wiring()
    traffic: list[tuple[Direction, bytes]] = []
    steps = []

    def listen(address: str, direction: Direction, data: bytes) -> None:
        traffic.append((direction, data))
        if wiring.on_traffic is not None:
            wiring.on_traffic(address, direction, data)

    def note(meaning: str) -> None:
        steps.append(CheckStep(tuple(_as_lines(traffic)), meaning))
        traffic.clear()

    try:
        for finding in _findings(role, config, replace(wiring, on_traffic=listen), rehearsed):
            note(finding)
    except (InstrumentError, ConfigError) as error:
        note(str(error))
        return CheckOutcome(False, tuple(steps))
    return CheckOutcome(True, tuple(steps))


def _findings(
    role: str, config: Config, wiring: Wiring, rehearsed: Sequence[SourceSettings]
) -> Iterator[str]:
    if isinstance(config, SourceConfig):
        return _source_findings(config, wiring, rehearsed)
    if isinstance(config, TemperatureConfig):
        return _temperature_findings(config, wiring, controls=role == "controller")
    if isinstance(config, SwitchConfig):
        return _switch_findings(config, wiring)
    return _compressor_findings(config, wiring)


def _source_findings(
    config: SourceConfig, wiring: Wiring, rehearsed: Sequence[SourceSettings]
) -> Iterator[str]:
    with closing(open_source(config, wiring)) as source:
        yield source.identity
        yield (
            "OUTPUT IS ON (a run switches it off first)" if source.output_is_on() else "output off"
        )
        source.check_ready()
        yield "takes several queries at once"
        for settings in rehearsed:
            try:
                source.rehearse(settings)
            finally:
                source.hand_back()
            yield f"takes the recipe's settings, on the {settings.terminals} terminals"


def _temperature_findings(
    config: TemperatureConfig, wiring: Wiring, controls: bool
) -> Iterator[str]:
    with closing(open_temperature(config, wiring)) as instrument:
        yield instrument.identity
        yield f"temperature {in_both_units(instrument.read_temperature_K())}"
        if not controls:
            return
        setpoint_K = instrument.read_setpoint_K()
        yield f"setpoint {'unknown' if setpoint_K is None else in_both_units(setpoint_K)}"
        states = {True: "heater on", False: "heater off", None: "heater state unknown"}
        yield states[instrument.heater_is_on()]
        instrument.verify()
        instrument.check_ready_to_control()
        yield "ready to control"


def _compressor_findings(config: CompressorConfig, wiring: Wiring) -> Iterator[str]:
    with closing(open_compressor(config, wiring)) as compressor:
        yield compressor.identity
        status = compressor.status()
        if status.faults:
            raise InstrumentError(
                f"The compressor reports {', '.join(status.faults)}. See its manual."
            )
        yield "running" if status.running else "stopped"


def _switch_findings(config: SwitchConfig, wiring: Wiring) -> Iterator[str]:
    with closing(open_switch(config, wiring)) as switch:
        yield switch.identity
        yield "all channels open" if switch.all_are_open() else f"closed: {switch.read_state()}"


def stable_name_advice(address: str) -> str | None:
    name = stable_name(serial_device(address)) if is_serial(address) else None
    return name and f'This port\'s number may change on replugging. Safer: address = "{name}"'


def in_both_units(kelvin: float) -> str:
    """So that an owner sees at once when a profile names the wrong unit."""
    return f"{kelvin:.2f} K ({kelvin - ZERO_CELSIUS_K:.2f} °C)"


def _as_lines(traffic: list[tuple[Direction, bytes]]) -> Iterator[str]:
    for direction, group in groupby(traffic, key=lambda item: item[0]):
        pieces = [data for _, data in group]
        # A reply trickles in piece by piece, but each write is a message of its own.
        for data in pieces if direction == "sent" else [b"".join(pieces)]:
            yield show_traffic(direction, data[:400]) + ("..." if len(data) > 400 else "")
