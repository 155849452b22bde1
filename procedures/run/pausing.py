"""A paused run: the temperature is held and watched, and the operator may work on the diodes."""

from functools import partial

from drivers.errors import SenseLeadError
from procedures.contact_check import ContactCheckFailed, check_contacts
from procedures.live.hands import Hands
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.connecting import DeviceOutOfReach, connect
from procedures.run.preparing import Contacts


def sit_out_pause(
    run: ActiveRun, hands: Hands, contacts: Contacts, mended: set[str | None]
) -> None:
    """Returns when the run may go on. Diodes that pass a contact check meanwhile join `mended`."""
    context, control = run.context, run.context.control
    control.probe_on = None  # Whoever paused may move it.
    while control.holds_back:
        context.activity("paused", "Paused, with the output off.")
        while control.holds_back and not control.wants_bias:
            context.wait_for_operator()
            run.watch.read_if_due()
        if control.wants_bias:
            context.activity("paused", "Paused, with the output in use by hand.")
            hands.serve(run.watch.read_if_due, partial(_check_again, run, contacts, mended))
    context.checkpoint()


def _check_again(run: ActiveRun, contacts: Contacts, mended: set[str | None]) -> None:
    """The diodes that have failed, or all if none has."""
    names = run.recipe.device_names
    failed = [name for name in names if contacts[name].failed_check or contacts[name].fault]
    for name in failed or names:
        try:
            connect(own := run.on(name))
            checked = check_contacts(own)
        except (ContactCheckFailed, DeviceOutOfReach, SenseLeadError) as error:
            run.context.notice("warning", str(error))
            continue
        if name in failed:
            history = contacts[name]
            history.checked, history.failed_check, history.fault = checked, None, None
            mended.add(name)
            if name:
                run.folder.manifest.devices[name]["contacts_checked"] = True
                run.folder.save()
            rejoins = "has passed its contact check, and rejoins the run when that goes on"
            run.context.notice("info", f"{name or 'The sample'} {rejoins}.")
