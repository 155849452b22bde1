"""The guardian process: it leaves the bench safe if the runner is killed or hangs.

It listens on a pipe from the runner. The pipe closing means death; silence means a hang.
"""

import os
import queue
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import psutil

from drivers import ConfigError, RealClock
from procedures.context import RunContext
from procedures.events import Event, Notice, RunEnded
from procedures.guardian_link import BEAT, RELEASE, Orders
from procedures.locks import borrow_instrument
from procedures.notify import notify
from procedures.rig import Rig
from procedures.run_folder import append_log, post_dangers

# Silence is counted in ticks, not by the clock, so a PC that slept is not taken for a hang.
_TICK_S = 0.1
_SILENT_TICKS = 18
_KEEP_TRYING_S = 600.0
_FEWEST_TRIES = 5
_RETRY_S = 0.3


def main() -> None:
    # At shutdown every process is asked to end. This one ends once the bench is safe.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    orders = Orders.model_validate_json(sys.stdin.buffer.readline())
    runner = None
    with suppress(psutil.Error, OSError):
        runner = psutil.Process(orders.runner_pid)
        os.write(sys.stdout.fileno(), b"ready\n")
    last_word = _listen()
    if last_word is None and runner:
        # A hung runner holds the ports, and might wake and switch the output on again.
        with suppress(psutil.Error):
            runner.kill()
    if last_word == RELEASE:
        if unsafe_roles := tuple(sys.stdin.buffer.read().decode().split()):
            _secure_bench(orders.model_copy(update={"roles": unsafe_roles}))
    else:
        reason = f"The run {'hung and was ended' if last_word is None else 'was killed'}."
        dangers = _secure_bench(orders, reason)
        ending = RunEnded("failed", reason, orders.folder, dangers)
        if problem := notify(orders.notify_command, ending):
            _log(orders, Notice("warning", problem))


def _listen() -> bytes | None:
    """Returns the first thing that is not a beat: b"" if the pipe closed, None for silence."""
    heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def read() -> None:
        word = BEAT
        while word == BEAT:
            heard.put(word := sys.stdin.buffer.read(1))

    threading.Thread(target=read, daemon=True).start()
    silent_ticks = 0
    while silent_ticks < _SILENT_TICKS:
        try:
            if (word := heard.get(timeout=_TICK_S)) != BEAT:
                return word
            silent_ticks = 0
        except queue.Empty:
            silent_ticks += 1
    return None


def _secure_bench(orders: Orders, reason: str | None = None) -> tuple[str, ...]:
    # In parallel: a source that does not answer must not keep the heater on.
    with ThreadPoolExecutor() as pool:
        outcomes = pool.map(partial(_secure, orders), orders.roles)
        if reason:
            _log(orders, Notice("error", f"{reason} Continue it with `schottky resume`."))
        dangers = tuple(filter(None, outcomes))
    with suppress(OSError):
        post_dangers(orders.folder, dangers)
    return dangers


def _secure(orders: Orders, role: str) -> str | None:
    simulation = orders.bench.simulation
    context = RunContext(RealClock(simulation.speed if simulation else 1))
    context.listeners.add(partial(_log, orders))
    rig = Rig(orders.bench, context)
    deadline_s, tries = context.clock.now_s() + _KEEP_TRYING_S, 0
    while True:
        try:
            with borrow_instrument(orders.bench.addresses[role]):
                danger = rig.secure(role)
                rig.close()
        except ConfigError:
            return None  # A new run has the instrument, and answers for it from here on.
        if danger is None:
            if role == "source":
                context.notice("info", "The output is confirmed off.")
            return None
        if (tries := tries + 1) == 1:
            context.notice("error", danger)
            with suppress(OSError):
                post_dangers(orders.folder, (danger,))
        if tries >= _FEWEST_TRIES and context.clock.now_s() >= deadline_s:
            return danger
        time.sleep(_RETRY_S)


def _log(orders: Orders, event: Event) -> None:
    if isinstance(event, Notice):
        with suppress(OSError):
            append_log(orders.folder, event.level, f"Guardian: {event.text}")


if __name__ == "__main__":
    main()
