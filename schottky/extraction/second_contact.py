"""What the two graphical back-to-back methods share."""

from contextlib import suppress

from schottky.errors import NotApplicable
from schottky.extraction import choice
from schottky.extraction.ensemble import Ensemble
from schottky.extraction.graphical import Graphical
from schottky.extraction.peak import Peak, find_peak, peak_current_A
from schottky.extraction.sweep import Sweep, once
from schottky.extraction.windows import given
from schottky.fitting.fit import Fit

_NO_PEAK = (
    "dI/dV has no peak in forward bias, so no second barrier shows: "
    "this method is for two contacts back to back."
)


@once
def _contacts_fit(sweep: Sweep) -> Fit | None:
    with suppress(NotApplicable):
        return choice.back_to_back(sweep).fit
    return None


def locate_peak(sweep: Sweep, method: str, why: str) -> tuple[Peak, Graphical]:
    """The peak of dI/dV, and findings that are checked against the back-to-back fit."""
    sweep.require_temperature()
    fit = _contacts_fit(sweep)
    # A resistance that rises with bias makes a mild peak too; without the fit's word, ask for more.
    points = sweep.given_points(method, 12) or sweep.points()
    near_A = peak_current_A(points, 0.8) if fit else peak_current_A(points, 0.25, lasting=True)
    if near_A is None:
        raise NotApplicable(_NO_PEAK)
    reference = fit or sweep.back_to_back()
    ensemble = Ensemble.of(reference.points, reference)
    peak = find_peak(given(sweep, method, ensemble, 12) or ensemble, near_A)
    findings = Graphical(sweep, peak.used, why, reference)
    if fit is None:
        findings.warn(
            "Two contacts back to back do not fit this curve as a whole, "
            "so the peak of dI/dV may have another cause."
        )
    return peak, findings
