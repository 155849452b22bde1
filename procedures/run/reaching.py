"""How each setpoint is reached, in the run's mode, and from which side."""

from collections.abc import Iterable

from procedures.by_thermometer import DriftProcedure, KnobProcedure
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.drift import Drift
from procedures.measuring.execution import run_procedure
from procedures.settings.recipe import TemperatureSettings
from procedures.temperature import ManualProcedure, SettleProcedure, TemperatureProcedure


class Reaching:
    """Lasts a whole run, so that a step that is begun again knows where the sample came from."""

    def __init__(self, run: ActiveRun) -> None:
        self._drift = Drift(run.folder.manifest)
        self._start_K: float | None = None

    def in_order(self, run: ActiveRun, pending: Iterable[int]) -> list[int]:
        """A drifting sample has an order of its own."""
        if not (run.plan.mode == "drift" and run.recipe.temperature):
            return list(pending)
        self._drift.follow(run.recipe.temperature, pending)
        return self._drift.in_order()

    def reach(
        self, run: ActiveRun, settings: TemperatureSettings, index: int
    ) -> TemperatureProcedure:
        """Returns once the sample may be measured."""
        procedure: TemperatureProcedure
        from_K = self._from_K(run, index)
        if run.plan.mode == "drift":
            procedure = DriftProcedure(run, settings, index, self._drift)
        elif run.plan.mode == "knob":
            procedure = KnobProcedure(run, settings, index, from_K or 0)
        else:
            kind = SettleProcedure if run.plan.mode == "controller" else ManualProcedure
            procedure = kind(run, settings, index)
        run_procedure(procedure)
        return procedure

    def heading(self, run: ActiveRun, settings: TemperatureSettings, index: int) -> int | None:
        """Of a setpoint that has just been reached: -1 from above, 1 from below."""
        if run.plan.mode == "drift":
            return self._drift.heading_at(index)
        target_K = settings.targets_K[index]
        way_K = target_K - (self._from_K(run, index) or target_K)
        return None if abs(way_K) <= settings.tolerance_K else 1 if way_K > 0 else -1

    def is_there(self, run: ActiveRun, index: int) -> bool:
        """Whether a sweep that does not wait would count as this setpoint's."""
        settings, setpoint_K = run.recipe.temperature, run.plan.setpoints_K[index]
        if not (settings and setpoint_K and run.watch.setpoint_K == setpoint_K):
            return run.plan.mode == "ambient"
        if run.plan.mode == "knob":
            knob = KnobProcedure(run, settings, index, self._from_K(run, index) or 0)
            return knob.is_near(run.watch.read().sample_K)
        is_held = run.plan.mode == "controller"
        return is_held and abs(run.watch.read().control_K - setpoint_K) <= settings.tolerance_K

    def _from_K(self, run: ActiveRun, index: int) -> float | None:
        """The temperature of the last sweep at another setpoint, or else that of the start."""
        if self._start_K is None and run.watch.has_sensor:
            self._start_K = run.watch.read().sample_K
        earlier = (one for one in reversed(run.folder.manifest.sweeps) if one.index != index)
        planned_K = (one.temperature_K for one in earlier if one.setpoint_K and one.temperature_K)
        return next(planned_K, self._start_K)
