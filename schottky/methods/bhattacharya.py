"""Two barriers from the current at the minimum of dV/dI."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.ensemble import MEASURED
from schottky.extraction.findings import missing_for_barrier
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.peak import Peak
from schottky.extraction.plots import CURRENT, trace
from schottky.extraction.second_contact import locate_peak
from schottky.extraction.sweep import Sweep
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND, SLOPE_FIRST, SLOPE_SECOND
from schottky.physics import Array
from schottky.results import MethodResult, Plot


def lower_saturation_current(minimum: Array, higher: Array, ideality_ratio: float = 1.0) -> Array:
    """I0 of the lower barrier, from the current at the minimum and I0 of the higher (eq. 14).

    Currents or densities, in any one unit. `ideality_ratio` is n of the higher barrier over n of
    the lower; at 1 this is eq. 17.
    """
    return minimum + (minimum + higher) / np.sqrt(ideality_ratio)


@over_arrays
def bhattacharya(sweep: Sweep) -> MethodResult:
    """dV/dI is least at I = (I0 of the lower barrier - I0 of the higher) / 2, for equal n.

    A series resistance does not move the minimum. With options.known_barriers_eV, the minimum's
    place and depth give both ideality factors instead, if there is no series resistance.
    Bhattacharya and Venimadhav (2022), eq. 14-17.
    """
    why = "the method takes one ideality for both contacts, and a saturating reverse current"
    if sweep.options.known_barriers_eV:
        why = "the method takes no series resistance, and the barriers as given"
    peak, findings = locate_peak(sweep, "bhattacharya", why)
    if sweep.options.known_barriers_eV:
        _idealities(findings, peak, sweep.options.known_barriers_eV)
    else:
        lower_A = lower_saturation_current(peak.current_A, np.exp(peak.line.intercept))
        findings.saturation(peak.line.intercept, "_high", LOG_FIRST)
        findings.saturation(np.log(lower_A), "_low", LOG_SECOND)
        findings.ideality(1 / peak.line.slope, index=SLOPE_FIRST)
    findings.plain("minimum_current_A", peak.current_A)
    _, current_A, conductance_S = peak.derivative
    # The walls of the well rise without end; the floor is what matters.
    shown = conductance_S > peak.conductance_S[MEASURED] / 300
    traces = (
        trace("Data", current_A[shown], 1 / conductance_S[shown]),
        trace("Minimum", peak.current_A[MEASURED], 1 / peak.conductance_S[MEASURED], "marker"),
    )
    plot = Plot("dV/dI against I", CURRENT, "dV/dI (Ω)", traces, log_y=True)
    return findings.result(peak.used.points.window_V, plot)


def _idealities(findings: Graphical, peak: Peak, barriers_eV: tuple[float, float]) -> None:
    """Eq. 16."""
    sweep = findings.sweep
    if sweep.log_emission_limit is None:
        raise NotApplicable(f"The known barriers cannot be used. {missing_for_barrier(sweep)}")
    lower_A, higher_A = np.exp(sweep.log_emission_limit - np.sort(barriers_eV) / sweep.thermal_V)
    if peak.current_A[MEASURED] >= lower_A:
        raise NotApplicable(
            "The lower of the known barriers cannot pass the current at the minimum of dV/dI. "
            "Check the barriers and the area."
        )
    scale = peak.conductance_S * (higher_A + lower_A)
    findings.ideality((higher_A + peak.current_A) ** 2 / scale, "_high", SLOPE_FIRST)
    findings.ideality((lower_A - peak.current_A) ** 2 / scale, "_low", SLOPE_SECOND)
    findings.add("barrier_high_eV", max(barriers_eV))
    findings.add("barrier_low_eV", min(barriers_eV))
    findings.note("The barriers are those given.")
