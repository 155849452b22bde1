"""The operator's hand on a run: pause, skip, stop, changes, and answers."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from enum import Enum, auto

from procedures.errors import RunFailed

_HOTTEST_PLAUSIBLE_K = 2000.0
BY_THE_OPERATOR = "Stopped by the operator."


class Interruption(Exception):
    """Unwinds whatever the run is doing, through the code that switches the output off."""


class Stopped(Interruption):
    pass


class Skipped(Interruption):
    pass


class Paused(Interruption):
    pass


class Replanned(Interruption):
    """A change is waiting, and the step under way may be no part of the new plan."""


class Hurried(Interruption):
    """The operator wants a sweep now."""


class Unbiased(Interruption):
    """The operator's bias is not wanted any more."""


class State(Enum):
    RUNNING = auto()
    #: A sweep is wanted now.
    HURRIED = auto()
    PAUSED = auto()
    #: Paused, with a bias that the operator has put on.
    BIASED = auto()
    PAUSED_AND_HURRIED = auto()
    #: Taking that sweep, after which the pause goes on.
    LET_OFF = auto()
    LET_OFF_AND_HURRIED = auto()


#: What each request makes of each state. It leaves any other state as it is.
_TRANSITIONS: dict[str, dict[State, State]] = {
    "pause": dict.fromkeys(State, State.PAUSED),
    "carry on": {
        State.PAUSED: State.RUNNING,
        State.BIASED: State.RUNNING,
        State.LET_OFF: State.RUNNING,
        State.PAUSED_AND_HURRIED: State.HURRIED,
        State.LET_OFF_AND_HURRIED: State.HURRIED,
    },
    "measure now": {
        State.RUNNING: State.HURRIED,
        State.PAUSED: State.PAUSED_AND_HURRIED,
        State.BIASED: State.PAUSED_AND_HURRIED,
        State.LET_OFF: State.LET_OFF_AND_HURRIED,
    },
    "begin now": {State.HURRIED: State.RUNNING, State.PAUSED_AND_HURRIED: State.LET_OFF},
    "end now": {State.LET_OFF: State.PAUSED, State.LET_OFF_AND_HURRIED: State.PAUSED_AND_HURRIED},
    "swept": {State.HURRIED: State.RUNNING},
    "bias on": {State.PAUSED: State.BIASED, State.BIASED: State.BIASED},
    "bias off": {State.BIASED: State.PAUSED},
}
_NOT_PAUSED = (State.RUNNING, State.HURRIED)
_HOLDING_BACK = (State.PAUSED, State.BIASED, State.PAUSED_AND_HURRIED)
_HURRIED = (State.HURRIED, State.PAUSED_AND_HURRIED, State.LET_OFF_AND_HURRIED)


