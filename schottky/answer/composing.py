"""From one diode's analysed curves, and its explanations if they were fitted, to its answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from schottky.answer import choosing, describing, sense
from schottky.answer.narrowing import what_would_narrow
from schottky.curve import Curve
from schottky.estimate.barrier import Estimate, estimate
from schottky.estimate.mistakes import at_true_temperature, log_emission_error, sensor_offset_K
from schottky.estimate.plateau import Plateau
from schottky.estimate.sweeps import Sweep, common_ripple_V, mixes_diodes, sweeps_of, without_ripple
from schottky.explanations.answer import Explained
from schottky.faults import our_fault
from schottky.materials import sample_of
from schottky.messages import Message, code_of
from schottky.options import Options
from schottky.quantities import true_barrier_message
from schottky.results import Answer, Basis, CurveAnalysis
from schottky.series.points import distinct_temperatures

#: These put the apparent values in doubt too.
_AGAINST_PUBLISHING = (
    *("measured_with_warning", "surface_doubted", "not_one_diode", "barrier_above_gap"),
    *("barrier_near_gap", "bias_ripples", "thermometer_off", "emission_off"),
)


def answer_of(
    analyses: Sequence[CurveAnalysis],
    options: Options,
    explained: Explained | None,
    left_out: Sequence[Message],
) -> Answer:
    """`analyses` are those to use, and `left_out` says why others are not."""
    curves = sorted(analyses, key=lambda one: one.curve.temperature_K or 0)
    try:
        with np.errstate(all="ignore"):
            answer = _with_barrier(curves, options, explained, left_out)
    except Exception as error:
        answer = Answer((our_fault(error),))
    doubted = next((one.curve for one in curves if one.curve.doubts), None)
    doubts = (
        [Message("surface_doubted", source=doubted.source, why=doubted.doubts[0])]
        if doubted
        else []
    )
    measured = describing.as_measured(curves)
    codes = set(map(code_of, (*measured, *answer.messages, *doubts)))
    is_real = not any(one.curve.simulated for one in curves)
    if measured and is_real and codes.isdisjoint(_AGAINST_PUBLISHING):
        measured.append(Message("measured_stands"))
    messages = (*measured, *answer.messages, *doubts)
    return replace(answer, messages=messages, closest=explained.closest if explained else None)


def _with_barrier(
    curves: Sequence[CurveAnalysis],
    options: Options,
    explained: Explained | None,
    left_out: Sequence[Message],
) -> Answer:
    sweeps = sweeps_of(curves)
    temperatures_K = [one.temperature_K for one in sweeps.values()]
    if distinct_temperatures(temperatures_K) < 3:
        return Answer((Message("too_few_plateaus"),))
    if mixes_diodes(sweeps):
        return Answer((Message("not_one_diode"),))
    plateaus, found, mistakes = _estimated(sweeps, options, explained)
    unseen, barriers = choosing.unseen_share(temperatures_K), None
    material, doping_cm3 = sample_of(list(sweeps))
    if explained and explained.barriers and not mistakes:
        lowered = estimate(plateaus, options, lowered=True)
        barriers = choosing.held_to_estimate(explained.barriers, found, lowered, unseen)
    narrowing = what_would_narrow(found, unseen, bool(doping_cm3), bool(material))
    if explained and barriers:
        basis: Basis = "explanation"
        grounds = list(explained.grounds)
        narrowing = [explained.what_would_decide] if explained.what_would_decide else narrowing
    else:
        basis, barriers = "estimate", found.barriers
        grounds = [Message("barrier_estimated", why=_why_estimated(explained))]
        grounds += [] if doping_cm3 else [Message("doping_assumed")]
    barriers = choosing.worth_quoting(barriers)
    look = [*describing.look_of(curves), *left_out]
    if not barriers:
        return Answer((Message("barrier_left_open"), *mistakes, *look, *narrowing))
    doubts = (*mistakes, *sense.of_the_contact(barriers, found, material))
    return Answer(
        (true_barrier_message(barriers), *doubts, *grounds, *look, *narrowing),
        barriers.get("barrier_eV"),
        barriers.get("barrier_300K_eV"),
        basis=basis,
        plots=describing.plots_of(curves, barriers),
    )


def _estimated(
    sweeps: dict[Curve, Sweep], options: Options, explained: Explained | None
) -> tuple[list[tuple[Curve, Plateau]], Estimate, list[Message]]:
    """The plateaus and the estimate, with any mistakes of the bench taken out and named."""
    ripple_V = common_ripple_V(sweeps)
    read = [without_ripple(one.plateau, ripple_V) for one in sweeps.values() if one.plateau]
    offset_K = sensor_offset_K(read)
    plateaus = list(zip(sweeps, (at_true_temperature(one, offset_K) for one in read), strict=True))
    found = estimate(plateaus, options)
    # An explanation that fits knows the change with temperature far better.
    is_exact = explained and explained.barriers and not (ripple_V or offset_K)
    if log_emission := log_emission_error(
        explained.barriers if explained and is_exact else found.barriers
    ):
        found = estimate(plateaus, options, trust_emission=False)
    return plateaus, found, sense.of_the_bench(ripple_V, offset_K, log_emission)


def _why_estimated(explained: Explained | None) -> str:
    if explained is None:
        return "The explanations have not been tested yet"
    if explained.barriers:
        return "The explanation that fits cannot be trusted here"
    return "No single explanation fixes it"
