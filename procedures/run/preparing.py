"""Before the first setpoint and after the last: the contact check, the compressor, the way home."""

from collections.abc import Collection, Mapping
from functools import partial

from drivers.errors import SenseLeadError
from procedures.contact_check import ContactCheckFailed, check_contacts
from procedures.errors import RunFailed
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.connecting import DeviceOutOfReach, connect, disconnect
from procedures.measuring.contact_watch import EarlierSweep
from procedures.measuring.execution import SetpointGivenUp, run_procedure
from procedures.run.contact_history import ContactHistory
from procedures.run.device_sweeps import leave_out
from procedures.run.recovery import persist
from procedures.settings.plan import source_settings
from procedures.settings.recipe import TemperatureSettings
from procedures.steering.control import Skipped
from procedures.temperature import SettleProcedure

# The way from the coldest setpoint to room temperature is many times any other step.
_FINAL_PATIENCE = 10

Contacts = Mapping[str | None, ContactHistory]


def prepare(run: ActiveRun, contacts: Contacts, names: Collection[str | None]) -> None:
    """Get ready to measure these devices. What their checks find goes into `contacts`."""
    manifest = run.folder.manifest
    persist(run, partial(_rehearse, run))
    # A lone sweep is its own contact check. On a resume the sample may be too cold to conduct.
    wanted = run.recipe.run.contact_check and run.plan.mode != "ambient"
    for name in run.recipe.device_names:
        contacts[name].failed_check = None
        if wanted and name and name in names and not manifest.devices[name]["contacts_checked"]:
            _check_device(run.on(name), name, contacts[name])
    failures = [one[1] for name in run.recipe.device_names if (one := contacts[name].failed_check)]
    if len(failures) == len(run.recipe.device_names):
        raise RunFailed(" ".join(["No device can be measured.", *failures]))
    if wanted and not (run.recipe.devices or manifest.contacts_checked):
        contacts[None].checked = persist(run, partial(check_contacts, run))
        manifest.contacts_checked = True
        run.folder.save()
    if run.instruments.bench.compressor:
        persist(run, partial(_prepare_compressor, run))


def wind_up(run: ActiveRun) -> None:
    # A paused run waits here even with nothing left, since more may be added to it.
    persist(run, partial(disconnect, run))
    if (settings := run.recipe.temperature) and settings.final_K:
        _end_at(run, settings, settings.final_K)
    if run.recipe.run.stop_compressor:
        persist(run, partial(_switch_compressor, run, on=False))


def _end_at(run: ActiveRun, settings: TemperatureSettings, final_K: float) -> None:
    context = run.context
    if run.plan.mode == "knob":
        return context.request(final_K, f"All is measured. Set {final_K:g} K to end at.")
    alone = {"setpoints_K": (final_K,), "start_K": None, "there_and_back": False}
    patient = {"settle_by": "hold", "timeout_s": _FINAL_PATIENCE * settings.timeout_s}
    settings = settings.model_copy(update=alone | patient)
    context.control.forget_skip()
    try:
        persist(run, lambda: run_procedure(SettleProcedure(run, settings, 0)), Skipped)
    except (SetpointGivenUp, Skipped) as why:
        context.alert(f"The cryostat is not at its final {final_K:g} K: do not open it yet. {why}")
    else:
        context.notice("info", f"The run ends at {run.watch.control_K:.1f} K.")
    return None


def _check_device(run: ActiveRun, name: str, history: ContactHistory) -> None:
    try:
        history.checked = persist(run, partial(_connect_and_check, run))
    except (ContactCheckFailed, DeviceOutOfReach) as error:
        leave_out(run, history, error.status, str(error))
    except SenseLeadError as error:
        leave_out(run, history, "open", str(error))
    else:
        run.folder.manifest.devices[name]["contacts_checked"] = True
        run.folder.save()


def _connect_and_check(run: ActiveRun) -> EarlierSweep:
    connect(run)
    return check_contacts(run)


def _rehearse(run: ActiveRun) -> None:
    """A setting that the meter refuses must show before the cooling, not hours into it."""
    run.instruments.source.rehearse(source_settings(run.recipe.sweep))


def _prepare_compressor(run: ActiveRun) -> None:
    run.watch.check_health()
    if run.instruments.compressor.status().running:
        return
    if run.recipe.run.start_compressor:
        _switch_compressor(run, on=True)
    elif run.plan.mode == "controller":
        run.context.notice(
            "warning",
            "The compressor is not running, so the sample cannot cool. Start it, "
            "or set start_compressor = true under [run].",
        )


def _switch_compressor(run: ActiveRun, on: bool) -> None:
    run.instruments.compressor.switch(on)
    run.context.notice("info", f"The compressor is switched {'on' if on else 'off'}.")
