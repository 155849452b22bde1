"""Record every byte to and from the instruments, for a bug report."""

import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from drivers.wiring import Direction


class WireRecorder:
    """An `on_traffic` listener that appends to a file: time, address, `>` or `<`, and the bytes.

    Opening may raise OSError. A later write error ends the recording, not the measurement.
    """

    def __init__(self, path: Path) -> None:
        self._file = path.open("a", encoding="utf-8", buffering=1)
        self._lock = threading.Lock()

    def __call__(self, address: str, direction: Direction, data: bytes) -> None:
        stamp = datetime.now().astimezone().isoformat(timespec="milliseconds")
        with self._lock, suppress(OSError, ValueError):
            self._file.write(f"{stamp} {address} {show_traffic(direction, data)}\n")

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def show_traffic(direction: Direction, data: bytes) -> str:
    r"""`> *IDN?\n` for bytes sent and `< ...` for bytes received, with unprintable ones escaped."""
    text = data.decode("latin-1").encode("unicode_escape").decode("ascii")
    return f"{'>' if direction == 'sent' else '<'} {text}"
