"""Norde's minimum, generalised to any ideality factor."""

from contextlib import suppress

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.ensemble import MEASURED, Ensemble, scatter
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.norde_minimum import (
    Minimum,
    find_minimum,
    norde_plot,
    steepest_and_flattest_V,
)
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.methods.conventional import straight_line
from schottky.results import MethodResult


@over_arrays
def bohlin(sweep: Sweep) -> MethodResult:
    """At the minimum of F = V/α - b ln(I / S A* T^2), with n from `conventional`:
    barrier = F + (α - n)(V/α - b) / n, and Rs = (α - n) b / I.

    α is 2 where n < 2 and that minimum lies in the data, else it is chosen above n.
    Aldemir, Kökce and Özdemir (2017), eq. 9-11.
    """
    sweep.require_temperature()
    window, thermal_V = resistive_window(sweep, "bohlin"), sweep.thermal_V
    slope_V = 1 / straight_line(sweep)[1].slope
    alpha, minimum = _alpha_and_minimum(window, float(slope_V[MEASURED]), thermal_V)
    drop_V = alpha * thermal_V - slope_V
    why = "the ideality at the minimum of F differs from that of the straight part"
    findings = Graphical(sweep, window, why)
    findings.saturation(np.log(minimum.current_A) - (minimum.voltage_V - drop_V) / slope_V)
    findings.ideality(slope_V)
    findings.resistance(drop_V / minimum.current_A)
    if findings.values:
        findings.add("alpha", alpha)
    return findings.result(window.points.window_V, norde_plot(sweep, window, alpha, minimum))


def _alpha_and_minimum(window: Ensemble, slope_V: float, thermal_V: float) -> tuple[float, Minimum]:
    if slope_V < 2 * thermal_V:
        with suppress(NotApplicable):
            minimum = find_minimum(window, 2 * thermal_V)
            if scatter(minimum.current_A) < minimum.current_A[MEASURED] / 5:
                return 2.0, minimum
    room_V = steepest_and_flattest_V(window)[1] - slope_V
    if room_V < 0.1 * slope_V:
        raise NotApplicable("F(V) has no minimum for any α: sweep to a higher current.")
    alpha = (slope_V + min(room_V / 2, slope_V)) / thermal_V
    return alpha, find_minimum(window, alpha * thermal_V)
