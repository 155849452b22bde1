"""The three numbers that every view leads with, and how they are written."""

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
        return format_value(values[0])
    return " / ".join(f"{value.value:.3g}" for value in values) or "–"


def in_full(name: str, value: Value) -> str:
    """Label, value, both uncertainties and unit."""
    return f"{quantity(name).label}: {answer.in_full(name, value)}"


def kelvin(temperature_K: float | None) -> str:
    return "–" if temperature_K is None else f"{temperature_K:.2f} K"
