"""The whole-curve fit of two contacts."""

from schottky.extraction import choice
from schottky.extraction.findings import Findings
from schottky.extraction.fitted import fit_result
from schottky.extraction.method import over_arrays
from schottky.extraction.sweep import Sweep
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND, SLOPE_FIRST, SLOPE_SECOND
from schottky.fitting.fit import METER_MISFIT
from schottky.results import MethodResult


@over_arrays
def fit_back_to_back(sweep: Sweep) -> MethodResult:
    """V = V1 + V2 + I Rs, with one contact forward and the other in reverse.

    Under Shockley's law this is V = n1 b ln(1 + I/I1) - n2 b ln(1 - I/I2) + I Rs; Rhoderick's,
    which is tried too, lets the reverse currents grow. The current must come near the lower
    barrier's saturation current. Bhattacharya and Venimadhav (2022), eq. 10, plus I Rs.
    """
    sweep.require_temperature()
    findings = Findings(sweep)
    if given := sweep.given_points("fit_back_to_back", 8):
        fit = sweep.fit_back_to_back(given)
        choice.require_both_contacts(fit)
    else:
        rival = choice.back_to_back(sweep)
        fit = rival.fit
        if not rival.unmistakable:
            findings.warn(
                "The second contact only bends the top of the curve, as a resistance that depends "
                "on bias would: trust the higher barrier, and doubt the lower."
            )
    if fit.misfit > METER_MISFIT:
        findings.warn("Two contacts describe this curve only roughly: it may have another cause.")
    if fit.parameters[LOG_FIRST] == fit.parameters[LOG_SECOND]:
        findings.note(
            "The data do not tell the two barriers apart, so one value is fitted for both; "
            "the error bars allow for a difference."
        )
    contacts = [(LOG_FIRST, SLOPE_FIRST), (LOG_SECOND, SLOPE_SECOND)]
    contacts.sort(key=lambda contact: fit.parameters[contact[0]])
    for name, (log_at, slope_at) in zip(("_high", "_low"), contacts, strict=True):
        slope = fit.parameters[slope_at]
        findings.add_saturation(fit.parameters[log_at], fit.errors[log_at], name)
        findings.add_ideality(1 / slope, fit.errors[slope_at] / slope**2, name)
    return fit_result(findings, fit, "Back-to-back fit", window_given=bool(given))