class RunControl:
    """The first eight methods only leave word, so any thread or signal handler may call them."""

    def __init__(self) -> None:
        self._state, self._state_lock = State.RUNNING, threading.RLock()
        #: Kept apart from the state, so that no later request can undo it.
        self._ending: tuple[type[Stopped | RunFailed], str] | None = None
        self._skip = False
        self._answer_K: float | None = None
        self._heeded: tuple[type[Interruption], ...] = (Stopped, Skipped, Paused)
        self._probe_answer: bool | None = None
        #: The device that the probe is known to be on.
        self.probe_on: str | None = None
        self._changes: list[Callable[[], object]] = []
        self._takes_changes, self._changes_lock = True, threading.Lock()

    def pause(self) -> None:
        """Switch the output off and hold the temperature. A sweep under way is measured anew."""
        self._request("pause")

    def carry_on(self) -> None:
        self._request("carry on")

    def skip(self) -> None:
        """Give up the present setpoint."""
        self._skip = True

    def stop(self, because: str = BY_THE_OPERATOR) -> None:
        """A stop for any other reason than the operator's wish goes to the notify command."""
        self._ending = self._ending or (Stopped, because)

    def fail(self, reason: str) -> None:
        """Stop, and record the run as failed for this reason, unless it was stopped already."""
        self._ending = self._ending or (RunFailed, reason)

    def answer_temperature(self, temperature_K: float) -> None:
        if not (math.isfinite(temperature_K) and 0 < temperature_K < _HOTTEST_PLAUSIBLE_K):
            raise ValueError(
                f"{temperature_K:g} K cannot be right. Type the temperature in kelvin."
            )
        self._answer_K = temperature_K

    def answer_probe(self, is_there: bool = True) -> None:
        """The probe is on the device that was asked for, or else that device is skipped."""
        self._probe_answer = is_there

    def measure_now(self) -> None:
        """Sweep without waiting. Within tolerance, and not paused, that is the setpoint's sweep.

        Otherwise it is an extra one, and a paused run stays paused.
        """
        self._request("measure now")

    def begin_bias(self) -> bool:
        """False unless it is paused, and idle."""
        return self._request("bias on")

    def end_bias(self) -> None:
        self._request("bias off")

    @property
    def paused(self) -> bool:
        return self._state not in _NOT_PAUSED

    @property
    def holds_back(self) -> bool:
        """Paused, and not for the moment let off by `measure_now`."""
        return self._state in _HOLDING_BACK

    @property
    def wants_sweep_now(self) -> bool:
        return self._state in _HURRIED

    @property
    def wants_bias(self) -> bool:
        return self._state is State.BIASED

    @property
    def stopping(self) -> bool:
        return self._ending is not None

    def take_answer_K(self) -> float | None:
        answer_K = self._answer_K
        if answer_K is not None:
            self._answer_K = None
        return answer_K

    def take_probe_answer(self) -> bool | None:
        is_there = self._probe_answer
        if is_there is not None:
            self._probe_answer = None
        return is_there

    def offer_change(self, store: Callable[[], object]) -> bool:
        """Leave a checked change for the runner's thread. False if the run takes no more."""
        with self._changes_lock:
            if self._takes_changes:
                self._changes.append(store)
            return self._takes_changes

    def store_changes(self, last: bool = False) -> None:
        """On the runner's thread."""
        with self._changes_lock:
            changes, self._changes = self._changes, []
            self._takes_changes &= not last
        for store in changes:
            store()

    def close_changes(self) -> bool:
        """Take no more changes, unless one is waiting. Returns whether it has closed."""
        with self._changes_lock:
            self._takes_changes = bool(self._changes)
            return not self._takes_changes

    def forget_skip(self) -> None:
        self._skip = False

    def checkpoint(self) -> None:
        """On the runner's thread: raise whatever the operator has asked for."""
        if self._ending and Stopped in self._heeded:
            kind, reason = self._ending
            raise kind(reason)
        for interruption, is_due in (
            (Skipped, self._skip),
            (Replanned, bool(self._changes)),
            (Hurried, self.wants_sweep_now),
            (Paused, self.holds_back),
            (Unbiased, not self.wants_bias),
        ):
            if is_due and interruption in self._heeded:
                raise interruption

    def asking(self) -> AbstractContextManager[None]:
        """A pause waits for the answer: nothing is on, and the question must not repeat."""
        return self.heeding(*(one for one in self._heeded if one not in (Paused, Hurried)))

    def biasing(self) -> AbstractContextManager[None]:
        return self.heeding(*self._heeded, Unbiased)

    @contextmanager
    def sweeping(self) -> Iterator[None]:
        """Sweeps that are under way answer any wish for one now."""
        try:
            with self.heeding(*(one for one in self._heeded if one is not Hurried)):
                yield
        finally:
            self._request("swept")

    @contextmanager
    def sweeping_now(self) -> Iterator[None]:
        """Lifts a pause until the block ends, or the operator pauses again."""
        self._request("begin now")
        try:
            yield
        finally:
            self._request("end now")

    @contextmanager
    def heeding(self, *interruptions: type[Interruption]) -> Iterator[None]:
        """Put off all other requests until the block ends."""
        before, self._heeded = self._heeded, interruptions
        try:
            yield
        finally:
            self._heeded = before

    def _request(self, request: str) -> bool:
        """Returns whether it applies to the present state."""
        with self._state_lock:
            after = _TRANSITIONS[request].get(self._state)
            self._state = after or self._state
            return after is not None
