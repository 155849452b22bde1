"""Small texts, kept with the user's files, that must outlast a crash of this program."""

import hashlib
from collections import UserDict
from contextlib import suppress
from pathlib import Path

from drivers import ConfigError
from procedures.settings.user_files import user_folder
from schottky.atomic import replace_file


class Keepsakes(UserDict[str, str]):
    """Each is also kept in memory, so that a full disk costs nothing while the program lasts."""

    def __missing__(self, key: str) -> str:
        try:
            return self._path(key).read_text(encoding="utf-8")
        except (OSError, ValueError, ConfigError) as error:
            raise KeyError(key) from error

    def __setitem__(self, key: str, text: str) -> None:
        if self.data.get(key) != text:
            self.data[key] = text
            with suppress(OSError, ConfigError):
                replace_file(self._path(key), text.encode())

    def __delitem__(self, key: str) -> None:
        self.data.pop(key, None)
        with suppress(OSError, ConfigError):
            self._path(key).unlink()

    def _path(self, key: str) -> Path:
        return user_folder("keepsakes") / hashlib.sha256(key.encode()).hexdigest()[:16]
