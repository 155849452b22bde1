"""A source meter's settings as commands, each with what must be read back."""

import math
import re
from dataclasses import dataclass

from drivers.source_settings import SourceSettings

# The PC times the rest of a longer source delay, since the instrument hears nothing while it waits.
LONGEST_INSTRUMENT_DELAY_S = 0.3
# For the same reason, the PC does any averaging that would take more mains cycles than this.
_LONGEST_BATCH_NPLC = 10
# Keeps a message well inside the 2400's input buffer.
_SETTINGS_A_MESSAGE = 6


#: The read-backs that a bench file may waive. No limit is among them, nor the output's state.
WAIVABLE = (
    "terminals",
    "four_wire",
    "source_mode",
    "source_range",
    "measuring",
    "nplc",
    "source_delay",
    "averages",
    "current_range",
    "off_mode",
)
#: The three forms of a number that IEEE 488.2 allows.
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


@dataclass(frozen=True)
class Setting:
    """A command's header and value, and how close its read-back must be."""

    header: str
    value: str | float
    #: What the bench file calls it, if it is one of `WAIVABLE`.
    name: str | None = None
    rel_tol: float = 2e-3
    abs_tol: float = 0.0
    stays: bool = True  # False for a step on the way, which a later setting undoes
    prefix: str = ""  # of a number that is part of a word, as in PROT20

    @property
    def command(self) -> str:
        value = self.value if isinstance(self.value, str) else f"{self.prefix}{self.value:.7g}"
        return f"{self.header} {value}"

    def accepts(self, reply: str) -> bool:
        """In any spelling that SCPI allows."""
        if self.value in ("0", "1"):
            return as_switch(reply) == (self.value == "1")
        if isinstance(self.value, str):
            wanted, given = _words(self.value), _words(reply)
            return len(wanted) == len(given) and all(map(_is_spelling_of, wanted, given))
        number = as_number(reply.strip().upper().removeprefix(self.prefix))
        return math.isclose(number, self.value, rel_tol=self.rel_tol, abs_tol=self.abs_tol)


def as_number(reply: str) -> float:
    """NaN if it is none."""
    return float(reply) if re.fullmatch(NUMBER, reply.strip(), re.ASCII) else math.nan


def as_switch(reply: str) -> bool | None:
    states: dict[object, bool] = {"ON": True, "OFF": False, 1.0: True, 0.0: False}
    return states.get(reply.strip().upper(), states.get(as_number(reply)))


def _words(text: str) -> list[str]:
    return sorted(word.strip(" \"'").removesuffix(":DC") for word in text.upper().split(","))


def _is_spelling_of(short: str, word: str) -> bool:
    """A keyword's long form goes on from its short one."""
    return re.fullmatch(f"{re.escape(short)}[A-Z]*", word) is not None


def range_setting(header: str, size: float, name: str) -> Setting:
    """A range, which may read back as its name or as its full scale, up to 10 % more."""
    return Setting(header, size, name, rel_tol=0.1)


@dataclass(frozen=True)
class AllAccept:
    settings: list[Setting]

    def __call__(self, reply: str) -> bool:
        answers = reply.split(";")
        return len(answers) == len(self.settings) and all(
            map(Setting.accepts, self.settings, answers)
        )


def delay_settings(header: str, settings: SourceSettings) -> list[Setting]:
    delay_s = settings.source_delay_s
    if delay_s is None:
        return [Setting(f"{header}:AUTO", "1", "source_delay")]
    timed_here_s = min(delay_s, LONGEST_INSTRUMENT_DELAY_S)
    return [
        Setting(f"{header}:AUTO", "0", "source_delay"),
        Setting(header, timed_here_s, "source_delay", abs_tol=1e-4),
    ]


def averaging_settings(header: str, settings: SourceSettings) -> list[Setting]:
    if (batch := averages_a_batch(settings)) == 1:
        return [Setting(f"{header}:STAT", "0", "averages")]
    # A moving average would mix in the previous voltage's current.
    return [
        Setting(f"{header}:TCON", "REP", "averages"),
        Setting(f"{header}:COUN", batch, "averages"),
        Setting(f"{header}:STAT", "1", "averages"),
    ]


def averages_a_batch(settings: SourceSettings) -> int:
    """How many readings the instrument averages by itself. The PC averages these batches."""
    most = max(int(_LONGEST_BATCH_NPLC / settings.nplc), 1)
    return max(size for size in range(1, most + 1) if settings.averages % size == 0)


def terminals_setting(settings: SourceSettings) -> Setting:
    return Setting(":ROUT:TERM", settings.terminals[:4].upper(), "terminals")


def in_groups(settings: list[Setting]) -> list[list[Setting]]:
    starts = range(0, len(settings), _SETTINGS_A_MESSAGE)
    return [settings[start : start + _SETTINGS_A_MESSAGE] for start in starts]
