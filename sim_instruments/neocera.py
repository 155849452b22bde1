"""A simulated Neocera LTC-21. Sensor 1 is on the cold head, 2 at the sample."""

import re

from sim_instruments.cryostat import FULL_HEATER_W
from sim_instruments.thermal_device import NUMBER, ThermalDevice
from sim_instruments.world import World


class Ltc21(ThermalDevice):
    """Commands and replies end in a semicolon; white space means nothing."""

    message_end = re.compile(rb";")
    reply_terminator = b";\n"

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world, controls)
        self.on(r"QSAMP\?([12])", self._read_sensor)
        self.on(r"QSETP\?1", lambda: f"{self.cryostat.setpoint_K:.3f}K")
        self.on(r"QISTATE\?", lambda: str(int(self.cryostat.heater_on)))
        self.on(r"QHEAT\?", lambda: f"{self.heater_percent():.1f}")
        self.on(f"SETP1,{NUMBER}", lambda value: self.aim_at(float(value)))
        self.on("SCONT", lambda: self.set_heater(FULL_HEATER_W))
        self.on("SMON", lambda: self.set_heater(0.0))

    def answer(self, message: str) -> str | None:
        return super().answer("".join(message.split()))

    def _read_sensor(self, number: str) -> str:
        return " ----- " if self.sensor_faults else f"{self.sensor_K(number != '1'):.3f}K"
