"""Hold the classical analyses, and each curve's barrier, to what the whole series shows."""

import math
from dataclasses import replace

from schottky.explanations.wording import listed
from schottky.messages import Message, code_of
from schottky.results import Analysis, CurveAnalysis, MethodResult

_ASSUME_A_SPREAD = ("gaussian", "modified_richardson")
#: A classical value that is further than this from the whole fit's is biased. In eV.
_AGREEMENT_EV = {"mean_barrier_eV": ("barrier_eV", 0.01), "sigma_eV": ("sigma_eV", 0.005)}
#: A whole fit that knows the mean barrier no better than this confirms no classical value.
_LOOSEST_MEAN_EV = 0.025
#: Standard errors, and eV, by which a curve's barrier must miss the series' to be called apparent.
_APPARENT_SIGMAS, _APPARENT_EV = 2, 0.02


def held_to_explanations(analysis: Analysis) -> Analysis:
    """A spread is "ok" only if it fits the whole series and no rival does."""
    series = dict(analysis.series)
    for name in _ASSUME_A_SPREAD:
        if name in series and (doubt := _doubt_of_a_spread(analysis, series[name])):
            series[name] = series[name].warned(doubt)
    verdicts = {one.name: one.verdict for one in analysis.explanations}
    if verdicts.get("uniform") == "ruled_out" and series["richardson"].status == "ok":
        series["richardson"] = series["richardson"].warned(Message("richardson_not_uniform"))
    curves = [_noting_apparent(one, analysis) for one in analysis.curves]
    return replace(analysis, curves=curves, series=series)


def _doubt_of_a_spread(analysis: Analysis, result: MethodResult) -> Message | None:
    found = {one.name: one for one in analysis.explanations}
    spread = found.pop("gaussian", None)
    if spread is None or spread.verdict == "untested":
        return Message("spread_unchecked")
    rivals = [name for name, one in found.items() if one.verdict == "fits"]
    if spread.verdict != "fits":
        if rivals:
            return Message("spread_is_apparent", names=listed(rivals, "or"))
        return Message("spread_does_not_fit")
    if rivals:
        return Message("spread_has_rivals", names=listed(rivals))
    if any(one.verdict == "untested" for one in found.values()):
        return Message("tunnelling_needs_material")
    if "sigma_eV" not in spread.values:
        return Message("spread_differs")
    for name, (own, most_eV) in _AGREEMENT_EV.items():
        line, whole = result.values.get(name), spread.values.get(own)
        if line and whole and abs(line.value - whole.value) > most_eV:
            return Message("spread_differs")
    # Two ranges, each with a spread of its own, are not the one spread that fits the series.
    split = any(name.startswith(("cold_", "hot_")) for name in result.values)
    mean = spread.values.get("barrier_eV")
    loose = mean is None or mean.total_error > _LOOSEST_MEAN_EV
    return Message("spread_differs") if split or loose else None


def _noting_apparent(one: CurveAnalysis, analysis: Analysis) -> CurveAnalysis:
    # Curves may come back from an earlier analysis of another choice of curves.
    messages = [text for text in one.messages if code_of(text) != "barrier_below_series"]
    answer, kelvin = analysis.answer, one.curve.temperature_K
    own = one.methods[one.best].values.get("barrier_eV") if one.best else None
    if answer and answer.barrier_eV and answer.barrier_300K_eV and own and kelvin:
        cold, warm = answer.barrier_eV, answer.barrier_300K_eV
        gap_eV = cold.value + (warm.value - cold.value) * kelvin / 300 - own.value
        error_eV = math.hypot(own.total_error, warm.total_error)
        if not one.excluded and gap_eV > max(_APPARENT_EV, _APPARENT_SIGMAS * error_eV):
            messages.append(Message("barrier_below_series", gap_meV=1000 * gap_eV))
    return one if tuple(messages) == one.messages else replace(one, messages=tuple(messages))
