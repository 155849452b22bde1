"""Norde's minimum, for an ideal diode."""

import numpy as np

from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.norde_minimum import find_minimum, norde_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.fitting.junctions import SLOPE
from schottky.results import MethodResult


@over_arrays
def norde(sweep: Sweep) -> MethodResult:
    """At the minimum of F = V/2 - b ln(I / S A* T^2): barrier = F + V/2 - b, and Rs = b / I.

    Takes n = 1, and overstates both values otherwise. Norde, J. Appl. Phys. 50, 5052 (1979).
    """
    sweep.require_temperature()
    window, thermal_V = resistive_window(sweep, "norde"), sweep.thermal_V
    minimum = find_minimum(window, 2 * thermal_V)
    ideality = 1 / (sweep.thermionic().parameters[SLOPE] * thermal_V)
    findings = Graphical(sweep, window, f"Norde's method takes n = 1, and here n = {ideality:.2f}")
    findings.saturation(np.log(minimum.current_A) - minimum.voltage_V / thermal_V + 1)
    findings.resistance(thermal_V / minimum.current_A)
    return findings.result(window.points.window_V, norde_plot(sweep, window, 2, minimum))
