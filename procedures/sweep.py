"""One I-V sweep, as a PyMeasure Procedure.

Sweep files name this module and class, and `Results.load` imports them: neither may move.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import ClassVar

from pymeasure.experiment import BooleanParameter, FloatParameter, Parameter, Procedure

from drivers import Reading
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.connecting import confirm_connection
from procedures.measuring.contact_watch import ContactFault, ContactWatch
from procedures.measuring.readings import measure_point, ramp_from_zero
from procedures.measuring.voltages import walk
from procedures.safety.cryostat_watch import Temperatures
from procedures.settings.plan import source_settings

# A serial controller takes a tenth of a second to answer, which the sweep must wait out.
_TEMPERATURE_INTERVAL_S = 5.0


class Excursion(Exception):
    """The temperature left its setpoint during the sweep."""


class SweepProcedure(Procedure):
    """The parameters label the file. The exact settings are the recipe's, in run.json."""

    DATA_COLUMNS: ClassVar = [
        "Voltage (V)",
        "Current (A)",
        "Temperature (K)",
        "Time (s)",
        "Set voltage (V)",
        "Compliance",
        "Overflow",
    ]

    sample_name = Parameter("Sample", default="sample")
    start_V = FloatParameter("Start", units="V", default=0.0)
    stop_V = FloatParameter("Stop", units="V", default=0.0)
    compliance_A = FloatParameter("Current limit", units="A", default=0.0)
    nplc = FloatParameter("NPLC", default=1.0)
    simulated = BooleanParameter("Simulated", default=False)

    station: ActiveRun
    #: The temperature to record where no sensor gives it.
    stated_K: float | None = None
    #: The setpoint that a controller is holding, if one is.
    held_K: float | None = None
    #: How far that controller is known to swing either way.
    swing_K: float = 0.0
    #: Makes the watch on the contacts, for a temperature.
    watch_contacts: Callable[[float], ContactWatch] | None = None

    @classmethod
    def at(
        cls, station: ActiveRun, stated_K: float | None, held_K: float | None
    ) -> "SweepProcedure":
        sweep = station.recipe.sweep
        procedure = cls(
            sample_name=station.recipe.sample.name,
            simulated=station.folder.manifest.simulated,
            **sweep.model_dump(include={"start_V", "stop_V", "compliance_A", "nplc"}),
        )
        procedure.station, procedure.stated_K, procedure.held_K = station, stated_K, held_K
        return procedure

    def __init__(self, **parameters: object) -> None:
        super().__init__(**parameters)
        self._temperatures: list[Temperatures] = []
        self._contacts: ContactWatch | None = None

    @property
    def latest_K(self) -> float:
        return self.stated_K or self._temperatures[-1].sample_K

    @property
    def mean_K(self) -> float | None:
        """The average over time, since the readings need not be evenly spaced."""
        if self.stated_K or not self._temperatures:
            return self.stated_K
        span_s = self._temperatures[-1].time_s - self._temperatures[0].time_s
        if span_s <= 0:
            return self.latest_K
        area_K_s = sum(
            (before.sample_K + after.sample_K) / 2 * (after.time_s - before.time_s)
            for before, after in pairwise(self._temperatures)
        )
        return round(area_K_s / span_s, 4)

    @property
    def drift_K(self) -> float | None:
        samples_K = [reading.sample_K for reading in self._temperatures]
        return round(max(samples_K) - min(samples_K), 4) if samples_K else None

    def startup(self) -> None:
        if not hasattr(self, "station"):
            raise TypeError(
                "SweepProcedure works only inside a run. In PyMeasure's Worker, use "
                "procedures.IVProcedure."
            )
        self.station.instruments.source.configure(source_settings(self.station.recipe.sweep))
        self._read_temperature()
        if self.watch_contacts:
            self._contacts = self.watch_contacts(self.latest_K)

    def execute(self) -> None:
        run, sweep = self.station, self.station.recipe.sweep
        try:
            with run.instruments.sourcing() as source:
                ramp_from_zero(source, sweep, sweep.start_V, run.context)
                walk(sweep, self.latest_K, self._measure)
        except ContactFault:
            # Lost settings or a jump in temperature look like a bad contact, and are named first.
            self._confirm_conditions()
            raise
        self._confirm_conditions()
        if self._contacts:
            self._contacts.finish()
            if suspicion := self._contacts.suspicion():
                lead = f"{run.device.name}: " if run.device else ""
                run.context.alert(f"{lead}{suspicion} With the contact check off, the run goes on.")

    def _confirm_conditions(self) -> None:
        """Only afterwards is it known that every point had the right settings and temperature."""
        self.station.instruments.source.verify()
        confirm_connection(self.station)
        self._read_temperature()

    def _measure(self, set_V: float) -> Reading:
        run = self.station
        reading = measure_point(run.instruments.source, set_V, run.context)
        cells = (
            reading.voltage_V,
            math.nan if reading.overflow else reading.current_A,
            self.latest_K,
            round(run.watch.time_s, 3),
            set_V,
            int(reading.in_compliance),
            int(reading.overflow),
        )
        self.emit("results", dict(zip(self.DATA_COLUMNS, cells, strict=True)))
        if self._contacts:
            self._contacts.judge(set_V, reading)
        if now := run.watch.read_if_due(_TEMPERATURE_INTERVAL_S):
            self._note(now)
        return reading

    def _read_temperature(self) -> None:
        if self.stated_K is None:
            self._note(self.station.watch.read())

    def _note(self, now: Temperatures) -> None:
        if self.stated_K is None:
            self._temperatures.append(now)
        settings = self.station.recipe.temperature
        if self.held_K is not None and settings:
            moved_K = max(abs(now.control_K - self.held_K), self.drift_K or 0)
            if moved_K > settings.tolerance_K + settings.excursion_K + 2 * self.swing_K:
                raise Excursion(f"The temperature moved by {moved_K:.2f} K during the sweep.")
