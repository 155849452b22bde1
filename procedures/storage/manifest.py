"""run.json: the record of a run."""

from datetime import datetime
from itertools import chain
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from drivers.settings_files import ConfigError
from schottky.errors import InputError
from schottky.messages import Message
from schottky.readers import run_folder

RunStatus = Literal["running", "complete", "incomplete", "stopped", "failed"]
SweepStatus = Literal[
    "running",
    "complete",
    "interrupted",
    "excursion",
    "skipped",
    "unreached",
    "stopped",
    "failed",
    "open",
    "short",
    "reversed",
    "superseded",
]
#: The cryostat got no colder, the controller oscillated, a contact failed and came back, or the
#: operator would not wait.
Trouble = Literal["floor", "hunting", "intermittent", "unsettled"]
TemperatureOrigin = Literal["measured", "typed", "assumed"]
#: A setpoint's place in the plan, and a device's name or None.
Point = tuple[int, str | None]

CONTACT_FAULTS = ("open", "short", "reversed")
#: The index of a sweep that the operator asked for between setpoints.
EXTRA = -1
#: A run with devices has a later format, or a program that knows none would pool their sweeps.
FORMAT_OF_ONE_SAMPLE, FORMAT_OF_DEVICES = 1, 2


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


class SweepRecord(BaseModel):
    """One try at one setpoint, on one device.

    `index` is the setpoint's place in the plan, from 0, and follows changes of that plan. It lies
    beyond the plan's end if the setpoint was dropped.
    """

    index: int
    setpoint_K: float | None
    temperature_K: float | None = None
    temperature_origin: TemperatureOrigin | None = None
    temperature_drift_K: float | None = None
    file: str | None = None
    status: SweepStatus
    message: str | None = None
    points: int = 0
    trouble: Trouble | None = None
    #: What a hunting controller adds to the temperature's error, as a standard deviation.
    temperature_error_K: float | None = None
    #: Half the distance between the controller's highest and lowest reading, where it hunts.
    temperature_swing_K: float | None = None
    device: str | None = None
    channel: str | None = None
    started: str | None = None
    #: The [sweep] table that it was measured with.
    settings: dict[str, Any] | None = None
    #: The operator wants this point anew. A complete sweep stays in the series until then.
    again: bool = False
    #: How far this diode lay from its earlier sweeps, after a break in which it may have changed.
    unlike_earlier_V: float | None = None
    #: Which way the temperature came: -1 from above, 1 from below.
    heading: int | None = None
    #: How much warmer than `temperature_K` the sample was, as the way there and back has shown.
    sample_lag_K: float | None = None

    @property
    def point(self) -> Point:
        return self.index, self.device


class ChangeRecord(BaseModel):
    """What was changed, once `sweeps` had `after_sweeps` entries."""

    time: str
    operator: str | None
    after_sweeps: int
    lines: list[str]
    earlier_operator: str | None = None


class Manifest(BaseModel):
    format_version: int = FORMAT_OF_ONE_SAMPLE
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
    operator: str | None = None
    #: Each device's sample values and connection, by its name. One that was dropped stays.
    devices: dict[str, dict[str, Any]] = {}
    changes: list[ChangeRecord] = []
    #: Tells this run from all others, wherever its folder goes.
    run_id: str | None = None

    def points_completed(self) -> set[Point]:
        """A sweep at the cryostat's floor is a good curve, but not the one that was asked for."""
        reached = (sweep for sweep in self.sweeps if sweep.trouble != "floor" and not sweep.again)
        return {sweep.point for sweep in reached if sweep.status == "complete"}

    def points_given_up(self) -> set[Point]:
        """A point with a bad contact is not among these: every resume measures it again."""
        recent = (sweep for sweep in self.sweeps[self.retrying_from :] if not sweep.again)
        return {sweep.point for sweep in recent if sweep.status in ("skipped", "unreached")}

    def completed(self) -> set[int]:
        """The setpoints at which every device has its sweep."""
        return self._of_every_device(self.points_completed())

    def given_up(self) -> set[int]:
        """The other setpoints at which nothing is left to try."""
        dealt_with = self.points_completed() | self.points_given_up()
        return self._of_every_device(dealt_with) - self.completed()

    def is_missing(self, record: SweepRecord) -> bool:
        """Whether this entry's point still has no complete sweep."""
        tries = chain([record], (sweep for sweep in self.sweeps if sweep.point == record.point))
        return not any(one.status == "complete" and one.trouble != "floor" for one in tries)

    def supersede_with(self, record: SweepRecord) -> list[SweepRecord]:
        """Retire the sweeps that this complete one was asked for in place of, and return them."""
        if record.trouble == "floor":
            return []
        tries = (sweep for sweep in self.sweeps if sweep.again and sweep.point == record.point)
        retired = [one for one in tries if one.status == "complete" and one.trouble != "floor"]
        for sweep in retired:
            sweep.status, sweep.message = "superseded", f"Measured again, as {record.file}."
        return retired

    def _of_every_device(self, points: set[Point]) -> set[int]:
        names = [device.get("name") for device in self.recipe.get("devices", ())] or [None]
        indices = {index for index, _ in points if index != EXTRA}
        return {index for index in indices if all((index, name) in points for name in names)}


def read_manifest(folder: Path | str) -> Manifest:
    """Read a run folder's run.json. Raises ConfigError."""
    if not run_folder.is_run_folder(Path(folder)):
        raise ConfigError(
            f"{folder} is not a run folder: it has no {run_folder.MANIFEST_NAME}. "
            "Give the folder that the run was started with."
        )
    try:
        return Manifest.model_validate(run_folder.read_manifest(folder))
    except InputError as error:
        raise ConfigError(error.message) from error
    except ValidationError as error:
        path = Path(folder) / run_folder.MANIFEST_NAME
        raise ConfigError(Message("manifest_damaged", path=path)) from error
