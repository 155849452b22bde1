"""Decide which model describes a curve, by the Bayesian information criterion (BIC)."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND, SLOPE_FIRST, SLOPE_SECOND
from schottky.fitting.diode_check import spans_forward_bias
from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import LOG_RECOMBINATION, LOG_SATURATION, Leaky, Thermionic
from schottky.fitting.mimics import Bend, closest_mimic
from schottky.fitting.patch_check import parallel
from schottky.fitting.prepared_curve import PreparedCurve, once
from schottky.fitting.range_gains import require_more_than_steps
from schottky.messages import Message

#: A second barrier shows only once the current is within this of its I0, in ln I.
_REACH_LOG = 3
#: A symmetric curve this far above both saturation currents is past any doubt.
_FAR_ABOVE_SATURATION = 5
#: No real series resistance varies with bias by this factor.
_RESISTANCE_RANGE = 3
#: A second contact that a varying resistance could mimic needs this much more evidence.
_MISTAKABLE_FACTOR = 2.5
#: Residuals that noise would give this often leave nothing for a rival to explain.
_WHITE_CHANCE = 0.05
#: With this many points, two more parameters cannot hide in a meter's gain steps.
_LONG_CURVE = 60
#: A shorter curve needs this much more evidence.
_SHORT_CURVE_FACTOR = 20
#: Where both models miss, two contacts must miss this many times less than one.
_MISFIT_RATIO = 10
#: Chi squared, two standard deviations, by which one junction law must beat the other.
_LAW_LEAD = 4
THERMIONIC, RECOMBINATION, BACK_TO_BACK = "fit_thermionic", "fit_recombination", "fit_back_to_back"
PARALLEL = "fit_parallel"
#: A rival must lead the thermionic model by this much BIC: "very strong" evidence.
DECISIVE = 10.0
#: A current counts as seen if its logarithm is known this well.
_SEEN_LOG_ERROR = 0.7
_FEWEST_FOR_CONTACTS = 20
#: Chi squared, two standard deviations, by which two contacts must beat the best of many mimics.
_MIMIC_LEAD = 4
#: A current whose dI/dV has fallen to this share of its peak has saturated: no bump does that.
_SATURATED_SHARE = 0.25
#: With a larger n, a reversed contact's drop is under 2 kT/q for each factor e of current.
_LARGEST_SECOND_IDEALITY = 2.0
_ONE_DIODE = Message("no_second_barrier")


@dataclass(frozen=True, eq=False)
class Rival:
    """The fit of a model other than the thermionic one."""

    prepared: PreparedCurve
    fit: Fit
    #: False where a resistance that depends on bias could draw the same curve.
    unmistakable: bool = True

    @cached_property
    def lead(self) -> float:
        """By how much BIC it beats one diode, fitted to the same points under the same noise."""
        own = self.fit.solution
        try:
            nearest = self.prepared.whole_thermionic()
            if len(nearest.points) != len(own.points):
                nearest = self.prepared.fitter().fit(own.points)
            single = nearest.solution.refitted(own.points)
        except NotApplicable:
            return math.inf
        extra = np.count_nonzero(own.free) - np.count_nonzero(single.free)
        # The last two readings may have touched the current limit, and must not decide.
        gain = np.sum((single.residuals**2 - own.residuals**2)[:-2]) / self.fit.scatter.variance
        return float(gain - extra * math.log(len(own.points)))


def require_both_currents(fit: Fit) -> None:
    if not fit.errors[LOG_RECOMBINATION] < _SEEN_LOG_ERROR and not fit.misfit > METER_MISFIT:
        raise NotApplicable(Message("no_recombination"))
    if not max(fit.errors[LOG_SATURATION], fit.errors[LOG_RECOMBINATION]) < _SEEN_LOG_ERROR:
        raise NotApplicable(Message("currents_not_separable"))


def require_both_contacts(fit: Fit) -> None:
    logs = fit.parameters[[LOG_FIRST, LOG_SECOND]]
    reached = math.log(np.abs(fit.points.current_A).max()) > logs.max() - _REACH_LOG
    # The plain covariance: doubt about which of two like contacts is the higher does not count.
    variances = fit.solution.covariance().diagonal()[[LOG_FIRST, LOG_SECOND]] * fit.scatter.variance
    if not reached or not variances.max() < _SEEN_LOG_ERROR**2:
        raise NotApplicable(Message("second_barrier_undetermined"))


@once
def recombination(prepared: PreparedCurve) -> Rival:
    fit = prepared.recombination()
    require_both_currents(fit)
    if not fit.holds:
        raise NotApplicable(Message("recombination_misses", percent=min(100 * fit.worst_miss, 999)))
    if fit.misfit > METER_MISFIT:
        single = prepared.thermionic()
        if isinstance(single.solution.model, Leaky) and single.misfit < fit.misfit / 2:
            raise NotApplicable(Message("leak_not_recombination"))
    return Rival(prepared, fit)


@once
def back_to_back(prepared: PreparedCurve) -> Rival:
    """A second contact can mimic any mild flaw of one diode, so a good fit is not enough."""
    prepared.require_temperature()
    symmetric = not prepared.rectifies()
    if not (symmetric or prepared.peaks()) and _one_diode_suffices(prepared):
        raise NotApplicable(_ONE_DIODE)
    fit = prepared.back_to_back()
    if not fit.holds:
        raise NotApplicable(Message("back_to_back_misses"))
    require_both_contacts(fit)
    lower_A = math.exp(fit.parameters[[LOG_FIRST, LOG_SECOND]].max())
    if len(fit.points) < _FEWEST_FOR_CONTACTS:
        raise NotApplicable(Message("too_few_for_two_contacts", fewest=_FEWEST_FOR_CONTACTS))
    if symmetric and np.abs(fit.points.current_A).max() > _FAR_ABOVE_SATURATION * lower_A:
        return Rival(prepared, fit)
    if not (symmetric or prepared.peaks()):  # No step of a few per cent makes dI/dV peak.
        require_more_than_steps(prepared)
    rival = Rival(
        prepared,
        fit,
        unmistakable=symmetric or _resistance_range(prepared, fit) > _RESISTANCE_RANGE,
    )
    if not (prepared.peaks() and rival.unmistakable):
        needed = DECISIVE if rival.unmistakable else _MISTAKABLE_FACTOR * DECISIVE
        if rival.lead < needed or not (symmetric or _fits_beyond_chance(rival)):
            raise NotApplicable(_ONE_DIODE)
    if not symmetric:
        _require_no_other_cause(rival)
    return rival


def _require_no_other_cause(rival: Rival) -> None:
    """A rectifying curve shows its second contact only as a bend at the top."""
    prepared, fit = rival.prepared, rival.fit
    conductance_S = fit.solution.evaluation.conductance_S
    saturated = conductance_S[-1] < _SATURATED_SHARE * conductance_S.max()
    bend: Bend = "choking" if saturated else "clear" if rival.unmistakable else "mild"
    cause, lead = closest_mimic(fit, fit.parameters[LOG_FIRST], bend)
    if lead < _MIMIC_LEAD:
        raise NotApplicable(Message("bend_has_other_cause", cause=cause))
    # Without a peak, a large n turns the second contact into a mere drop that grows as ln I.
    steepest = fit.parameters[SLOPE_SECOND] + 2 * fit.errors[SLOPE_SECOND]
    if not prepared.peaks() and steepest * prepared.thermal_V < 1 / _LARGEST_SECOND_IDEALITY:
        raise NotApplicable(Message("second_contact_implausible"))


def _one_diode_suffices(prepared: PreparedCurve) -> bool:
    """Raises NotApplicable for a curve that is no diode's, such as a reverse branch alone."""
    single = prepared.whole_thermionic()
    return not single.misfit and single.scatter.chance > _WHITE_CHANCE


