"""What every part of a running series shares: time, the operator's requests and the listeners."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from drivers import Clock, Wiring
from drivers.wiring import Direction
from procedures.events import Activity, Event, Level, Listeners, Notice, Phase, TemperatureRequested
from procedures.steering.control import RunControl
from procedures.steering.heartbeat import Heartbeat
from procedures.steering.spare_keys import KeyGiver
from procedures.storage.keepsakes import Keepsakes

OnTraffic = Callable[[str, Direction, bytes], object]

_OPERATOR_POLL_S = 0.05


@dataclass
class RunContext:
    clock: Clock
    on_traffic: OnTraffic | None = None
    control: RunControl = field(default_factory=RunControl)
    listeners: Listeners = field(default_factory=Listeners)
    heartbeat: Heartbeat = field(default_factory=Heartbeat)
    spare_keys: KeyGiver = field(default_factory=KeyGiver)

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(
            clock=self.clock,
            on_wait=self.checkpoint,
            on_traffic=self.on_traffic,
            on_port=self.spare_keys,
            lab_settings=Keepsakes(),
        )

    def checkpoint(self) -> None:
        """Show that the run is alive, and raise if the operator has asked for something."""
        self.heartbeat.beat()
        self.control.checkpoint()

    def wait(self, seconds: float) -> None:
        """Let instrument time pass."""
        self.wiring.sleep(seconds)
        self.checkpoint()

    def wait_for_operator(self) -> None:
        """Let a moment of real time pass: people are no faster in a dry run."""
        time.sleep(_OPERATOR_POLL_S)
        self.checkpoint()

    def emit(self, event: Event) -> None:
        self.listeners(event)
        self.heartbeat.beat()

    def notice(self, level: Level, text: str) -> None:
        self.emit(Notice(level, text))

    def alert(self, text: str) -> None:
        """Warn at once in the window, the terminal, run.json and the notification."""
        self.emit(Notice("warning", text, alert=True))

    def request(self, setpoint_K: float, text: str) -> None:
        """Ask for a temperature, in the window, the terminal and the notification."""
        self.activity("settling", text)
        self.emit(TemperatureRequested(setpoint_K, text))

    def activity(self, phase: Phase, text: str) -> None:
        self.emit(Activity(phase, text))
