"""Gromov's linear regression of the voltage on I and ln I."""

from schottky.extraction.ensemble import MEASURED
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import CURRENT, trace
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.results import MethodResult, Plot


@over_arrays
def gromov(sweep: Sweep) -> MethodResult:
    """V = c0 + c1 I + c2 ln I, so that Rs = c1, nb = c2 and ln I0 = -c0 / c2.

    Needs I well above I0, and n and Rs constant.
    Gromov and Pugachevich, Appl. Phys. A 59, 331 (1994).
    """
    window = resistive_window(sweep, "gromov")
    level_V, resistance, slope_V = window.resistor_diode()
    findings = Graphical(sweep, window)
    findings.saturation(-level_V / slope_V)
    findings.ideality(slope_V)
    findings.resistance(resistance)
    current_A, log_current = window.current_A[MEASURED], window.log_current[MEASURED]
    model_V = level_V[MEASURED] + resistance[MEASURED] * current_A + slope_V[MEASURED] * log_current
    traces = (
        trace("Data", current_A, window.voltage_V),
        trace("Regression", current_A, model_V, "line"),
    )
    plot = Plot("V against I", CURRENT, "Forward voltage (V)", traces, log_x=True)
    return findings.result(window.points.window_V, plot)
