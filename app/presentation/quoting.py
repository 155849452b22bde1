"""The numbers to quote and the doubts about them, for the terminal, the page and the workbook."""

import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import replace

from app.presentation.grouping import grouped as grouped
from schottky import faults
from schottky.bench_floor import BENCH_CODES
from schottky.curve import Curve
from schottky.messages import as_message, code_of, keywords_of
from schottky.quantities import (
    curve_quantity,
    factor_text,
    is_factor,
    number_text,
    per_area_heading,
    quantity,
    quoted,
)
from schottky.readers.curves.density import is_per_unit_area
from schottky.registry import FURTHER_METHODS
from schottky.results import Analysis, CurveAnalysis, MethodResult, Plot, Value

STATUS_WORDS = {"ok": "ok", "warning": "warning", "not_applicable": "not applicable"}
APPARENT = (
    "One curve's barrier is apparent: tunnelling, a spread of barriers or a wrong temperature "
    "would each move it, and only a temperature series can tell."
)

#: The three quantities that every view leads with, and the value names under which each may come.
HEADLINES = {
    "barrier_eV": ("barrier_eV", "barrier_high_eV", "barrier_low_eV"),
    "ideality": ("ideality", "ideality_high", "ideality_low"),
    "series_resistance_ohm": ("series_resistance_ohm",),
}
_TROUBLES = {
    "contact_intermittent": "contact fault",
    "controller_hunting": "controller hunting",
    "sample_not_following": "sample not following",
    "sample_lags": "sample lagging",
    "sweep_unsettled": "not settled",
}
_COMPARED = (
    *HEADLINES["barrier_eV"],
    *HEADLINES["ideality"],
    "slope_voltage_V",
    "series_resistance_ohm",
    "saturation_current_A",
)


def best_result(one: CurveAnalysis) -> MethodResult | None:
    return one.methods[one.best] if one.best else None


def compared_results(one: CurveAnalysis) -> dict[str, MethodResult]:
    """A curve's results without those of the further analyses."""
    return {name: result for name, result in one.methods.items() if name not in FURTHER_METHODS}


def troubles(one: CurveAnalysis) -> list[str]:
    """What went wrong at the bench while this curve was measured, in a few words each."""
    best = best_result(one)
    codes = set(map(code_of, [*one.curve.doubts, *(best.messages if best else ())]))
    return [words for code, words in _TROUBLES.items() if code in codes]


def compared_names(results: Iterable[MethodResult]) -> list[str]:
    """The main quantities that any of these results gives."""
    present = {name for result in results for name in result.values}
    if "ideality" in present:
        present.discard("slope_voltage_V")
    return [name for name in _COMPARED if name in present]


def status_text(one: CurveAnalysis) -> str:
    best = best_result(one)
    status = STATUS_WORDS[best.status] if best else "no result"
    return ", ".join([status, *troubles(one), *["excluded"] * one.excluded])


def doubts(one: CurveAnalysis) -> list[str]:
    """What speaks against quoting this curve as it stands, and what its owner can cure."""
    best = best_result(one)
    curable = [text for text in one.messages if code_of(text) in (*BENCH_CODES, faults.CODE)]
    if best is None:
        return [*curable, one.best_reason, *one.curve.doubts]
    # A message that names an option says what is missing, even from a sound fit.
    own = (text for text in best.messages if best.status != "ok" or keywords_of(text))
    return [in_own_words(message, one.curve) for message in (*curable, *own)]


def remarks(one: CurveAnalysis) -> list[str]:
    """The doubts, then what was done to the readings and where methods disagree."""
    return list(dict.fromkeys([*doubts(one), *one.curve.notes, *one.messages]))


def method_messages(
    one: CurveAnalysis, worded: Callable[[str], str] = str
) -> dict[tuple[str, ...], str]:
    """Methods -> what they have to say that is not said of the whole curve."""
    said = {*one.messages, one.best_reason}
    return _by_speakers(
        {
            name: [worded(in_own_words(m, one.curve)) for m in result.messages if _adds_to(m, said)]
            for name, result in compared_results(one).items()
        }
    )


