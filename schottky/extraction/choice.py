"""Decide which model describes a curve, by the Bayesian information criterion (BIC)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.objection import spans_forward_bias
from schottky.extraction.sweep import Sweep, once
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND, SLOPE_FIRST
from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import LOG_RECOMBINATION, LOG_SATURATION, Thermionic

THERMIONIC, RECOMBINATION, BACK_TO_BACK = "fit_thermionic", "fit_recombination", "fit_back_to_back"
#: A rival must lead the thermionic model by this much BIC: "very strong" evidence.
DECISIVE = 10.0
#: A current counts as seen if its logarithm is known this well.
_SEEN_LOG_ERROR = 0.7
_FEWEST_FOR_CONTACTS = 20
_ONE_DIODE = "One diode describes this curve; nothing in it points to a second barrier."


@dataclass(frozen=True, eq=False)
class Rival:
    """The fit of a model other than the thermionic one."""

    sweep: Sweep
    fit: Fit
    #: False where a resistance that depends on bias could draw the same curve.
    unmistakable: bool = True

    @cached_property
    def lead(self) -> float:
        """By how much BIC it beats one diode, fitted to the same points under the same noise."""
        own = self.fit.solution
        try:
            nearest = self.sweep.whole_thermionic()
            if len(nearest.points) != len(own.points):
                nearest = self.sweep.fitter().fit(own.points)
            single = nearest.solution.refitted(own.points)
        except NotApplicable:
            return math.inf
        extra = np.count_nonzero(own.free) - np.count_nonzero(single.free)
        # The last two readings may have touched the current limit, and must not decide.
        gain = np.sum((single.residuals**2 - own.residuals**2)[:-2]) / self.fit.scatter.variance
        return float(gain - extra * math.log(len(own.points)))


def require_both_currents(fit: Fit) -> None:
    if not fit.errors[LOG_RECOMBINATION] < _SEEN_LOG_ERROR and not fit.misfit > METER_MISFIT:
        raise NotApplicable("The curve shows no recombination current.")
    if not max(fit.errors[LOG_SATURATION], fit.errors[LOG_RECOMBINATION]) < _SEEN_LOG_ERROR:
        raise NotApplicable("The curve does not split into currents with n = 1 and n = 2.")


def require_both_contacts(fit: Fit) -> None:
    logs = fit.parameters[[LOG_FIRST, LOG_SECOND]]
    reached = math.log(np.abs(fit.points.current_A).max()) > logs.max() - 3
    # The plain covariance: doubt about which of two like contacts is the higher does not count.
    variances = fit.solution.covariance().diagonal()[[LOG_FIRST, LOG_SECOND]] * fit.scatter.variance
    if not reached or not variances.max() < _SEEN_LOG_ERROR**2:
        raise NotApplicable("The curve does not determine a second barrier.")


@once
def recombination(sweep: Sweep) -> Rival:
    fit = sweep.recombination()
    require_both_currents(fit)
    if not fit.holds:
        raise NotApplicable(
            "Currents with n = 1 and n = 2 do not add up to this curve: they miss it by up to "
            f"{min(100 * fit.worst_miss, 999):.0f} %."
        )
    return Rival(sweep, fit)


@once
def back_to_back(sweep: Sweep) -> Rival:
    """A second contact can mimic any mild flaw of one diode, so a good fit is not enough."""
    sweep.require_temperature()
    symmetric = not sweep.rectifies()
    if not (symmetric or sweep.peaks()) and _one_diode_suffices(sweep):
        raise NotApplicable(_ONE_DIODE)
    fit = sweep.back_to_back()
    if not fit.holds:
        raise NotApplicable("Two contacts back to back do not describe this curve.")
    require_both_contacts(fit)
    lower_A = math.exp(fit.parameters[[LOG_FIRST, LOG_SECOND]].max())
    if len(fit.points) < _FEWEST_FOR_CONTACTS:
        raise NotApplicable(
            f"Two contacts need at least {_FEWEST_FOR_CONTACTS} points to be told from one."
        )
    if symmetric and np.abs(fit.points.current_A).max() > 5 * lower_A:
        return Rival(sweep, fit)
    rival = Rival(sweep, fit, unmistakable=symmetric or _resistance_range(sweep, fit) > 3)
    if sweep.peaks() and rival.unmistakable:
        return rival
    needed = DECISIVE if rival.unmistakable else 2.5 * DECISIVE
    if rival.lead < needed or not (symmetric or _fits_beyond_chance(rival)):
        raise NotApplicable(_ONE_DIODE)
    return rival


def _one_diode_suffices(sweep: Sweep) -> bool:
    """Raises NotApplicable for a curve that is no diode's, such as a reverse branch alone."""
    single = sweep.whole_thermionic()
    return not single.misfit and single.scatter.chance > 0.05


