"""The guardian's work once it has to act: make the bench safe, and say so."""

import itertools
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from drivers import ConfigError, RealClock
from procedures.errors import RunFailed
from procedures.events import Event, Notice, RunEnded
from procedures.safety.instruments import DANGERS, Instruments
from procedures.safety.locks import borrow_instrument, hold_folder, is_claimed_since
from procedures.safety.notify import Notifier
from procedures.safety.orders import Orders
from procedures.steering.context import RunContext
from procedures.storage.manifest import read_manifest, timestamp
from procedures.storage.manifest_file import ManifestFile, recover_manifest
from procedures.storage.progress import GUARDIAN_NOTE, NoteWriter, is_stop_requested
from procedures.storage.run_folder import append_log, post_dangers

_KEEP_TRYING_S = 600.0
_FEWEST_TRIES = 5
_RETRY_S = 0.3
# A port that was just let go can refuse once. Someone is woken only if it goes on refusing.
_TRIES_BEFORE_ALARM = 4


class Rescue:
    def __init__(self, orders: Orders, runner_holds_the_bench: Callable[[], bool]) -> None:
        self.dangers: tuple[str, ...] = ()
        self.has_tried = threading.Event()
        self.notifier = Notifier(orders.notify_command, orders.folder, self.log)
        self._orders, self._runner_holds_the_bench = orders, runner_holds_the_bench
        self._note: NoteWriter | None = None

    @property
    def folder_is_taken(self) -> bool:
        return is_claimed_since(str(self._orders.folder), self._orders.began_ns)

    def follow(self, orders: Orders) -> None:
        """The run may have been changed, or its folder moved, since the guardian began."""
        self._orders, self.notifier.folder = orders, orders.folder

    def secure(self, roles: tuple[str, ...], cause: str | None = None) -> None:
        # In parallel: a source that does not answer must not keep the heater on.
        with ThreadPoolExecutor() as pool:
            outcomes = pool.map(self._secure, roles)
            self.show(phase="securing", activity="The guardian is making the bench safe.")
            if cause:
                self.log(Notice("error", cause))
            self.dangers = tuple(filter(None, outcomes))
        self.has_tried.set()
        self._post(self.dangers)

    def show(self, **changes: object) -> None:
        """Let `schottky status` see what the guardian is doing."""
        if self._note is None:
            self._note = NoteWriter(
                lambda: self._orders.folder, GUARDIAN_NOTE, self._orders.began_ns
            )
        self._note.update(**changes)

    def tell(self, reason: str) -> None:
        self.show(activity=reason)
        self.notifier.announce(RunEnded("failed", reason, self._orders.folder, self.dangers))

    def give_up(self, reason: str) -> None:
        """The run stays as it is until someone resumes it."""
        self.log(Notice("error", f"{reason} Continue it with `schottky resume`."))
        self.tell(reason)
        if is_stop_requested(self._orders.folder) and not self.dangers:
            self.record_stop()

    def record_stop(self) -> None:
        folder = self._orders.folder
        with suppress(ConfigError, OSError, RunFailed), hold_folder(folder):
            recover_manifest(folder)
            manifest = read_manifest(folder)
            if manifest.status == "running" and not self.folder_is_taken:
                manifest.status, manifest.ended = "stopped", timestamp()
                manifest.reason = "Stopped by the operator, after a crash or a hang."
                file = ManifestFile(lambda: folder)
                file.save(manifest)
                file.finish()

    def rest(self) -> None:
        if self._note:
            safe = not (self.dangers or self.folder_is_taken)
            self._note.finish(safe=safe, output_on=False if safe else None)
            self._note = None

    def finish(self) -> None:
        self.has_tried.set()
        self.rest()
        self.notifier.finish()

    def log(self, event: Event) -> None:
        if isinstance(event, Notice) and not self.folder_is_taken:
            with suppress(OSError):
                append_log(self._orders.folder, event.level, f"Guardian: {event.text}")

    def _secure(self, role: str) -> str | None:
        context = RunContext(RealClock(self._orders.bench.speed))
        context.listeners.add(self.log)
        instruments = Instruments(self._orders.bench, context)
        deadline_s = context.clock.now_s() + _KEEP_TRYING_S
        for tries in itertools.count(1):
            is_held = self._runner_holds_the_bench()
            if not (
                danger := secure_unless_taken(instruments, role, self._orders.began_ns, is_held)
            ):
                break
            if tries == 1:
                context.notice("error", danger)
                self._post((danger,))
            if tries == _TRIES_BEFORE_ALARM:
                self.notifier(Notice("error", danger, alert=True))
            # A host that hangs may hold the port for longer, and the output is on until it lets go.
            is_late = context.clock.now_s() >= deadline_s and not self._runner_holds_the_bench()
            if tries >= _FEWEST_TRIES and is_late:
                break
            time.sleep(_RETRY_S)
        return danger

    def _post(self, dangers: tuple[str, ...]) -> None:
        if not self.folder_is_taken:
            with suppress(OSError):
                post_dangers(self._orders.folder, dangers)


def secure_unless_taken(
    instruments: Instruments, role: str, began_ns: int, from_own_run: bool = False
) -> str | None:
    """For a run that cannot do it itself. Returns the danger that is left.

    A later run that has taken the instrument answers for it, and is not disturbed.
    """
    address = instruments.bench.addresses[role]
    if is_claimed_since(address, began_ns):
        return None
    try:
        with borrow_instrument(address, from_own_run):
            if is_claimed_since(address, began_ns):
                return None
            danger = instruments.secure(role)
            instruments.close()
    except ConfigError as in_use:
        return None if is_claimed_since(address, began_ns) else f"{DANGERS[role]} {in_use}"
    if role == "source" and danger is None:
        instruments.context.notice("info", "The output is confirmed off.")
    return danger
