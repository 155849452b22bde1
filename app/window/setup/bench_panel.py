"""The Connect tab: a dry run, or the real instruments, each with a test of its connection."""

import re
from functools import partial
from typing import Any

from PyQt6.QtWidgets import QCheckBox, QWidget

from app import bench_check
from app.launch import DryRun
from app.window.memory import Memory, documents_folder
from app.window.setup.fields import ChoiceEditor, Editor, SuggestingEditor
from app.window.setup.forms import Form, Grid, Section
from app.window.setup.settings_panel import SettingsPanel
from app.window.widgets import dialogs
from app.window.widgets.background import Worker
from app.window.widgets.basic import STRETCH, Combo, Label, button, column, holder, row, tooltip
from app.window.widgets.messages import Messages
from app.window.widgets.qt import Signal
from drivers import (
    CompressorConfig,
    SourceConfig,
    SwitchConfig,
    TemperatureConfig,
    shipped_profiles,
    shipped_switch_profiles,
)
from drivers.settings_files import Table, parse_table
from procedures import Bench, ConfigError, load_bench, parse_bench
from procedures.safety.locks import borrow_instrument
from procedures.settings.bench import Limits, Simulation
from schottky.meters import METERS
from sim_instruments import FAULTS, SAMPLES

_FAULT_READING = 150
_SOURCES = {model: meter.title for model, meter in METERS.items()}
_INSTRUMENTS: dict[str, tuple[str, type[Table], str]] = {
    "source": ("Source meter", SourceConfig, "model"),
    "controller": ("Temperature controller", TemperatureConfig, "profile"),
    "thermometer": ("Thermometer at the sample", TemperatureConfig, "profile"),
    "compressor": ("Compressor", CompressorConfig, "model"),
    "switch": ("Switch, for several diodes", SwitchConfig, "profile"),
}
_CRYOSTATS: dict[str, dict[str, Any]] = {
    "controller": {},
    "controller and thermometer": {"thermometer": "lakeshore331"},
    "Leybold and Windaus (example)": {
        "controller": "leybold",
        "thermometer": "windaus-md850",
        "compressor": True,
    },
    "thermometer only (drift)": {"controller": None, "thermometer": "lakeshore336"},
    "nothing connected (manual)": {"controller": None},
}


class DryRunOptions(QWidget):
    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choices = {
            "source": Combo((words, model) for model, words in _SOURCES.items()),
            "cryostat": Combo((words, words) for words in _CRYOSTATS),
            "sample": Combo((name, name) for name in SAMPLES),
            "fault": Combo([("none", ""), *((name, name) for name in FAULTS)]),
        }
        grid, self._about = Grid(), Label(tone="muted", wrap=True)
        for name, combo in self.choices.items():
            grid.add(name.capitalize(), combo, tip=f"The simulated {name} to rehearse with.")
            combo.currentIndexChanged.connect(self._describe)
        self.setLayout(column(grid, self._about))
        self._describe()

    def value(self) -> DryRun:
        chosen = self.chosen()
        faults = (f"{chosen['fault']}@reading={_FAULT_READING}",) if chosen["fault"] else ()
        cryostat = _CRYOSTATS[chosen["cryostat"]]
        return DryRun(chosen["source"], sample=chosen["sample"], faults=faults, **cryostat)

    def chosen(self) -> dict[str, str]:
        return {name: combo.currentData() for name, combo in self.choices.items()}

    def choose(self, chosen: dict[str, str]) -> None:
        for name, combo in self.choices.items():
            combo.setCurrentIndex(max(combo.findData(chosen.get(name)), 0))

    def show_built_in(self, built_in: dict[str, Any]) -> None:
        """Show the choices that a dry run was made with."""
        parts = ("controller", "thermometer", "compressor")
        cryostats = [
            words
            for words, options in _CRYOSTATS.items()
            if all(getattr(DryRun(**options), part) == built_in.get(part) for part in parts)
        ]
        chosen = {key: str(built_in.get(key)) for key in ("source", "sample")}
        self.choose(chosen | {"cryostat": next(iter(cryostats), "")})

    def _describe(self) -> None:
        described = FAULTS.get(self.chosen()["fault"], "")
        # The descriptions also name the command line's options, which have no field here.
        words = re.sub(r"( or|;) \w+= .*", "", described).replace("=", " ")
        self._about.say(f"At reading {_FAULT_READING}, {words}." if words else "")
        self.changed.emit()


