"""The straight line through ln I against V."""

import numpy as np

from schottky.extraction.ensemble import MEASURED, Ensemble, Line, fit_line
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import current_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import straight_window
from schottky.results import MethodResult


@over_arrays
def conventional(sweep: Sweep) -> MethodResult:
    """ln I = ln I0 + V / nb, with b = kT/q, over the straight part of the curve.

    Needs a range above about 3 nb in which leakage and I Rs are both negligible.
    Aldemir, Kökce and Özdemir (2017), eq. 3-5.
    """
    window, line = straight_line(sweep)
    findings = Graphical(sweep, window, "ln I is not straight over this window")
    findings.saturation(line.intercept)
    findings.ideality(1 / line.slope)
    if np.ptp(window.guide) < 1:
        findings.warn("The straight part spans less than a factor of three in current.")
    line_A = np.exp(line.intercept[MEASURED] + line.slope[MEASURED] * window.voltage_V)
    plot = current_plot(sweep, "ln I against V", window.points, "Line", line_A)
    return findings.result(window.points.window_V, plot)


def straight_line(sweep: Sweep) -> tuple[Ensemble, Line]:
    """The window and the line, from which other methods take their ideality factor."""
    window = straight_window(sweep)
    sigma = np.hypot(window.sigma, sweep.thermionic().misfit)
    return window, fit_line(window.voltage_V, window.log_current, sigma)
