"""Join the classical analyses, the explanations and the answer of one diode's series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from schottky.answer.composing import answer_of
from schottky.estimate.sweeps import frozen_up_to_K, mixes_diodes, sweeps_of
from schottky.explanations.explain import explanations_of, untested
from schottky.faults import our_fault
from schottky.messages import Message
from schottky.options import Options
from schottky.results import Analysis, CurveAnalysis
from schottky.series.from_curves import series_of
from schottky.series.points import distinct_temperatures
from schottky.series.rivals import held_to_explanations


def whole_series(
    curves: Sequence[CurveAnalysis], options: Options, *, explain: bool, answer: bool
) -> Analysis:
    dated = [one for one in curves if not one.excluded and one.curve.temperature_K]
    frozen_K, mixed, faults = _screened(dated)
    frozen = {one for one in dated if (one.curve.temperature_K or 0) <= frozen_K}
    thawed = [replace(one, excluded=True) if one in frozen else one for one in curves]
    analysis = series_of(thawed, options)
    judged = [
        old if old in frozen else new for old, new in zip(curves, analysis.curves, strict=True)
    ]
    left_out = [_freezing(len(frozen), frozen_K)] if frozen else []
    explained = None
    used = [one for one in analysis.curves if not one.excluded and one.curve.temperature_K]
    if explain and analysis.series:
        own = [one.curve for one in used]
        explained = untested(Message("not_one_diode")) if mixed else explanations_of(own, options)
        analysis = replace(analysis, explanations=explained.explanations)
    if answer and analysis.series:
        analysis, left_out = (
            replace(analysis, answer=answer_of(used, options, explained, left_out)),
            [],
        )
    messages = (*analysis.messages, *left_out, *faults)
    return held_to_explanations(replace(analysis, curves=judged, messages=messages))


def _screened(dated: Sequence[CurveAnalysis]) -> tuple[float, bool, list[Message]]:
    """Up to where the carriers are frozen, whether it is several diodes, and any fault of ours."""
    if distinct_temperatures([one.curve.temperature_K or 0 for one in dated]) < 3:
        return 0.0, False, []
    try:
        with np.errstate(all="ignore"):
            sweeps = sweeps_of(dated)
            mixed = mixes_diodes(sweeps)
            return 0.0 if mixed else frozen_up_to_K(list(sweeps.values())), mixed, []
    except Exception as error:
        return 0.0, False, [our_fault(error)]


def _freezing(count: int, kelvin: float) -> Message:
    curves = (
        f"The {count} curves up to {kelvin:.0f} K are"
        if count > 1
        else f"The curve at {kelvin:.0f} K is"
    )
    return Message("carriers_freeze_out", curves=curves)
