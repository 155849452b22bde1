"""Where a run's folder is now. Except on Windows, it can be renamed or moved while in use."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil


class Place:
    """Call it for the present path. Once it is anchored, it follows the folder.

    The system knows where each open file is, and a run always has one open in its folder.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._identity: os.stat_result | None = None
        self._on_move: Callable[[Path], object] = lambda path: None
        self._lock = threading.Lock()

    def anchor(self, on_move: Callable[[Path], object]) -> None:
        """`on_move` is called on whichever thread first notices."""
        self._identity, self._on_move = self._path.stat(), on_move

    def __call__(self) -> Path:
        with self._lock:
            found = None if self._is_at(self._path) else self._search()
            path = self._path = found or self._path
        if found:
            self._on_move(found)
        return path

    def _is_at(self, path: Path) -> bool:
        with suppress(OSError):
            return self._identity is None or os.path.samestat(path.stat(), self._identity)
        return False

    def _search(self) -> Path | None:
        with suppress(psutil.Error, OSError):
            folders = {Path(file.path).parent for file in psutil.Process().open_files()}
            return next(filter(self._is_at, folders), None)
        return None
