"""A simulated Oxford ITC503. Sensor 1 is on the cold head, 2 and 3 at the sample."""

import re
from collections.abc import Callable

from sim_instruments.cryostat import FULL_HEATER_W
from sim_instruments.thermal_device import NUMBER, ThermalDevice
from sim_instruments.world import World

# It has no fault reply; the simulation lets an open sensor read the end of the scale.
_OPEN_SENSOR_K = 0.0


class Itc503(ThermalDevice):
    """Answers a command with its first letter, and with ? if it is unknown or needs remote."""

    bits_per_byte = 11
    message_end = re.compile(rb"\r\n?")
    reply_terminator = b"\r"

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world, controls)
        self._control = self._mode = 0
        self.on("V", lambda: "ITC503 Version 0.0 SIMULATED")
        self.on("X", lambda: f"X0A{self._mode}C{self._control}S00H1L0")
        self.on("R0", lambda: f"R{self.cryostat.setpoint_K:+.2f}")
        self.on("R([1-3])", self._read_sensor)
        self.on("R5", lambda: f"R{self.heater_percent():+.1f}")
        self.on("C([0-3])", self._set_control)
        self._on_remote("A([0-3])", self._set_mode)
        self._on_remote(f"O{NUMBER}", self._set_output)
        self._on_remote(f"T{NUMBER}", lambda value: self.aim_at(float(value)))
        self._on_remote("S(0)", lambda _: None)

    def answer(self, message: str) -> str | None:
        message = message.strip()
        reply = super().answer(message.removeprefix("$"))
        return None if message.startswith("$") else reply

    def refuse(self, message: str) -> str:
        return f"?{message}"

    def power_on(self) -> None:
        super().power_on()
        self._control = self._mode = 0

    def _on_remote(self, pattern: str, handler: Callable[[str], None]) -> None:
        def run(value: str) -> str:
            if self._control not in (1, 3):
                return self.refuse(pattern[0] + value)
            handler(value)
            return pattern[0]

        self.on(pattern, run)

    def _read_sensor(self, number: str) -> str:
        kelvin = _OPEN_SENSOR_K if self.sensor_faults else self.sensor_K(at_sample=number != "1")
        return f"R{kelvin:+.2f}"

    def _set_control(self, control: str) -> str:
        self._control = int(control)
        return "C"

    def _set_mode(self, mode: str) -> None:
        """Going to manual holds the heater at its present power."""
        self._mode = int(mode)
        held_W = self.cryostat.heater_W if self.cryostat.heater_on else 0.0
        self.set_heater(FULL_HEATER_W, None if self._mode % 2 else held_W)

    def _set_output(self, percent: str) -> None:
        if not self._mode % 2:
            self.set_heater(FULL_HEATER_W, FULL_HEATER_W * max(float(percent), 0.0) / 100)
