"""What the runner and its guardian say to each other, and how such a process is started."""

import json
import os
import re
import subprocess
import sys
import time
from enum import IntFlag
from pathlib import Path
from typing import IO

from pydantic import BaseModel

from procedures.settings.bench import Bench
from procedures.settings.recipe import Recipe

READY, LISTENING, TAKEN_OVER = b"ready\n", b"listening\n", b"taken over\n"
#: The runner's last word. The roles that it could not confirm safe follow, to the end of the line.
RELEASE, CRASHED = b"!", b"?"
# The compliance protects the sample meanwhile, and a busy PC can stall for tens of seconds.
SILENCE_OUTPUT_ON_S = 60.0
# The controller goes on holding a setpoint that was within the limits.
SILENCE_OUTPUT_OFF_S = 300.0
#: The run has been changed. The orders that replace the earlier ones follow, as one line.
NEW_ORDERS = b"="

_STACK_DUMP = re.compile(r"^Timeout \(.*\n(?:Thread 0x.*\n|  .*\n|\s*\n)*", re.MULTILINE)
_FULL_PIPE_WAIT_S = 0.01


class Beat(IntFlag):
    """One byte, which says that the run is alive and how things stand."""

    OUTPUT_MAY_BE_ON = 1
    DO_NOT_RESUME = 2
    LEAVE_HEATER = 4
    #: The operator has asked for something, but the run itself has given no sign of life.
    STALLED = 8


class Attempt(BaseModel):
    """An automatic resume: which one it is, and what cut the run off, after how many points."""

    number: int
    cause: str
    done: int


class Orders(BaseModel):
    """What the guardian is to do if the runner dies or falls silent."""

    runner_pid: int
    runner_started_s: float
    #: Only the `schottky` program may be killed, never a notebook or a script that hosts a run.
    may_kill: bool
    began_ns: int
    recipe: Recipe
    bench: Bench
    roles: tuple[str, ...]
    folder: Path
    notify_command: tuple[str, ...]
    auto_resume: bool
    attempt: Attempt | None
    #: False for the live panel and a lone procedure, whose folder holds only the guardian's word.
    is_run: bool = True

    @property
    def patience(self) -> float:
        return patience_on(self.bench)

    @property
    def takeover_name(self) -> str:
        """The guardian claims this name before it touches the bench of a run that still lives."""
        return f"{self.folder} guardian"

    def as_line(self) -> bytes:
        # json can carry a path that is not valid Unicode, which pydantic refuses.
        return json.dumps(self.model_dump(), default=str).encode() + b"\n"

    @classmethod
    def from_line(cls, line: bytes) -> "Orders":
        return cls.model_validate(json.loads(line))


def patience_on(bench: Bench) -> float:
    """What the guardian's waits are multiplied by. Only a rehearsal can shorten them."""
    try:
        factor = float(os.environ.get("SCHOTTKY_PATIENCE", 1))
    except ValueError:
        return 1.0
    return factor if bench.simulation and 0 < factor < 1 else 1.0


def is_our_program() -> bool:
    """The `schottky` command marks its process. A child inherits the mark, but not the number."""
    return os.environ.get("SCHOTTKY_PROGRAM_PID") == str(os.getpid())


def start_module(
    name: str, errors: IO[bytes], stdout: int, inherited: int | None = None
) -> "subprocess.Popen[bytes]":
    """Run one of our modules in a process that outlives this one. Raises OSError.

    It gets the descriptor `inherited`, whose number is its argument.
    """
    descriptors = [] if inherited is None else [inherited]
    # In a group of its own, Ctrl-C or a closed terminal does not take it down with the runner.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
    # -P keeps a `drivers` folder in the user's working directory from shadowing ours.
    search_path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "schottky_bench.timed_start", name, *map(str, descriptors)],
        pass_fds=descriptors,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(search_path)},
        stdin=subprocess.PIPE,
        stdout=stdout,
        stderr=errors,
        bufsize=0,
        start_new_session=True,
        creationflags=flags,
    )


def write_whole(pipe: IO[bytes], data: bytes, within_s: float) -> bool:
    """A pipe takes only part when it is full, or when a signal comes. Raises OSError."""
    deadline_s = time.monotonic() + within_s
    while data := data[pipe.write(data) or 0 :]:
        if time.monotonic() > deadline_s:
            return False
        time.sleep(_FULL_PIPE_WAIT_S)
    return True


def written_to(errors: IO[bytes]) -> str:
    errors.seek(0)
    return errors.read().decode(errors="replace")


def last_words(process: "subprocess.Popen[bytes]", errors: IO[bytes]) -> str:
    """Why a process that has ended did so: the end of what it wrote, less any traceback."""
    text = _STACK_DUMP.sub("", written_to(errors)).strip()
    if "Traceback" in text:
        text = text.splitlines()[-1]
    return " ".join(text.split())[-600:].rstrip(".") or f"it ended with status {process.returncode}"
