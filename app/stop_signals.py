"""The signals that ask a run to stop safely, in the window and in the terminal."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from procedures.steering.control import BY_THE_OPERATOR

_REASONS = {
    "SIGINT": BY_THE_OPERATOR,
    "SIGBREAK": BY_THE_OPERATOR,
    "SIGTERM": "The system, or another program, asked this one to end.",
    "SIGHUP": "The terminal was closed, or its connection was lost. To outlast that, start the "
    "run under nohup or tmux.",
}


@contextmanager
def on_stop_signals(stop: Callable[[str], object]) -> Iterator[None]:
    """`stop` is given the reason."""
    reasons = {getattr(signal, one): why for one, why in _REASONS.items() if hasattr(signal, one)}
    # Under nohup a hang-up is ignored, and the run is meant to outlive its terminal.
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up and signal.getsignal(hang_up) is signal.SIG_IGN:
        del reasons[hang_up]
    before = {one: signal.signal(one, lambda number, _: stop(reasons[number])) for one in reasons}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
