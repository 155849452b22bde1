"""The numbers to quote and the doubts about them, for the terminal, the page and the workbook."""

from collections.abc import Iterable, Mapping, Sequence

from schottky.quantities import format_value, quantity
from schottky.results import CurveAnalysis, MethodResult, Value

STATUS_WORDS = {"ok": "ok", "warning": "warning", "not_applicable": "not applicable"}

_COMPARED = (
    "barrier_eV",
    "barrier_high_eV",
    "barrier_low_eV",
    "ideality",
    "ideality_high",
    "ideality_low",
    "series_resistance_ohm",
    "saturation_current_A",
)


def best_result(one: CurveAnalysis) -> MethodResult | None:
    return one.methods[one.best] if one.best else None


def compared_names(results: Iterable[MethodResult]) -> list[str]:
    """The main quantities that any of these results gives."""
    present = {name for result in results for name in result.values}
    return [name for name in _COMPARED if name in present]


def status_text(one: CurveAnalysis) -> str:
    best = best_result(one)
    status = STATUS_WORDS[best.status] if best else "no result"
    return f"{status}, excluded" if one.excluded else status


def doubts(one: CurveAnalysis) -> list[str]:
    """What speaks against quoting this curve as it stands."""
    best = best_result(one)
    if best is None:
        return [one.best_reason]
    return list(best.messages) if best.status != "ok" else []


def remarks(one: CurveAnalysis) -> list[str]:
    """The doubts, then what was done to the readings and where methods disagree."""
    return list(dict.fromkeys([*doubts(one), *one.curve.notes, *one.messages]))


def method_messages(one: CurveAnalysis) -> dict[str, list[str]]:
    """Each message that is not the whole curve's -> the methods that give it."""
    said = {*one.messages, one.best_reason}
    found = by_message({name: result.messages for name, result in one.methods.items()})
    return {text: methods for text, methods in found.items() if text not in said}


def kelvin_text(temperature_K: float | None) -> str:
    return "unknown" if temperature_K is None else f"{round(temperature_K, 2):g}"


def window_text(result: MethodResult) -> str:
    return " to ".join(f"{edge:.3g}" for edge in result.window_V or ())


def systematic_text(value: Value) -> str:
    return f"{float(f'{value.systematic:.2g}'):g}" if value.systematic else ""


def in_full(name: str, value: Value) -> str:
    text = f"{format_value(value)} {quantity(name).unit}".strip()
    return f"{text} (systematic ± {systematic_text(value)})" if value.systematic else text


def by_message(messages: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    """Turn "who says what" into "what is said by whom"."""
    speakers: dict[str, list[str]] = {}
    for name, texts in messages.items():
        for text in dict.fromkeys(texts):
            speakers.setdefault(text, []).append(name)
    return speakers


def grouped(messages: Mapping[str, Sequence[str]]) -> list[tuple[str, str]]:
    """Each message once, with the curves that it is about; the most widely shared first."""
    shared = sorted(by_message(messages).items(), key=lambda entry: -len(entry[1]))
    return [(_listed(names, len(messages)), text) for text, names in shared]


def _listed(names: list[str], total: int) -> str:
    if len(names) == total > 1:
        return "All curves"
    return (
        ", ".join(names) if len(names) <= 6 else f"{', '.join(names[:4])} and {len(names) - 4} more"
    )
