"""Run the recipe's notify_command, so that a lab can send itself a message."""

import hashlib
import json
import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from procedures.events import Event, Notice, RunEnded, TemperatureRequested
from procedures.settings.user_files import user_folder

_TIMEOUT_S = 60.0


def trust(command: Sequence[str]) -> None:
    """Remember that this user started a run with this command, and in which folder."""
    if command:
        _marker(command).write_bytes(os.fsencode(Path.cwd()))


def is_trusted(command: Sequence[str]) -> bool:
    """A run folder may come from anyone: resuming it must not run a program that only it names."""
    return not command or _marker(command).exists()


class Notifier:
    """Sends messages in order, on a thread of its own. An untrusted command is never run."""

    def __init__(
        self, command: Sequence[str], folder: Path, on_problem: Callable[[Notice], object]
    ) -> None:
        self.command = tuple(command) if is_trusted(command) else ()
        self.folder, self._on_problem = folder, on_problem
        self._sender = ThreadPoolExecutor(1, "notify")
        # Where it was trusted: beside someone else's run, "tell_me.py" would be their program.
        self._started_in: str | None = None
        with suppress(OSError):
            if (
                self.command
                and Path(trusted := os.fsdecode(_marker(command).read_bytes())).is_dir()
            ):
                self._started_in = trusted or None

    def __call__(self, event: Event) -> None:
        """The listener that passes alerts and requests on."""
        if isinstance(event, Notice) and event.alert:
            self._send("warning", event.text, self.folder)
        elif isinstance(event, TemperatureRequested):
            self._send("request", event.text, self.folder)

    def announce(self, ending: RunEnded) -> None:
        reason = " ".join([*ending.dangers, ending.reason or ""]).strip()
        self._send(ending.status, reason, ending.folder)

    def finish(self) -> None:
        """Wait until every message has gone."""
        self._sender.shutdown()

    def _send(self, status: str, reason: str, folder: Path | None) -> None:
        if self.command:
            details = {"STATUS": status, "REASON": reason, "FOLDER": str(folder or "")}
            self._sender.submit(self._run, {f"SCHOTTKY_{k}": text for k, text in details.items()})

    def _run(self, details: dict[str, str]) -> None:
        try:
            subprocess.run(
                self.command,
                cwd=self._started_in,
                env=os.environ | details,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_TIMEOUT_S,
                check=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except (OSError, ValueError, subprocess.SubprocessError) as error:
            text = f"notify_command failed: {error}. Try it in a terminal."
            self._on_problem(Notice("warning", text))


def _marker(command: Sequence[str]) -> Path:
    digest = hashlib.sha256(json.dumps(list(command)).encode()).hexdigest()
    return user_folder("trusted-commands") / digest
