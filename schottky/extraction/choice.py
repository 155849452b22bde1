"""Decide which model describes a curve, by the Bayesian information criterion (BIC)."""

import math
from dataclasses import dataclass

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.peak import peak_current_A
from schottky.extraction.sweep import Sweep, once
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND
from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import LOG_RECOMBINATION, LOG_SATURATION, SLOPE

THERMIONIC, RECOMBINATION, BACK_TO_BACK = "fit_thermionic", "fit_recombination", "fit_back_to_back"
#: A rival must lead the thermionic model by this much BIC: "strong" evidence, in the usual terms.
DECISIVE = 6.0
#: A current counts as seen if its logarithm is known this well.
_SEEN_LOG_ERROR = 0.7
_ONE_DIODE = "One diode describes this curve; nothing in it points to a second barrier."


@dataclass(frozen=True)
class Rival:
    """A model other than the thermionic one, and by how much BIC it leads that."""

    fit: Fit
    lead: float


def _lead(sweep: Sweep, fit: Fit) -> float:
    """Both models are fitted to the rival's points, under the rival's noise."""
    points = fit.solution.points
    try:
        single = sweep.fitter().fit(points).solution.refitted(points)
    except NotApplicable:
        return math.inf
    extra = np.count_nonzero(fit.solution.free) - np.count_nonzero(single.free)
    gain = (single.chi_squared - fit.solution.chi_squared) / fit.scatter.variance
    return float(gain - extra * math.log(len(points)))


def require_both_currents(fit: Fit) -> None:
    if not fit.errors[LOG_RECOMBINATION] < _SEEN_LOG_ERROR and not fit.misfit > METER_MISFIT:
        raise NotApplicable("The curve shows no recombination current.")
    if not max(fit.errors[LOG_SATURATION], fit.errors[LOG_RECOMBINATION]) < _SEEN_LOG_ERROR:
        raise NotApplicable(
            "The curve does not split into a current with n = 1 and one with n = 2."
        )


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
    return Rival(fit, _lead(sweep, fit))


@once
def back_to_back(sweep: Sweep) -> Rival:
    """Six parameters can mimic any mild flaw of a single diode, so more than a good fit is asked."""
    sweep.require_temperature()
    peaked = peak_current_A(sweep.points(), fall=0.7) is not None
    evident = peaked or not sweep.rectifies()
    if not evident and _one_diode_suffices(sweep):
        raise NotApplicable(_ONE_DIODE)
    fit = sweep.back_to_back()
    if not fit.holds:
        raise NotApplicable("Two contacts back to back do not describe this curve.")
    require_both_contacts(fit)
    lead = _lead(sweep, fit)
    if not sweep.rectifies() and lead > -2 * DECISIVE:
        return Rival(fit, lead)
    if lead < 2 * DECISIVE or not (evident or _fits_beyond_chance(sweep, fit)):
        raise NotApplicable(_ONE_DIODE)
    return Rival(fit, lead)


def _one_diode_suffices(sweep: Sweep) -> bool:
    """Raises NotApplicable for a curve that is no diode's at all, such as a reverse branch alone."""
    whole = sweep.whole_thermionic()
    return not whole.misfit and whole.scatter.chance > 0.05


def _fits_beyond_chance(sweep: Sweep, fit: Fit) -> bool:
    single_misfit = sweep.whole_thermionic().misfit
    if len(fit.points) >= 60 and not fit.misfit:
        return True
    return fit.misfit < METER_MISFIT / 3 and single_misfit > max(
        METER_MISFIT, 10 * fit.misfit, 10 * fit.points.noise.relative
    )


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
    if BACK_TO_BACK in rivals and not sweep.rectifies():
        reason = "The curve is non-linear but hardly rectifies, as two contacts back to back do"
        return Choice(BACK_TO_BACK, rivals[BACK_TO_BACK].fit, f"{reason}, and that model fits it.")
    leader = max(rivals, key=lambda name: rivals[name].lead, default=None)
    if leader and rivals[leader].lead > DECISIVE:
        words = {
            RECOMBINATION: "Emission with n = 1 plus recombination with n = 2 describes",
            BACK_TO_BACK: "Two contacts back to back describe",
        }[leader]
        lead = f" (BIC lower by {rivals[leader].lead:.0f})" if rivals[leader].lead < 1e12 else ""
        return Choice(leader, rivals[leader].fit, f"{words} the curve better than one diode{lead}.")
    return Choice(THERMIONIC, sweep.thermionic(), _thermionic_reason(sweep, rivals))


def _thermionic_reason(sweep: Sweep, rivals: dict[str, Rival]) -> str:
    if sweep.curve.temperature_K is None:
        return "Without a temperature, only the thermionic model can be fitted."
    if RECOMBINATION in rivals:
        lead = rivals[RECOMBINATION].lead
        if lead < -DECISIVE:
            return f"One diode describes the curve better than recombination (BIC lower by {-lead:.0f})."
        return f"One diode is the simplest account; recombination fits as well (BIC within {DECISIVE:.0f})."
    if len(sweep.thermionic().points.above_floor()) < len(
        sweep.whole_thermionic().points.above_floor()
    ):
        return "No model fits the whole curve; one diode fits the range around its straight part."
    return "One diode describes the curve, and neither recombination nor a second contact does."


def breakdown_objection(sweep: Sweep, choice: Choice) -> str | None:
    """Why a rising curve is not forward conduction over a barrier, if it is not."""
    if choice.method != THERMIONIC:
        return None
    slope_V = 1 / choice.fit.parameters[SLOPE]
    onset_V = sweep.straight().voltage_V[0]
    if slope_V > max(0.08, 4 * sweep.thermal_V):
        symptom = f"The current needs {1000 * slope_V * math.log(10):.0f} mV a decade"
    elif onset_V > 3.5:
        symptom = f"The current sets in only at {onset_V:.2g} V"
    else:
        return None
    return (
        f"{symptom}: this is breakdown, tunnelling or leakage, not emission over a barrier. "
        "Check that the sweep covers forward bias."
    )
