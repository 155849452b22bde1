"""The Set up tab: the recipe, where runs are saved, and the plan."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QLineEdit

from app.launch import demo_recipe
from app.window.memory import Memory, documents_folder
from app.window.setup.device_list import RecipeForm
from app.window.setup.fields import ChoiceEditor
from app.window.setup.forms import Either, Section, in_labels
from app.window.setup.settings_panel import SettingsPanel
from app.window.widgets import dialogs
from app.window.widgets.background import Worker
from app.window.widgets.basic import Label, button, column, holder, row, tooltip
from app.window.widgets.messages import Messages
from drivers.settings_files import parse_table
from procedures import ConfigError, Plan, Recipe, load_recipe, parse_recipe
from procedures.settings.recipe import (
    RunSettings,
    SampleSettings,
    SweepSettings,
    TemperatureSettings,
)
from schottky.materials import MATERIALS

_STEPS = ("start_K", "stop_K", "step_K")


def sample_section(title: str, *first: str, last: Sequence[str] = ()) -> Section:
    """The sample's material, from presets, and its size."""
    presets = {
        name: f"{name}  (A* = {material.richardson_A_cm2_K2:g})"
        for name, material in MATERIALS.items()
    }
    material = ChoiceEditor({None: "Other: give A*"} | presets)
    size = Either("Contact size by", {"diameter": ["diameter_mm"], "area": ["area_cm2"]})
    keys: list[str | Either] = [
        *first,
        "material",
        "richardson_A_cm2_K2",
        size,
        "doping_cm3",
        *last,
    ]
    section = Section(title, SampleSettings, keys, {"material": material})

    def follow() -> None:
        constant = section.fields["richardson_A_cm2_K2"]
        constant.use(material.value() is None)

    material.on_change(follow)
    return section


class RecipePanel(SettingsPanel[Recipe]):
    noun = "recipe"
    form: RecipeForm
    _parse = staticmethod(parse_recipe)
    _load = staticmethod(load_recipe)

    def __init__(self, memory: Memory, messages: Messages, worker: Worker) -> None:
        super().__init__(memory, messages, worker)
        series = Either("Given as", {"even steps": _STEPS, "a list": ["setpoints_K"]})
        self.form = RecipeForm(
            sample=sample_section("Sample", "name"),
            sweep=Section(
                "Voltage sweep", SweepSettings, ["start_V", "stop_V", "step_V", "compliance_A"]
            ),
            temperature=Section(
                "Temperature series",
                TemperatureSettings,
                [series, "there_and_back", "mode", "tolerance_K", "hold_s"],
                optional=True,
            ),
            run=Section(
                "Before and after",
                RunSettings,
                ["operator", "contact_check", "heater_after_finish", "auto_resume"],
            ),
        )
        self.folder = QLineEdit(str(memory.path("runs_folder", _first_runs_folder())))
        self.folder.setAccessibleName("Save runs in")
        self.folder.setToolTip(tooltip("Each run gets a new folder of its own in here."))
        browsing = row(self.folder, button("Browse…", self._browse))
        self._saving = holder(column(Label("Save runs in", bold=True), browsing))
        self._own: dict[str, Any] | None = None
        self.plan, self.warnings = Label(wrap=True), Label(tone="error", wrap=True)
        self.form.sections["temperature"].choosers[series.label].activated.connect(
            self._list_the_steps
        )
        sample, *others = self.form.sections.values()
        self.form.devices.changed.connect(self.changed)
        self._lay_out(
            [sample, self.form.devices, *others, self._saving],
            column(self.plan, self.warnings, self.file_buttons),
        )
        example = demo_recipe().model_dump(mode="json", exclude_unset=True)
        self._recall(example | {"sample": example["sample"] | {"name": "My diode"}})
        if (auto_resume := self.form.field("run.auto_resume").editor).value() is None:
            auto_resume.set_value(True)

    @property
    def compliance_A(self) -> float | None:
        """The current limit as typed, whatever is wrong with the rest of the form."""
        typed = self.form.field("sweep.compliance_A").editor.draft()
        return typed if isinstance(typed, float) and typed > 0 else None

    @property
    def runs_folder(self) -> Path:
        """A relative path is taken from Documents, as the working folder is not on view."""
        typed = Path(self.folder.text().strip() or _first_runs_folder())
        return documents_folder() / (typed.expanduser() if typed.parts[:1] == ("~",) else typed)

    def to_run(self, single_sweep: bool) -> Recipe:
        """The form's recipe, or one sweep of it. Raises ConfigError."""
        if not single_sweep:
            return self.parse()
        recipe = self.parse("temperature")
        # What is meant for the two ends of a night has no place around one sweep.
        run = RunSettings.model_validate(recipe.run.model_dump(include={"operator"}))
        return recipe.model_copy(update={"run": run})

    def set_locked(self, locked: bool, is_paused: bool = False) -> None:
        """A paused run takes changes, but stays in its folder."""
        super().set_locked(locked and not is_paused)
        self._saving.setEnabled(not locked)

    def show_plan(self, plan: Plan, recipe: Recipe, remark: str = "") -> None:
        self.form.show_problems({})
        self.plan.say("\n".join(plan.describe()))
        command = " ".join(recipe.run.notify_command)[:200]
        runs = [f"At the end, this program is run: {command}"] * bool(command)
        self.warnings.say("\n".join(filter(None, [*map(in_labels, plan.warnings), *runs, remark])))

    def show_running(self, recipe: Recipe) -> None:
        """Show a followed run's recipe until it ends, and then the operator's again."""
        self._own = self._own or self.form.read()[0]
        self.show_settings(recipe, without_defaults=True)
        self.form.show_problems({})
        self.plan.say("This is the recipe of the run on view.")
        self.warnings.say("")

    def show_own(self) -> None:
        if self._own:
            tables, self._own = self._own, None
            self.form.load(tables)
            self.changed.emit()

    def show_no_plan(self, reasons: list[str]) -> None:
        self.plan.say("")
        self.warnings.say("\n".join(reasons) or "There is no plan yet: mend the marked field.")

    def remember(self) -> None:
        tables = self._own or self.form.read()[0]
        # Written out, since a form that does not say begins with it on.
        self._memory.set(self.noun, tables | {"run": {"auto_resume": False} | tables["run"]})
        self._memory.set("runs_folder", self.runs_folder)

    def _list_the_steps(self) -> None:
        """An empty list begins as the even steps, so that one can be added or dropped."""
        section = self.form.sections["temperature"]
        listed = section.fields["setpoints_K"]
        if listed.in_use and listed.editor.draft() is None:
            with suppress(ConfigError):
                steps = {key: section.fields[key].editor.draft() for key in _STEPS}
                listed.editor.set_value(parse_table(TemperatureSettings, steps, "").targets_K)

    def _browse(self) -> None:
        dialogs.choose_folder(
            self, "Save runs in", self.runs_folder, lambda path: self.folder.setText(str(path))
        )


def _first_runs_folder() -> Path:
    return documents_folder() / "Schottky Bench"