def _resistance_range(prepared: PreparedCurve, fit: Fit) -> float:
    """By what factor a series resistance would have to vary to stand in for the second contact."""
    forward, first = (
        fit.points.above_floor(),
        Thermionic(fit.solution.model.law, prepared.thermal_V),
    )
    parameters = np.array((*fit.parameters[[LOG_FIRST, SLOPE_FIRST]], 0.0, 0.0, 0.0))
    left_V = forward.voltage_V - first.junction_voltage(parameters, forward.current_A)
    resistance = (left_V / forward.current_A)[left_V > prepared.thermal_V / 2]
    return float(resistance.max() / resistance.min()) if len(resistance) else 1.0


def _fits_beyond_chance(rival: Rival) -> bool:
    """On a short curve, two more parameters can absorb a meter's gain steps."""
    fit = rival.fit
    if not fit.misfit:
        return len(fit.points) >= _LONG_CURVE or rival.lead > _SHORT_CURVE_FACTOR * DECISIVE
    single_misfit = rival.prepared.whole_thermionic().misfit
    return fit.misfit < METER_MISFIT / 3 and single_misfit > max(
        METER_MISFIT, _MISFIT_RATIO * fit.misfit
    )


@dataclass(frozen=True)
class Choice:
    method: str
    fit: Fit
    reason: Message


