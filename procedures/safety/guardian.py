"""The guardian process: it leaves the bench safe if the runner is killed or hangs.

It listens on a pipe from the runner. The pipe closing means death; long silence means a hang.
"""

import faulthandler
import os
import queue
import signal
import sys
import threading
from contextlib import suppress
from typing import BinaryIO, Literal

import psutil

from procedures.safety.auto_resume import resume_after_grace, why_not_resume
from procedures.safety.locks import claim
from procedures.safety.orders import (
    CRASHED,
    LISTENING,
    NEW_ORDERS,
    READY,
    RELEASE,
    SILENCE_OUTPUT_OFF_S,
    SILENCE_OUTPUT_ON_S,
    TAKEN_OVER,
    Beat,
    Orders,
)
from procedures.safety.rescue import Rescue
from procedures.safety.session_end import on_session_end
from procedures.steering.spare_keys import KeyKeeper
from procedures.storage.progress import find_process, is_running, is_stop_requested

Fate = Literal["released", "crashed", "killed", "silent"]

# Silence is counted in ticks, not by the clock, so a PC that slept is not taken for a hang.
_TICK_S = 0.1
_SILENCE_AFTER_STOP_S = 15.0


class Runner:
    """The runner, as the guardian hears it."""

    def __init__(self, orders: Orders, pipe: BinaryIO, key_channel: int | None = None) -> None:
        self.keys = KeyKeeper(key_channel)
        self.beat = Beat(0)
        self.unsafe_roles: tuple[str, ...] = ()
        self.session_is_ending = False
        #: The latest that the runner has sent.
        self.orders, self._pipe = orders, pipe
        self._process = find_process(orders.runner_pid, orders.runner_started_s)
        self._heard: queue.SimpleQueue[Beat | Fate] = queue.SimpleQueue()
        self._has_finished = False
        threading.Thread(target=self._read, daemon=True).start()

    @property
    def roles(self) -> tuple[str, ...]:
        """What to switch off if it dies now."""
        left = ("controller",) if Beat.LEAVE_HEATER in self.beat else ()
        return tuple(role for role in self.orders.roles if role not in left)

    def holds_the_bench(self) -> bool:
        return not self._has_finished

    def listen(self, heed_silence: bool = True) -> Fate:
        silent_s = 0.0
        while not (heed_silence and self._is_out_of_time(silent_s)):
            self.keys.collect()
            # A child that the host has forked keeps the pipe open after the host's death.
            is_dead = self._process and not is_running(self._process)
            try:
                heard = self._heard.get(timeout=_TICK_S)
            except queue.Empty:
                if is_dead:
                    self._has_finished = True
                    return "killed"
                silent_s += _TICK_S
                continue
            if not isinstance(heard, Beat):
                return heard
            self.beat = heard
            if Beat.STALLED not in heard:
                silent_s = 0.0
            # Only in answer, so that a frozen runner cannot let the pipe fill up and block this.
            if self._heard.empty():
                _say(LISTENING)
        return "silent"

    def kill(self) -> bool:
        """Only our own program, and psutil refuses if its number has gone to another."""
        if self.orders.may_kill and self._process:
            with suppress(psutil.Error):
                self._process.kill()
                return True
        return False

    def _is_out_of_time(self, silent_s: float) -> bool:
        silent_s /= self.orders.patience
        output_may_be_on = Beat.OUTPUT_MAY_BE_ON in self.beat
        return (
            self.session_is_ending
            or silent_s >= (SILENCE_OUTPUT_ON_S if output_may_be_on else SILENCE_OUTPUT_OFF_S)
            or (silent_s >= _SILENCE_AFTER_STOP_S and is_stop_requested(self.orders.folder))
        )

    def _read(self) -> None:
        fate: Fate = "killed"
        with suppress(OSError, ValueError):  # A death in mid-line leaves half the new orders.
            while (word := self._pipe.read(1)) not in (b"", RELEASE, CRASHED):
                if word == NEW_ORDERS:
                    self.orders = Orders.from_line(self._pipe.readline())
                else:
                    self._heard.put(Beat(word[0]))
            if word:
                self.unsafe_roles = tuple(self._pipe.readline().decode().split())
                fate = "released" if word == RELEASE else "crashed"
        self._has_finished = True
        self._heard.put(fate)


def main() -> None:
    shutting_down = threading.Event()
    # At shutdown every process is asked to end. This one ends once the bench is safe.
    signal.signal(signal.SIGTERM, lambda *_: shutting_down.set())
    pipe = os.fdopen(sys.stdin.fileno(), "rb", closefd=False)
    orders = Orders.from_line(pipe.readline())
    runner = Runner(orders, pipe, *map(int, sys.argv[1:]))
    rescue = Rescue(orders, runner.holds_the_bench)

    def before_windows_ends() -> None:
        shutting_down.set()
        runner.session_is_ending = True
        rescue.has_tried.wait()

    with on_session_end(before_windows_ends, last=True):
        faulthandler.cancel_dump_traceback_later()
        _say(READY)
        try:
            _guard(runner, rescue, shutting_down)
        finally:
            rescue.finish()


def _guard(runner: Runner, rescue: Rescue, shutting_down: threading.Event) -> None:
    fate = runner.listen()
    orders = runner.orders
    rescue.follow(orders)
    if fate == "silent" and not runner.kill():
        claim(orders.takeover_name, orders.began_ns + 1)
        _say(TAKEN_OVER)
        runner.keys.free_ports()
        cause = "The program that hosts the run stopped responding."
        rescue.secure(runner.roles, cause)
        rescue.tell(f"{cause} It was left running, and its run is ended.")
        rescue.rest()
        # It may yet wake, or die, with the output on again.
        fate = runner.listen(heed_silence=False)
        runner.beat |= Beat.DO_NOT_RESUME
        if fate == "released" and rescue.dangers:
            runner.unsafe_roles = runner.roles
    runner.keys.free_ports()
    if fate in ("released", "crashed"):
        cause = "The run met an internal error."
        if runner.unsafe_roles:
            rescue.secure(runner.unsafe_roles)
        if fate == "released" or not orders.auto_resume:
            return
    else:
        cause = "The run was killed." if fate == "killed" else "The run hung and was ended."
        if runner.session_is_ending:
            cause = "Windows signed out or shut down during the run."
        rescue.secure(runner.roles, cause)
    if not orders.is_run:
        return
    forbidden = Beat.DO_NOT_RESUME in runner.beat or shutting_down.is_set()
    if (refusal := why_not_resume(orders, rescue, cause, forbidden)) is None:
        resume_after_grace(orders, rescue, cause, shutting_down)
    else:
        rescue.give_up(f"{cause} {refusal}".strip())


def _say(line: bytes) -> None:
    with suppress(OSError):
        os.write(sys.stdout.fileno(), line)


if __name__ == "__main__":
    main()
