"""Starting, steering and ending a run, and showing what it reports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QApplication

from app.launch import Launch
from app.window.results.origins import Origin
from app.window.results.workspace import Workspace
from app.window.run.following import Follower
from app.window.run.prompt import ProbePrompt, TemperaturePrompt
from app.window.run.run_thread import RunThread
from app.window.run.status_panel import StatusPanel
from app.window.setup.forms import in_labels
from app.window.widgets.background import Worker
from app.window.widgets.messages import Messages
from app.window.widgets.qt import Child, Signal
from procedures import Bench, Recipe, events, format_duration, switch_output_off
from procedures.steering.control import BY_THE_OPERATOR
from schottky.curve import Curve
from schottky.overrides import Overrides
from schottky.readers.run_folder import read_trace
from schottky.results import CurveAnalysis

_ENDINGS = {
    "complete": ("Finished.", "info"),
    "incomplete": ("Finished, with sweeps missing.", "warning"),
    "stopped": ("Stopped.", "info"),
    "failed": ("The run failed.", "error"),
}


class RunPresenter(Child):
    #: The run began, ended, or was paused or told to stop.
    changed = Signal()
    folder_made = Signal(Path)
    ended = Signal(object)
    #: The window has no run any more, of its own or followed.
    released = Signal()
    #: The readout is to say no more of the last run's bench.
    forgotten = Signal()

    def __init__(
        self, parent: QObject, status: StatusPanel, messages: Messages, workspace: Workspace
    ) -> None:
        super().__init__(parent)
        self._status, self._messages, self._workspace = status, messages, workspace
        self.prompt = TemperaturePrompt(self._answer)
        self.probe_prompt = ProbePrompt(self._answer_probe)
        self.prompts = self.prompt, self.probe_prompt
        for prompt in self.prompts:
            prompt.shown.connect(lambda is_shown: status.show_activity(not is_shown))
        self.follower = Follower(self, workspace, status, messages)
        self.follower.ended.connect(self._show_followed_end)
        self.follower.changed.connect(self.changed)
        self.runner = RunThread(self)
        self.runner.happened.connect(self._show)
        self.runner.caught_up.connect(workspace.live.iv.draw_live)
        #: Its own thread, so that Output off never queues behind other work.
        self.switcher = Worker(self)
        self.is_stopping = False
        self.is_ending = False
        #: Whether the Live tab is connected. Between runs the readout and the lamps are then its.
        self.is_live = False
        self.last_ending: events.RunEnded | None = None
        self._last_launch: Launch | None = None
        self._unsafe_bench: Bench | None = None
        #: The bench of the run on view, while it lasts.
        self.bench: Bench | None = None
        self._is_collected = self._awaits_first_reading = False
        self._prefix, self._was_paused = "", False

    @property
    def launch(self) -> Launch | None:
        return self.runner.launch

    @property
    def has_run(self) -> bool:
        """Whether a run is going: this window's own, or one that it follows."""
        return self.launch is not None or self.follower.folder is not None

    @property
    def collection(self) -> Path | None:
        """The folder of the single sweeps on view."""
        study = self._workspace.study
        return study.home if study.is_collection else None

    @property
    def is_paused(self) -> bool:
        return self.launch is not None and self.launch.control.paused

    def begin(self, launch: Launch, is_collected: bool = False) -> None:
        """With `is_collected`, its one sweep joins the other single sweeps."""
        self._last_launch, self.is_stopping, self.is_ending = launch, False, False
        self.bench, self._is_collected = launch.bench, is_collected
        self._messages.withdraw()
        self._status.reset("Starting.", _is_sped_up(launch.bench))
        self._status.forget_output(unless_unsure=True)
        self.runner.begin(launch)
        self.changed.emit()

    def follow(self, folder: Path, recipe: Recipe, bench: Bench) -> None:
        self.bench, self.is_stopping, self.is_ending = bench, False, False
        self.follower.begin(folder, recipe, _is_sped_up(bench))
        self.folder_made.emit(folder)
        self.changed.emit()

    def stop_following(self) -> None:
        """The run itself goes on."""
        if self.follower.folder:
            self.follower.leave()
            self._status.forget_output()
            self._release()

    def forget_run(self) -> None:
        """Other data is on view, and the last run's state must not seem to be about it."""
        if not (self.has_run or self.is_live or self._status.is_unsure):
            self.forgotten.emit()
            self._status.reset("Ready.")
            self._status.forget_output()

    def forget_output(self) -> None:
        """The lamp spoke of other instruments than those now chosen."""
        if not (self.has_run or self.is_live):
            self.forgotten.emit()
            self._status.forget_output(unless_unsure=True)

    def pause(self) -> None:
        if self.launch:
            self.launch.control.pause()
            self._messages.tell("While paused, you can change the run under Set up, or use Live.")
        self.changed.emit()

    def carry_on(self) -> None:
        if self.launch:
            self.launch.control.carry_on()
            self._messages.record("Continued by the operator.")
        self.changed.emit()

    def skip(self) -> None:
        if self.launch:
            self.launch.control.skip()

    def stop(self, because: str = BY_THE_OPERATOR) -> None:
        if not self.has_run:
            return
        if self.launch:
            self.launch.control.stop(because)
        else:
            self.follower.stop()
        if not self.is_ending:
            self._status.say(f"Stopping. {stopping_words(self.launch) if self.launch else ''}")
        self.is_stopping = self.launch is not None
        self.changed.emit()

    def output_off(self, idle_bench: Callable[[], Bench | None]) -> None:
        """Pause a run; without one, connect to the source just to switch it off."""
        if self.launch and not self.is_ending:
            self.launch.control.pause()
            self._messages.record("Output off: the run is paused.")
        elif self.follower.folder:
            self.stop()  # Only the program that holds the source can reach it.
        elif self.switcher.busy:
            return
        elif bench := self._unsafe_bench or idle_bench():
            self._status.say("Switching the output off.")
            job = partial(switch_output_off, bench)
            self.switcher.submit(job, lambda _: self._confirm_off(), self._doubt_off)
        self.changed.emit()

    def _confirm_off(self) -> None:
        self._unsafe_bench = None
        self._status.show_output(False)
        self._status.say("The output is confirmed off.")
        self.changed.emit()

    def _doubt_off(self, why: str) -> None:
        self._unsafe_bench = None
        self._status.show_output(None)
        self._status.say("The output could not be switched off.")
        self._messages.complain(f"Press OUTPUT on the source meter itself. {why}")
        self.changed.emit()

    def _answer(self, temperature_K: float) -> None:
        if self.launch:
            self.launch.control.answer_temperature(temperature_K)

    def _answer_probe(self, is_there: bool) -> None:
        if self.launch:
            self.launch.control.answer_probe(is_there)

    def _hide_prompts(self) -> None:
        for prompt in self.prompts:
            prompt.hide()

    def _show(self, event: events.Event) -> None:
        live = self._workspace.live
        match event:
            case events.PointMeasured():
                live.iv.add_point(event.voltage_V, event.current_A, event.in_compliance)
            case events.TemperatureRead(time_s, temperature_K, setpoint_K):
                self._status.show_temperature(temperature_K, setpoint_K)
                if self._awaits_first_reading:
                    self._awaits_first_reading = False
                    live.temperature.break_line(time_s)
                live.temperature.add(time_s, temperature_K, setpoint_K)
            case events.RunStarted():
                self._show_start(event)
            case events.Activity():
                self._show_activity(event)
            case events.Ramping(voltage_V, to_V):
                self._status.add_detail(f"Ramping: {voltage_V:.3g} V on the way to {to_V:g} V.")
            case events.Holding(remaining_s):
                left = f"{format_duration(remaining_s)} of the hold left." if remaining_s else ""
                self._status.add_detail(left)
            case events.Progress():
                self._status.show_progress(event)
            case events.OutputChanged(on):
                self._status.show_output(on)
            case events.HeaterChanged():
                self._status.show_heater(event)
            case events.TemperatureAsked(setpoint_K):
                self._status.show_temperature(None, setpoint_K)
                self.prompt.ask(setpoint_K)
                QApplication.alert(self.prompt.window())
            case events.TemperatureRequested():
                QApplication.alert(self.prompt.window())
            case events.ProbeAsked(device):
                self.probe_prompt.ask(device)
                QApplication.alert(self.prompt.window())
            case events.RunChanged(_, plan):
                self._workspace.study.planned_devices = plan.devices
                self.changed.emit()
                live.iv.plan(
                    filter(None, plan.setpoints_K), (plan.sweep.start_V, plan.sweep.stop_V)
                )
            case events.SweepSuperseded(record):
                self._workspace.supersede(self._prefix + (record.file or ""))
            case events.SweepStarted(file, setpoint_K, temperature_K, device):
                self._status.show_temperature(temperature_K, setpoint_K)
                self._status.add_detail("")
                live.iv.begin_live(self._prefix + file, temperature_K, device)
            case events.SweepEnded(record):
                live.iv.end_live(keep=record.status == "complete")
                if not self._is_collected or record.device:
                    self._workspace.study.add_record(record, self._prefix)
            case events.SweepAnalyzed(analysis, Curve() as curve, Overrides() as overrides):
                self._take_analysis(analysis, curve, overrides)
            case events.SeriesAnalyzed(results, Overrides() as overrides) if not self._is_collected:
                self._workspace.study.take_series(results, overrides)
            case events.FolderMoved(folder) if not self._is_collected:
                study = self._workspace.study
                self._folder = study.run_folder = study.home = folder
                self.folder_made.emit(folder)
            case events.Notice("info", text):
                self._messages.record(text)
            case events.Notice(level, text):
                self._messages.tell(in_labels(text), level)
            case events.RunEnded():
                self._show_end(event)

    def _show_start(self, start: events.RunStarted) -> None:
        assert self._last_launch is not None
        recipe = self._last_launch.recipe
        name, self._folder = recipe.sample.name, start.folder
        self._prefix = f"{start.folder.name}/" * self._is_collected
        self._awaits_first_reading = bool(start.earlier)
        plan, space = start.plan, self._workspace
        if self._is_collected:
            space.begin_single_sweep(name, start.folder, plan.sweep)
        else:
            space.begin_run(name, start.folder, filter(None, plan.setpoints_K), plan.sweep)
        space.study.is_fed = not self._is_collected
        space.study.planned_devices = plan.devices
        space.study.on_change()
        if start.earlier:
            space.analyser.submit(partial(read_trace, start.folder), space.live.temperature.prepend)
        self.folder_made.emit(start.folder)

    def _take_analysis(self, analysis: CurveAnalysis, curve: Curve, overrides: Overrides) -> None:
        study = self._workspace.study
        if not self._is_collected:
            study.add_analysis(analysis, curve, overrides)
        elif (
            named := replace(curve, source=self._prefix + curve.source)
        ).source not in study.curves:
            study.add_curves([named], {named: Origin(self._folder, curve.source)})

    def _show_activity(self, activity: events.Activity) -> None:
        self._status.say(activity.text)
        self._messages.record(activity.text)
        self._hide_prompts()
        if activity.phase == "ending":
            self.is_ending = True
        if self._was_paused != self.is_paused or self.is_ending:  # Another program may pause it.
            self._was_paused = self.is_paused
            self.changed.emit()

    def _show_end(self, ending: events.RunEnded) -> None:
        assert self._last_launch is not None
        if ending.folder is None and self._workspace.study.is_running:
            # The runner itself broke down, and so cannot vouch for the bench.
            danger = "Check that the source's output and the heater are off."
            ending = replace(ending, folder=self._folder, dangers=(danger,))
        if ending.reason == BY_THE_OPERATOR:
            ending = replace(ending, reason=None)
        self.last_ending, bench = ending, self._last_launch.bench
        self._last_launch = None
        self._hide_prompts()
        self._workspace.live.iv.end_live(keep=False)
        self._workspace.study.end_run()
        headline = _ENDINGS[ending.status][0]
        if ending.dangers:
            self._unsafe_bench = None if bench.is_built_in else bench
            headline = "The bench may not be safe. Check it now."
        elif ending.folder is None and ending.status == "failed":
            headline = "The run could not start."
            self._status.forget_output()
        self._status.end(headline)
        QApplication.alert(self.prompt.window())
        self._release()
        self.ended.emit(ending)

    def _show_followed_end(self, ending: events.RunEnded) -> None:
        unsafe = "The bench may not be safe. Check it now."
        self._status.end(unsafe if ending.dangers else _ENDINGS[ending.status][0])
        if ending.dangers:
            self._status.show_output(None)
            self._unsafe_bench = self.bench
        else:
            self._status.forget_output()
        self._release()
        self.ended.emit(ending)

    def _release(self) -> None:
        self.released.emit()
        self.bench, self.is_stopping, self.is_ending = None, False, False
        self.changed.emit()


