"""Following a run that another program is measuring, through its folder alone."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject

from app.window.results.study import Study
from app.window.results.sweep_entry import missing_points
from app.window.results.workspace import Workspace
from app.window.run.status_panel import StatusPanel
from app.window.widgets.background import Soon, Worker
from app.window.widgets.messages import Messages
from app.window.widgets.qt import Child, Signal
from procedures import (
    ConfigError,
    Recipe,
    RunState,
    events,
    read_manifest,
    request_pause,
    request_stop,
    run_status,
)
from procedures.steering.control import BY_THE_OPERATOR
from procedures.storage.manifest import SweepRecord
from procedures.storage.progress import is_pause_requested
from schottky.curve import Curve
from schottky.errors import InputError
from schottky.physics import Array
from schottky.readers.run_folder import read_sweep, read_trace

_POLL_MS = 1000
# A night's trace takes a tenth of a second to read.
_TRACE_EVERY_S = 10.0


def is_under_way(folder: Path) -> bool:
    try:
        return run_status(folder).under_way
    except ConfigError:
        return False


@dataclass
class News:
    state: RunState
    is_paused: bool
    curves: list[Curve] = field(default_factory=list)
    given_up: list[SweepRecord] = field(default_factory=list)
    superseded: list[str] = field(default_factory=list)
    #: The sweep being measured, as far as it has got.
    live: Curve | None = None
    trace: dict[str, Array] | None = None


def read_news(folder: Path, known: frozenset[str], with_trace: bool) -> News:
    """`known` names the sweeps that need not be read again. Raises ConfigError."""
    news = News(run_status(folder), is_pause_requested(folder))
    manifest = read_manifest(folder)
    run = manifest.model_dump(mode="json")
    news.given_up = missing_points(manifest)
    news.superseded = [one.file or "" for one in manifest.sweeps if one.status == "superseded"]
    for entry in run["sweeps"]:
        with suppress(InputError):  # A file that is only just being made.
            if entry["status"] == "complete" and entry["file"] not in known:
                news.curves.append(read_sweep(folder, entry, run))
            elif entry["status"] == "running" and news.state.phase == "sweeping":
                news.live = read_sweep(folder, entry, run)
    if with_trace or not news.state.under_way:
        news.trace = read_trace(folder)
    return news


class Follower(Child):
    #: Carries a RunEnded.
    ended = Signal(object)
    #: The run was asked to pause, or to go on.
    changed = Signal()

    def __init__(
        self, parent: QObject, workspace: Workspace, status: StatusPanel, messages: Messages
    ) -> None:
        super().__init__(parent)
        self._workspace, self._status, self._messages = workspace, status, messages
        self.folder: Path | None = None
        #: Its own thread, so that a stop never queues behind an analysis.
        self._reader = Worker(self)
        self._poll_soon = Soon(self, _POLL_MS, self._poll)
        self._state: RunState | None = None
        self._trace_due_s = 0.0
        self._is_lost = False
        #: Whether the folder holds a request to pause.
        self.is_paused = False

    def begin(self, folder: Path, recipe: Recipe, is_sped_up: bool) -> None:
        self.folder, self._state, self._trace_due_s = folder, None, 0.0
        planned_K = recipe.temperature.targets_K if recipe.temperature else ()
        self._workspace.begin_run(recipe.sample.name, folder, planned_K, recipe.sweep)
        self._status.reset("Looking at the run.", is_sped_up)
        self._messages.reply(
            f"Another program is measuring the run in {folder}. This window follows it and can "
            "pause or stop it. Closing this window leaves it running."
        )
        self._poll()

    def stop(self) -> None:
        if self.folder:
            self._messages.record("The run was asked to stop.")
            job = partial(request_stop, self.folder)
            self._reader.submit(job, otherwise=self._messages.complain)

    def pause_or_continue(self) -> None:
        if self.folder:
            self._messages.record(f"The run was asked to {'go on' if self.is_paused else 'pause'}.")
            job = partial(request_pause, self.folder, not self.is_paused)
            self._reader.submit(job, otherwise=self._messages.complain)

    def leave(self) -> None:
        self.folder, self.is_paused = None, False
        self._poll_soon.stop()
        self._workspace.live.iv.end_live(keep=False)

    def _poll(self) -> None:
        if self.folder is None:
            return
        study, with_trace = self._workspace.study, time.monotonic() >= self._trace_due_s
        known = frozenset(source for source, sweep in study.sweeps.items() if sweep.curve)
        job = partial(read_news, self.folder, known, with_trace)
        self._reader.submit(job, partial(self._show, study), self._show_loss)

    def _show_loss(self, why: str) -> None:
        if self.folder is None:
            return
        if not self._is_lost:
            self._messages.tell(f"The run's folder cannot be read just now. {why}", "warning")
        self._is_lost = True
        self._status.say("The run cannot be seen. Trying again.")
        self._status.show_temperature(None, None)
        self._status.show_output(None)
        self._poll_soon.start()

    def _show(self, study: Study, news: News) -> None:
        if self.folder is None or study is not self._workspace.study:
            return
        self._is_lost = False
        if self.is_paused != news.is_paused:
            self.is_paused = news.is_paused
            self.changed.emit()
        self._show_state(news.state)
        self._show_data(study, news)
        if news.state.under_way:
            self._poll_soon.start()
            return
        state, folder = news.state, self.folder
        self.leave()
        study.end_run()
        reason = None if state.reason == BY_THE_OPERATOR else state.reason
        ending = events.RunEnded(state.status, reason, folder, state.dangers)
        if state.status == "running":
            danger = "Check that the source's output and the heater are off."
            dangers = state.dangers or (danger,) * (not state.safe)
            ending = events.RunEnded("failed", "Its program has gone.", folder, dangers)
        self.ended.emit(ending)

    def _show_state(self, state: RunState) -> None:
        before, self._state = self._state, state
        self._status.say(state.activity.replace("`schottky stop`", "Stop"))
        if not before or state.activity != before.activity:
            self._messages.record(state.activity)
        self._status.show_temperature(state.temperature_K, state.setpoint_K)
        self._status.show_output(state.output_on)
        if state.heater_on is None:
            self._status.forget_heater()
        else:
            self._status.show_heater(events.HeaterChanged(state.heater_on))
        self._status.show_progress(events.Progress(state.done, state.total, state.remaining_s))
        for warning in state.warnings:
            if not before or warning not in before.warnings:
                self._messages.tell(warning, "warning")

    def _show_data(self, study: Study, news: News) -> None:
        live = self._workspace.live
        if news.live and len(news.live.voltage_V):
            live.iv.show_live(news.live, news.state.temperature_K)
        else:
            live.iv.end_live(keep=False)
        if news.curves:
            study.add_curves(news.curves, {})
        study.planned_devices = tuple(news.state.devices)
        study.show_missing(news.given_up)
        for source in news.superseded:
            self._workspace.supersede(source)
        if news.trace is not None:
            self._trace_due_s = time.monotonic() + _TRACE_EVERY_S
            live.temperature.replace_trace(news.trace)
