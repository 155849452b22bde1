"""The whole-curve fit of one diode."""

from schottky.extraction.findings import Findings
from schottky.extraction.fitted import fit_result
from schottky.extraction.method import over_arrays
from schottky.extraction.objection import objection
from schottky.extraction.sweep import Sweep
from schottky.fitting.junctions import LOG_SATURATION, SLOPE
from schottky.results import MethodResult


@over_arrays
def fit_thermionic(sweep: Sweep) -> MethodResult:
    """I = I0 exp(Vj / nb) [1 - exp(-Vj / c)] + Vj / Rsh, with Vj = V - I Rs and b = kT/q.

    Both c = nb (Shockley) and c = b (Rhoderick) are tried; the shunt is kept where the data call
    for it. Points are weighted by the noise found in the curve. Where the model fails, the range
    is cut back towards the straight part. Rhoderick and Williams (1988).
    """
    given = sweep.given_points("fit_thermionic", 5)
    fit = sweep.fitter().fit(given) if given else sweep.thermionic()
    findings = Findings(sweep)
    findings.warn(objection(sweep))
    findings.add_saturation(fit.parameters[LOG_SATURATION], fit.errors[LOG_SATURATION])
    slope = fit.parameters[SLOPE]
    findings.add_ideality(1 / slope, fit.errors[SLOPE] / slope**2)
    return fit_result(findings, fit, "Thermionic fit", window_given=bool(given))