def _is_sped_up(bench: Bench) -> bool:
    simulation = bench.simulation
    return bool(simulation and (simulation.built_in or simulation.speed != 1))


def stopping_words(launch: Launch) -> str:
    """What a stop does to the bench."""
    if launch.plan.mode != "controller":
        return "The output goes off." + " The heater is left as it is." * bool(
            launch.bench.controller
        )
    if launch.recipe.run.heater_after_failure == "hold":
        return "The output goes off, and the heater holds the temperature."
    return "The output and the heater go off, so the sample will drift."


def stop_label(launch: Launch | None) -> str:
    """The Stop button's words."""
    if launch is None or launch.bench.controller is None:
        return "Stop"
    is_off = launch.plan.mode == "controller" and launch.recipe.run.heater_after_failure == "off"
    return "Stop, heater off" if is_off else "Stop, leave heater"


def ending_words(ending: events.RunEnded) -> tuple[str, str]:
    """What to tell the operator at the end of a run, and how serious it is."""
    headline, level = _ENDINGS[ending.status]
    is_said = (ending.reason or "") in " ".join(ending.dangers)
    reason = None if is_said else in_labels(ending.reason or "")
    if ending.folder is None:
        return reason or headline, level
    parts = [*ending.dangers, headline, reason, f"Everything is saved in {ending.folder}."]
    return " ".join(filter(None, parts)), level
