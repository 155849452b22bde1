"""Two barriers from the voltage at the peak of dI/dV."""

from schottky.extraction.ensemble import MEASURED
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import trace, voltage_plot
from schottky.extraction.second_contact import locate_peak
from schottky.extraction.sweep import Sweep
from schottky.fitting.contacts import LOG_FIRST, LOG_SECOND, SLOPE_FIRST
from schottky.physics import Array
from schottky.results import MethodResult


def barrier_difference_eV(peak_V: Array, ideality: Array) -> Array:
    """The higher barrier less the lower (eq. 9)."""
    return peak_V / ideality


@over_arrays
def nouchi(sweep: Sweep) -> MethodResult:
    """dI/dV peaks at V = n (higher barrier - lower barrier); the line below gives the rest.

    Holds only without series resistance, and for one n at both contacts.
    Nouchi's method, as in Bhattacharya and Venimadhav (2022), eq. 9.
    """
    why = "the method takes no series resistance, one ideality and a saturating reverse current"
    peak, findings = locate_peak(sweep, "nouchi", why)
    slope_V = 1 / peak.line.slope
    difference_eV = barrier_difference_eV(peak.voltage_V, slope_V / sweep.thermal_V)
    findings.saturation(peak.line.intercept, "_high", LOG_FIRST)
    findings.saturation(peak.line.intercept + difference_eV / sweep.thermal_V, "_low", LOG_SECOND)
    findings.ideality(slope_V, index=SLOPE_FIRST)
    findings.plain("peak_voltage_V", peak.voltage_V)
    voltage_V, _, conductance_S = peak.derivative
    plot = voltage_plot(
        sweep,
        "dI/dV against V",
        "dI/dV (S)",
        trace("Data", voltage_V, conductance_S),
        trace("Peak", peak.voltage_V[MEASURED], peak.conductance_S[MEASURED], "marker"),
    )
    return findings.result(peak.used.points.window_V, plot)
