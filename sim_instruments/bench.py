"""A whole simulated bench: instruments on their ports, around one cryostat and one sample."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Self

from sim_instruments.catalogue import SAMPLES, diode_of_a_batch
from sim_instruments.clocks import Clock, ScaledClock
from sim_instruments.coolpak import Coolpak
from sim_instruments.cryostat import BASE_K, ROOM_K, Cryostat
from sim_instruments.device import Device
from sim_instruments.faults import FAULTS, choose, parse_fault
from sim_instruments.keithley2400 import (
    Keithley2400,
    Keithley2400LV,
    Keithley2401,
    Keithley2410,
    OldKeithley2400,
)
from sim_instruments.keithley2450 import Keithley2450
from sim_instruments.lakeshore import LakeShore331, LakeShore335, LakeShore336
from sim_instruments.multimeters import Keithley2000, Keithley2700Multimeter
from sim_instruments.neocera import Ltc21
from sim_instruments.oxford import Itc503
from sim_instruments.record import Record, RecordedEvent
from sim_instruments.samples import Sample
from sim_instruments.servers import PtyServer, Server, TcpServer
from sim_instruments.source_unit import SourceUnit
from sim_instruments.stage import Stage
from sim_instruments.stand_ins import (
    ExampleBinaryMeter,
    ExampleController,
    ExampleEchoingMeter,
    ExampleStreamingMeter,
    ExampleThermocoupleMeter,
)
from sim_instruments.switches import CHANNELS, ExampleRelayBox, Keithley2700, Keithley2750, Relays
from sim_instruments.thermal_device import ThermalDevice
from sim_instruments.vxi11 import Vxi11Server
from sim_instruments.world import World

SOURCES: dict[str, type[Keithley2400 | Keithley2450]] = {
    "keithley2400": Keithley2400,
    "keithley2450": Keithley2450,
    "keithley2400-old": OldKeithley2400,
    "keithley2400lv": Keithley2400LV,
    "keithley2401": Keithley2401,
    "keithley2410": Keithley2410,
}
CONTROLLERS: dict[str, type[ThermalDevice]] = {
    "lakeshore336": LakeShore336,
    "lakeshore335": LakeShore335,
    "lakeshore331": LakeShore331,
    "oxford-itc503": Itc503,
    "neocera-ltc21": Ltc21,
    "conductus-ltc20": Ltc21,
    "leybold": ExampleController,
    "example-leybold": ExampleController,
}
THERMOMETERS: dict[str, type[ThermalDevice]] = {
    **CONTROLLERS,
    "keithley2000-type-t": Keithley2000,
    "keithley2700-type-t": Keithley2700Multimeter,
    "windaus-md850": ExampleThermocoupleMeter,
    "example-windaus-md850": ExampleThermocoupleMeter,
    "example-streaming": ExampleStreamingMeter,
    "example-echoing": ExampleEchoingMeter,
    "example-binary": ExampleBinaryMeter,
}
SWITCHES: dict[str, Callable[[World, Relays], Device]] = {
    "keithley2700": Keithley2700,
    "keithley2750": Keithley2750,
    "example-relay-box": ExampleRelayBox,
}
# Nobody knows these two's commands, so the bench file names a profile that says it is made up.
_STAND_INS = {"leybold": "example-leybold", "windaus-md850": "example-windaus-md850"}


class SimulatedBench:
    """Serves its instruments while used as a context manager.

    With a thermometer but no controller the temperature drifts, by default at -2 K/min; with
    neither it stays where `hold_at` puts it. `lead_ohm` is what four-wire sensing removes.
    `record_limit` bounds the record of a long run. `vxi11` serves the source meter over VXI-11,
    and `interlock` arms its interlock, as a lab with a lid switch would.
    A `switch` leads to the channels 101 to 108, each with a diode of its own; `sample` is on 101.
    `samples` puts others there, or on the "rear" terminals, or at any other place for `move_probe`.
    With `switched_terminals="rear"` the two pairs of terminals change places.
    Bad arguments raise ValueError.
    """

    def __init__(
        self,
        source: str = "keithley2400",
        controller: str | None = "lakeshore336",
        thermometer: str | None = None,
        compressor: bool = False,
        *,
        sample: str | Sample = "default",
        seed: int = 0,
        clock: Clock | None = None,
        serial: bool = False,
        faults: Iterable[str] = (),
        start_K: float = ROOM_K,
        drift_K_per_min: float | None = None,
        lead_ohm: float = 0.0,
        record_limit: int | None = None,
        vxi11: bool = False,
        interlock: bool = False,
        switch: str | None = None,
        samples: Mapping[str, str | Sample] | None = None,
        switched_terminals: str = "front",
    ) -> None:
        self.clock = clock or ScaledClock()
        self.sample = _as_sample(sample)
        self.record = Record(record_limit)
        drift_K_per_s = _drift_K_per_s(drift_K_per_min, controller, thermometer)
        cryostat = Cryostat(_checked_K(start_K), drift_K_per_s)
        self._world = World(self.clock, cryostat, Stage(self.sample), self.record, seed)
        self._world.stage.switched_terminals = switched_terminals
        self._source: SourceUnit = SOURCES[choose("source", source, SOURCES)](self._world)
        self._source.lead_ohm = lead_ohm
        self._source.settings["interlock"] = interlock
        self.devices: dict[str, Device] = {"source": self._source}
        self._tables: dict[str, dict[str, Any]] = {"source": {"model": source.removesuffix("-old")}}
        self._add_thermal("controller", controller, CONTROLLERS)
        self._add_thermal("thermometer", thermometer, THERMOMETERS)
        if compressor:
            self.devices["compressor"], self._tables["compressor"] = Coolpak(self._world), {}
        if switch is not None:
            self._add_switch(switch)
        for place, other in (samples or {}).items():
            self._world.stage.mount(place, _as_sample(other))
        self._serial, self._vxi11 = serial, vxi11
        self._servers: dict[str, Server] = {}
        for fault in faults:
            self.inject(fault)

    def __enter__(self) -> Self:
        try:
            for role, device in self.devices.items():
                kind = PtyServer if self._serial else TcpServer
                over_vxi11 = self._vxi11 and role == "source"
                self._servers[role] = Vxi11Server(device) if over_vxi11 else kind(device)
                self._servers[role].start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        while self._servers:
            self._servers.popitem()[1].stop()

    def bench_table(self) -> dict[str, dict[str, Any]]:
        """The tables of a bench file that reaches these instruments."""
        if not self._servers:
            raise ValueError("The simulated bench has addresses only inside its `with` block.")
        tables = {
            role: {**table, "address": self._servers[role].address}
            for role, table in self._tables.items()
        }
        if math.isfinite(self.clock.speed):
            tables["simulation"] = {"speed": self.clock.speed}
        return tables

    def inject(self, fault: str) -> None:
        """Arm a fault, such as `excursion@time=900`. FAULTS lists them."""
        with self._world:
            parse_fault(fault, self.devices).arm()

    def mend(self, name: str | None = None) -> None:
        """End the faults of this name that are in force, or all, as an operator's repair would."""
        if name is not None:
            choose("fault", name, FAULTS)
        with self._world:
            for its_name, end in list(self._world.faults_in_force):
                if name in (None, its_name):
                    end()

    def move_probe(self, place: str) -> None:
        """Put the probe on the sample at this place, as the operator would when asked.

        A place that is new gets the batch's next diode. The probe starts at "front".
        """
        with self._world:
            stage = self._world.stage
            if stage.closed_channels is not None:
                raise ValueError("On this bench the switch chooses the sample, not a probe.")
            if place not in stage.mounts:
                stage.mount(place, diode_of_a_batch(len(stage.mounts)))
            stage.probed = place
            self._world.note_switching(place, self._source.output_on)

    @property
    def samples(self) -> dict[str, Sample]:
        """Every sample, by its place."""
        return {place: mount.sample for place, mount in self._world.stage.mounts.items()}

    def hold_at(self, temperature_K: float) -> None:
        """Put the sample at this temperature at once, as an operator with a dewar would."""
        with self._world:
            cryostat = self._world.cryostat
            cryostat.head_K = cryostat.sample_K = _checked_K(temperature_K)
            if cryostat.drift_K_per_s is not None:
                cryostat.drift_K_per_s = 0.0

    def turn_knob(self, temperature_K: float) -> None:
        """Set a controller that no PC can reach. The temperature makes its way there."""
        with self._world:
            cryostat = self._world.cryostat
            cryostat.knob_K, cryostat.started = _checked_K(temperature_K), True
            self._world.note("knob", f"{temperature_K:g}")

    def turn_round(self) -> None:
        """Reverse the drift, as stopping the compressor turns a cool-down into a warm-up."""
        with self._world:
            cryostat = self._world.cryostat
            if cryostat.drift_K_per_s:
                cryostat.drift_K_per_s *= -1

    @property
    def time_s(self) -> float:
        """Instrument time since the bench was made: the time of the record and of faults."""
        with self._world:
            return self._world.time_s

    @property
    def output_on(self) -> bool:
        with self._world:
            return self._source.output_on

    @property
    def interlock_armed(self) -> bool:
        with self._world:
            return self._source.settings["interlock"]

    @property
    def heater_on(self) -> bool:
        with self._world:
            return self._world.cryostat.heater_on

    @property
    def compressor_on(self) -> bool:
        with self._world:
            return self._world.cryostat.cooling

    @property
    def sample_K(self) -> float:
        with self._world:
            return self._world.cryostat.sample_K

    @property
    def sensor_K(self) -> float:
        """The true temperature at the controller's sensor."""
        with self._world:
            return self._world.cryostat.head_K

    def events_since(self, number: int) -> list[RecordedEvent]:
        """The recorded events after this one, including faults that have just fallen due."""
        with self._world:
            return [event for event in self.record.events if event.number > number]

    def link_is_up(self, role: str = "source") -> bool:
        with self._world:
            return not self.devices[role].outages

    def _add_switch(self, name: str) -> None:
        relays = Relays(self._world, lambda: self._source.output_on)
        self.devices["switch"] = SWITCHES[choose("switch", name, SWITCHES)](self._world, relays)
        self._tables["switch"] = {"profile": name}
        for number, channel in enumerate(CHANNELS):
            self._world.stage.mount(channel, diode_of_a_batch(number) if number else self.sample)

    def _add_thermal(
        self, role: str, name: str | None, kinds: dict[str, type[ThermalDevice]]
    ) -> None:
        if name is not None:
            self.devices[role] = kinds[choose(role, name, kinds)](self._world, role == "controller")
            self._tables[role] = {"profile": _STAND_INS.get(name, name)}


def _as_sample(sample: str | Sample) -> Sample:
    return SAMPLES[choose("sample", sample, SAMPLES)] if isinstance(sample, str) else sample


def _checked_K(temperature_K: float) -> float:
    if not BASE_K / 5 <= temperature_K <= 1000:
        raise ValueError(f"The simulation covers 2 to 1000 K, not {temperature_K:g} K.")
    return temperature_K


def _drift_K_per_s(
    drift_K_per_min: float | None, controller: str | None, thermometer: str | None
) -> float | None:
    if drift_K_per_min is None:
        return None if controller else -2 / 60 if thermometer else 0.0
    if controller or not abs(drift_K_per_min) <= 100:
        raise ValueError("A drift needs a bench with no controller, and at most 100 K/min.")
    return drift_K_per_min / 60
