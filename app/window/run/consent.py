"""Questions that must be answered before a run may begin, or change."""

from collections import Counter
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from pydantic import BaseModel
from PyQt6.QtWidgets import QWidget

from app.window.setup.fields import write_value
from app.window.setup.forms import label_for
from app.window.widgets import dialogs
from procedures import Recipe
from procedures.safety.limits import shock_warning
from procedures.settings.recipe import SweepSettings
from schottky.quantities import split_unit

_TITLES = {"sample": "Sample", "sweep": "Sweep", "temperature": "Temperature", "run": "Run"}
_OF_THE_SERIES = ("setpoints_K", "start_K", "stop_K", "step_K")
_MOST_LISTED = 8


class Unanswered(Exception):
    def __init__(self, question: str, choices: Sequence[str]) -> None:
        super().__init__(question)
        self.question, self.choices = question, choices


@dataclass(frozen=True)
class Consent:
    """The answers so far, each to the very words that were asked.

    The forms stay in reach while a question is open. So every answer starts the attempt afresh,
    and a question that has changed meanwhile is asked again.
    """

    answers: Mapping[str, str] = field(default_factory=dict)

    def choice(self, question: str, *choices: str) -> str:
        """Raises Unanswered."""
        if question not in self.answers:
            raise Unanswered(question, choices)
        return self.answers[question]

    def to_voltage(self, recipe: Recipe) -> None:
        """Raises Unanswered for a sweep that could hurt someone."""
        self.to_sweep(recipe.sweep)

    def to_sweep(self, sweep: SweepSettings, what: str | None = None) -> None:
        if warning := shock_warning(sweep, what):
            self.choice(warning, f"Source up to {sweep.max_voltage_V:g} V")


def with_consent(
    parent: QWidget, attempt: Callable[[Consent], object], given: Consent | None = None
) -> None:
    """Make the attempt, and again after each question that it needs answered."""
    given = given or Consent()
    try:
        attempt(given)
    except Unanswered as asked:
        answered = {one: Consent({**given.answers, asked.question: one}) for one in asked.choices}
        choices = {one: partial(with_consent, parent, attempt, answered[one]) for one in answered}
        dialogs.ask(parent, asked.question, choices, "Cancel")


def differences(
    title: str, stored: BaseModel | None, shown: BaseModel | None, but: Container[str] = ()
) -> list[str]:
    """A line for each setting of a run's table that its form shows otherwise."""
    if stored is None or shown is None:
        return []
    then, now = stored.model_dump(), shown.model_dump()
    return [
        f"{title}, {label_for(key).lower()}: {_with_unit(key, then[key])} in the run, "
        f"{_with_unit(key, now[key])} on screen"
        for key in then
        if then[key] != now[key] and key not in but
    ]


def recipe_differences(stored: Recipe, shown: Recipe) -> list[str]:
    """A line for everything that would be done otherwise."""
    lines = _listed_differences("Temperatures", _setpoints(stored), _setpoints(shown))
    names = ([device.name for device in recipe.devices] for recipe in (stored, shown))
    lines += _listed_differences("Devices", *names)
    for name, title in _TITLES.items():
        lines += differences(title, getattr(stored, name), getattr(shown, name), _OF_THE_SERIES)
    for device in shown.devices:
        lines += differences(device.name, stored.device(device.name), device)
    return lines


def _setpoints(recipe: Recipe) -> list[str]:
    return [f"{one:.10g} K" if one else "the present one" for one in recipe.setpoints_K]


def _listed_differences(title: str, stored: list[str], shown: list[str]) -> list[str]:
    changes = {
        "added": list((Counter(shown) - Counter(stored)).elements()),
        "dropped": list((Counter(stored) - Counter(shown)).elements()),
    }
    if stored != shown and not any(changes.values()):
        changes = {"in a new order": shown}
    return [
        f"{title} {words}: {', '.join(items[:_MOST_LISTED])}"
        + f" … {items[-1]} ({len(items)} in all)" * (len(items) > _MOST_LISTED)
        for words, items in changes.items()
        if items
    ]


def _with_unit(key: str, value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    return "none" if value in (None, ()) else f"{write_value(value)} {split_unit(key)[1]}".strip()
