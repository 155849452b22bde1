"""The run folder: everything that a run writes as it measures."""

import os
import re
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from drivers import ConfigError
from procedures.errors import RunFailed
from procedures.settings.plan import Plan
from procedures.settings.recipe import SampleSettings
from procedures.storage.manifest import Manifest, SweepRecord, timestamp
from procedures.storage.manifest_file import ManifestFile
from procedures.storage.place import Place
from schottky.atomic import replace_file, sync_folder
from schottky.overrides import Overrides
from schottky.readers.run_folder import DANGER_NAME, LOG_NAME, MANIFEST_NAME, TRACE_NAME

LOCK_NAME = ".lock"


_LEFTOVERS = (LOCK_NAME, LOG_NAME, DANGER_NAME, f".{MANIFEST_NAME}.")
_TRACE_HEADER = "Time (s),Temperature (K),Setpoint (K),Controller (K)\n"
_BYTES_PER_POINT = 100
_BYTES_PER_SWEEP = 500_000  # Its share of the trace, the results and the report.
_SPARE_BYTES = 20_000_000
_SHORTEST_GAP_S = 1.0
# The output is off meanwhile, so the guardian waits longer than this.
_LONGEST_HOLD_S = 90.0
_RETRY_S = 0.1
_LONGEST_DEVICE_LABEL = 30


