"""The runner's proof that it is still making progress."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

# Several times the longest that a healthy run goes without a beat.
_STALL_S = 0.5


@dataclass
class Heartbeat:
    """Beaten by the runner's thread, and read by the thread that reassures the guardian."""

    beats: int = 0
    output_may_be_on: bool = False
    #: Set while the controller is only read, so that a crash leaves it as its operator set it.
    leave_heater: bool = False
    on_output_change: Callable[[], object] | None = None
    after_stall: Callable[[], object] | None = None
    _last_s: float = field(default_factory=time.monotonic)

    def beat(self) -> None:
        before_s, self._last_s = self._last_s, time.monotonic()
        self.beats += 1
        if self.after_stall and self._last_s - before_s > _STALL_S:
            self.after_stall()

    def note_output(self, may_be_on: bool) -> None:
        """Call before the output goes on: the guardian is less patient from then."""
        self.output_may_be_on = may_be_on
        if self.on_output_change:
            self.on_output_change()

    def note_heater(self, is_ours: bool) -> None:
        """Call before the heater goes on."""
        self.leave_heater = not is_ours
        if self.on_output_change:
            self.on_output_change()
