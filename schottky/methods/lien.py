"""Lien's line through the minima of many Norde functions."""

from contextlib import suppress

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.ensemble import MEASURED, fit_line, scatter
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.norde_minimum import find_minimum, steepest_and_flattest_V
from schottky.extraction.plots import line_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.results import MethodResult

_MINIMA = 7


@over_arrays
def lien(sweep: Sweep) -> MethodResult:
    """F = V/α - b ln I is least at I = (α - n) b / Rs: a line over α gives n and Rs.

    Needs a current at which I Rs exceeds nb. I0 then follows from ln I - (V - I Rs) / nb.
    Lien, So and Nicolet, IEEE Trans. Electron Devices 31, 1502 (1984).
    """
    window = resistive_window(sweep, "lien")
    least_V, top_V = steepest_and_flattest_V(window)
    found = {}
    if top_V > 1.8 * least_V:
        for test_V in np.geomspace(1.3 * least_V, min(0.8 * top_V, 12 * least_V), _MINIMA):
            with suppress(NotApplicable):
                found[test_V] = find_minimum(window, test_V).current_A
    if len(found) < 4:
        raise NotApplicable("F(V) has too few minima within the data: sweep to a higher current.")
    tests_V, currents_A = np.array(list(found)), np.array(list(found.values())).T
    line = fit_line(tests_V, currents_A, scatter(currents_A))
    slope_V, resistance = -line.intercept / line.slope, 1 / line.slope
    findings = Graphical(sweep, window)
    findings.saturation(window.log_saturation(slope_V, resistance))
    findings.ideality(slope_V)
    findings.resistance(resistance)
    plot = line_plot(
        "Current at the minimum of F",
        "α kT/q (V)",
        "Current at the minimum (A)",
        tests_V,
        currents_A[MEASURED],
        line,
    )
    return findings.result(window.points.window_V, plot)