def own_messages(result: MethodResult, analysis: Analysis) -> list[str]:
    """A series method's messages, without those about the series as a whole."""
    return [message for message in result.messages if _adds_to(message, analysis.messages)]


def _adds_to(message: str, said: Container[str]) -> bool:
    """An error that is a factor already shows as one beside its value."""
    return message not in said and code_of(message) != "known_within_factor"


def kelvin_text(temperature_K: float | None) -> str:
    return "unknown" if temperature_K is None else f"{round(temperature_K, 2):g}"


def span_text(numbers: Iterable[float | None]) -> str:
    """The value that all have, or their range. Empty if none is known."""
    known = sorted(number for number in numbers if number is not None)
    return " to ".join(dict.fromkeys(number_text(end, 4) for end in known[:1] + known[-1:]))


def whole_kelvin(one: CurveAnalysis, separator: str) -> str:
    """For the name of a file or a model: "_300K", or nothing if the temperature is unknown."""
    known_K = one.curve.temperature_K
    return f"{separator}{known_K:.0f}K" if known_K else ""


def window_text(result: MethodResult) -> str:
    return " to ".join(number_text(round(edge, 4)) for edge in result.window_V or ())


def error_text(error: float | None) -> str:
    return number_text(error, 2) if error else ""


def error_parts(name: str, value: Value) -> tuple[str, str]:
    """The scatter and the systematic error, as factors where the whole error is one."""

    def part(error: float | None) -> str:
        if error and is_factor(name, value):
            return factor_text(error / value.value)
        return error_text(error)

    return part(value.stderr), part(value.systematic)


def headline_values(result: MethodResult) -> dict[str, Value]:
    """The main ones first, without those of a temperature range that only repeat them."""
    rank = {name: place for place, name in enumerate(_COMPARED)}
    values = dict(sorted(result.values.items(), key=lambda item: rank.get(item[0], len(rank))))
    return {
        name: value
        for name, value in values.items()
        if not (name.startswith(("cold_", "hot_")) and values.get(name.partition("_")[2]) == value)
    }


def labelled(name: str, value: Value, curve: Curve | None = None) -> str:
    """Label, value, error and unit. Give the `curve` if the value is that of one curve."""
    return f"{label_of(name, curve)}: {in_full(name, value, curve)}"


def label_of(name: str, curve: Curve | None = None) -> str:
    return (
        curve_quantity(name, per_area=is_per_unit_area(curve)) if curve else quantity(name)
    ).label


def in_full(name: str, value: Value, curve: Curve | None = None) -> str:
    unit = curve_quantity(name, per_area=bool(curve and is_per_unit_area(curve))).unit
    number, times, factor = quoted(name, value).partition(" ×/÷ ")
    return f"{number} {unit}".strip() + times + factor


def in_own_words(message: str, curve: Curve) -> str:
    """A fit's message, with its currents and resistances per area if the curve is a density."""
    if not is_per_unit_area(curve):
        return message
    text = re.sub(r"(?<=\d) A(?![\w/])", " A/cm²", re.sub(r"(?<=\d) Ω(?!·)", " Ω·cm²", message))
    return as_message(message).reworded(text)


def in_own_units(plot: Plot, curve: Curve) -> Plot:
    """A plot of one curve, labelled as a current density if that is what its file gave."""
    if not is_per_unit_area(curve):
        return plot
    x_label, y_label = map(per_area_heading, (plot.x_label, plot.y_label))
    return replace(plot, x_label=x_label, y_label=y_label)


def _by_speakers(messages: Mapping[str, Sequence[str]]) -> dict[tuple[str, ...], str]:
    speakers: dict[str, list[str]] = {}
    for name, texts in messages.items():
        for text in dict.fromkeys(texts):
            speakers.setdefault(text, []).append(name)
    joined: dict[tuple[str, ...], str] = {}
    for text, names in speakers.items():
        joined[tuple(names)] = f"{joined.get(tuple(names), '')} {text}".strip()
    return joined
