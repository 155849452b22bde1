"""Keithley's 2000 and 2700 multimeters, with a type T thermocouple against an ice bath."""

from sim_instruments.thermal_device import ThermalDevice
from sim_instruments.thermocouple import ICE_K, type_t_uV
from sim_instruments.world import World

_MEASURING_S = 0.1
_OVERFLOW = 9.9e37


class Keithley2000(ThermalDevice):
    """Only what a voltage needs is simulated."""

    baud_rate = 4800
    reply_terminator = b"\r"
    noise_K = 0.01
    model = "2000"

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world, controls)
        identity = f"KEITHLEY INSTRUMENTS INC.,MODEL {self.model},0000000,SIMULATED"
        self.on(r"(?i)\*IDN\?", lambda: identity)
        self.on(r"(?i):?MEAS(?:URE)?:VOLT(?:AGE)?(?::DC)?\?", self._measure)

    def _measure(self) -> str:
        self.response.busy_s += _MEASURING_S
        volts = round(type_t_uV(self.sensor_K() - ICE_K), 1) / 1e6
        return f"{_OVERFLOW if self.sensor_faults else volts:+.8E}"


class Keithley2700Multimeter(Keithley2000):
    model = "2700"

    def _measure(self) -> str:
        return f"{super()._measure()}VDC,{self.world.time_s:+.3f}SECS,{self._readings:+06d}RDNG#"
