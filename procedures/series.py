"""The night's loop: one setpoint after another, through whatever goes wrong."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from drivers import InstrumentError, LinkError, WrongInstrumentError
from procedures.base import Row, SetpointGivenUp, run_procedure
from procedures.contact import check_contacts
from procedures.control import Paused, RunFailed, Skipped, Stopped
from procedures.events import PointMeasured, Progress, SweepEnded, SweepStarted
from procedures.manifest import SweepRecord, SweepStatus, TemperatureOrigin
from procedures.plan import ROOM_K, format_duration
from procedures.reach import DriftProcedure, ManualProcedure, SettleProcedure
from procedures.recipe import Temperature
from procedures.station import Station
from procedures.sweep import Excursion, SweepProcedure

_MOST_EXCURSIONS = 3
_MOST_LINK_FAULTS = 10
_FIRST_BACKOFF_S = 1.0
_LONGEST_BACKOFF_S = 30.0

_REACH = {"controller": SettleProcedure, "drift": DriftProcedure, "manual": ManualProcedure}
_CUT_SHORT: dict[type[BaseException], tuple[SweepStatus, str | None]] = {
    Stopped: ("stopped", "Stopped by the operator."),
    Skipped: ("skipped", "Skipped by the operator."),
    Paused: ("interrupted", "Paused by the operator."),
    Excursion: ("excursion", None),
    LinkError: ("interrupted", None),
}
# A garbled identity looks like the wrong instrument, and is as well worth another try.
_RECOVERABLE = (LinkError, WrongInstrumentError)


class Series:
    def __init__(self, station: Station, on_complete: Callable[[SweepRecord], None]) -> None:
        self._station = station
        self._context = station.context
        self._on_complete = on_complete

    def run(self, indices: list[int]) -> None:
        """Measure these setpoints of the plan. Raises Stopped, RunFailed or InstrumentError."""
        if indices:
            self._prepare()
        began_s = self._station.watch.time_s
        for position, index in enumerate(indices):
            self._report_progress(indices[:position], indices[position:], began_s)
            self._measure_setpoint(index)
        self._report_progress(indices, [], began_s)
        if self._station.recipe.run.stop_compressor:
            self._persist(partial(self._switch_compressor, on=False), Stopped, Paused)

    def _prepare(self) -> None:
        station = self._station
        is_first_sweep = not station.folder.manifest.indices("complete")
        # A lone sweep is its own contact check, and shows more.
        if station.recipe.run.contact_check and station.plan.mode != "ambient" and is_first_sweep:
            self._persist(partial(check_contacts, station), Stopped, Paused)
        if station.rig.bench.compressor:
            self._persist(self._prepare_compressor, Stopped, Paused)

    def _prepare_compressor(self) -> None:
        self._station.watch.check_health()
        if self._station.rig.compressor.status().running:
            return
        if self._station.recipe.run.start_compressor:
            self._switch_compressor(on=True)
        elif self._station.plan.mode == "controller":
            self._context.notice(
                "warning",
                "The compressor is not running, so the sample cannot cool. Start it, "
                "or set start_compressor = true under [run].",
            )

    def _switch_compressor(self, on: bool) -> None:
        self._station.rig.compressor.switch(on)
        self._context.notice("info", f"The compressor is switched {'on' if on else 'off'}.")

    def _measure_setpoint(self, index: int) -> None:
        self._context.control.forget_skip()
        try:
            for _ in range(_MOST_EXCURSIONS):
                try:
                    record = self._persist_sweep(index)
                except Excursion as excursion:
                    self._context.notice("warning", f"{self._name(index)}: {excursion}")
                else:
                    self._on_complete(record)
                    return
            raise SetpointGivenUp(
                f"The temperature would not stay at {self._name(index)} in {_MOST_EXCURSIONS} "
                "sweeps. Tune the controller, or raise excursion_K."
            )
        except Skipped:
            self._give_up(index, "skipped", f"{self._name(index)} was skipped by the operator.")
        except SetpointGivenUp as reason:
            self._give_up(index, "unreached", str(reason))

    def _persist_sweep(self, index: int) -> SweepRecord:
        self._persist(partial(self._reach_and_sweep, index), Stopped, Skipped, Paused)
        return self._station.folder.manifest.sweeps[-1]

    def _persist(
        self, attempt: Callable[[], None], *heeded: type[Stopped | Skipped | Paused]
    ) -> None:
        """Make the attempt anew after each pause and each reconnection, until it ends by itself."""
        faults = 0
        with self._context.control.heeding(*heeded):
            while True:
                try:
                    if self._station.rig.output_on is not False:
                        self._station.rig.switch_output_off()
                    self._sit_out_pause(*(kind for kind in heeded if kind is not Paused))
                    return attempt()
                except Paused:
                    continue
                except _RECOVERABLE as error:
                    if (faults := faults + 1) > _MOST_LINK_FAULTS:
                        raise RunFailed(
                            f"The connection failed {faults} times in one step. {error}"
                        ) from error
                    self._reconnect(error)

    def _sit_out_pause(self, *heeded: type[Stopped | Skipped | Paused]) -> None:
        control = self._context.control
        if control.paused:
            self._context.activity("paused", "Paused, with the output off.")
        with control.heeding(*heeded):
            while control.paused:
                self._context.wait_for_operator()
                self._station.watch.read_if_due()

    def _reconnect(self, error: InstrumentError) -> None:
        context, rig, watch = self._context, self._station.rig, self._station.watch
        patience_s = self._station.recipe.run.reconnect_s
        context.notice("warning", str(error))
        context.activity("reconnecting", "Reconnecting to the instruments.")
        if rig.output_on is not False:
            context.notice("error", "The output cannot be switched off until the source answers.")
        deadline_s, backoff_s = watch.time_s + patience_s, _FIRST_BACKOFF_S
        with context.control.heeding(Stopped):
            while (failure := self._try_to_connect()) is not None:
                if watch.time_s >= deadline_s:
                    raise RunFailed(
                        f"No connection after {format_duration(patience_s)}. {failure}"
                    ) from error
                context.wait(backoff_s)
                backoff_s = min(2 * backoff_s, _LONGEST_BACKOFF_S)
        context.notice("info", "Reconnected, with the output confirmed off.")

    def _try_to_connect(self) -> InstrumentError | None:
        rig, failure = self._station.rig, None
        rig.close()
        # Even with the source away, the cryostat must still be watched.
        for step in (rig.connect, self._station.watch.read_if_due):
            try:
                step()
            except _RECOVERABLE as error:
                failure = failure or error
        return failure

    def _reach_and_sweep(self, index: int) -> None:
        station = self._station
        settings, setpoint_K = station.recipe.temperature, station.plan.setpoints_K[index]
        origin: TemperatureOrigin = "measured"
        stated_K = None
        if settings:
            reach = _REACH[station.plan.mode](station, settings, index)
            run_procedure(reach)
            if stated_K := reach.typed_K:
                origin = "typed"
        elif not station.watch.has_sensor:
            stated_K = station.recipe.sample.ambient_K or ROOM_K
            origin = "typed" if station.recipe.sample.ambient_K else "assumed"
        held_K = setpoint_K if station.plan.mode == "controller" else None
        record = SweepRecord(
            index=index, setpoint_K=setpoint_K, temperature_origin=origin, status="running"
        )
        self._sweep(SweepProcedure.at(station, stated_K, held_K), record)

    def _sweep(self, procedure: SweepProcedure, record: SweepRecord) -> None:
        folder = self._station.folder
        self._context.checkpoint()
        self._context.activity("sweeping", f"Sweeping at {self._name(record.index)}.")
        path = folder.create_sweep(procedure, record)
        try:
            run_procedure(procedure, partial(self._store_point, path, record))
            record.status = "complete"
        except BaseException as error:
            known = (_CUT_SHORT[kind] for kind in type(error).__mro__ if kind in _CUT_SHORT)
            record.status, message = next(known, ("failed", None))
            record.message = message or str(error)
            raise
        finally:
            record.temperature_K, record.temperature_drift_K = procedure.mean_K, procedure.drift_K
            if record.status == "complete":
                self._warn_of_drift(record)
            # Any other status is saved with the next change, lest a write error hide its cause.
            if record.status in ("complete", "interrupted", "excursion"):
                folder.save()
            self._context.emit(SweepEnded(record.model_copy()))

    def _store_point(self, path: Path, record: SweepRecord, row: Row) -> None:
        read_at_s, file = time.perf_counter(), str(record.file)
        self._station.folder.append(path, ",".join(map(str, row.values())) + "\n")
        record.points += 1
        if record.points == 1:
            self._context.emit(SweepStarted(file, record.setpoint_K, row["Temperature (K)"]))
        flags = bool(row["Compliance"]), bool(row["Overflow"])
        self._context.emit(
            PointMeasured(file, row["Voltage (V)"], row["Current (A)"], *flags, read_at_s)
        )

    def _warn_of_drift(self, record: SweepRecord) -> None:
        settings = self._station.recipe.temperature
        most_K = (
            settings.max_drift_K if settings else Temperature.model_fields["max_drift_K"].default
        )
        if (record.temperature_drift_K or 0) > most_K:
            record.message = (
                f"The temperature drifted by {record.temperature_drift_K:.2f} K during the sweep "
                f"at {record.temperature_K:.1f} K. Use fewer points, or let it drift more slowly."
            )
            self._context.notice("warning", record.message)

    def _give_up(self, index: int, status: SweepStatus, message: str) -> None:
        folder = self._station.folder
        self._context.notice("warning", message)
        last = folder.manifest.sweeps[-1:]
        if last and last[0].index == index and last[0].file and last[0].status == status:
            folder.save()
            return
        setpoint_K = self._station.plan.setpoints_K[index]
        record = SweepRecord(index=index, setpoint_K=setpoint_K, status=status, message=message)
        folder.add(record)
        self._context.emit(SweepEnded(record.model_copy()))

    def _report_progress(self, done: list[int], left: list[int], began_s: float) -> None:
        plan, remaining_s = self._station.plan, None
        elapsed_s = self._station.watch.time_s - began_s
        if planned_s := plan.step_durations_s:
            # The plan counts as one step's evidence, so one odd step cannot swing the estimate.
            step_s = sum(planned_s) / len(planned_s)
            pace = (elapsed_s + step_s) / (sum(planned_s[index] for index in done) + step_s)
            remaining_s = pace * sum(planned_s[index] for index in left)
        elif done:
            remaining_s = elapsed_s / len(done) * len(left)
        total = len(plan.setpoints_K)
        self._context.emit(Progress(total - len(left), total, remaining_s))

    def _name(self, index: int) -> str:
        setpoint_K = self._station.plan.setpoints_K[index]
        return "the present temperature" if setpoint_K is None else f"{setpoint_K:g} K"
