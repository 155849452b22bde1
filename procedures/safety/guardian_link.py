"""The runner's side of the guardian: start it, reassure it, replace it, dismiss it."""

import math
import os
import socket
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import IO

import psutil

from procedures.errors import RunFailed
from procedures.events import Notice
from procedures.safety.locks import is_claimed_since
from procedures.safety.orders import (
    CRASHED,
    LISTENING,
    NEW_ORDERS,
    READY,
    RELEASE,
    TAKEN_OVER,
    Beat,
    Orders,
    last_words,
    start_module,
    write_whole,
    written_to,
)
from procedures.steering.context import RunContext

_MODULE = "procedures.safety.guardian"
_BEAT_INTERVAL_S = 0.1
# It needs two seconds of a core, which a busy PC may take minutes to give.
_LONGEST_START_S = 300.0
# A guardian that leaves the beats unanswered for this long is frozen, and guards nothing.
_LONGEST_DEAFNESS_S = 60.0
_MOST_REPLACEMENTS = 5
_TAKEN_OVER = (
    "The program that hosts this run did not respond for so long that the guardian made the bench "
    "safe. When you go on, do long computations in another program."
)


class GuardianLink:
    """`free_ports` is called, on another thread, if the guardian needs the instruments."""

    def __init__(self, orders: Orders, context: RunContext, free_ports: Callable[[], None]) -> None:
        self._orders, self._context, self._free_ports = orders, context, free_ports
        self._process: subprocess.Popen[bytes] | None = None
        self._errors: IO[bytes] | None = None
        self._sending = threading.RLock()
        self._ready, self._released = threading.Event(), threading.Event()
        self._has_orders = threading.Event()
        self._last_word = b""
        self._may_resume = True
        self._last_beat = Beat(0)
        self._answer_due_s = math.inf
        context.heartbeat.on_output_change = self._send_beat
        context.heartbeat.after_stall = self._heed_takeover
        self._key_channel = self._new_key_channel()
        threading.Thread(target=self._keep_one_on_duty, name="guardian", daemon=True).start()
        threading.Thread(target=self._reassure, name="heartbeat", daemon=True).start()

    @property
    def is_ready(self) -> bool:
        return self._ready.is_set()

    def whereabouts(self) -> str:
        """How far the guardian has got with its start."""
        process, errors = self._process, self._errors
        if not (process and errors):
            return "The guardian has not yet taken its orders."
        with suppress(psutil.Error):
            used_s = sum(psutil.Process(process.pid).cpu_times()[:2])
            return f"The guardian has used {used_s:.1f} s of a core.\n{written_to(errors)}"
        return "The guardian has gone."

    def wait_until_ordered(self) -> None:
        """From then on a crash is covered, though the guardian may still be loading."""
        deadline_s = time.monotonic() + _LONGEST_START_S
        while not self._has_orders.wait(_BEAT_INTERVAL_S) and time.monotonic() < deadline_s:
            self._context.heartbeat.beat()

    def wait_until_ready(self) -> None:
        """Nothing is sourced or heated before the guardian listens. Raises RunFailed."""
        deadline_s = time.monotonic() + _LONGEST_START_S
        while not self._ready.wait(_BEAT_INTERVAL_S):
            self._context.checkpoint()
            if time.monotonic() > deadline_s:
                raise RunFailed(_cannot_start(f"no answer in {_LONGEST_START_S:.0f} s"))

    def change_orders(self, orders: Orders) -> None:
        """For the guardian on duty, and for any that takes its place."""
        with self._sending:
            self._orders = orders
            self._send_orders()

    def _send_orders(self) -> None:
        """They may be longer than the pipe. A guardian that does not take them is replaced."""
        process, message = self._process, NEW_ORDERS + self._orders.as_line()
        within_s = min(self._answer_due_s, _LONGEST_START_S)
        with suppress(OSError):
            if process and process.stdin and not write_whole(process.stdin, message, within_s):
                _kill_with_children(process)

    def forbid_resume(self) -> None:
        """The run is ending for a reason of its own, which a crash from here on must not undo."""
        self._may_resume = False
        self._send_beat()

    def release(self, unsafe_roles: tuple[str, ...], crashed: bool = False) -> None:
        """Send the guardian home, or leave it what the runner could not confirm, or a crash."""
        # One that is still being started would take the end of this program for a crash.
        self.wait_until_ordered()
        with self._sending:
            roles = " ".join(unsafe_roles).encode()
            self._last_word = (CRASHED if crashed else RELEASE) + roles + b"\n"
            self._released.set()
            self._context.spare_keys.close()
            self._say_last_word()

    def _say_last_word(self) -> None:
        self._send(self._last_word)
        if self._process and self._process.stdin:
            with suppress(OSError):
                self._process.stdin.close()
        self._process = None

    def _keep_one_on_duty(self) -> None:
        for _ in range(_MOST_REPLACEMENTS + 1):
            try:
                was_ready, why = self._follow_one()
            except OSError as error:
                was_ready, why = False, str(error)
                self._has_orders.set()
            if self._released.is_set():
                return
            if not was_ready:
                return self._context.control.fail(_cannot_start(why))
            text = f"The guardian process has gone ({why}). Another is taking its place."
            self._context.listeners(Notice("warning", text))
        self._context.control.fail(
            "The guardian process keeps being ended, and no run goes on without one. "
            "Find what ends it, such as a virus scanner, before going on."
        )

    def _follow_one(self) -> tuple[bool, str]:
        """Start a guardian and hear it out. Returns whether it got to listen, and why it ended."""
        was_ready = False
        with tempfile.TemporaryFile() as errors:
            channel, self._key_channel = self._key_channel or self._new_key_channel(), None
            with channel or nullcontext():
                inherited = channel.fileno() if channel else None
                process = start_module(_MODULE, errors, subprocess.PIPE, inherited)
            assert process.stdin and process.stdout
            with process:
                # From here a crash is covered: the orders wait in the pipe while it loads.
                sent = self._orders
                with suppress(OSError):
                    write_whole(process.stdin, sent.as_line(), _LONGEST_START_S)
                with suppress(OSError, AttributeError):  # Windows has this from Python 3.12.
                    os.set_blocking(process.stdin.fileno(), False)
                with self._sending:
                    self._process, self._answer_due_s = process, _LONGEST_START_S
                    self._errors = errors
                    if self._orders is not sent:
                        self._send_orders()
                    if self._released.is_set():
                        self._say_last_word()
                    self._send_beat()
                self._has_orders.set()
                for line in process.stdout:
                    if line.endswith((READY, LISTENING)):
                        self._answer_due_s = _LONGEST_DEAFNESS_S * self._orders.patience
                        was_ready = True
                        self._ready.set()
                    elif line.endswith(TAKEN_OVER) and not self._released.is_set():
                        self._answer_due_s = math.inf  # It is busy with the bench.
                        self._context.control.fail(_TAKEN_OVER)
                        with suppress(Exception):
                            self._free_ports()
                with self._sending:
                    self._process = None
            is_deaf = self._answer_due_s <= 0
            return was_ready, "it did not answer" if is_deaf else last_words(process, errors)

    def _new_key_channel(self) -> socket.socket | None:
        """Killing our own program frees its ports, so only another's needs spare keys."""
        return None if self._orders.may_kill else self._context.spare_keys.new_channel()

    def _heed_takeover(self) -> None:
        """On the runner's thread, which may wake before the one that hears the guardian."""
        if is_claimed_since(self._orders.takeover_name, self._orders.began_ns):
            self._context.control.fail(_TAKEN_OVER)

    def _reassure(self) -> None:
        beats = -1
        while not self._released.wait(_BEAT_INTERVAL_S):
            if beats != (beats := self._context.heartbeat.beats):
                self._send_beat()
                self._await_answer()
            elif self._state() != self._last_beat:
                # A run that is stopped while it hangs must not come back by itself.
                self._send_beat(stalled=True)

    def _await_answer(self) -> None:
        """Counted in beats, so a PC that slept is not taken for a frozen guardian."""
        with self._sending, suppress(OSError):
            self._answer_due_s -= _BEAT_INTERVAL_S
            if self._answer_due_s <= 0 and self._process:
                _kill_with_children(self._process)

    def _state(self) -> Beat:
        control, heartbeat, beat = self._context.control, self._context.heartbeat, Beat(0)
        if heartbeat.output_may_be_on:
            beat |= Beat.OUTPUT_MAY_BE_ON
        if heartbeat.leave_heater:
            beat |= Beat.LEAVE_HEATER
        # Whoever paused the run may have their hands on the sample.
        if control.stopping or control.paused or not self._may_resume:
            beat |= Beat.DO_NOT_RESUME
        return beat

    def _send_beat(self, stalled: bool = False) -> None:
        with self._sending:
            beat = self._last_beat = self._state()
            self._send(bytes([beat | Beat.STALLED if stalled else beat]))

    def _send(self, message: bytes) -> None:
        with suppress(OSError):
            if self._process and self._process.stdin and not self._process.stdin.write(message):
                _kill_with_children(self._process)  # Its pipe is full: it has stopped listening.


def _kill_with_children(process: "subprocess.Popen[bytes]") -> None:
    """A frozen child would keep the guardian's pipe open, and its end would never be heard."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
    process.kill()


def _cannot_start(why: str) -> str:
    return (
        f"The guardian process could not start: {why}. No run goes on without it. "
        "Check that no virus scanner blocks Python, or install Schottky Bench again."
    )
