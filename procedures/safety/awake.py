"""Keep the PC from sleeping during a run."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from wakepy import keep


@contextmanager
def stay_awake(wanted: bool) -> Iterator[bool]:
    """Yields whether the system agreed. A refusal is no reason to refuse the run."""
    held, awake = ExitStack(), False
    if wanted:
        with suppress(Exception):
            awake = bool(held.enter_context(keep.running(on_fail="pass")).active)
    try:
        yield awake
    finally:
        with suppress(Exception):
            held.close()
