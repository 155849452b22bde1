"""The main window: its parts, how they are laid out, and how it closes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QActionGroup, QGuiApplication
from PyQt6.QtWidgets import QSizePolicy, QSplitter, QTabWidget, QToolBar

from app.window.commands import build_menus
from app.window.data_window import TITLE, DataWindow, DeskWindow
from app.window.live.presenter import LivePresenter
from app.window.memory import Memory
from app.window.run.launcher import Launcher
from app.window.run.presenter import RunPresenter, ending_words, stop_label, stopping_words
from app.window.run.session_end import SessionEnd
from app.window.run.status_panel import StatusPanel
from app.window.setup.bench_panel import BenchPanel
from app.window.setup.recipe_panel import RecipePanel
from app.window.widgets import dialogs
from app.window.widgets.background import Worker
from app.window.widgets.basic import Strip, column, holder, row
from app.window.widgets.theme import THEMES
from drivers.settings_files import read_toml
from procedures.events import RunEnded
from procedures.live.events import Disconnected


class MainWindow(DeskWindow):
    """With `remembers` off the forms are not saved, so that a demonstration spoils none."""

    def __init__(self, remembers: bool = True) -> None:
        super().__init__(Memory())
        self._remembers, self._must_close = remembers, False
        #: Made when old data is first opened during a run.
        self.data_window: DataWindow | None = None
        self.status, self.files = StatusPanel(), Worker(self)
        self.files.failed.connect(self.messages.complain)
        self.bench = BenchPanel(self.memory, self.messages, self.files)
        self.recipe = RecipePanel(self.memory, self.messages, self.files)
        self.presenter = RunPresenter(self, self.status, self.messages, self.workspace)
        self.launcher = Launcher(
            self, self.bench, self.recipe, self.presenter, self.messages, self.desk.before_replacing
        )
        self.live = LivePresenter(
            self, self.bench, self.recipe, self.presenter, self.status, self.messages, self.launcher
        )
        self.session_end = SessionEnd(self, self.presenter)
        self.side = QTabWidget()
        self.commands = build_menus(self, self._acts())
        self._lay_out()
        self._connect()
        self._restore_layout()
        self._update_commands()

    @property
    def is_busy(self) -> bool:
        """Whether a run, or any work in the background, is under way."""
        return bool(self.presenter.launch or self.live.connection) or super().is_busy

    def open_paths(self, paths: list[Path]) -> None:
        settings = [path for path in paths if path.suffix.lower() == ".toml"]
        for path in settings:
            self.files.submit(partial(read_toml, path), partial(self._open_settings, path))
        data = [path for path in paths if path not in settings]
        if data and self.presenter.has_run:
            self._open_aside(data)
        elif data:
            self.desk.open(data)

    def set_theme(self, theme: str) -> None:
        self.memory.set("theme", theme)
        super().set_theme(theme)
        if self.data_window:
            self.data_window.set_theme(theme)
        self.commands[f"theme_{theme}"].setChecked(True)

    def shut_down(self, whatever_happens: bool = False) -> None:
        """Stop this window's run, and close once the bench is safe and everything is saved."""
        self._must_close |= whatever_happens
        self.live.shut_down()
        self.presenter.stop_following()
        if self.presenter.launch:
            self.presenter.stop()
        if self.data_window and self.data_window.isVisible():
            (self.data_window.shut_down if whatever_happens else self.data_window.close)()
        super().shut_down()
        if self.isVisible():
            self.status.say("Closing as soon as the bench is safe and everything is saved.")

    def _ask_to_close(self) -> None:
        if (launch := self.presenter.launch) and not self.presenter.is_ending:
            question = f"A run is going. Closing stops it. {stopping_words(launch)} "
            question += "Its finished sweeps are kept, and it can be resumed."
            if launch.plan.mode != "controller" and (words := self.live.closing_words):
                question = f"A run is going. Closing stops it. The output goes off. {words}"
            dialogs.ask(self, question, {"Stop and close": self.shut_down}, "Keep running")
        elif words := self.live.closing_words:
            dialogs.ask(self, words, {"Switch off and close": super()._ask_to_close}, "Stay")
        else:
            super()._ask_to_close()

    def _before_closing(self) -> None:
        self._remember()
        self.memory.save()

    def _open_aside(self, paths: list[Path]) -> None:
        if self.data_window is None:
            self.data_window = DataWindow(self.memory)
            # Below the buttons, so that Stop and Output off stay in reach.
            top = self.height() - self.splitter.height() - self.messages.height()
            self.data_window.setGeometry(self.geometry().adjusted(8, top, -8, 0))
        self.data_window.show()
        self.data_window.raise_()
        self.data_window.open_paths(paths)

    def _acts(self) -> dict[str, Callable[[], object]]:
        presenter = self.presenter
        acts = self.desk.acts(self.open_paths)
        acts |= {
            "clear": partial(self.desk.before_replacing, self._clear),
            "open_recipe": self.recipe.ask_to_open,
            "save_recipe": self.recipe.ask_to_save,
            "open_bench": self.bench.ask_to_open,
            "save_bench": self.bench.ask_to_save,
            "quit": self.close,
            "start": self.launcher.start,
            "single": self.launcher.sweep_now,
            "pause": self.launcher.changer.pause_or_continue,
            "again": self._measure_again,
            "skip": presenter.skip,
            "stop": presenter.stop,
            "output_off": self._output_off,
            "view_live": partial(self.workspace.tabs.setCurrentWidget, self.live.panel),
            "dry_run": self.bench.dry_run.toggle,
            "resume": lambda: dialogs.choose_folder(
                self, "Resume a run", self.recipe.runs_folder, self.launcher.resume
            ),
        }
        acts |= {f"side_{n}": partial(self.side.setCurrentIndex, n) for n in range(3)}
        return acts | {f"theme_{theme}": partial(self.set_theme, theme) for theme in THEMES}

    def _output_off(self) -> None:
        if not self.live.output_off():
            self.presenter.output_off(self.launcher.idle_source)

    def _lay_out(self) -> None:
        self.results = self.desk.results_panel(self.commands)
        for title, panel in (("1  Connect", self.bench), ("2  Set up", self.recipe)):
            self.side.addTab(panel, title)
        self.side.addTab(self.results, "3  Results")
        self.workspace.tabs.addTab(self.live.panel, "Live")
        self.splitter = self.desk.beside_the_views(self.side)
        for prompt in self.presenter.prompts:
            self.status.add_prompt(prompt)
        layout = column(self.status, spacing=4)
        layout.addWidget(self.splitter, 1)
        layout.addWidget(self.messages)
        layout.setContentsMargins(8, 0, 8, 4)
        self.setCentralWidget(holder(layout))
        self.addToolBar(self._make_toolbar())
        themes = QActionGroup(self)
        for name in ("dry_run", *(f"theme_{theme}" for theme in THEMES)):
            self.commands[name].setCheckable(True)
            if name != "dry_run":
                themes.addAction(self.commands[name])

    def _make_toolbar(self) -> QToolBar:
        bar = QToolBar("Run")
        bar.setMovable(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.dry_run_banner = Strip("DRY RUN", scale=1.15)
        self.dry_run_banner.setObjectName("dry_run")
        middle = holder(row(self.dry_run_banner))
        # The banner gives way first, so that Output off is never pushed out of the bar.
        middle.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for name in (
            "start",
            "single",
            "pause",
            "skip",
            "stop",
            "",
            "note",
            "open_files",
            "output_off",
        ):
            if not name:
                bar.addWidget(middle)
                continue
            bar.addAction(self.commands[name])
            if tool := bar.widgetForAction(self.commands[name]):
                tool.setObjectName(name)
                tool.setMinimumWidth(self.fontMetrics().horizontalAdvance("Continue") + 32)
        self.commands["open_files"].setIconText("Open data…")
        self.commands["note"].setIconText("Note…")
        if single := bar.widgetForAction(self.commands["single"]):
            single.setMinimumWidth(self.fontMetrics().horizontalAdvance("Measure now") + 36)
        return bar

    def _connect(self) -> None:
        for signal in (self.presenter.changed, self.bench.changed, self.workspace.refreshed):
            signal.connect(self._update_commands)
        self.live.changed.connect(self._update_commands)
        self.live.ended.connect(self._stay_if_unsafe)
        for panel in (self.bench, self.recipe):
            panel.needs_attention.connect(partial(self.side.setCurrentWidget, panel))
        self.opener.opened.connect(partial(self.side.setCurrentWidget, self.results))
        self.opener.opened.connect(self.presenter.forget_run)
        self.bench.changed.connect(self.presenter.forget_output)
        self.opener.found_under_way.connect(self.launcher.follow)
        self.opener.found_unfinished.connect(self.launcher.offer_to_resume)
        self.presenter.folder_made.connect(self._run_began)
        self.presenter.ended.connect(self._run_ended)
        if hints := QGuiApplication.styleHints():
            hints.colorSchemeChanged.connect(self._follow_system_colours)

    def _follow_system_colours(self) -> None:
        if self.commands["theme_system"].isChecked():
            self.set_theme("system")

    def _update_commands(self) -> None:
        launch, study, presenter = self.presenter.launch, self.workspace.study, self.presenter
        can_stop = presenter.has_run and not (presenter.is_stopping or presenter.is_ending)
        is_steerable = can_stop and launch is not None
        self.desk.update_commands(self.commands)
        changer, is_free = self.launcher.changer, self.launcher.is_free
        can_repeat = bool(study.run_folder and self.workspace.selected)
        enabled = {
            ("start", "resume"): is_free,
            ("single",): is_free or (is_steerable and not changer.is_single_sweep),
            ("again",): can_repeat and (is_free or changer.is_open),
            ("open_recipe",): not presenter.has_run or changer.is_open,
            ("stop", "pause"): can_stop,
            ("skip",): is_steerable and not presenter.is_paused,
            ("open_bench", "dry_run"): not (presenter.has_run or presenter.is_live),
            ("clear",): not launch and bool(study.sweeps or study.run_folder),
        }
        for names, is_enabled in enabled.items():
            for name in names:
                self.commands[name].setEnabled(is_enabled)
        is_paused = presenter.is_paused or presenter.follower.is_paused
        self.commands["pause"].setText("&Continue" if is_paused else "&Pause")
        self.commands["dry_run"].setChecked(self.bench.dry_run.isChecked())
        self.commands["stop"].setIconText(stop_label(launch))
        is_series = launch is not None and not changer.is_single_sweep
        self.commands["single"].setText("Measure no&w" if is_series else "Single s&weep")
        self.bench.set_locked(presenter.has_run or presenter.is_live)
        self.recipe.set_locked(presenter.has_run, changer.is_open)
        is_simulated = self.bench.is_simulated
        if presenter.bench:
            is_simulated = presenter.bench.simulation is not None
        now, next_ = "nothing real is being measured", "Start rehearses on simulated instruments"
        self.dry_run_banner.explain(now if presenter.has_run or presenter.is_live else next_)
        self.dry_run_banner.setVisible(is_simulated)
        self.setWindowTitle(f"DRY RUN – {TITLE}" if is_simulated else TITLE)

    def _measure_again(self) -> None:
        study, source = self.workspace.study, self.workspace.selected
        if study.run_folder and source:
            self.launcher.measure_again(study.run_folder, source, study.sweeps[source].given_up)

    def _run_began(self, folder: Path) -> None:
        self.opener.forget_questions()
        self.side.setCurrentWidget(self.results)
        self.workspace.tabs.setCurrentWidget(self.workspace.live)
        if self._remembers:
            # Saved now, since a power cut gives no chance to.
            self.memory.set("last_run", folder)
            declined: list[str] = self.memory.get("declined_runs", [])
            self.memory.set("declined_runs", [one for one in declined if one != str(folder)])
            self._remember()
            self.files.submit(self.memory.save)

    def _run_ended(self, ending: RunEnded) -> None:
        dialogs.withdraw(self)
        offer = None
        if ending.folder and ending.status == "complete":
            offer = ("Open the report", self.desk.open_report)
        elif ending.folder:
            offer = ("Resume", partial(self.launcher.resume, ending.folder))
        self.messages.reply(*ending_words(ending), offer=offer)
        self._stay_if_unsafe(ending)

    def _stay_if_unsafe(self, ending: RunEnded | Disconnected) -> None:
        if ending.dangers and not self._must_close:
            # Stay open, so that the warning is seen.
            self._is_closing = False
            self._close_later.stop()

    def _clear(self) -> None:
        if not self.presenter.launch:
            self.presenter.stop_following()
            self.desk.clear()
            self.presenter.forget_run()

    def _open_settings(self, path: Path, tables: dict[str, object]) -> None:
        (self.bench if "source" in tables else self.recipe).open_file(path)

    def _splitters(self) -> dict[str, QSplitter]:
        space = self.workspace
        return {"main": self.splitter, "curves": space.live, "methods": space.sweep.splitter}

    def _restore_layout(self) -> None:
        if not self.restoreGeometry(self.memory.state("geometry")) and (screen := self.screen()):
            room = screen.availableSize()
            self.resize(min(1400, room.width() - 16), min(840, room.height() - 40))
            if room.height() < 900:
                self.setWindowState(Qt.WindowState.WindowMaximized)
        for name, splitter in self._splitters().items():
            splitter.restoreState(self.memory.state(f"{name}_splitter"))
        self.side.setCurrentIndex(min(self.memory.get("side_tab", 0), 1))
        self.workspace.live.log_scale.setChecked(self.memory.get("log_scale", True))
        theme = self.commands.get(f"theme_{self.memory.get('theme', '')}")
        (theme or self.commands["theme_system"]).setChecked(True)

    def _remember(self) -> None:
        self.memory.set("geometry", self.saveGeometry())
        for name, splitter in self._splitters().items():
            self.memory.set(f"{name}_splitter", splitter.saveState())
        self.memory.set("log_scale", self.workspace.live.log_scale.isChecked())
        if self._remembers:
            self.memory.set("side_tab", self.side.currentIndex())
            self.bench.remember()
            self.recipe.remember()
