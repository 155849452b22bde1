"""Run every method on one curve, name the fit to quote, and hold the others up against it."""

import logging
from typing import cast

import numpy as np

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.extraction import choice
from schottky.extraction.findings import missing_for_barrier
from schottky.extraction.graphical import DISAGREEMENT
from schottky.extraction.method import CurveMethod
from schottky.extraction.objection import objection
from schottky.extraction.sweep import Sweep
from schottky.options import Options
from schottky.registry import METHODS
from schottky.results import CurveAnalysis, MethodResult

_log = logging.getLogger(__name__)

_FOR_TWO_CONTACTS = {"nouchi", "bhattacharya", choice.BACK_TO_BACK}
_OUTRANKED = {
    choice.RECOMBINATION: (
        "The curve is the sum of an emission and a recombination current, which this method takes "
        "for one: it tends to understate the barrier. Quote the recombination fit."
    ),
    choice.BACK_TO_BACK: (
        "The curve is that of two contacts back to back, which this method takes for one diode. "
        "Quote the back-to-back fit."
    ),
}


def analyze(curve: Curve, options: Options) -> CurveAnalysis:
    sweep = Sweep(curve, options)
    results = {
        name: cast(CurveMethod, method.function).on_sweep(sweep) for name, method in METHODS.items()
    }
    try:
        with np.errstate(all="ignore"):
            return _with_best(sweep, results)
    except NotApplicable as refusal:
        reason = str(refusal)
    except Exception as error:
        _log.debug("The choice of model failed", exc_info=True)
        reason = f"No model could be fitted ({type(error).__name__}: {error})."
    results = {name: result.warned(reason) for name, result in results.items()}
    record = sweep.record
    if not any(result.values for result in results.values()):
        return CurveAnalysis(curve, results, None, reason, tuple(record.dropped))
    messages = (*record.dropped, *record.notes)
    return CurveAnalysis(curve, results, None, reason, messages, polarity=record.polarity)


def _with_best(sweep: Sweep, results: dict[str, MethodResult]) -> CurveAnalysis:
    """Raises NotApplicable if no model describes the curve."""
    chosen, record = choice.choose(sweep), sweep.record
    if chosen.method == choice.THERMIONIC and (why := objection(sweep)):
        raise NotApplicable(why)
    best: str | None = chosen.method
    reason = f"{chosen.reason} {choice.law_remark(sweep, chosen)}".strip()
    if results[chosen.method].status == "not_applicable":  # Its window was set by hand.
        best, reason = None, results[chosen.method].messages[0]
    notes = (*_remarks(sweep, chosen), *_disagreement(results, chosen.method))
    messages = (*record.dropped, *record.notes, *record.doubts, *notes)
    results = {name: _outranked(name, result, chosen.method) for name, result in results.items()}
    return CurveAnalysis(sweep.curve, results, best, reason, messages, polarity=record.polarity)


def _outranked(name: str, result: MethodResult, best: str) -> MethodResult:
    if name in _FOR_TWO_CONTACTS and best != choice.BACK_TO_BACK:
        return result.warned("One junction describes this curve as well as two contacts do.")
    if best not in _OUTRANKED or name == best or name in _FOR_TWO_CONTACTS:
        return result
    return result.warned(_OUTRANKED[best])


def _remarks(sweep: Sweep, chosen: choice.Choice) -> list[str]:
    noise, remarks = chosen.fit.points.noise, []
    offset_A = sweep.offset_A(chosen.fit)
    if abs(offset_A) > noise.floor_A:
        remarks.append(f"A zero offset of {offset_A:.2g} A was subtracted.")
    voltage = f", and {noise.voltage_V:.1g} V on the voltage" if noise.voltage_V else ""
    remarks.append(
        f"Noise found: {100 * noise.relative:.2g} % of the current "
        f"plus a floor of {noise.floor_A:.2g} A{voltage}."
    )
    return [*remarks, *filter(None, [missing_for_barrier(sweep)])]


def _disagreement(results: dict[str, MethodResult], best: str) -> list[str]:
    """One sentence for the curve; each method's own messages give the figures."""
    if best != choice.THERMIONIC:
        return ["The methods for a single exponential do not hold on this curve, and may disagree."]
    differing = [name for name, result in results.items() if _differs(result)]
    if not differing:
        return []
    if differing == ["norde"]:
        return ["Norde's values differ from the fit because his method takes n = 1."]
    titles = ", ".join(METHODS[name].title for name in differing)
    return [
        f"Some methods differ from the fit ({titles}): each weighs another part of the curve, "
        "and they agree only for an ideal diode with a constant resistance."
    ]


def _differs(result: MethodResult) -> bool:
    return any(message.startswith(DISAGREEMENT) for message in result.messages)
