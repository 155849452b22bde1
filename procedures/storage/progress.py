"""The small files by which a run is followed and steered from anywhere that sees its folder."""

import os
import platform
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
from pydantic import BaseModel, ConfigDict, Field

from drivers import ConfigError
from procedures.storage.manifest import read_manifest, timestamp
from schottky.atomic import replace_file

RUNNER_NOTE, GUARDIAN_NOTE, STOP_NAME = ".progress.json", ".guardian.json", ".stop"
PAUSE_NAME = ".pause"

_POLL_S = 0.1
_SOONEST_REWRITE_S = 1.0
_LATEST_REWRITE_S = 20.0
# Allows for a sync client's delay, and for two PCs' clocks.
_STALE_S = 180.0
# Two processes can work out slightly different start times for a third.
_SAME_START_S = 1.5


class Note(BaseModel):
    """What one process says of the run. `began_ns` tells a resume from the part before it."""

    model_config = ConfigDict(allow_inf_nan=False)

    began_ns: int
    host: str
    pid: int = Field(gt=0, lt=2**32)
    process_started_s: float
    updated_s: float = Field(default=0, ge=0, lt=1e10)
    ended: bool = False
    safe: bool = False
    phase: str | None = None
    activity: str = ""
    done: int | None = None
    remaining_s: float | None = None
    temperature_K: float | None = None
    setpoint_K: float | None = None
    output_on: bool | None = None
    device: str | None = None
    heater_on: bool | None = None

    @property
    def is_live(self) -> bool:
        is_fresh = time.time() - self.updated_s < _STALE_S
        if self.ended or self.host != platform.node():
            return is_fresh and not self.ended
        # Setting the clock shifts start times, so a fresh note is taken at its word.
        return find_process(self.pid, None if is_fresh else self.process_started_s) is not None


class NoteWriter:
    """Keeps a note up to date on a thread of its own. Nothing here can fail or hold up a run."""

    def __init__(
        self,
        place: Callable[[], Path],
        name: str,
        began_ns: int,
        heed_requests: Callable[[Path], object] | None = None,
    ) -> None:
        this = psutil.Process()
        self._note = Note(
            began_ns=began_ns,
            host=platform.node(),
            pid=this.pid,
            process_started_s=this.create_time(),
        )
        self._place, self._name, self._heed_requests = place, name, heed_requests
        self._has_news, self._done = True, threading.Event()
        self._thread = threading.Thread(target=self._work, name="progress", daemon=True)
        self._thread.start()

    def update(self, **changes: object) -> None:
        for name, value in changes.items():
            setattr(self._note, name, value)
        self._has_news = True

    def finish(self, **changes: object) -> None:
        self._done.set()
        self._thread.join()
        self.update(ended=True, phase=None, remaining_s=None, **changes)
        self._write(wait=True)

    def _work(self) -> None:
        written_s = -_LATEST_REWRITE_S + time.monotonic()
        while True:
            if self._heed_requests:
                self._heed_requests(self._place())
            due_s = _SOONEST_REWRITE_S if self._has_news else _LATEST_REWRITE_S
            if time.monotonic() - written_s >= due_s:
                self._has_news, written_s = False, time.monotonic()
                self._write(wait=False)
            if self._done.wait(_POLL_S):
                return

    def _write(self, wait: bool) -> None:
        self._note.updated_s = time.time()
        try:
            replace_file(
                self._place() / self._name, self._note.model_dump_json().encode(), wait=wait
            )
        except (OSError, ValueError):
            self._has_news = True


def read_note(path: Path) -> Note | None:
    try:
        return Note.model_validate_json(path.read_bytes())
    except (OSError, ValueError):
        return None


def request_stop(folder: Path | str) -> None:
    """Ask the run in this folder to stop, or not to resume by itself. Does not wait.

    Raises ConfigError if the folder holds no run, or cannot be written in.
    """
    if read_manifest(folder).status == "complete":
        return
    _leave_request(Path(folder), STOP_NAME, is_made=True)


def request_pause(folder: Path | str, paused: bool = True) -> None:
    """Ask the run in this folder to pause, or take that back. Does not wait. Raises ConfigError."""
    read_manifest(folder)
    _leave_request(Path(folder), PAUSE_NAME, paused)


def withdraw_requests(folder: Path, *names: str) -> None:
    for name in names or (STOP_NAME, PAUSE_NAME):
        with suppress(OSError):
            (folder / name).unlink()


def is_stop_requested(folder: Path) -> bool:
    return os.path.lexists(folder / STOP_NAME)


def is_pause_requested(folder: Path) -> bool:
    return os.path.lexists(folder / PAUSE_NAME)


def _leave_request(folder: Path, name: str, is_made: bool) -> None:
    try:
        if is_made:
            (folder / name).write_text(f"{timestamp()}\n", encoding="utf-8")
        else:
            (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise ConfigError(
            f"Cannot write in {folder}: {error.strerror}. Steer the run on the PC that measures."
        ) from error


def find_process(pid: int, started_s: float | None) -> psutil.Process | None:
    """The living process of this number, unless it began at another time and so is another."""
    with suppress(psutil.Error, OverflowError):
        process = psutil.Process(pid)
        is_same = started_s is None or abs(process.create_time() - started_s) < _SAME_START_S
        if is_same and is_running(process):
            return process
    return None


def is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error as error:
        return not isinstance(error, psutil.NoSuchProcess)
