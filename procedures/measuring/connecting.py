"""Connect one device to the source: by the switch, by its terminals, or by the operator's hand."""

from drivers import SettingRefusedError, SourceSettings
from procedures.errors import RunFailed
from procedures.events import DeviceConnected, ProbeAsked
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.contact_watch import clear_current_A
from procedures.measuring.readings import measure_point
from procedures.safety.instruments import Instruments
from procedures.settings.recipe import SweepSettings
from procedures.storage.manifest import SweepStatus

_LIMIT_OVER_LEAK = 30.0
_LOOKS = 4


class DeviceOutOfReach(Exception):
    """This device cannot be connected just now. The others can."""

    def __init__(self, status: SweepStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


def connect(run: ActiveRun) -> None:
    """Leave `run.device` alone on its terminals, which the source's next settings then choose."""
    if (device := run.device) is None:
        return
    run.instruments.switch_output_off()
    if device.channel:
        _close_channel(run, device.name, device.channel)
    elif device.name in run.recipe.probed_devices and run.context.control.probe_on != device.name:
        _have_probe_moved(run, device.name)
    run.context.emit(DeviceConnected(device.name))


def confirm_connection(run: ActiveRun) -> None:
    """Raises SettingsLostError if the switch has left the device's channel."""
    if run.device and run.device.channel:
        run.instruments.switch.verify()


def disconnect(run: ActiveRun) -> None:
    if any(device.channel for device in run.recipe.devices):
        run.instruments.switch.open_all(run.instruments.source)


def select_channel(instruments: Instruments, channel: str, sweep: SweepSettings) -> None:
    """Connect this channel alone. Raises SettingRefusedError, or RunFailed if a relay sticks."""
    switch, source = instruments.switch, instruments.source
    switch.open_all(source)
    _require_nothing_connected(instruments, sweep)
    switch.select(channel, source)


def _require_nothing_connected(instruments: Instruments, sweep: SweepSettings) -> None:
    """A switch reports what it was told, not what its contacts do. So the source looks for itself.

    It goes to the sweep's two ends, with next to no current: what passes none there spoils nothing.
    """
    leak_A = clear_current_A(sweep.max_voltage_V)
    limit_A = min(_LIMIT_OVER_LEAK * leak_A, sweep.compliance_A)
    instruments.source.configure(
        SourceSettings(limit_A, sweep.max_voltage_V, terminals=sweep.terminals)
    )
    with instruments.sourcing() as source:
        for end_V in filter(None, (sweep.start_V, sweep.stop_V)):
            # The cables take a moment to charge.
            readings = (measure_point(source, end_V, instruments.context) for _ in range(_LOOKS))
            if all(one.in_compliance or abs(one.current_A) > leak_A for one in readings):
                raise RunFailed(
                    f"The switch reports every channel open, yet current flows at {end_V:g} V. "
                    "A relay sticks, or something else is on those terminals, and every diode "
                    "would be measured with it. Mend that before going on."
                )


def _close_channel(run: ActiveRun, name: str, channel: str) -> None:
    try:
        select_channel(run.instruments, channel, run.recipe.sweep)
    except SettingRefusedError as error:
        # A relay that will not open spoils every device, so that error ends the run.
        run.instruments.switch.open_all(run.instruments.source)
        raise DeviceOutOfReach("unreached", f"{name} cannot be connected. {error}") from error


def _have_probe_moved(run: ActiveRun, name: str) -> None:
    context, control = run.context, run.context.control
    control.probe_on = None
    control.take_probe_answer()
    context.activity("asking", f"The output is off. Put the probe on {name}.")
    context.emit(ProbeAsked(name))
    with control.asking():
        while (is_there := control.take_probe_answer()) is None:
            context.wait_for_operator()
            run.watch.read_if_due()
    if not is_there:
        raise DeviceOutOfReach("skipped", f"{name} was skipped by the operator.")
    control.probe_on = name
