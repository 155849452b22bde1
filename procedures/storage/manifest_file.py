"""Begin, reopen and save run.json, never waiting for a sync client that has it open."""

import errno
import json
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from drivers import ConfigError
from procedures.settings.bench import Bench
from procedures.settings.recipe import Recipe
from procedures.storage.manifest import FORMAT_OF_DEVICES, Manifest, read_manifest, timestamp
from schottky.atomic import replace_file, sync_folder
from schottky.readers.run_folder import MANIFEST_NAME

_WAITING = f".{MANIFEST_NAME}.*.waiting"
_RETRY_S = 0.25
# Only at the end, with the bench safe. Until then the run does not wait at all.
_LAST_SAVE_PATIENCE_S = 180.0


class ManifestFile:
    """Each version is synced under a name of its own, and takes run.json's place when it can."""

    def __init__(self, place: Callable[[], Path]) -> None:
        self._place = place
        #: The name of the version that is to become run.json.
        self._waiting: str | None = None
        self._lock = threading.RLock()
        self._retrying: threading.Thread | None = None

    def save(self, manifest: Manifest) -> None:
        """Raises OSError, but not for a run.json that is merely held."""
        folder = self._place()
        with self._lock:
            # ASCII, which also carries a path that is not valid Unicode.
            text = json.dumps(manifest.model_dump(), indent=1) + "\n"
            draft = folder / _WAITING.replace("*", str(time.time_ns()))
            replace_file(draft, text.encode(), wait=False)
            self.offer(draft)

    def offer(self, draft: Path) -> None:
        with self._lock:
            outdated, self._waiting = self._waiting, draft.name
            if outdated and outdated != draft.name:
                with suppress(OSError):
                    draft.with_name(outdated).unlink()
            if not self._put_in_place() and self._retrying is None:
                self._retrying = threading.Thread(target=self._retry, name="run.json", daemon=True)
                self._retrying.start()

    def finish(self) -> None:
        """Wait until the last version is in place. Raises OSError if it never is."""
        if retrying := self._retrying:
            retrying.join(_LAST_SAVE_PATIENCE_S)
        with self._lock:
            waiting, self._waiting = self._waiting, None
            if waiting:
                self._put(waiting)

    def _put_in_place(self) -> bool:
        if self._waiting:
            try:
                self._put(self._waiting)
            except OSError as error:
                if isinstance(error, PermissionError) or error.errno == errno.EBUSY:
                    return False
                raise
            self._waiting = None
        return True

    def _put(self, name: str) -> None:
        folder = self._place()
        (folder / name).replace(folder / MANIFEST_NAME)
        sync_folder(folder)

    def _retry(self) -> None:
        while True:
            time.sleep(_RETRY_S)
            with self._lock, suppress(OSError):
                if self._put_in_place():
                    self._retrying = None
                    return


def new_manifest(recipe: Recipe, bench: Bench) -> Manifest:
    manifest = Manifest(
        started=timestamp(),
        software_version=version("schottky-bench"),
        simulated=bench.simulation is not None,
        sample=recipe.sample.stored(),
        recipe={},
        bench=bench.model_dump(mode="json", exclude_none=True),
        instruments={},
    )
    store_recipe(manifest, recipe)
    return manifest


def store_recipe(manifest: Manifest, recipe: Recipe) -> None:
    manifest.recipe = recipe.model_dump(mode="json", exclude_none=True, exclude={"devices"})
    manifest.operator = recipe.run.operator
    if recipe.devices:
        manifest.format_version = FORMAT_OF_DEVICES
        manifest.recipe["devices"] = [one.model_dump(exclude_none=True) for one in recipe.devices]
    devices = dict(manifest.devices)
    for device in recipe.devices:
        own, known = recipe.for_device(device.name), devices.get(device.name, {})
        wiring = {"channel": device.channel, "terminals": own.sweep.terminals}
        is_checked = known.get("contacts_checked", False) and wiring.items() <= known.items()
        devices[device.name] = own.sample.stored() | wiring | {"contacts_checked": is_checked}
    manifest.devices = devices


def reopen_manifest(folder: Path, bench: Bench) -> Manifest:
    """The bench of a resume replaces the stored one, so the next cannot undo its limits."""
    try:
        recover_manifest(folder)
    except OSError as error:
        raise ConfigError(
            f"Cannot replace {folder / MANIFEST_NAME}: {error.strerror}. "
            "Close the program that has it open."
        ) from error
    manifest = read_manifest(folder)
    if manifest.status == "incomplete":
        # A run that reached its end is resumed for the sake of what it gave up.
        manifest.retrying_from = len(manifest.sweeps)
    manifest.bench = bench.model_dump(mode="json", exclude_none=True)
    return manifest


def recover_manifest(folder: Path) -> None:
    """Put in place what was still waiting when a run was cut off. Raises OSError."""
    path = folder / MANIFEST_NAME
    for draft in sorted(folder.glob(_WAITING), reverse=True):
        if path.exists() and draft.stat().st_mtime_ns >= path.stat().st_mtime_ns:
            file = ManifestFile(lambda: folder)
            file.offer(draft)
            file.finish()
        else:
            with suppress(OSError):
                draft.unlink()
