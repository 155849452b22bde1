"""Connecting between runs, passing the Live tab's requests on, and showing what comes back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

from PyQt6.QtCore import QObject, Qt, QTimer

from app.launch import DryRun, Launch
from app.window.live.connection import Connection
from app.window.live.lookout import Lookout
from app.window.live.panel import LivePanel, digits
from app.window.run.consent import Consent, with_consent
from app.window.run.launcher import Launcher
from app.window.run.presenter import RunPresenter
from app.window.run.status_panel import StatusPanel
from app.window.setup.bench_panel import BenchPanel
from app.window.setup.recipe_panel import RecipePanel
from app.window.widgets.background import Soon
from app.window.widgets.messages import Messages
from app.window.widgets.qt import Child, Signal
from procedures import Bench, ConfigError, Recipe, events
from procedures.live.events import BiasRead, Connected, Disconnected, LiveEvent
from procedures.live.requests import clear_bias, clear_bias_in_run
from procedures.live.session import LiveBench
from sim_instruments import SimulatedBench

_ATTEND_MS = 250


class LivePresenter(Child):
    #: It has connected or disconnected.
    changed = Signal()
    #: Carries the Disconnected event.
    ended = Signal(object)
    _happened = Signal(object)

    def __init__(
        self,
        parent: QObject,
        bench: BenchPanel,
        recipe: RecipePanel,
        runs: RunPresenter,
        status: StatusPanel,
        messages: Messages,
        launcher: Launcher,
    ) -> None:
        super().__init__(parent)
        self._bench, self._recipe, self._runs = bench, recipe, runs
        self._status, self._messages, self._launcher = status, messages, launcher
        self.panel, self.lookout = LivePanel(), Lookout(self, status)
        self.connection: Connection | None = None
        self.last_ending: Disconnected | None = None
        self._bias_words = ""
        self._is_leaving = self._is_closing = self._is_reconnecting = self._follows_run = False
        self._launch: Launch | None = None
        self._happened.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self.panel.pressed.connect(self._press)
        launcher.simulator_for = self._simulator_for
        runs.runner.borrowing = self._lending
        runs.runner.happened.connect(self._show_in_pause)
        runs.runner.finished.connect(self._run_finished)
        runs.changed.connect(self._follow_runs)
        runs.forgotten.connect(self.lookout.stop)
        self._update_soon = Soon(self, 0, self._update_controls)
        for panel in (bench, recipe):
            panel.changed.connect(self._update_soon.ask)
        self._attending = QTimer(self)
        self._attending.timeout.connect(self._attend)
        self._attending.start(_ATTEND_MS)
        self._update_controls()

    @property
    def closing_words(self) -> str:
        """What closing the window would switch off, or nothing."""
        held_K = self.connection and self.connection.live.held_K
        parts = ["The bias goes off."] * bool(self._bias_words)
        parts += (
            [f"The heater stops holding {held_K:g} K, so the sample will drift."] if held_K else []
        )
        return " ".join(parts)

    def _simulator_for(self, chosen: Bench | DryRun, recipe: Recipe) -> SimulatedBench | None:
        """A dry run goes on with the connected simulators, if they are the ones it needs."""
        if self.connection and isinstance(chosen, DryRun):
            is_same = chosen.for_recipe(recipe) == self.connection.chosen
            return self.connection.simulator if is_same else None
        return None

    def output_off(self) -> bool:
        """Returns whether the source is this panel's just now."""
        if self.connection:
            self.connection.live.output_off()
        return self.connection is not None and not self._runs.has_run

    def leave(self) -> None:
        if self.connection:
            self._is_leaving = True
            self.connection.live.stop()
            self._update_controls()

    def shut_down(self) -> None:
        self._is_closing = True
        self.lookout.stop()
        self.leave()

    def stop_and_wait(self) -> None:
        """For when the event loop has gone: waits for any run, and for a safe bench."""
        self.shut_down()
        self._runs.runner.stop_and_wait()
        if self.connection:
            self.connection.close()

    def _press(self, name: str) -> None:
        if self._runs.launch:
            with_consent(self.panel, partial(self._attempt_in_pause, name))
        elif name == "connect" and self.connection:
            self.leave()
        elif name == "bias_off":
            self.output_off()
        else:
            with_consent(self.panel, partial(self._attempt, name))

    def _attempt_in_pause(self, name: str, consent: Consent) -> None:
        """The paused run does it, under its own limits."""
        if (launch := self._runs.launch) is None:
            return
        try:
            if name == "bias_on":
                bias = self.panel.read_bias()
                consent.to_sweep(clear_bias_in_run(bias, launch.bench, launch.recipe), bias.words)
                launch.apply(bias, allow_high_voltage=True)
            elif name == "check":
                launch.check_contacts()
            else:
                launch.control.end_bias()
        except ConfigError as error:
            self._messages.complain(self.panel.mark(error.problems) or str(error))
        else:
            self.panel.mark({})
            self._messages.withdraw()

    def _show_in_pause(self, event: LiveEvent) -> None:
        match event:
            case BiasRead(_, bias):
                self.panel.show_reading(event)
                self._status.add_detail(f"Bias of {digits(bias.voltage_V, 'V')}.")
            case events.OutputChanged(False | None):
                self.panel.show_no_reading("")
            case events.TemperatureRead(time_s, temperature_K) if self._runs.is_paused:
                self.panel.temperature_chart.add(time_s / 60, temperature_K)
            case events.RunStarted():
                self.panel.temperature_chart.reset()
            case events.Notice("info", text) if self._runs.is_paused:
                self.panel.show_no_reading(text)

    def _attempt(self, name: str, consent: Consent) -> None:
        """A request that is refused connects nothing."""
        if self._is_leaving or not self._launcher.is_free:
            self._messages.complain("The instruments are in use. Try again when they are free.")
            return
        try:
            connection = self.connection or Connection(self._chosen())
        except ConfigError as error:
            self._bench.point_out(error)
            return
        try:
            self._request(name, connection.live, consent)
        except ConfigError as error:
            self._messages.complain(self.panel.mark(error.problems) or str(error))
        else:
            self.panel.mark({})
            self._messages.withdraw()
            if self.connection is None:
                self._begin(connection)
        finally:
            if connection is not self.connection:
                connection.close()

    def _request(self, name: str, live: LiveBench, consent: Consent) -> None:
        if name == "hold":
            live.hold(self.panel.read_setpoint_K())
        elif name == "heater_off":
            live.heater_off()
        elif name == "bias_on":
            bias = self.panel.read_bias()
            consent.to_sweep(clear_bias(bias, live.bench), bias.words)
            live.apply(bias, allow_high_voltage=True)
        if self._follows_run and self.connection:
            self._status.reset("Connected.")
        self._follows_run = False

    def _chosen(self) -> Bench | DryRun:
        chosen = self._bench.chosen()
        if isinstance(chosen, DryRun):
            with suppress(ConfigError):
                return chosen.for_recipe(self._recipe.parse())
        return chosen

    def _begin(self, connection: Connection) -> None:
        self.lookout.stop()
        self.connection, self._runs.is_live, self.last_ending = connection, True, None
        self._is_closing = self._is_reconnecting = False
        self._status.reset("Connecting to the instruments.")
        self._status.forget_output(unless_unsure=True)
        for chart in (self.panel.current_chart, self.panel.temperature_chart):
            chart.reset()
        connection.begin(self._happened.emit)
        self._update_controls()
        self.changed.emit()

    def _attend(self) -> None:
        if self.connection:
            self.connection.live.attend()
        if self._runs.launch:
            self._runs.launch.attend()
        self.panel.let_time_pass()

    @contextmanager
    def _lending(self, launch: Launch) -> Iterator[None]:
        """On the run's thread."""
        if (connection := self.connection) is None:
            yield
            return

        def make_way(event: events.Event) -> None:
            # Taking the instruments back would cancel the guardian's resume.
            has_failed = isinstance(event, events.RunEnded) and event.status == "failed"
            if has_failed and launch.recipe.run.auto_resume:
                connection.live.stop()

        launch.subscribe(make_way)
        connection.live.lend()
        try:
            yield
        finally:
            connection.live.take_back()

    def _follow_runs(self) -> None:
        if self._runs.has_run:
            self.lookout.stop()
            self._launch, self._follows_run = self._runs.launch, True
        self._update_controls()

    def _run_finished(self) -> None:
        if self._runs.has_run:
            return
        launch, self._launch, ending = self._launch, None, self._runs.last_ending
        if self.connection and self.last_ending:
            self._end(self.last_ending)
        # After a danger the guardian needs the ports.
        elif launch and ending and ending.folder and not (ending.dangers or self.connection):
            self._look_out(launch.bench, launch.simulator)

    def _look_out(self, bench: Bench, simulator: SimulatedBench | None) -> None:
        if not self._is_closing:
            self.lookout.watch(bench, simulator)

    def _show(self, event: LiveEvent) -> None:
        match event:
            case BiasRead(_, bias):
                self.panel.show_reading(event)
                self._describe(f"Bias of {digits(bias.voltage_V, 'V')}.")
            case events.Ramping(voltage_V, to_V):
                self.panel.show_no_reading(f"Ramping: {voltage_V:.3g} V of {to_V:g} V.")
            case events.OutputChanged(on):
                self._status.show_output(on)
                if not on:
                    self.panel.show_no_reading("" if on is False else "The output may be on.")
                self._describe("The output is on." if on is not False else "")
            case events.HeaterChanged():
                self._status.show_heater(event)
            case events.TemperatureRead(time_s, temperature_K, setpoint_K):
                self._status.show_temperature(temperature_K, setpoint_K)
                self.panel.temperature_chart.add(time_s / 60, temperature_K)
                if not self._is_reconnecting:
                    self._describe(self._bias_words)
            case Connected():
                if self._is_reconnecting:
                    self._messages.withdraw()
                self._is_reconnecting = False
                self.panel.temperature_chart.reset()
                self._describe("")
            case events.Activity(_, text):
                self._follows_run, self._is_reconnecting = False, True
                self._status.say(text)
                self._status.show_temperature(None, None)
            case events.Notice("info", text):
                self._messages.record(text)
            case events.Notice(level, text):
                self._messages.tell(text, level)
            case Disconnected():
                self.last_ending = event
                # A run may still be using its simulators.
                if self._launch is None:
                    self._end(event)

    def _describe(self, bias_words: str) -> None:
        """A run's own last words stay until the operator asks for something."""
        self._bias_words = bias_words
        if self.connection and not (self._follows_run or self._is_leaving):
            held_K = self.connection.live.held_K
            heating = f"Holding {held_K:g} K." if held_K else ""
            self._status.say(" ".join(filter(None, ("Connected.", heating, bias_words))))

    def _end(self, ending: Disconnected) -> None:
        connection, self.connection = self.connection, None
        assert connection is not None
        connection.close()
        self._runs.is_live = self._is_leaving = False
        self._bias_words = ""
        self.panel.show_no_reading("")
        if ending.dangers:
            self._status.end("The bench may not be safe. Check it now.")
        elif ending.reason:
            self._status.end("Disconnected by a fault.")
            self._look_out(connection.live.bench, connection.simulator)
        else:
            self._status.end("Disconnected.")
            self._status.forget_output(unless_unsure=True)
        if told := " ".join(filter(None, (*ending.dangers, ending.reason))):
            self._messages.complain(told)
        self._update_controls()
        self.ended.emit(ending)
        self.changed.emit()

    def _update_controls(self) -> None:
        buttons, is_open = self.panel.buttons, not (self._runs.has_run or self._is_leaving)
        has_controller, channels = True, None
        with suppress(ConfigError):
            chosen = self.connection.chosen if self.connection else self._chosen()
            has_controller = chosen.controller is not None
            channels = self._channels() if chosen.switch else None
        if launch := self._runs.launch:
            channels = [one.channel for one in launch.recipe.devices if one.channel] or None
        self.panel.offer_channels(channels)
        for name, one in buttons.items():
            one.setEnabled(is_open and (has_controller or name not in ("hold", "heater_off")))
        buttons["bias_off"].setEnabled(is_open and self.connection is not None)
        buttons["check"].setVisible(launch is not None)
        buttons["connect"].setVisible(launch is None)
        for name in ("bias_on", "bias_off", "check") if launch else ():
            buttons[name].setEnabled(self._launcher.changer.is_open)
        buttons["connect"].setText("Disconnect" if self.connection else "Connect")

    def _channels(self) -> list[str]:
        with suppress(ConfigError):
            return [one.channel for one in self._recipe.parse().devices if one.channel]
        return []
