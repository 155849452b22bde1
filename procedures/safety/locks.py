"""Keep two runs off one bench or one folder.

These are the operating system's locks, which end with their process: none can go stale.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import BaseModel

from drivers import ConfigError
from procedures.settings.bench import Bench
from procedures.settings.user_files import user_folder
from procedures.storage.manifest import read_manifest
from procedures.storage.progress import find_process
from procedures.storage.run_folder import LOCK_NAME
from schottky.atomic import replace_file

# Long enough for a process that was just killed to finish dying.
_PATIENCE_S = 1.5
_GUARDIAN_PATIENCE_S = 60.0


@contextmanager
def hold_folder(folder: Path) -> Iterator[None]:
    with _hold(folder / LOCK_NAME, _PATIENCE_S, f"Another run is using {folder}."):
        yield


@contextmanager
def hold_bench(bench: Bench) -> Iterator[None]:
    """Take every instrument, once the guardian of an earlier run has finished with them."""
    addresses = {_lock_path(address, "run"): address for address in bench.addresses.values()}
    with ExitStack() as stack:
        for address in addresses.values():
            stack.enter_context(_hold_instrument(address))
        for address in addresses.values():
            with _hold_for_guardian(address):
                pass
        yield


@contextmanager
def borrow_instrument(address: str, from_own_run: bool = False) -> Iterator[None]:
    """For the guardian: a run starting meanwhile waits. Raises ConfigError if it is in use,
    unless it is taken `from_own_run`, which hangs."""
    with _hold_for_guardian(address):
        if not from_own_run:
            with _hold_instrument(address):
                pass
        yield


def claim(name: str, began_ns: int) -> None:
    """Tell the guardians of earlier runs that this run now answers for an address or a folder."""
    with suppress(OSError):
        replace_file(_lock_path(name, "claim"), str(began_ns).encode())


def is_claimed_since(name: str, began_ns: int) -> bool:
    try:
        return int(_lock_path(name, "claim").read_bytes()) > began_ns
    except (OSError, ValueError):
        return False


class Holder(BaseModel):
    """Who took a source meter last. `folder` is a run's."""

    name: str
    folder: str | None
    pid: int

    def __str__(self) -> str:
        return f"{self.name} in {self.folder}" if self.folder else self.name


def sign_for(bench: Bench, name: str, folder: Path | None) -> None:
    holder = Holder(name=name, folder=str(folder) if folder else None, pid=os.getpid())
    with suppress(OSError):
        path = _lock_path(bench.source.address, "holder")
        replace_file(path, json.dumps(holder.model_dump()).encode())


def last_holder(address: str) -> Holder | None:
    try:
        return Holder(**json.loads(_lock_path(address, "holder").read_bytes()))
    except (OSError, ValueError, TypeError):
        return None


def is_instrument_held(address: str) -> bool:
    return _is_held(_lock_path(address, "run"))


def is_resumable(folder: Path | str) -> bool:
    """Whether this folder holds an unfinished run that nobody is running."""
    try:
        if read_manifest(folder).status == "complete":
            return False
        with FileLock(Path(folder) / LOCK_NAME, timeout=0):
            return True
    except (ConfigError, OSError):
        return False


def is_folder_held(folder: Path) -> bool:
    """Whether a run on this PC has the folder."""
    return _is_held(folder / LOCK_NAME)


def _is_held(lock: Path) -> bool:
    try:
        if lock.exists():
            with FileLock(lock, timeout=0):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False


@contextmanager
def _hold_instrument(address: str) -> Iterator[None]:
    holder = last_holder(address)
    who = f": {holder}" if holder and find_process(holder.pid, None) else ""
    with _hold(_lock_path(address, "run"), _PATIENCE_S, f"Another run is using {address}{who}."):
        yield


@contextmanager
def _hold_for_guardian(address: str) -> Iterator[None]:
    busy = f"An earlier run is still switching {address} off."
    with _hold(_lock_path(address, "guardian"), _GUARDIAN_PATIENCE_S, busy):
        yield


def _lock_path(address: str, holder: str) -> Path:
    # Board 0 and the ::INSTR ending may be written or left out.
    name = re.sub(r"^(gpib|tcpip|usb)0::", r"\1::", address.casefold()).removesuffix("::instr")
    digest = hashlib.sha256(os.fsencode(name.replace("localhost", "127.0.0.1"))).hexdigest()
    return user_folder("locks") / f"{digest[:16]}.{holder}"


@contextmanager
def _hold(path: Path, patience_s: float, busy: str) -> Iterator[None]:
    lock = FileLock(path, thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=patience_s, poll_interval=0.02)
    except Timeout as error:
        raise ConfigError(f"{busy} Wait for it to end, or stop it.") from error
    except OSError as error:
        raise ConfigError(
            f"Cannot write in {path.parent}: {error.strerror}. Choose a folder you may write in."
        ) from error
    try:
        yield
    finally:
        lock.release()
