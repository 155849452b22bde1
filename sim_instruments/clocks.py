"""Instrument time: faster than the wall clock, or moved only by sleeping."""

import math
import threading
import time
from collections.abc import Callable
from typing import Protocol


class Clock(Protocol):
    @property
    def speed(self) -> float: ...

    def now_s(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...


class ScaledClock:
    """Wall time, `speed` times as fast, counted from when it was made."""

    def __init__(self, speed: float = 1.0) -> None:
        if not 0 < speed < math.inf:
            raise ValueError(f"The speed must be a number above zero, not {speed:g}.")
        self.speed = speed
        self._start_s = time.perf_counter()

    def now_s(self) -> float:
        return (time.perf_counter() - self._start_s) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)


class SteppedClock:
    """Time that moves only in `sleep`, so that a night costs only its arithmetic.

    `before_step` holds what must finish first: the simulators take in every command already sent,
    which makes a run repeatable to the last digit.
    """

    speed = math.inf

    def __init__(self) -> None:
        self.before_step: list[Callable[[], None]] = []
        self._now_s = 0.0
        self._lock = threading.Lock()

    def now_s(self) -> float:
        return self._now_s

    def sleep(self, seconds: float) -> None:
        for finish in tuple(self.before_step):
            finish()
        with self._lock:
            self._now_s += max(seconds, 0.0)
