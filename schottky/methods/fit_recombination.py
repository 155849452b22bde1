"""The whole-curve fit without an ideality factor."""

from schottky.extraction import choice
from schottky.extraction.findings import Findings
from schottky.extraction.fitted import fit_result
from schottky.extraction.method import over_arrays
from schottky.extraction.sweep import Sweep
from schottky.fitting.junctions import LOG_RECOMBINATION, LOG_SATURATION
from schottky.results import MethodResult


@over_arrays
def fit_recombination(sweep: Sweep) -> MethodResult:
    """I = I0 [exp(Vj / b) - 1] + Ig [exp(Vj / 2b) - 1] + Vj / Rsh, with Vj = V - I Rs.

    For diodes whose n > 1 comes from recombination in the depletion region. Both currents must
    show in the data. Donoval, de Sousa Pires, Tove and Harman (1989), eq. 5.
    """
    sweep.require_temperature()
    findings = Findings(sweep)
    if given := sweep.given_points("fit_recombination", 6):
        fit = sweep.fit_recombination(given)
        choice.require_both_currents(fit)
    else:
        rival = choice.recombination(sweep)
        fit = rival.fit
        if rival.lead < -choice.DECISIVE:
            findings.warn("One diode with an ideality factor describes this curve better.")
        elif rival.lead <= choice.DECISIVE:
            findings.warn("One diode with an ideality factor describes this curve just as well.")
    findings.add_saturation(fit.parameters[LOG_SATURATION], fit.errors[LOG_SATURATION])
    findings.add_current(
        "recombination_current_A", fit.parameters[LOG_RECOMBINATION], fit.errors[LOG_RECOMBINATION]
    )
    return fit_result(findings, fit, "Recombination fit", window_given=bool(given))
