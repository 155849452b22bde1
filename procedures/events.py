"""What a run tells its listeners."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from procedures.settings.plan import Plan
from procedures.settings.recipe import Recipe
from procedures.storage.manifest import RunStatus, SweepRecord
from schottky.curve import Curve
from schottky.overrides import Overrides
from schottky.results import Analysis, CurveAnalysis

log = logging.getLogger(__name__)

Phase = Literal[
    "connecting", "checking", "settling", "asking", "sweeping", "paused", "reconnecting", "ending"
]
Level = Literal["info", "warning", "error"]


@dataclass(frozen=True)
class RunStarted:
    """The instruments answered and the folder exists. `earlier` holds a resumed run's sweeps."""

    folder: Path
    plan: Plan
    instruments: dict[str, str]
    simulated: bool
    earlier: tuple[SweepRecord, ...]


@dataclass(frozen=True)
class Activity:
    """What the run is doing or waiting for, in plain words."""

    phase: Phase
    text: str


@dataclass(frozen=True)
class Progress:
    """Setpoints dealt with. `remaining_s` is instrument time, or None if it cannot be told."""

    done: int
    total: int
    remaining_s: float | None


@dataclass(frozen=True)
class TemperatureRead:
    time_s: float
    temperature_K: float
    setpoint_K: float | None


@dataclass(frozen=True)
class TemperatureAsked:
    """Manual mode: the run waits for `RunControl.answer_temperature`."""

    setpoint_K: float


@dataclass(frozen=True)
class TemperatureRequested:
    """The operator is to bring the sample there. It needs no answer: the thermometer will tell."""

    setpoint_K: float
    text: str


@dataclass(frozen=True)
class ProbeAsked:
    """The output is confirmed off, and the run waits for `RunControl.answer_probe`."""

    device: str


@dataclass(frozen=True)
class DeviceConnected:
    device: str


@dataclass(frozen=True)
class RunChanged:
    """A change is stored and in force. `lines` say what it was."""

    recipe: Recipe
    plan: Plan
    lines: tuple[str, ...]


@dataclass(frozen=True)
class FolderMoved:
    """Someone has renamed or moved the run's folder. The run goes on in it."""

    folder: Path


@dataclass(frozen=True)
class OutputChanged:
    """The source's output, as confirmed by the instrument. None: it may be on."""

    on: bool | None


@dataclass(frozen=True)
class HeaterChanged:
    """The heater, as the controller last confirmed it. None: it may be on."""

    on: bool | None
    setpoint_K: float | None = None
    #: False where the profile cannot ask, so that `on` is only what it was last told.
    confirmed: bool = True


@dataclass(frozen=True)
class Ramping:
    """The source is on its way from 0 V to a sweep's first point. Nothing is read meanwhile."""

    voltage_V: float
    to_V: float


@dataclass(frozen=True)
class Holding:
    """The hold's countdown, at each temperature reading. None: it has ended or was broken off."""

    remaining_s: float | None
    hold_s: float


@dataclass(frozen=True)
class SweepStarted:
    file: str
    setpoint_K: float | None
    temperature_K: float
    device: str | None = None


@dataclass(frozen=True)
class PointMeasured:
    """A point that is already on disk. `read_at_s` is its reading's `time.perf_counter()`."""

    file: str
    voltage_V: float
    current_A: float
    in_compliance: bool
    overflow: bool
    read_at_s: float


@dataclass(frozen=True)
class SweepEnded:
    """A sweep, complete or not, or a setpoint that was given up with no sweep."""

    record: SweepRecord


@dataclass(frozen=True)
class SweepSuperseded:
    """This earlier sweep has been measured again. Its file stays, but it leaves the series."""

    record: SweepRecord


@dataclass(frozen=True)
class SweepAnalyzed:
    """`analysis.curve.source` is the sweep's file. A correction has it analysed anew."""

    analysis: CurveAnalysis
    #: The sweep as its file has it, and the corrections that the analysis was made with.
    as_measured: Curve | None = None
    overrides: Overrides | None = None


@dataclass(frozen=True)
class SeriesAnalyzed:
    """All complete sweeps so far, as in results.json. Of a long run, only some keep their plots."""

    analysis: Analysis
    overrides: Overrides | None = None


@dataclass(frozen=True)
class Notice:
    """An `alert` is also saved in run.json at once, and sent to the notify command."""

    level: Level
    text: str
    alert: bool = False


@dataclass(frozen=True)
class RunEnded:
    """Always the last event. `dangers` says what could not be confirmed off."""

    status: RunStatus
    reason: str | None
    folder: Path | None
    dangers: tuple[str, ...] = ()


Event = (
    RunStarted
    | Activity
    | Progress
    | TemperatureRead
    | TemperatureAsked
    | TemperatureRequested
    | ProbeAsked
    | DeviceConnected
    | RunChanged
    | FolderMoved
    | OutputChanged
    | HeaterChanged
    | Ramping
    | Holding
    | SweepStarted
    | PointMeasured
    | SweepEnded
    | SweepSuperseded
    | SweepAnalyzed
    | SeriesAnalyzed
    | Notice
    | RunEnded
)
Listener = Callable[[Event], None]


class Listeners:
    """Passes each event on. A listener that fails is logged once and never stops the run."""

    def __init__(self) -> None:
        self._listeners: list[Listener] = []
        self._failed: set[int] = set()

    def add(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def __call__(self, event: Event) -> None:
        for position, listener in enumerate(self._listeners):
            try:
                listener(event)
            except Exception as error:
                if position not in self._failed:
                    self._failed.add(position)
                    log.warning("A listener failed, and the run goes on: %r", error)
