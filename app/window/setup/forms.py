"""Forms made from the tables of a recipe or a bench, so that every key has a field."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QToolButton, QWidget

from app.window.setup.fields import Editor, SuggestingEditor, editor_for
from app.window.widgets.basic import STRETCH, Combo, Label, column, holder, restyle, row, tooltip
from app.window.widgets.qt import Signal
from schottky.quantities import split_unit

_LABELS = {
    "richardson_A_cm2_K2": "Richardson A*",
    "ambient_K": "Room temperature",
    "compliance_A": "Current limit",
    "nplc": "Integration",
    "auto_resume": "Resume by itself",
    "setpoints_K": "Temperatures",
    "hold_s": "Hold for",
    "timeout_s": "Give up after",
    "four_wire": "Four-wire sense",
    "stop_at_compliance": "Stop at the limit",
    "probe_drift_V_per_min": "Probe drift",
    "heater_after_finish": "Heater at the end",
    "heater_after_failure": "Heater on failure",
    "reconnect_s": "Reconnect for",
    "visa_library": "VISA library",
    "input": "Sensor input",
    "final_K": "End at",
    "unchecked": "Not read back",
    "low_ranges_up_to_K": "Low ranges up to",
    "reference_junction_K": "Cold junction",
    "loop": "Control loop",
}
_BLANKS = {
    "richardson_A_cm2_K2": "needed for a barrier",
    "area_cm2": "needed for a barrier",
    "diameter_mm": "needed for a barrier",
    "doping_cm3": "such as 2e16, if known",
    "operator": "your name, for the record",
    "setpoints_K": "such as 300, 250, 77",
    "source_delay_s": "automatic",
    "current_range_A": "automatic",
    "target_current_A": "the current limit",
    **dict.fromkeys(["baud_rate", "data_bits", "parity", "stop_bits", "flow_control"], "as usual"),
    **dict.fromkeys(["input", "loop", "heater_range", "reference_junction_K"], "as in the profile"),
    **dict.fromkeys(["max_voltage_V", "max_current_A", "max_power_W"], "no limit"),
    "min_temperature_K": "no limit",
    "ramp_K_per_min": "no limit",
    "final_K": "the last temperature",
    "low_ranges_up_to_K": "such as 30, 80",
}
_PLACES = {
    "is missing: add it": "is needed",
    "that key under [limits]": "that limit under Connect",
    "(contact_check = false under [run])": "under Set up",
    "set start_compressor = true under [run]": "tick Start compressor under Set up",
    "[switch]": "switch under Connect",
    "[[devices]]": "Several diodes",
    "[sweep]": "Voltage sweep",
}
# A key that ends in its unit, and is no part of a path.
_KEY = re.compile(r"(?<![\w/\\.])[a-z]+(?:_[a-z]+)*_(?:[VAKWs]|cm[23]|[mn]m)(?![\w/\\]|\.\w)")


def label_for(key: str) -> str:
    return _LABELS.get(key) or split_unit(key)[0].replace("_", " ").capitalize()


def in_labels(message: str) -> str:
    """Speak of each setting by its label rather than by its key in the file."""
    for in_a_file, on_screen in _PLACES.items():
        message = message.replace(in_a_file, on_screen)
    return _KEY.sub(lambda key: f"“{label_for(key[0])}”", message)


def describe_problem(dotted_key: str, message: str) -> str:
    """For where there is no field to stand beside."""
    return f"{label_for(dotted_key.rpartition('.')[2])}: {in_labels(message).rstrip('.')}."


class Grid(QGridLayout):
    """Label, editor and unit, in columns that line up from one grid to the next."""

    def __init__(self) -> None:
        super().__init__()
        self.setContentsMargins(0, 0, 0, 0)
        self.setVerticalSpacing(4)
        metrics = Label().fontMetrics()
        self.setColumnMinimumWidth(0, metrics.horizontalAdvance("Room temperature  "))
        self.setColumnMinimumWidth(2, metrics.horizontalAdvance("cycles"))
        self.setColumnStretch(1, 1)

    def add(self, words: str, control: QWidget, unit: str = "", tip: str = "") -> list[QWidget]:
        label = Label(words)
        label.setBuddy(control)
        control.setAccessibleName(words)
        parts = [label, control, *([Label(unit, tone="muted")] if unit else [])]
        line = self.rowCount()
        for position, part in enumerate(parts):
            part.setToolTip(tooltip(tip))
            self.addWidget(part, line, position, 1, 2 if part is control and not unit else 1)
        return parts

    def add_under(self, widget: QWidget) -> None:
        self.addWidget(widget, self.rowCount(), 1, 1, 2)


@dataclass
class Field:
    editor: Editor
    parts: list[QWidget]
    error: Label
    in_use: bool = True

    @classmethod
    def placed(cls, grid: Grid, key: str, editor: Editor, tip: str) -> "Field":
        control = editor.combo if isinstance(editor, SuggestingEditor) else editor.widget
        unit = "cycles" if key == "nplc" else split_unit(key)[1]
        field = cls(editor, grid.add(label_for(key), control, unit, tip), Label(wrap=True))
        grid.add_under(field.error)
        field.complain("")
        return field

    def complain(self, message: str) -> None:
        self.error.say(message[:1].upper() + message[1:], "error")
        restyle(self.parts[1], "invalid", bool(message))

    def use(self, in_use: bool) -> None:
        self.in_use = in_use
        for part in self.parts:
            part.setVisible(in_use)


@dataclass(frozen=True)
class Either:
    """Ways to give one thing. Only the chosen way's keys are shown and used."""

    label: str
    ways: Mapping[str, Sequence[str]]


