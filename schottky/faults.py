"""Our own faults. One must not stop a batch or a run, and must never pass for a verdict on data."""

import logging

from schottky.messages import Message

#: The tests listen here, and fail on any record.
log = logging.getLogger(__name__)
log.addHandler(logging.NullHandler())  # Else Python prints the traceback to the user.
CODE = "method_broke_down"


def our_fault(error: Exception) -> Message:
    """Log an exception that nothing foresaw, and say whose fault it is."""
    log.error("A calculation failed", exc_info=error)
    return Message("method_broke_down", kind=type(error).__name__, error=error)
