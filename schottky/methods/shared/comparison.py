"""Run every method on one curve, name the fit to quote, and hold the others up against it."""

from dataclasses import replace

import numpy as np

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.faults import CODE, our_fault
from schottky.fitting import choice
from schottky.fitting.diode_check import why_not_a_diode
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.fitting.range_gains import range_step
from schottky.messages import Message, code_of
from schottky.methods.shared.calling import FOR_TWO_CONTACTS, run_method
from schottky.methods.shared.findings import missing_for_barrier
from schottky.options import Options
from schottky.preparation.points import SIGNAL_TO_FLOOR
from schottky.quantities import current_text
from schottky.registry import METHODS
from schottky.results import CurveAnalysis, MethodResult, Value

#: The image force alone gives an n up to about this; beyond it the barrier depends on the bias.
_NEARLY_IDEAL = 1.1
#: A meter's offset is seldom this many times its noise.
_FAINT_LIGHT = 100
_OUTRANKED = {
    choice.RECOMBINATION: Message("outranked_by_recombination"),
    choice.BACK_TO_BACK: Message("outranked_by_two_contacts"),
    choice.PARALLEL: Message("outranked_by_patch"),
}


def compare_methods(curve: Curve, options: Options, bench_floor_A: float = 0.0) -> CurveAnalysis:
    prepared = PreparedCurve(curve, options, bench_floor_A)
    results = {name: run_method(name, prepared) for name in METHODS}
    analysis, floor = _compared(prepared, results), prepared.record.floor
    faults = (one for result in results.values() for one in result.messages if code_of(one) == CODE)
    return replace(
        analysis,
        messages=(*dict.fromkeys(faults), *_on_the_floor(prepared), *analysis.messages),
        disturbance_A=floor.size_A if floor and floor.is_shown else None,
    )


def _on_the_floor(prepared: PreparedCurve) -> list[Message]:
    floor = prepared.record.floor
    if floor and floor.size_A > prepared.bench_floor_A:
        size, lowest = current_text(floor.size_A), current_text(SIGNAL_TO_FLOOR * floor.size_A)
        if floor.kind == "periodic":
            return [Message("floor_periodic", size=size, lowest=lowest)]
        if floor.kind == "drifting":
            return [Message("floor_drifting", size=size, lowest=lowest)]
        return [Message("floor_irregular", size=size, lowest=lowest)]
    if prepared.bench_floor_A:
        return [Message("floor_borrowed", size=current_text(prepared.bench_floor_A))]
    return []


def _compared(prepared: PreparedCurve, results: dict[str, MethodResult]) -> CurveAnalysis:
    curve = prepared.curve
    try:
        with np.errstate(all="ignore"):
            return _with_best(prepared, results)
    except NotApplicable as refusal:
        reason = refusal.message
    except Exception as error:
        reason = our_fault(error)
    results = {name: result.warned(reason) for name, result in results.items()}
    record = prepared.record
    if not any(result.values for result in results.values()):
        return CurveAnalysis(curve, results, None, reason, tuple(record.dropped))
    messages = (*record.dropped, *record.notes)
    return CurveAnalysis(curve, results, None, reason, messages, polarity=record.polarity)


def _with_best(prepared: PreparedCurve, results: dict[str, MethodResult]) -> CurveAnalysis:
    """Raises NotApplicable if no model describes the curve."""
    chosen, record = choice.choose(prepared), prepared.record
    if chosen.method == choice.THERMIONIC and (why := why_not_a_diode(prepared)):
        raise NotApplicable(why)
    best: str | None = chosen.method
    reason: str = chosen.reason.reworded(
        f"{chosen.reason} {choice.law_remark(prepared, chosen)}".strip()
    )
    if results[chosen.method].status == "not_applicable":  # Its window was set by hand.
        best, reason = None, results[chosen.method].messages[0]
    notes = [*_remarks(prepared, chosen), *_disagreement(results, chosen.method)]
    values = results[chosen.method].values
    if "barrier_eV" in values and values.get("ideality", Value(1.0)).value > _NEARLY_IDEAL:
        notes.append(Message("one_barrier_apparent"))
    messages = (*record.dropped, *record.notes, *record.doubts, *notes)
    results = {name: _outranked(name, result, chosen.method) for name, result in results.items()}
    return CurveAnalysis(prepared.curve, results, best, reason, messages, polarity=record.polarity)


def _outranked(name: str, result: MethodResult, best: str) -> MethodResult:
    if METHODS[name].further:
        return result
    if name in FOR_TWO_CONTACTS and best != choice.BACK_TO_BACK:
        return result.warned(Message("one_junction_as_good"))
    if best not in _OUTRANKED or name == best or name in FOR_TWO_CONTACTS:
        return result
    return result.warned(_OUTRANKED[best])


def _remarks(prepared: PreparedCurve, chosen: choice.Choice) -> list[Message]:
    noise, remarks = chosen.fit.points.noise, []
    offset_A = prepared.offset_A(chosen.fit)
    backwards_A = -prepared.record.polarity * offset_A
    if prepared.record.lit:
        remarks.append(Message("photocurrent", current_A=backwards_A))
    elif backwards_A > _FAINT_LIGHT * noise.floor_A:
        remarks.append(Message("offset_or_light", offset_A=offset_A))
    elif abs(offset_A) > noise.floor_A:
        remarks.append(Message("offset_subtracted", offset_A=offset_A))
    if chosen.method == choice.THERMIONIC and (step := range_step(prepared)):
        remarks.append(Message("range_gains", percent=100 * step))
    voltage = f", and {noise.voltage_V:.1g} V on the voltage" if noise.voltage_V else ""
    remarks.append(
        Message("noise_found", percent=100 * noise.relative, floor_A=noise.floor_A, voltage=voltage)
    )
    return [*remarks, *filter(None, [missing_for_barrier(prepared)])]


def _disagreement(results: dict[str, MethodResult], best: str) -> list[Message]:
    """One sentence for the curve; each method's own messages give the figures."""
    if best != choice.THERMIONIC:
        return [Message("not_one_exponential")]
    differing = [name for name, result in results.items() if _differs(result)]
    if not differing:
        return []
    if differing == ["norde"]:
        return [Message("norde_differs")]
    titles = ", ".join(METHODS[name].title for name in differing)
    return [Message("methods_differ", titles=titles)]


def _differs(result: MethodResult) -> bool:
    return "differs_from_fit" in map(code_of, result.messages)
