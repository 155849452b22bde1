"""Obey what other programs ask of a run through its folder."""

from pathlib import Path

from procedures.steering.control import RunControl
from procedures.storage.progress import (
    PAUSE_NAME,
    is_pause_requested,
    is_stop_requested,
    withdraw_requests,
)


class FolderRequests:
    """Call it now and then. A pause that began at the bench is never ended from afar."""

    def __init__(self, control: RunControl) -> None:
        self._control = control
        self._was_requested = self._may_carry_on = False

    def __call__(self, folder: Path) -> None:
        control, is_requested = self._control, is_pause_requested(folder)
        if is_stop_requested(folder):
            control.stop()
        # Whoever has put a bias on may have their hands on the sample.
        self._may_carry_on &= control.paused and not control.wants_bias
        if is_requested and not self._was_requested:
            self._may_carry_on = not control.paused
            control.pause()
        elif is_requested and not control.paused:
            withdraw_requests(folder, PAUSE_NAME)
        elif self._may_carry_on and not is_requested:
            control.carry_on()
        self._was_requested = is_requested