def _resistance_range(sweep: Sweep, fit: Fit) -> float:
    """By what factor a series resistance would have to vary to stand in for the second contact."""
    forward, first = fit.points.above_floor(), Thermionic(fit.solution.model.law, sweep.thermal_V)
    parameters = np.array((*fit.parameters[[LOG_FIRST, SLOPE_FIRST]], 0.0, 0.0, 0.0))
    left_V = forward.voltage_V - first.junction_voltage(parameters, forward.current_A)
    resistance = (left_V / forward.current_A)[left_V > sweep.thermal_V / 2]
    return float(resistance.max() / resistance.min()) if len(resistance) else 1.0


def _fits_beyond_chance(rival: Rival) -> bool:
    """On a short curve, two more parameters can absorb a meter's gain steps."""
    fit = rival.fit
    if not fit.misfit:
        return len(fit.points) >= 60 or rival.lead > 20 * DECISIVE
    single_misfit = rival.sweep.whole_thermionic().misfit
    return fit.misfit < METER_MISFIT / 3 and single_misfit > max(METER_MISFIT, 10 * fit.misfit)


@dataclass(frozen=True)
class Choice:
    method: str
    fit: Fit
    reason: str


@once
def choose(sweep: Sweep) -> Choice:
    rivals: dict[str, Rival] = {}
    for name, contend in ((RECOMBINATION, recombination), (BACK_TO_BACK, back_to_back)):
        try:
            rivals[name] = contend(sweep)
        except (NotApplicable, ArithmeticError, ValueError):
            continue
    if BACK_TO_BACK in rivals and not sweep.rectifies() and rivals[BACK_TO_BACK].lead > -DECISIVE:
        reason = "The curve is non-linear but hardly rectifies, as two contacts back to back do"
        return Choice(BACK_TO_BACK, rivals[BACK_TO_BACK].fit, f"{reason}, and that model fits it.")
    leader = max(rivals, key=lambda name: rivals[name].lead, default=None)
    if leader and rivals[leader].lead > DECISIVE:
        words = {
            RECOMBINATION: "Emission with n = 1 plus recombination with n = 2 describes",
            BACK_TO_BACK: "Two contacts back to back describe",
        }[leader]
        lead = f" (BIC lower by {rivals[leader].lead:.3g})" if rivals[leader].lead < 1e12 else ""
        return Choice(leader, rivals[leader].fit, f"{words} the curve better than one diode{lead}.")
    return Choice(THERMIONIC, sweep.thermionic(), _thermionic_reason(sweep, rivals))


def _thermionic_reason(sweep: Sweep, rivals: dict[str, Rival]) -> str:
    if sweep.curve.temperature_K is None:
        return "Without a temperature, only the thermionic model can be fitted."
    if not spans_forward_bias(sweep):
        return "No model fits the whole curve; one diode fits the range around its straight part."
    if RECOMBINATION not in rivals:
        return "One diode describes the curve; it shows no recombination and no second contact."
    lead = rivals[RECOMBINATION].lead
    if lead < -DECISIVE:
        return (
            f"One diode describes the curve better than recombination (BIC lower by {-lead:.3g})."
        )
    return (
        f"One diode is the usual account; recombination fits as well (BIC within {DECISIVE:.0f})."
    )


def law_remark(sweep: Sweep, choice: Choice) -> str:
    if sweep.curve.temperature_K is None or choice.method == RECOMBINATION:
        return ""
    if choice.fit.lead < 4:
        return "The Shockley and Rhoderick junction laws fit equally well."
    return f"The {choice.fit.solution.model.law.capitalize()} junction law fits better."