def as_file_name(text: str, longest: int) -> str:
    """Only letters, digits, - and _, which are plain text on every system. It may be empty."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:longest]


def require_unused(folder: Path) -> None:
    """Refuse a folder with anything in it, but for what a run killed at its very start leaves."""
    try:
        names = [entry.name for entry in folder.iterdir()] if folder.exists() else []
    except OSError as error:
        raise ConfigError(f"Cannot use {folder}: {error.strerror}. Choose a new folder.") from error
    if MANIFEST_NAME in names:
        raise ConfigError(
            f"{folder} already holds a run, which is never overwritten. Choose a new folder, "
            f'or continue that run with: schottky resume "{folder}"'
        )
    if any(not name.startswith(_LEFTOVERS) for name in names):
        raise ConfigError(f"{folder} already exists and is not empty. Choose a new folder.")


def require_space(folder: Path, plan: Plan, sweeps: int) -> None:
    needed = _SPARE_BYTES + sweeps * (_BYTES_PER_SWEEP + plan.points_per_sweep * _BYTES_PER_POINT)
    existing = next((path for path in (folder, *folder.parents) if path.exists()), None)
    if existing is None:
        raise ConfigError(f"The drive of {folder} is not there. Choose a folder on another.")
    if (free := shutil.disk_usage(existing).free) < needed:
        raise ConfigError(
            f"The disk of {folder} has {free / 1e6:.0f} MB free and this run needs "
            f"{needed / 1e6:.0f} MB. Free some space, or choose a folder on another disk."
        )


def append_log(folder: Path, level: str, text: str) -> None:
    with (folder / LOG_NAME).open("a", encoding="utf-8", errors="backslashreplace") as log:
        log.write(f"{timestamp()} {level.upper()} {' '.join(text.split())}\n")


def post_dangers(folder: Path, dangers: tuple[str, ...]) -> None:
    """Leave a file that nobody opening the folder can miss, or take it away."""
    if dangers:
        replace_file(
            folder / DANGER_NAME, "\n".join([timestamp(), *dangers, ""]).encode(errors="replace")
        )
    else:
        (folder / DANGER_NAME).unlink(missing_ok=True)


def _open_once_let_go(path: Path) -> BinaryIO:
    """On Windows a virus scanner or a sync client may seize a file the moment it is made."""
    deadline_s = time.monotonic() + _LONGEST_HOLD_S
    while time.monotonic() < deadline_s:
        with suppress(PermissionError):
            return path.open("ab")
        time.sleep(_RETRY_S)
    return path.open("ab")


def _close(file: BinaryIO) -> None:
    # Every write is flushed, so an error here only repeats one that was already raised.
    with suppress(OSError):
        file.close()


class RunFolder:
    """Any write error here becomes RunFailed.

    Growing files are held open: on Windows, Excel could otherwise lock the run out of them.
    """

    def __init__(self, place: Place, manifest: Manifest) -> None:
        self._place = place
        self.manifest = manifest
        self._trace: BinaryIO | None = None
        self._manifest_file = ManifestFile(place)

    @property
    def path(self) -> Path:
        return self._place()

    def begin(self) -> float:
        """Start or reopen the folder. Returns the time that its temperature trace has reached."""
        with self._writing():
            self._mark_interrupted()
            self.manifest.status, self.manifest.reason, self.manifest.ended = "running", None, None
            self.save()
            (self.path / "sweeps").mkdir(exist_ok=True)
            sync_folder(self.path.parent)
            return self._reopen_trace()

    def close(self) -> None:
        if self._trace:
            _close(self._trace)

    def save(self) -> None:
        """From any thread. It does not wait for a program that has run.json open."""
        with self._writing():
            self._manifest_file.save(self.manifest)

    def finish_saving(self) -> None:
        with self._writing():
            self._manifest_file.finish()

    def save_layer(self, sample: SampleSettings) -> None:
        """As a correction, which is where every analysis of the folder looks for it."""
        if self.manifest.devices or any(sweep.points for sweep in self.manifest.sweeps):
            return  # Each device's is in run.json, and a measured sample's may have been corrected.
        if layer := sample.model_dump(
            include={"layer_thickness_nm", "layer_permittivity"}, exclude_none=True
        ):
            with self._writing():
                Overrides.load(self.path).under(Overrides(**layer)).save(self.path)

    def add(self, record: SweepRecord) -> None:
        self.manifest.sweeps.append(record)
        self.save()

    @contextmanager
    def new_sweep(
        self,
        write_header: Callable[[str], object],
        record: SweepRecord,
        present_K: float | None = None,
    ) -> Iterator[BinaryIO]:
        """List the sweep, then make its file: after a crash no file is missing from the list."""
        number = len(self.manifest.sweeps) + 1
        label_K = record.setpoint_K or round(present_K or 0)
        label = f"{label_K:g}K" if label_K else "ambient"
        if record.device:
            label += f"_{as_file_name(record.device, _LONGEST_DEVICE_LABEL) or 'device'}"
        while (path := self.path / "sweeps" / f"{number:03d}_{label}.csv").exists():
            number += 1
        record.file = f"sweeps/{path.name}"
        self.add(record)
        with self._writing():
            write_header(str(path))
            sync_folder(path.parent)
            file = _open_once_let_go(path)
        try:
            yield file
        finally:
            _close(file)

    def append(self, file: BinaryIO, text: str) -> None:
        """Return only when the text is on the disk itself."""
        with self._writing():
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())

    def append_trace(self, *cells: float | None) -> None:
        assert self._trace
        row = ",".join("" if cell is None else f"{cell:.3f}" for cell in cells)
        with self._writing():
            self._trace.write(f"{row}\n".encode())
            self._trace.flush()

    def _mark_interrupted(self) -> None:
        for sweep in self.manifest.sweeps:
            if sweep.status == "running" and sweep.file:
                sweep.status, sweep.message = "interrupted", "The run was cut off in this sweep."
                if (path := self.path / sweep.file).is_file():
                    whole_lines = path.read_bytes().split(b"\n")[:-1]
                    sweep.points = sum(line[:1] in b"-0123456789" for line in whole_lines if line)
                else:
                    sweep.file = None

    def _reopen_trace(self) -> float:
        path = self.path / TRACE_NAME
        # A torn last line goes, or the next row would run on from it.
        lines = path.read_bytes().split(b"\n")[1:-1] if path.exists() else []
        rows = [line + b"\n" for line in lines if line[:1].isdigit()]
        reached_s = 0.0
        with suppress(IndexError, ValueError):
            reached_s = float(rows[-1].split(b",")[0])
            # A row with no temperature breaks the line that is drawn through the others.
            gap_s = max(time.time() - path.stat().st_mtime, _SHORTEST_GAP_S)
            rows.append(f"{reached_s + gap_s / 2:.3f},,,\n".encode())
            reached_s += gap_s
        replace_file(path, b"".join([_TRACE_HEADER.encode(), *rows]))
        self._trace = _open_once_let_go(path)
        return reached_s

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunFailed(
                f"Cannot write in {self.path}: {error.strerror or error}. Free some space or "
                "restore access to the folder, then resume the run."
            ) from error
