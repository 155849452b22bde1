"""One editor for each kind of setting, and how typed numbers are read."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Literal, get_args, get_origin

import numpy as np
from pydantic.fields import FieldInfo
from PyQt6.QtWidgets import QCheckBox, QLineEdit, QPlainTextEdit, QWidget

from app.window.widgets.basic import Combo
from schottky.quantities import split_unit
from schottky.readers.meaning.units import PREFIXES, plain

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
# Such as 77,5 or 300,77,35 or 77,350. Only a longer list such as 300,250,200 is beyond doubt.
_DECIMAL_COMMA = re.compile(r"(?<![.\d])\d+,\d{1,2}(?![.\d])|^\d+,\d+$")


def read_number(text: str, unit: str = "") -> float:
    """A typed number. It may carry its unit, with a prefix: "20 mA". Raises ValueError."""
    text = plain(text)
    prefixes = "".join(PREFIXES).replace("k", "") if unit in ("V", "A", "W", "s") else ""
    prefix = f"[{prefixes}]?" if prefixes else ""
    if typed := re.fullmatch(rf"({_NUMBER})\s*(?:({prefix}){re.escape(unit)})?", text):
        return float(Decimal(typed[1]).scaleb(PREFIXES[typed[2] or ""]))
    if re.search(r"\d,\d", text):
        raise ValueError("write decimals with a point, as in 0.5")
    raise ValueError(f"should be a number in {unit}" if unit else "should be a number")


def read_numbers(text: str, unit: str = "") -> list[float]:
    """Numbers between commas, semicolons or spaces. Raises ValueError."""
    is_mixed = re.search(r"\d,\d", text) and re.search(r"[;\s]", text.strip())
    if is_mixed or _DECIMAL_COMMA.search(text.strip()):
        raise ValueError("write decimals with a point and a space after each comma: 300, 77.5")
    parts = re.split(r"[,;\s]+", text)
    return [read_number(part, unit) for part in parts if part not in ("", unit)]


def write_value(value: Any) -> str:
    """A setting as it would be typed, with every digit."""
    if isinstance(value, list | tuple):
        return ", ".join(map(write_value, value))
    if isinstance(value, float):
        if abs(value) >= 1e7:
            return np.format_float_scientific(value, trim="-").replace("e+", "e")
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


class Editor:
    """A widget holding one setting. `value` gives None where it is left out."""

    widget: QWidget

    def value(self) -> Any:
        """Raises ValueError for text that cannot be read."""
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def draft(self) -> Any:
        """The value, or the text as typed where it cannot be read."""
        return self.value()

    def on_change(self, call: Callable[[], object]) -> None:
        raise NotImplementedError


class TextEditor(Editor):
    widget: QLineEdit

    def __init__(self, read: Callable[[str], Any] = str, placeholder: str = "") -> None:
        self.widget = QLineEdit()
        self.widget.setMaxLength(1_000_000)
        self.widget.setPlaceholderText(placeholder)
        self._read = read

    def value(self) -> Any:
        text = self.widget.text().strip()
        return self._read(text) if text else None

    def draft(self) -> Any:
        try:
            return self.value()
        except ValueError:
            return self.widget.text()

    def set_value(self, value: Any) -> None:
        self.widget.setText(write_value(value))
        self.widget.setCursorPosition(0)

    def on_change(self, call: Callable[[], object]) -> None:
        self.widget.textChanged.connect(lambda: call())


class FlagEditor(Editor):
    widget: QCheckBox

    def __init__(self, default: bool) -> None:
        self.widget = QCheckBox()
        self._default = default
        self.set_value(None)

    def value(self) -> bool | None:
        checked = self.widget.isChecked()
        return checked if self._given or checked != self._default else None

    def set_value(self, value: Any) -> None:
        self._given = value is not None
        self.widget.setChecked(bool(value) if self._given else self._default)

    def on_change(self, call: Callable[[], object]) -> None:
        self.widget.toggled.connect(lambda: call())


class ChoiceEditor(Editor):
    widget: Combo

    def __init__(self, words: Mapping[Any, str], default: Any = None) -> None:
        self.widget = Combo((text, value) for value, text in words.items())
        self._default = default
        self._first = default if default in words else next(iter(words))
        self.set_value(None)

    def value(self) -> Any:
        chosen = self.widget.currentData()
        return chosen if self._given or chosen != self._default else None

    def set_value(self, value: Any) -> None:
        self._given = value is not None
        self.widget.choose(value if self._given else self._first)

    def on_change(self, call: Callable[[], object]) -> None:
        self.widget.currentIndexChanged.connect(lambda: call())


class SuggestingEditor(TextEditor):
    """Free text, with a list to pick from."""

    def __init__(self, placeholder: str) -> None:
        super().__init__(placeholder=placeholder)
        self.combo = Combo()
        self.combo.setLineEdit(self.widget)
        self.combo.setCompleter(None)
        self.combo.setInsertPolicy(Combo.InsertPolicy.NoInsert)

    def suggest(self, choices: list[str]) -> None:
        typed = self.widget.text()
        self.combo.clear()
        self.combo.addItems(choices)
        self.combo.setCurrentIndex(-1)
        self.widget.setText(typed)


class LinesEditor(Editor):
    """A list of texts, one a line, so that no quoting is needed."""

    widget: QPlainTextEdit

    def __init__(self) -> None:
        self.widget = QPlainTextEdit()
        self.widget.setPlaceholderText("one a line")
        self.widget.setTabChangesFocus(True)
        self.widget.setFixedHeight(4 * self.widget.fontMetrics().height())
        self._loaded: list[str] = []

    def value(self) -> list[str] | None:
        text = self.widget.toPlainText()
        if text == "\n".join(self._loaded):  # An argument from a file may be empty or span lines.
            return self._loaded or None
        return [line for line in text.splitlines() if line] or None

    def set_value(self, value: Any) -> None:
        self._loaded = list(value or ())
        self.widget.setPlainText("\n".join(self._loaded))

    def on_change(self, call: Callable[[], object]) -> None:
        self.widget.textChanged.connect(call)


def number_editor(unit: str, placeholder: str = "") -> TextEditor:
    return TextEditor(lambda text: read_number(text, unit), placeholder)


def editor_for(key: str, field: FieldInfo, blank: str = "") -> Editor | None:
    """The editor that suits a table's field, or None if there is none. `blank` explains empty."""
    default = None if field.is_required() else field.default
    kinds = _kinds(field.annotation)
    unit = split_unit(key)[1]
    placeholder = blank or write_value(default)
    if dict in kinds:
        return None
    if choices := [kind for kind in kinds if isinstance(kind, str | int)]:
        words = {choice: str(choice).replace("_", "/") for choice in choices}
        return ChoiceEditor({None: blank} | words if default is None else words, default)
    if tuple in kinds:
        listed = TextEditor(lambda text: read_numbers(text, unit), placeholder)
        return LinesEditor() if str in kinds else listed
    if bool in kinds:
        return FlagEditor(bool(default))
    if float in kinds or int in kinds:
        return number_editor(unit, placeholder)
    return TextEditor(str, placeholder)


def _kinds(annotation: Any) -> list[Any]:
    """Every type and literal value in an annotation."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return list(arguments)
    return [origin or annotation, *(kind for inner in arguments for kind in _kinds(inner))]
