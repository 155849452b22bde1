"""Take one sweep into the run folder: each point to the disk, then to the listeners."""

import time
from functools import partial
from typing import BinaryIO

from pymeasure.experiment import Results

from drivers import LinkError
from drivers.errors import SenseLeadError
from procedures.events import PointMeasured, SweepEnded, SweepStarted, SweepSuperseded
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.contact_watch import ContactFault
from procedures.measuring.execution import Row, run_procedure
from procedures.settings.recipe import USUAL_MAX_DRIFT_K
from procedures.steering.control import BY_THE_OPERATOR, Paused, Replanned, Skipped, Stopped
from procedures.storage.manifest import SweepRecord, SweepStatus, timestamp
from procedures.sweep import Excursion, SweepProcedure

_CUT_SHORT: dict[type[BaseException], tuple[SweepStatus, str | None]] = {
    Stopped: ("stopped", None),
    KeyboardInterrupt: ("stopped", BY_THE_OPERATOR),
    Skipped: ("skipped", "Skipped by the operator."),
    Paused: ("interrupted", "Paused by the operator."),
    Replanned: ("interrupted", "Paused by the operator."),
    Excursion: ("excursion", None),
    SenseLeadError: ("open", None),
    LinkError: ("interrupted", None),
}


def record_sweep(run: ActiveRun, procedure: SweepProcedure, record: SweepRecord) -> None:
    """Fills in `record`, however the sweep ends. Whatever cut it short is raised again."""
    record.started, record.channel = timestamp(), run.device.channel if run.device else None
    record.settings = run.recipe.sweep.model_dump(mode="json", exclude_none=True)
    stated_K = procedure.stated_K if record.temperature_origin == "typed" else None
    superseded = []
    if record.setpoint_K is None and record.temperature_origin == "measured":
        stated_K = run.watch.read().sample_K
    try:
        with run.folder.new_sweep(partial(Results, procedure), record, stated_K) as file:
            run_procedure(procedure, partial(_store_point, run, file, record))
        record.status = "complete"
        superseded = run.folder.manifest.supersede_with(record)
    except ContactFault as fault:
        record.status, record.message, record.trouble = fault.kind, str(fault), None
        raise
    except BaseException as error:
        known = (_CUT_SHORT[kind] for kind in type(error).__mro__ if kind in _CUT_SHORT)
        record.status, message = next(known, ("failed", None))
        record.message = message or str(error)
        raise
    finally:
        record.temperature_K, record.temperature_drift_K = procedure.mean_K, procedure.drift_K
        if record.status == "complete" and record.trouble != "hunting":
            _warn_of_drift(run, record)
        # The end of the run saves these two, so that a write error cannot hide their cause.
        if record.status not in ("failed", "stopped"):
            run.folder.save()
        for earlier in superseded:
            run.context.emit(SweepSuperseded(earlier.model_copy()))
        run.context.emit(SweepEnded(record.model_copy()))


def _store_point(run: ActiveRun, opened: BinaryIO, record: SweepRecord, row: Row) -> None:
    read_at_s, file = time.perf_counter(), str(record.file)
    run.folder.append(opened, ",".join(map(str, row.values())) + "\n")
    record.points += 1
    if record.points == 1:
        run.context.emit(
            SweepStarted(file, record.setpoint_K, row["Temperature (K)"], record.device)
        )
    flags = bool(row["Compliance"]), bool(row["Overflow"])
    run.context.emit(PointMeasured(file, row["Voltage (V)"], row["Current (A)"], *flags, read_at_s))


def _warn_of_drift(run: ActiveRun, record: SweepRecord) -> None:
    settings = run.recipe.temperature
    most_K = settings.max_drift_K if settings else USUAL_MAX_DRIFT_K
    if (record.temperature_drift_K or 0) > most_K:
        drifted = (
            f"The temperature drifted by {record.temperature_drift_K:.2f} K during the sweep "
            f"at {record.temperature_K:.1f} K. Use fewer points, or let it drift more slowly."
        )
        record.message = f"{record.message or ''} {drifted}".strip()
        run.context.notice("warning", drifted)