class BenchPanel(SettingsPanel[Bench]):
    noun = "bench"
    _parse = staticmethod(parse_bench)
    _load = staticmethod(load_bench)

    def __init__(self, memory: Memory, messages: Messages, worker: Worker) -> None:
        super().__init__(memory, messages, worker)
        #: Tests and searches wait on instruments, so they have a thread to themselves.
        self.prober = Worker(self)
        self.outcomes: dict[str, Label] = {}
        self.test_buttons: dict[str, QWidget] = {}
        self._own: tuple[dict[str, Any], bool, dict[str, str]] | None = None
        self._addresses: list[SuggestingEditor] = []
        limits = ["max_voltage_V", "max_current_A", "max_temperature_K"]
        self.form = Form(
            **{role: self._instrument_section(role) for role in _INSTRUMENTS},
            limits=Section("Limits that no recipe may exceed", Limits, limits),
            simulation=Section("These are simulators", Simulation, ["speed"], optional=True),
        )
        self.dry_run = QCheckBox("Dry run: rehearse on simulated instruments")
        self.dry_run.setFont(Label(bold=True).font())
        self.dry_run.setToolTip(tooltip("Nothing real is touched, and a night takes a minute."))
        self.dry_options = DryRunOptions()
        self._hint = Label("Switch Dry run off to connect real instruments.", wrap=True)
        self.search = button(
            "Search for instruments", self._search, "List this PC's ports, and ask on the network."
        )
        self.found = Label(tone="muted", wrap=True)
        self.found.hide()
        sections = self.form.sections.values()
        self._real = holder(column(row(self.search, STRETCH), self.found, *sections, spacing=12))
        self._lay_out(
            [self.dry_run, self.dry_options, self._hint, self._real], column(self.file_buttons)
        )
        self._recall({})
        self.dry_options.choose(memory.get("dry_run_options", {}))
        self.dry_run.setChecked(memory.get("dry_run", True))
        self.dry_run.toggled.connect(self._follow_mode)
        self.dry_options.changed.connect(self.changed)
        self._follow_mode()

    def chosen(self) -> Bench | DryRun:
        """Raises ConfigError."""
        return self.dry_options.value() if self.dry_run.isChecked() else self.parse()

    def source_alone(self) -> Bench:
        """A fault elsewhere in the form must not stand in the way of Output off."""
        return self.parse(*(name for name in self.form.sections if name != "source"))

    def limits(self) -> Limits:
        """The limits on screen, whatever is wrong with the rest. Raises ConfigError."""
        values, unreadable = self.form.sections["limits"].read()
        try:
            return parse_table(Limits, values, "The limits")
        except ConfigError as error:
            problems = {f"limits.{key}": why for key, why in (error.problems | unreadable).items()}
            raise ConfigError.listing("The bench", problems) from error

    def show_running(self, bench: Bench) -> None:
        """Show a resumed or followed run's bench until it ends, and then the operator's again."""
        if self._own is None:
            self._own = self.form.read()[0], self.dry_run.isChecked(), self.dry_options.chosen()
        if bench.simulation and (built_in := bench.simulation.built_in):
            self.dry_run.setChecked(True)
            self.dry_options.show_built_in(built_in)
        else:
            self.show_settings(bench, without_defaults=True)

    def show_own(self) -> None:
        if self._own:
            (tables, is_dry, options), self._own = self._own, None
            self.form.load(tables)
            self.dry_options.choose(options)
            self.dry_run.setChecked(is_dry)
            self._follow_mode()

    @property
    def is_simulated(self) -> bool:
        return self.dry_run.isChecked() or self.form.sections["simulation"].present

    def show_settings(self, settings: Bench, without_defaults: bool = False) -> None:
        super().show_settings(settings, without_defaults)
        self.dry_run.setChecked(False)
        self._follow_mode()

    def point_out(self, error: ConfigError) -> None:
        if self.dry_run.isChecked():
            self._messages.complain(f"Switch Dry run off and fill in the instruments. {error}")
        else:
            super().point_out(error)

    def remember(self) -> None:
        shown = self.form.read()[0], self.dry_run.isChecked(), self.dry_options.chosen()
        keys = self.noun, "dry_run", "dry_run_options"
        for key, entry in zip(keys, self._own or shown, strict=True):
            self._memory.set(key, entry)

    def _instrument_section(self, role: str) -> Section:
        title, table, kind = _INSTRUMENTS[role]
        address = SuggestingEditor("such as COM3")
        self._addresses.append(address)
        editors: dict[str, Editor] = {"address": address}
        outcome = self.outcomes[role] = Label(wrap=True)
        outcome.hide()
        self.test_buttons[role] = button(
            "Test", partial(self._test, role), "Identify and read it. Nothing is changed."
        )
        buttons = [self.test_buttons[role]]
        if role == "source":
            editors["model"] = ChoiceEditor(_SOURCES)
        elif kind == "profile":
            profile = editors[kind] = ChoiceEditor({name: name for name in _profiles(role)})
            choose = partial(self._choose_profile, profile)
            buttons.append(button("Profile file…", choose, "Use a profile that you wrote."))
        section = Section(title, table, [kind, "address"], editors, optional=role != "source")
        section.grid.add_under(holder(row(*buttons, STRETCH)))
        section.grid.add_under(outcome)
        section.changed.connect(outcome.hide)
        return section

    def _choose_profile(self, profile: ChoiceEditor) -> None:
        start = documents_folder() / "profile.toml"
        dialogs.choose_settings(
            self, "Choose a profile", start, lambda path: profile.set_value(str(path))
        )

    def _follow_mode(self) -> None:
        is_dry = self.dry_run.isChecked()
        for widget in (self.dry_options, self._hint):
            widget.setVisible(is_dry)
        self._real.setVisible(not is_dry)
        simulation = self.form.sections["simulation"]
        simulation.setVisible(simulation.present)
        self.changed.emit()

    def _test(self, role: str) -> None:
        section, table = self.form.sections[role], _INSTRUMENTS[role][1]
        values, problems = section.read()
        try:
            config = parse_table(table, values, section.title)
        except ConfigError as error:
            section.show_problems(error.problems | problems)
            return

        def show(works: bool, text: str) -> None:
            if section.read()[0] == values:
                self.outcomes[role].say(f"{'✔' if works else '✖'} {text}", "" if works else "error")
            self.test_buttons[role].setEnabled(True)
            self.changed.emit()

        self.outcomes[role].say("Testing…", "muted")
        self.test_buttons[role].setEnabled(False)
        job = partial(_check, role, config)
        self.prober.submit(job, lambda outcome: show(*outcome), partial(show, False))
        self.changed.emit()

    def _search(self) -> None:
        def show(text: str) -> None:
            self.found.say(text)
            self.search.setEnabled(True)
            self.changed.emit()

        def offer(found: dict[str, str]) -> None:
            for address in self._addresses:
                address.suggest(list(found))
            listed = "".join(f"\n{address}  ({words})" for address, words in found.items())
            nothing = "Nothing was found. Check the cables, or type the address."
            show(f"Found, and now listed under each Address:{listed}" if found else nothing)

        self.found.say("Searching…")
        self.search.setEnabled(False)
        self.prober.submit(bench_check.search_addresses, offer, show)
        self.changed.emit()


def _profiles(role: str) -> list[str]:
    """The commonest first. The examples fit only the simulator."""
    shipped = shipped_switch_profiles() if role == "switch" else shipped_profiles()
    real = [name for name in shipped if not name.startswith("example")]
    return sorted(real, key=lambda name: name not in ("lakeshore336", "keithley2700"))


def _check(role: str, config: Any) -> tuple[bool, str]:
    # A query must not come between another window's run and its instrument.
    with borrow_instrument(config.address):
        outcome = bench_check.check_instrument(role, config)
    return outcome.ok, outcome.summary
