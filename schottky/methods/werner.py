"""Werner's plot of the small-signal conductance."""

from schottky.extraction.ensemble import MEASURED, fit_line
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import line_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.results import MethodResult


@over_arrays
def werner(sweep: Sweep) -> MethodResult:
    """G/I = (1 - G Rs) / nb, with G = dI/dV. I0 then follows from ln I - (V - I Rs) / nb.

    Needs n and Rs constant up to the highest current. Werner, Appl. Phys. A 47, 291 (1988).
    """
    window = resistive_window(sweep, "werner")
    chords = window.chords
    conductance_S, ratio = chords.gain_A / chords.width_V, chords.rise / chords.width_V
    line = fit_line(
        conductance_S, ratio, chords.relative_error, chords.guide_gain_A / chords.width_V
    )
    slope_V, resistance = 1 / line.intercept, -line.slope / line.intercept
    findings = Graphical(sweep, window)
    findings.saturation(window.log_saturation(slope_V, resistance))
    findings.ideality(slope_V)
    findings.resistance(resistance)
    plot = line_plot(
        "G/I against G",
        "G = dI/dV (S)",
        "G/I (1/V)",
        conductance_S[MEASURED],
        ratio[MEASURED],
        line,
    )
    return findings.result(window.points.window_V, plot)
