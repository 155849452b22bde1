"""Cheung's two functions of the current."""

from schottky.extraction.ensemble import MEASURED, fit_line
from schottky.extraction.graphical import Graphical
from schottky.extraction.method import over_arrays
from schottky.extraction.plots import CURRENT, line_plot
from schottky.extraction.sweep import Sweep
from schottky.extraction.windows import resistive_window
from schottky.results import MethodResult


@over_arrays
def cheung(sweep: Sweep) -> MethodResult:
    """dV/d(ln I) = nb + I Rs, then H(I) = V - nb ln(I / S A* T^2) = n barrier + I Rs.

    Needs n and Rs constant up to the highest current. The second resistance is
    `series_resistance_h_ohm`. Cheung and Cheung, Appl. Phys. Lett. 49, 85 (1986).
    """
    window = resistive_window(sweep, "cheung")
    chords = window.chords
    derivative_V = chords.width_V / chords.rise
    sigma_V = chords.relative_error * chords.width_V / chords.guide_rise
    first = fit_line(chords.current_A, derivative_V, sigma_V)
    slope_V, limit = first.intercept, sweep.log_emission_limit
    h_V = window.voltage_V - slope_V[:, None] * (window.log_current - (limit or 0.0))
    second = fit_line(window.current_A, h_V, window.sigma_V)

    why = "Cheung's lines reach into the bend, where this diode's ideality or resistance changes"
    findings = Graphical(sweep, window, why)
    findings.saturation((limit or 0.0) - second.intercept / slope_V)
    findings.ideality(slope_V)
    findings.resistance(first.slope)
    findings.resistance(second.slope, "series_resistance_h_ohm")
    h_label = "H (V)" if limit is not None else "H (V), less a constant"
    return findings.result(
        window.points.window_V,
        line_plot(
            "dV/d(ln I) against I",
            CURRENT,
            "dV/d(ln I) (V)",
            chords.current_A[MEASURED],
            derivative_V[MEASURED],
            first,
        ),
        line_plot("H against I", CURRENT, h_label, window.points.current_A, h_V[MEASURED], second),
    )
