"""What a caller lends to the drivers: a clock, a heartbeat and a tap on the wire."""

import time
from collections.abc import Callable, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, Protocol

Direction = Literal["sent", "received"]

# The longest that a driver blocks without calling `Wiring.on_wait`.
WAIT_SLICE_S = 0.1


class Clock(Protocol):
    """Instrument time, which in a dry run passes faster than real time."""

    @property
    def speed(self) -> float:
        """Instrument seconds in a real second; infinite if time moves only in `sleep`."""

    def now_s(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


@dataclass(frozen=True)
class RealClock:
    """The PC's monotonic clock, running `speed` times as fast."""

    speed: float = 1.0

    def now_s(self) -> float:
        return time.perf_counter() * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)


@dataclass(frozen=True)
class Wiring:
    """Passed to every `open_*` function.

    `on_wait` is called several times a real second while a driver waits. It may raise to abandon
    the wait: the exception passes through, and the driver resynchronises on its next use.
    `on_traffic(address, direction, data)` sees every raw byte.
    `on_port(address, descriptor)` is told what holds a socket or a serial port once it is open,
    and None before it is closed.
    """

    clock: Clock = field(default_factory=RealClock)
    on_wait: Callable[[], object] | None = None
    on_traffic: Callable[[str, Direction, bytes], object] | None = None
    # Outlasts a reconnection, so that a meter that lost power gets its interlock back.
    armed_interlocks: set[str] = field(default_factory=set, compare=False, repr=False)
    on_port: Callable[[str, int | None], object] | None = None
    # What each meter's protections were before we set them, until they are handed back.
    lab_settings: MutableMapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def quiet_heartbeat(self) -> None:
        """For a wait that must not be abandoned."""
        with suppress(Exception):
            self.heartbeat()

    def heartbeat(self) -> None:
        if self.on_wait is not None:
            self.on_wait()

    def sleep(self, seconds: float) -> None:
        """Let instrument time pass, keeping up the heartbeat."""
        slice_s = WAIT_SLICE_S * self.clock.speed
        while seconds > slice_s:
            self.clock.sleep(slice_s)
            seconds -= slice_s
            self.heartbeat()
        if seconds > 0:
            self.clock.sleep(seconds)