class Section(QWidget):
    """One table. The keys in `first` are in view, and the others under "More"."""

    changed = Signal()

    def __init__(
        self,
        title: str,
        table: type[BaseModel],
        first: Sequence[str | Either],
        editors: Mapping[str, Editor] | None = None,
        optional: bool = False,
        only_first: bool = False,
    ) -> None:
        super().__init__()
        self.title = title
        self.fields: dict[str, Field] = {}
        self.choosers: dict[str, Combo] = {}
        self._table, self._editors = table, editors or {}
        self._eithers = [item for item in first if isinstance(item, Either)]
        self._without_field: dict[str, Any] = {}
        self.grid, rest = Grid(), Grid()
        for item in first:
            if isinstance(item, Either):
                self._add_either(item)
            else:
                self._add_field(self.grid, item)
        for key in [key for key in table.model_fields if key not in self.fields and not only_first]:
            self._add_field(rest, key)
        self._rest, self._has_more = holder(rest), rest.count() > 0
        self.more = more_button(self._rest)
        self.body = holder(column(self.grid, self._rest, spacing=4))
        self.switch = self._make_switch() if optional else None
        heading = row(self.switch or Label(title, bold=True), STRETCH, self.more)
        self.setLayout(column(*[heading] * bool(title), self.body, spacing=4))
        self.more.setVisible(bool(title) and self._has_more and not optional)

    @property
    def present(self) -> bool:
        return self.switch is None or self.switch.isChecked()

    def read(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The table as given, and what is wrong with each field that cannot be read."""
        values, problems = dict(self._without_field), {}
        for key, field in self.fields.items():
            try:
                if field.in_use and (value := field.editor.value()) is not None:
                    values[key] = value
            except ValueError as error:
                values[key], problems[key] = field.editor.draft(), str(error)
        return values, problems

    def load(self, values: Mapping[str, Any] | None) -> None:
        if self.switch is not None:
            self.switch.setChecked(values is not None)
            if values is None:
                return
        values = values or {}
        self._without_field = {key: values[key] for key in values if key not in self.fields}
        for key, field in self.fields.items():
            field.editor.set_value(values.get(key))
        for either in self._eithers:
            given = [way for way, keys in either.ways.items() if any(map(values.get, keys))]
            self.choosers[either.label].choose((given or list(either.ways))[0])
        self._count_more()

    def show_problems(self, problems: Mapping[str, str]) -> dict[str, str]:
        """Put each message under its field. Returns those that have no field in view."""
        for key, field in self.fields.items():
            message = problems.get(key, "") if field.in_use else ""
            field.complain(self._in_labels(message))
            if message and self._rest.isAncestorOf(field.error):
                self.more.setChecked(True)
        shown = {key for key, field in self.fields.items() if field.in_use}
        return {key: self._in_labels(text) for key, text in problems.items() if key not in shown}

    def _in_labels(self, message: str) -> str:
        message = in_labels(message)
        message = f"this {message}" if message.startswith("is ") else message
        return re.sub(
            r"\b[a-z]+_\w+",
            lambda word: f"“{label_for(word[0])}”" if word[0] in self.fields else word[0],
            message,
        )

    def _add_field(self, grid: Grid, key: str) -> None:
        info = self._table.model_fields[key]
        if editor := self._editors.get(key) or editor_for(key, info, _BLANKS.get(key, "")):
            self.fields[key] = Field.placed(grid, key, editor, info.description or "")
            editor.on_change(self._edited)

    def _add_either(self, either: Either) -> None:
        chooser = self.choosers[either.label] = Combo((way, way) for way in either.ways)
        self.grid.add(either.label, chooser, tip=" or ".join(either.ways).capitalize() + ".")
        for keys in either.ways.values():
            for key in keys:
                self._add_field(self.grid, key)

        def follow() -> None:
            for way, keys in either.ways.items():
                for key in keys:
                    self.fields[key].use(way == chooser.currentData())
            self.changed.emit()

        chooser.currentIndexChanged.connect(follow)
        for keys in list(either.ways.values())[1:]:
            for key in keys:
                self.fields[key].use(False)

    def _make_switch(self) -> QCheckBox:
        switch = QCheckBox(self.title)
        switch.setFont(Label(bold=True).font())
        self.body.hide()
        switch.toggled.connect(self.body.setVisible)
        switch.toggled.connect(lambda on: self.more.setVisible(on and self._has_more))
        switch.toggled.connect(self.changed)
        return switch

    def _edited(self) -> None:
        self._count_more()
        self.changed.emit()

    def _count_more(self) -> None:
        """Settings folded out of sight still apply, so say how many there are."""
        folded = [field for field in self.fields.values() if self._rest.isAncestorOf(field.error)]
        given = sum(field.editor.draft() is not None for field in folded)
        self.more.setText(f"More ({given} set)" if given else "More")


class Form:
    """The sections of one file, by the names of their tables."""

    def __init__(self, **sections: Section) -> None:
        self.sections = sections
        self._other_tables: dict[str, Any] = {}

    def field(self, dotted_key: str) -> Field:
        table, key = dotted_key.split(".")
        return self.sections[table].fields[key]

    def read(self) -> tuple[dict[str, Any], dict[str, str]]:
        """The file's tables, and by dotted key what cannot be read."""
        tables = dict(self._other_tables)
        problems: dict[str, str] = {}
        for name, section in self.sections.items():
            if section.present:
                tables[name], unreadable = section.read()
                problems |= {f"{name}.{key}": text for key, text in unreadable.items()}
        return tables, problems

    def load(self, tables: Mapping[str, Any]) -> None:
        self._other_tables = {name: tables[name] for name in tables if name not in self.sections}
        for name, section in self.sections.items():
            section.load(tables.get(name))

    def show_problems(self, problems: Mapping[str, str]) -> list[str]:
        """Show each problem beside its field. Returns the ones that belong to none."""
        left = [text for key, text in problems.items() if key.split(".")[0] not in self.sections]
        for name, section in self.sections.items():
            own = {
                key.partition(".")[2]: text
                for key, text in problems.items()
                if key.partition(".")[0] == name
            }
            left += [f"{section.title}: {text}" for text in section.show_problems(own).values()]
        return left

    def first_complaint(self) -> Field | None:
        fields = (field for section in self.sections.values() for field in section.fields.values())
        return next((field for field in fields if field.error.text()), None)


def more_button(folded: QWidget) -> QToolButton:
    more = QToolButton()
    more.setObjectName("more")
    more.setText("More")
    more.setCheckable(True)
    more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    more.setIconSize(more.iconSize() * 0.6)

    def unfold(open_: bool) -> None:
        folded.setVisible(open_)
        more.setArrowType(Qt.ArrowType.DownArrow if open_ else Qt.ArrowType.RightArrow)

    more.toggled.connect(unfold)
    unfold(False)
    return more
