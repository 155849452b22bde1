"""EXAMPLES with made-up commands, standing in for instruments whose real ones are unknown."""

from sim_instruments.cryostat import FULL_HEATER_W
from sim_instruments.thermal_device import NUMBER, ThermalDevice
from sim_instruments.thermocouple import ICE_K, type_t_uV
from sim_instruments.world import World


class ExampleController(ThermalDevice):
    """Stands in for a Leybold controller: works in Celsius, and acknowledges commands."""

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world, controls)
        self.on(r"EXAMPLE ID\?", lambda: "EXAMPLE CONTROLLER, SIMULATED, NOT A REAL PROTOCOL")
        self.on(r"EXAMPLE TEMP\?", self._read_sensor)
        self.on(r"EXAMPLE SET\?", lambda: f"SET={self.cryostat.setpoint_K - ICE_K:+.2f}C")
        self.on(f"EXAMPLE SET {NUMBER}", self._set_setpoint)
        self.on(r"EXAMPLE HEAT\?", self._heater_state)
        self.on("EXAMPLE HEAT (ON|OFF)", self._switch_heater)

    def refuse(self, message: str) -> str:
        return "ERROR"

    def _read_sensor(self) -> str:
        return "TEMP=OPEN" if self.sensor_faults else f"TEMP={self.sensor_K() - ICE_K:+.2f}C"

    def _set_setpoint(self, celsius: str) -> str:
        self.aim_at(float(celsius) + ICE_K)
        return "OK"

    def _switch_heater(self, state: str) -> str:
        self.set_heater(FULL_HEATER_W if state == "ON" else 0.0)
        return "OK"

    def _heater_state(self) -> str:
        if self.cryostat.heater_broken:
            return "HEAT=FAULT"
        return "HEAT=ON" if self.cryostat.heater_on else "HEAT=OFF"


class ExampleThermocoupleMeter(ThermalDevice):
    """Stands in for a Windaus MD850: gives the thermocouple's voltage against an ice bath."""

    noise_K = 0.005

    def __init__(self, world: World, controls: bool) -> None:
        super().__init__(world, controls)
        self.on(r"EXAMPLE ID\?", lambda: "EXAMPLE THERMOMETER, SIMULATED, NOT A REAL PROTOCOL")
        self.on(r"EXAMPLE EMF\?", self._read_voltage)

    def _read_voltage(self) -> str:
        if self.sensor_faults:
            return "OPEN"
        return f"{type_t_uV(self.sensor_K() - ICE_K) / 1000:+.4f} mV"


class ExampleStreamingMeter(ThermalDevice):
    """Sends a reading every second, and listens to nothing."""

    baud_rate = 2400
    stream_period_s = 1.0

    def answer(self, message: str) -> str | None:
        if message:
            return None
        return "T OPEN" if self.sensor_faults else f"T {self.sensor_K() - ICE_K:+07.2f} C"


class ExampleEchoingMeter(ThermalDevice):
    """Sends every message back, and then its answer."""

    def answer(self, message: str) -> str:
        if message != "EXAMPLE READ":
            return message
        reading = "OPEN" if self.sensor_faults else f"{self.sensor_K() - ICE_K:+06.1f}C"
        return f"{message}\r\nT1={reading}"


class ExampleBinaryMeter(ThermalDevice):
    """Sends six bytes every second: AA 55, a status, tenths of a degree, and their sum."""

    baud_rate = 4800
    stream_period_s = 1.0
    reply_terminator = b""

    def answer(self, message: str) -> str | None:
        if message:
            return None
        tenths = round(10 * (self.sensor_K() - ICE_K))
        frame = bytes([0xAA, 0x55, bool(self.sensor_faults)]) + tenths.to_bytes(2, signed=True)
        return (frame + bytes([sum(frame) % 256])).decode("latin-1")
