"""Carry one step of the night through pauses and lost connections."""

from collections.abc import Callable
from typing import TypeVar

from drivers import InstrumentError
from procedures.errors import RunFailed
from procedures.measuring.active_run import ActiveRun
from procedures.safety.custody import LINK_FAULTS
from procedures.steering.control import Hurried, Interruption, Paused, Replanned, Stopped

_MOST_LINK_FAULTS = 10

T = TypeVar("T")


def persist(run: ActiveRun, attempt: Callable[[], T], *also_heeded: type[Interruption]) -> T:
    """Make the attempt anew after each pause and each reconnection, until it ends by itself."""
    control, faults = run.context.control, 0
    while True:
        try:
            with control.heeding(Stopped):
                if run.instruments.output_on is not False:
                    run.instruments.switch_output_off()
            if control.holds_back:
                with control.heeding(Stopped, Replanned, Hurried, *also_heeded):
                    run.sit_out_pause()
            with control.heeding(Stopped, Replanned, Paused, *also_heeded):
                return attempt()
        except Paused:
            continue
        except LINK_FAULTS as error:
            if (faults := faults + 1) > _MOST_LINK_FAULTS:
                reason = f"The connection failed {faults} times in one step. {error}"
                raise RunFailed(reason) from error
            with control.heeding(Stopped):
                _reconnect(run, error)


def _reconnect(run: ActiveRun, error: InstrumentError) -> None:
    run.custody.reconnect(error, run.watch.read_if_due, run.context.wait)
    run.context.notice("info", "Reconnected, with the output confirmed off.")
