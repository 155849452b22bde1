"""The base of the simulated temperature controllers and thermometers."""

import re
from collections.abc import Callable

from sim_instruments.device import Device
from sim_instruments.world import World

NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
# More readings than an identity check takes: whoever asks this often is following the drift.
_READINGS_OF_A_RUN = 20


class ThermalDevice(Device):
    """As the controller it reads the cold head and drives the heater; else it reads the sample."""

    noise_K = 0.002

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world)
        self.controls = controls
        self.cryostat = world.cryostat
        self.sensor_faults = 0
        self._commands: list[tuple[re.Pattern[str], Callable[..., str | None]]] = []
        self._readings = 0

    def on(self, pattern: str, handler: Callable[..., str | None]) -> None:
        """Declare a command. The handler gets the pattern's groups."""
        self._commands.append((re.compile(pattern, re.ASCII), handler))

    def answer(self, message: str) -> str | None:
        for pattern, handler in self._commands:
            if match := pattern.fullmatch(message):
                return handler(*match.groups())
        return self.refuse(message)

    def refuse(self, message: str) -> str | None:
        """The reply to a command that is not understood."""
        return None

    def power_on(self) -> None:
        self.set_heater(0.0)

    def sensor_K(self, at_sample: bool = False) -> float:
        self._readings += self.stream_period_s is None  # nobody asked for a streamed one
        if self._readings > _READINGS_OF_A_RUN and self.cryostat.drift_K_per_s is not None:
            self.cryostat.started = True
        cryostat = self.cryostat
        true_K = cryostat.head_K if self.controls and not at_sample else cryostat.sample_K
        return true_K + self.random.gauss(0, self.noise_K)

    def aim_at(self, target_K: float) -> None:
        if self.controls:
            self.cryostat.aim_at(target_K)
            self.world.note("setpoint", f"{target_K:g}")

    def set_heater(self, limit_W: float, manual_W: float | None = None) -> None:
        if not self.controls:
            return
        was_on = self.cryostat.heater_on
        self.cryostat.heater_limit_W, self.cryostat.manual_W = limit_W, manual_W
        if self.cryostat.heater_on != was_on:
            self.cryostat.started = True
            self.world.note("heater", not was_on)

    def heater_percent(self) -> float:
        cryostat = self.cryostat
        return 100 * cryostat.heater_W / cryostat.heater_limit_W if cryostat.heater_on else 0.0
