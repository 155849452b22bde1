"""What the window remembers from one start to the next."""

import json
import logging
from pathlib import Path
from typing import Any, TypeVar

from PyQt6.QtCore import QByteArray, QStandardPaths

from procedures import ConfigError, user_folder
from schottky.atomic import replace_file

log = logging.getLogger(__name__)
T = TypeVar("T")


def documents_folder() -> Path:
    found = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
    return Path(found or Path.home())


class Memory:
    """A JSON file in the user's folder. A missing or damaged one is simply a first start."""

    def __init__(self) -> None:
        self._entries: dict[str, Any] = {}
        try:
            self._entries |= json.loads(self._path().read_bytes())
        except (OSError, ValueError, TypeError):
            log.debug("No settings to restore", exc_info=True)

    def get(self, key: str, default: T) -> T:
        entry = self._entries.get(key)
        return entry if isinstance(entry, type(default)) else default

    def set(self, key: str, entry: object) -> None:
        if isinstance(entry, QByteArray):
            entry = entry.toHex().data().decode()
        self._entries[key] = str(entry) if isinstance(entry, Path) else entry

    def path(self, key: str, default: Path) -> Path:
        return Path(self.get(key, "") or default)

    def state(self, key: str) -> QByteArray:
        return QByteArray.fromHex(self.get(key, "").encode())

    def save(self) -> None:
        """May be called from a worker."""
        try:
            replace_file(self._path(), json.dumps(self._entries.copy(), indent=1).encode())
        except (OSError, ConfigError) as error:
            log.warning("The window's settings were not saved: %s", error)

    @staticmethod
    def _path() -> Path:
        return user_folder() / "window.json"
