"""run.json: the record of a run."""

import json
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from drivers.settings_files import ConfigError

FORMAT_VERSION = 1
MANIFEST_NAME = "run.json"

RunStatus = Literal["running", "complete", "incomplete", "stopped", "failed"]
SweepStatus = Literal[
    "running", "complete", "interrupted", "excursion", "skipped", "unreached", "stopped", "failed"
]
TemperatureOrigin = Literal["measured", "typed", "assumed"]


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class SweepRecord(BaseModel):
    """One try at one setpoint. `index` is the setpoint's place in the plan, from 0."""

    index: int
    setpoint_K: float | None
    temperature_K: float | None = None
    temperature_origin: TemperatureOrigin | None = None
    temperature_drift_K: float | None = None
    file: str | None = None
    status: SweepStatus
    message: str | None = None
    points: int = 0


class Manifest(BaseModel):
    format_version: int = FORMAT_VERSION
    status: RunStatus = "running"
    reason: str | None = None
    started: str
    ended: str | None = None
    software_version: str
    simulated: bool
    sample: dict[str, Any]
    recipe: dict[str, Any]
    bench: dict[str, Any]
    instruments: dict[str, str]
    warnings: list[str] = []
    contacts_checked: bool = False
    #: Setpoints given up in entries of `sweeps` before this one are to be tried again.
    retrying_from: int = 0
    sweeps: list[SweepRecord] = []

    def completed(self) -> set[int]:
        return {sweep.index for sweep in self.sweeps if sweep.status == "complete"}

    def given_up(self) -> set[int]:
        recent = self.sweeps[self.retrying_from :]
        return {sweep.index for sweep in recent if sweep.status in ("skipped", "unreached")}


def read_manifest(folder: Path | str) -> Manifest:
    """Read a run folder's run.json. Raises ConfigError."""
    path = Path(folder) / MANIFEST_NAME
    try:
        fields = json.loads(path.read_bytes())
        if fields["format_version"] <= FORMAT_VERSION:
            return Manifest.model_validate(fields)
    except OSError as error:
        raise ConfigError(
            f"{folder} is not a run folder: cannot read its {MANIFEST_NAME} ({error.strerror}). "
            "Give the folder that the run was started with."
        ) from error
    except (ValueError, ValidationError, KeyError, TypeError) as error:
        raise ConfigError(
            f"{path} is damaged or was edited. Restore it from a backup. "
            "`schottky analyze` can still read the files in the sweeps folder."
        ) from error
    raise ConfigError(f"{path} was written by a newer Schottky Bench. Upgrade to open it.")
