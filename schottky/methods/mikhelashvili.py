"""The power exponent of Mikhelashvili and Eisenstein."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.ensemble import MEASURED
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import trace, voltage_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.results import MethodResult


@over_arrays
def mikhelashvili(sweep: Sweep) -> MethodResult:
    """With α = d(ln I)/d(ln V) and γ = d(ln α)/d(ln V):
    Rs = V (1 - γ) / (I α^2) and nb = V (α + γ - 1) / α^2, averaged over the window.

    Takes a second derivative, so it is the noisiest method. Needs n and Rs constant.
    Mikhelashvili and Eisenstein, J. Appl. Phys. 86, 6965 (1999); Durmuş and Atav, eq. 4 and 12.
    """
    window = resistive_window(sweep, "mikhelashvili")
    chords = window.chords
    # γ comes from two chords, a factor e or more apart in current, that share no span.
    level = window.guide[chords.starts]
    later = np.maximum(
        np.searchsorted(level, level + 1), np.searchsorted(chords.starts, chords.ends)
    )
    earlier = np.flatnonzero(later < len(level))
    if len(earlier) < 3:
        raise NotApplicable("Too few points in the window for a second derivative.")
    later = later[earlier]
    voltage_V, current_A = chords.voltage_V[earlier], chords.current_A[:, earlier]
    over_alpha_V = chords.width_V / chords.rise
    alpha = voltage_V / over_alpha_V[:, earlier]
    # 1 - γ = d ln(V/α) / d(ln V), differenced in I, in which V/α is linear.
    change = over_alpha_V[:, later] - over_alpha_V[:, earlier]
    gamma = 1 - change / (chords.current_A[:, later] - current_A) * current_A * alpha**2 / voltage_V

    resistances = voltage_V * (1 - gamma) / (current_A * alpha**2)
    slopes_V = voltage_V * (alpha + gamma - 1) / alpha**2
    error_V = chords.relative_error * chords.width_V / chords.guide_rise
    guide_A = chords.guide_gain_A / chords.guide_rise
    weights = (guide_A[later] - guide_A[earlier]) ** 2 / (
        error_V[later] ** 2 + error_V[earlier] ** 2
    )
    resistance = np.average(resistances, axis=1, weights=weights)
    slope_V = np.average(slopes_V, axis=1, weights=weights / guide_A[earlier] ** 2)
    findings = Graphical(sweep, window)
    findings.saturation(window.log_saturation(slope_V, resistance))
    findings.ideality(slope_V)
    findings.resistance(resistance)
    return findings.result(
        window.points.window_V,
        voltage_plot(sweep, "Power exponent", "α", trace("α", voltage_V, alpha[MEASURED])),
        voltage_plot(sweep, "Its logarithmic slope", "γ", trace("γ", voltage_V, gamma[MEASURED])),
    )
