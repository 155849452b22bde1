"""Watch the cryostat all night: read it, keep its trace, and trip on anything unsafe."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from drivers import LinkError, SensorFaultError, SettingsLostError
from procedures.errors import RunFailed
from procedures.events import TemperatureRead
from procedures.safety.cold_watch import ColdWatch
from procedures.safety.instruments import Instruments
from procedures.steering.context import RunContext
from procedures.storage.run_folder import RunFolder

POLL_S = 2.0
_TRACE_INTERVAL_S = 5.0
_HEALTH_INTERVAL_S = 30.0

T = TypeVar("T")


class SafetyTrip(RunFailed):
    """Ends the run with the heater off, whatever the recipe says."""


@dataclass(frozen=True)
class Temperatures:
    """`sample_K` is the separate thermometer's if there is one, else the controller's."""

    time_s: float
    sample_K: float
    control_K: float


class CryostatWatch:
    def __init__(self, instruments: Instruments, context: RunContext) -> None:
        self.has_sensor = bool(instruments.bench.controller or instruments.bench.thermometer)
        self.setpoint_K: float | None = None
        #: The latest reading of the sensor that the controller goes by.
        self.control_K: float | None = None
        self._instruments = instruments
        self._context = context
        self._folder: RunFolder | None = None
        self._origin_s = context.clock.now_s()
        self._cold = ColdWatch()
        self._polled_s = self._traced_s = self._checked_s = -math.inf
        self._compressor_was_running = False

    def keep_trace(self, folder: RunFolder, reached_s: float) -> None:
        self._folder, self._origin_s = folder, self._context.clock.now_s() - reached_s

    @property
    def time_s(self) -> float:
        """Since the run began. A resume goes on from where the temperature trace has got to."""
        return self._context.clock.now_s() - self._origin_s

    def read(self) -> Temperatures:
        """Read the temperatures now. Raises SafetyTrip."""
        now = _second_opinion(self._read_sensors)
        self._polled_s, self.control_K = now.time_s, now.control_K
        if self._folder and now.time_s - self._traced_s >= _TRACE_INTERVAL_S:
            self._traced_s = now.time_s
            control_K = now.control_K if self._instruments.bench.controller else None
            self._folder.append_trace(now.time_s, now.sample_K, self.setpoint_K, control_K)
        self._context.emit(TemperatureRead(now.time_s, now.sample_K, self.setpoint_K))
        self._alert_of_cold(now)
        # Last, so that a compressor that does not answer cannot hide an overheating sample.
        self._check_health_if_due()
        return now

    def read_if_due(self, interval_s: float = POLL_S) -> Temperatures | None:
        if self.has_sensor and self.time_s - self._polled_s >= interval_s:
            return self.read()
        self._check_health_if_due()
        return None

    def check_health(self) -> None:
        """Raises SettingsLostError if the controller has forgotten its setpoint or heater."""
        if self._instruments.bench.controller:
            _second_opinion(self._instruments.controller.verify)
        if self._instruments.bench.compressor:
            _second_opinion(self._check_compressor)
        self._checked_s = self.time_s

    def _alert_of_cold(self, now: Temperatures) -> None:
        heater, least_K = self._instruments.heater, self._instruments.bench.limits.min_temperature_K
        held_K = heater.setpoint_K if heater and heater.on else None
        if self._cold.falls_away(now.time_s, now.control_K, held_K):
            self._context.alert(
                f"The temperature is falling away from {held_K:g} K although the heater is on, and "
                f"is now {now.control_K:.1f} K. Raise the heater range, or check the heater."
            )
        if self._cold.crosses(coldest_K := min(now.sample_K, now.control_K), least_K):
            self._context.alert(
                f"The temperature is {coldest_K:.1f} K, below the bench's limit of {least_K:g} K. "
                "Stop the cooling, or raise the heater range."
            )

    def _check_health_if_due(self) -> None:
        if self.time_s - self._checked_s >= _HEALTH_INTERVAL_S:
            self.check_health()

    def _read_sensors(self) -> Temperatures:
        # The controller comes first, and is judged at once: it is the one that can heat.
        instruments, readings_K = self._instruments, []
        if instruments.bench.controller:
            readings_K.append(self._within_limit(instruments.controller.read_temperature_K()))
        if instruments.bench.thermometer:
            readings_K.append(self._within_limit(instruments.thermometer.read_temperature_K()))
        return Temperatures(self.time_s, sample_K=readings_K[-1], control_K=readings_K[0])

    def _within_limit(self, temperature_K: float) -> float:
        if temperature_K > (limit_K := self._instruments.bench.limits.max_temperature_K):
            raise SafetyTrip(
                f"The temperature is {temperature_K:.1f} K, above the bench's limit of "
                f"{limit_K:g} K. Check the heater, the sensor and the cooling before going on."
            )
        return temperature_K

    def _check_compressor(self) -> None:
        status = self._instruments.compressor.status()
        if status.faults:
            raise SafetyTrip(
                f"The compressor reports a fault: {'; '.join(status.faults)}. "
                "Clear it as its manual says before going on."
            )
        # Without a controller, stopping the compressor is how an operator starts a warm-up.
        if (
            self._compressor_was_running
            and not status.running
            and self._instruments.bench.controller
        ):
            raise SafetyTrip("The compressor has stopped. Start it again before going on.")
        self._compressor_was_running = status.running


def _second_opinion(ask: Callable[[], T]) -> T:
    """One lost or garbled reply must not end the night, so a bad answer is asked for again."""
    try:
        return ask()
    except SettingsLostError:
        raise
    except (LinkError, SensorFaultError, SafetyTrip) as error:
        first = error
    try:
        return ask()
    except SettingsLostError:
        # Some controllers report a heater fault only once, and then just show the heater off.
        if isinstance(first, SensorFaultError):
            raise SafetyTrip(f"{first} Check its wiring before going on.") from first
        raise
    except SensorFaultError as error:
        raise SafetyTrip(f"{error} Check its wiring before going on.") from error
