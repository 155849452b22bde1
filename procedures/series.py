"""The night's loop: one setpoint after another."""

from collections.abc import Callable
from functools import partial

from procedures.base import SetpointGivenUp, run_procedure
from procedures.contact import check_contacts
from procedures.control import Skipped
from procedures.events import Progress, SweepEnded
from procedures.manifest import SweepRecord, SweepStatus, TemperatureOrigin
from procedures.plan import ROOM_K
from procedures.reach import DriftProcedure, ManualProcedure, SettleProcedure
from procedures.recording import record_sweep
from procedures.recovery import persist
from procedures.station import Station
from procedures.sweep import Excursion, SweepProcedure

_MOST_EXCURSIONS = 3
_REACH = {"controller": SettleProcedure, "drift": DriftProcedure, "manual": ManualProcedure}


def measure_series(
    station: Station, indices: list[int], on_complete: Callable[[SweepRecord], None]
) -> None:
    """Measure these setpoints of the plan. Raises Stopped, RunFailed or InstrumentError."""
    if indices:
        _prepare(station)
    began_s = station.watch.time_s
    for position, index in enumerate(indices):
        station.context.emit(_progress(station, indices[:position], indices[position:], began_s))
        station.context.control.forget_skip()
        try:
            on_complete(_measure_setpoint(station, index))
        except Skipped:
            skipped = f"The sweep at {_name(station, index)} was skipped by the operator."
            _give_up(station, index, "skipped", skipped)
        except SetpointGivenUp as reason:
            _give_up(station, index, "unreached", str(reason))
    station.context.emit(_progress(station, indices, [], began_s))
    if station.recipe.run.stop_compressor:
        persist(station, partial(_switch_compressor, station, on=False))


def _prepare(station: Station) -> None:
    manifest = station.folder.manifest
    # A lone sweep is its own contact check. On a resume the sample may be too cold to conduct.
    wanted = station.recipe.run.contact_check and station.plan.mode != "ambient"
    if wanted and not manifest.contacts_checked:
        persist(station, partial(check_contacts, station))
        manifest.contacts_checked = True
        station.folder.save()
    if station.rig.bench.compressor:
        persist(station, partial(_prepare_compressor, station))


def _prepare_compressor(station: Station) -> None:
    station.watch.check_health()
    if station.rig.compressor.status().running:
        return
    if station.recipe.run.start_compressor:
        _switch_compressor(station, on=True)
    elif station.plan.mode == "controller":
        station.context.notice(
            "warning",
            "The compressor is not running, so the sample cannot cool. Start it, "
            "or set start_compressor = true under [run].",
        )


def _switch_compressor(station: Station, on: bool) -> None:
    station.rig.compressor.switch(on)
    station.context.notice("info", f"The compressor is switched {'on' if on else 'off'}.")


def _measure_setpoint(station: Station, index: int) -> SweepRecord:
    for _ in range(_MOST_EXCURSIONS):
        try:
            return persist(station, partial(_reach_and_sweep, station, index), Skipped)
        except Excursion as excursion:
            station.context.notice("warning", f"At {_name(station, index)}: {excursion}")
    raise SetpointGivenUp(
        f"The temperature would not stay at {_name(station, index)} in {_MOST_EXCURSIONS} sweeps. "
        "Tune the controller, or raise excursion_K."
    )


def _reach_and_sweep(station: Station, index: int) -> SweepRecord:
    stated_K, origin = _reach(station, index)
    setpoint_K = station.plan.setpoints_K[index]
    held_K = setpoint_K if station.plan.mode == "controller" else None
    station.context.checkpoint()
    station.context.activity("sweeping", f"Sweeping at {_name(station, index)}.")
    record = SweepRecord(
        index=index, setpoint_K=setpoint_K, temperature_origin=origin, status="running"
    )
    record_sweep(station, SweepProcedure.at(station, stated_K, held_K), record)
    return record


def _reach(station: Station, index: int) -> tuple[float | None, TemperatureOrigin]:
    """Wait until the sample may be measured. Returns its temperature, unless a sensor will."""
    if settings := station.recipe.temperature:
        procedure = _REACH[station.plan.mode](station, settings, index)
        run_procedure(procedure)
        return procedure.typed_K, "typed" if procedure.typed_K else "measured"
    if station.watch.has_sensor:
        return None, "measured"
    ambient_K = station.recipe.sample.ambient_K
    return (ambient_K, "typed") if ambient_K else (ROOM_K, "assumed")


def _give_up(station: Station, index: int, status: SweepStatus, message: str) -> None:
    station.context.notice("warning", message)
    for last in station.folder.manifest.sweeps[-1:]:
        if last.index == index and last.status == status and last.file:
            return  # Skipped in mid-sweep, and that sweep's entry says so already.
    setpoint_K = station.plan.setpoints_K[index]
    record = SweepRecord(index=index, setpoint_K=setpoint_K, status=status, message=message)
    station.folder.add(record)
    station.context.emit(SweepEnded(record.model_copy()))


def _progress(station: Station, done: list[int], left: list[int], began_s: float) -> Progress:
    plan, remaining_s = station.plan, None
    elapsed_s = station.watch.time_s - began_s
    if planned_s := plan.step_durations_s:
        # The plan counts as one step's evidence, so one odd step cannot swing the estimate.
        step_s = sum(planned_s) / len(planned_s)
        pace = (elapsed_s + step_s) / (sum(planned_s[index] for index in done) + step_s)
        remaining_s = pace * sum(planned_s[index] for index in left)
    elif done:
        remaining_s = elapsed_s / len(done) * len(left)
    total = len(plan.setpoints_K)
    return Progress(total - len(left), total, remaining_s)


def _name(station: Station, index: int) -> str:
    setpoint_K = station.plan.setpoints_K[index]
    return "the present temperature" if setpoint_K is None else f"{setpoint_K:g} K"
