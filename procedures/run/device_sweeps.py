"""One device's sweep at a temperature that has been reached, and the answer to a bad contact."""

from drivers.errors import SenseLeadError
from procedures.events import SweepEnded
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.connecting import DeviceOutOfReach, connect
from procedures.measuring.contact_watch import ContactFault
from procedures.run.changing import point_name
from procedures.run.contact_history import ContactHistory
from procedures.run.recording import record_sweep
from procedures.storage.manifest import SweepRecord, SweepStatus, Trouble
from procedures.sweep import SweepProcedure
from procedures.temperature import TemperatureProcedure
from schottky.physics import ROOM_K

# How long a contact that has just failed gets to come back, with the output off.
_CONTACT_REST_S = 10.0


def sweep_device(
    run: ActiveRun,
    contacts: ContactHistory,
    blank: SweepRecord,
    reached: TemperatureProcedure | None,
) -> SweepRecord:
    """Returns the last try's entry: complete, or with the reason why it is not."""
    try:
        record = _sweep_minding_contacts(run, contacts, blank, reached)
    except ContactFault:
        return run.folder.manifest.sweeps[-1]
    except SenseLeadError as error:
        if run.device is None:
            raise
        leave_out(run, contacts, "open", str(error))
        return give_up(run, blank, "open", str(error))
    except DeviceOutOfReach as error:
        if error.status == "skipped" or contacts.is_out_of_reach:
            run.context.notice("warning", f"No sweep of {point_name(blank)}. {error}")
        else:
            run.context.alert(f"{error} The other devices go on.")
        contacts.is_out_of_reach = True
        return give_up(run, blank, error.status, str(error))
    contacts.is_out_of_reach = False
    return record


def leave_out(run: ActiveRun, contacts: ContactHistory, status: SweepStatus, why: str) -> None:
    """`run.device` gets no more sweeps until it has passed a contact check."""
    assert run.device
    name, contacts.failed_check = run.device.name, (status, why)
    run.folder.manifest.devices[name]["contacts_checked"] = False
    run.context.alert(f"{why} {name} is left out. After a pause or a resume it is checked again.")


def give_up(
    run: ActiveRun,
    blank: SweepRecord,
    status: SweepStatus,
    message: str,
    trouble: Trouble | None = None,
) -> SweepRecord:
    """Enter in run.json why this point has no sweep."""
    sweeps = run.folder.manifest.sweeps
    if status == "skipped":
        # Skipping a point that was asked for again takes that request back.
        for sweep in sweeps:
            sweep.again &= sweep.point != blank.point
    for last in sweeps[-1:]:
        if last.point == blank.point and last.status == status and last.file:
            run.folder.save()
            return last  # Skipped in mid-sweep, and that sweep's entry says so already.
    record = SweepRecord(
        index=blank.index,
        setpoint_K=blank.setpoint_K,
        device=blank.device,
        status=status,
        message=message,
        trouble=trouble,
    )
    run.folder.add(record)
    run.context.emit(SweepEnded(record.model_copy()))
    return record


def _sweep_minding_contacts(
    run: ActiveRun,
    contacts: ContactHistory,
    blank: SweepRecord,
    reached: TemperatureProcedure | None,
) -> SweepRecord:
    """A fresh fault gets a second sweep, since a contact that flickers often comes back."""
    context, name = run.context, f"{'of' if blank.device else 'at'} {point_name(blank)}"
    while True:
        known, record = contacts.fault, blank.model_copy()
        try:
            _sweep(run, contacts, record, reached)
        except ContactFault as fault:
            contacts.fault = fault.kind
            context.control.probe_on = None
            if fault.kind == known:
                context.notice("warning", f"No usable sweep {name}. {fault}")
            else:
                context.alert(
                    f"The sweep {name} was cut short. {fault} A resume measures again "
                    "whatever is missing."
                )
            if known:
                raise
            if blank.trouble is None:
                blank.trouble = "intermittent"
            context.wait(_CONTACT_REST_S)
        else:
            if known:
                context.notice("warning", f"The contacts work again in the sweep {name}.")
            contacts.fault = None
            return record


def _sweep(
    run: ActiveRun,
    contacts: ContactHistory,
    record: SweepRecord,
    reached: TemperatureProcedure | None,
) -> None:
    stated_K, held_K = None, None
    if reached:
        stated_K = reached.typed_K
        held_K = reached.floor_K or reached.setpoint_K
    elif not run.watch.has_sensor:
        stated_K = run.recipe.sample.ambient_K
    if stated_K is None and not run.watch.has_sensor:
        stated_K, record.temperature_origin = ROOM_K, "assumed"
    else:
        record.temperature_origin = "typed" if stated_K else "measured"
    run.context.checkpoint()
    connect(run)
    floor_K = reached and reached.floor_K
    where = (
        f"{floor_K:.1f} K" if floor_K else point_name(record.model_copy(update={"device": None}))
    )
    run.context.activity(
        "sweeping", f"Sweeping {f'{record.device} ' * bool(run.device)}at {where}."
    )
    procedure = SweepProcedure.at(run, stated_K, held_K if run.plan.mode == "controller" else None)
    procedure.swing_K = record.temperature_swing_K or 0.0
    procedure.watch_contacts = lambda temperature_K: contacts.watch_at(run, temperature_K)
    record_sweep(run, procedure, record)