@once
def choose(prepared: PreparedCurve) -> Choice:
    rivals: dict[str, Rival] = {}
    for name, contend in ((RECOMBINATION, recombination), (BACK_TO_BACK, back_to_back)):
        try:
            rivals[name] = contend(prepared)
        except NotApplicable:
            continue
    if (
        BACK_TO_BACK in rivals
        and not prepared.rectifies()
        and rivals[BACK_TO_BACK].lead > -DECISIVE
    ):
        return Choice(BACK_TO_BACK, rivals[BACK_TO_BACK].fit, Message("best_symmetric_contacts"))
    with suppress(NotApplicable):
        patched = parallel(prepared)
        # Its three further parameters must buy more than a rival's.
        if all(rival.fit.misfit > 2 * patched.misfit for rival in rivals.values()):
            return Choice(PARALLEL, patched, Message("best_parallel"))
    leader = max(rivals, key=lambda name: rivals[name].lead, default=None)
    if leader and rivals[leader].lead > DECISIVE:
        words = {
            RECOMBINATION: "Emission with n = 1 plus recombination with n = 2 describes",
            BACK_TO_BACK: "Two contacts back to back describe",
        }[leader]
        lead = f" (BIC lower by {rivals[leader].lead:.3g})" if rivals[leader].lead < 1e12 else ""
        return Choice(leader, rivals[leader].fit, Message("best_rival", words=words, lead=lead))
    return Choice(THERMIONIC, prepared.thermionic(), _thermionic_reason(prepared, rivals))


def _thermionic_reason(prepared: PreparedCurve, rivals: dict[str, Rival]) -> Message:
    if prepared.curve.temperature_K is None:
        return Message("best_without_temperature")
    if not spans_forward_bias(prepared):
        return Message("best_in_part")
    if RECOMBINATION not in rivals:
        return Message("best_one_diode")
    lead = rivals[RECOMBINATION].lead
    if lead < -DECISIVE:
        return Message("best_over_recombination", lead=-lead)
    return Message("best_tied_with_recombination", margin=DECISIVE)


def law_remark(prepared: PreparedCurve, choice: Choice) -> str:
    if prepared.curve.temperature_K is None or choice.method in (RECOMBINATION, PARALLEL):
        return ""
    if isinstance(choice.fit.solution.model, Leaky):
        return ""
    if choice.fit.lead < _LAW_LEAD:
        return "The Shockley and Rhoderick junction laws fit equally well."
    return f"The {choice.fit.solution.model.law.capitalize()} junction law fits better."
