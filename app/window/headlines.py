"""The three numbers that every view leads with, and how they are written."""

import re

from app.report import answer
from schottky.quantities import format_value, quantity
from schottky.results import MethodResult, Value

#: Value name -> short heading.
HEADLINES = {"barrier_eV": "Barrier (eV)", "ideality": "n", "series_resistance_ohm": "Rs (Ω)"}

# Two contacts back to back have two of each.
_PAIRS = {
    "barrier_eV": ("barrier_high_eV", "barrier_low_eV"),
    "ideality": ("ideality_high", "ideality_low"),
}


def names_of(headline: str) -> tuple[str, ...]:
    return (headline, *_PAIRS.get(headline, ()))


def values_of(result: MethodResult | None, headline: str) -> dict[str, Value]:
    values = result.values if result else {}
    return {name: values[name] for name in names_of(headline) if name in values}


def in_brief(result: MethodResult | None, headline: str) -> str:
    """For a table's cell."""
    values = list(values_of(result, headline).values())
    if len(values) == 1:
        return concise(format_value(answer.with_total_error(values[0])))
    return " / ".join(f"{value.value:#.3g}" for value in values) or "–"


def concise(written: str) -> str:
    """The usual short form, with the error in the last digits: 0.7203 ± 0.0035 is 0.7203(35)."""
    parts = re.fullmatch(r"\(?(\S+) ± ([\d.]+)\)?(e\S+)?", written)
    if parts is None:
        return written
    number, error, exponent = parts.groups("")
    # An error that straddles the point keeps it: 12.3(1.5).
    digits = error.replace(".", "").lstrip("0") if float(error) < 1 else error
    return f"{number}({digits}){exponent}"


def in_full(name: str, value: Value) -> str:
    """Label, value, total uncertainty and unit."""
    return f"{quantity(name).label}: {answer.in_full(name, value)}"


def in_detail(name: str, value: Value) -> str:
    """The same, with the two parts of the uncertainty."""
    if not (value.stderr and value.systematic):
        return in_full(name, value)
    parts = f"scatter {value.stderr:.1g}, systematic {value.systematic:.1g}"
    return f"{in_full(name, value)}  ({parts})"


def without_options(message: str) -> str:
    """A message less the command line's options, whose place the window's controls take."""
    message = re.sub(r" \(--[^()]*\)", "", message)
    sentences = re.split(r"(?<=\. )(?=[A-Z])", message)
    return "".join(one for one in sentences if " --" not in one).strip() or message


def kelvin(temperature_K: float | None) -> str:
    return "–" if temperature_K is None else f"{temperature_K:.2f} K"
