"""The Richardson plot."""

import math

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.findings import factor_remark
from schottky.results import MethodResult, Plot, Trace, Value
from schottky.series.points import SeriesLine, SeriesPoints, is_bent, line_through, series_method

INVERSE_THERMAL = "q/kT (1/V)"


def _line(points: SeriesPoints) -> SeriesLine:
    x, y = 1 / points.thermal_V, points.richardson_ordinate
    return line_through(x, y, points.log_saturation_error)


@series_method
def richardson(points: SeriesPoints) -> MethodResult:
    """ln(I0 / S T^2) = ln A* - barrier / b, with b = kT/q. The barrier needs no area; A* does.

    Takes one barrier for all temperatures, and gives its value extrapolated to 0 K.
    Rhoderick and Williams (1988).
    """
    x, y, line = 1 / points.thermal_V, points.richardson_ordinate, _line(points)
    if not -line.slope > line.slope_error:
        raise NotApplicable(
            "The saturation current does not rise with temperature as emission does."
        )
    systematic = points.systematic(lambda one: _line(one).slope)
    values = {"barrier_eV": Value(-line.slope, line.slope_error, systematic)}
    doubts: list[str] = []
    notes: list[str] = []
    ideality = points.ideality[np.isfinite(points.ideality)]
    if is_bent(x, y, line, tolerance=0.15):
        doubts.append(
            "The Richardson plot is not straight, so no single barrier fits all temperatures. "
            "An uneven barrier does this: see the Gaussian analysis."
        )
    elif len(ideality) and np.ptp(ideality) > 0.15 * ideality.min():
        doubts.append(
            "The ideality factor changes with temperature, so this barrier is only apparent."
        )
    if points.has_area:
        constant = math.exp(line.intercept)
        relative = points.systematic(lambda one: _line(one).intercept)
        values["richardson_A_cm2_K2"] = Value(
            constant, constant * line.intercept_error, constant * relative
        )
        notes += filter(None, [factor_remark("Richardson constant", line.intercept_error)])
        ratio = constant / float(np.mean(points.richardson_A_cm2_K2))
        if abs(math.log(ratio)) > math.log(10) + 2 * line.intercept_error:
            doubts.append(
                f"The Richardson constant found is {ratio:.2g} times the one given: the barrier "
                "depends on temperature, or only part of the area conducts."
            )
    else:
        notes.append("The Richardson constant needs an area (--area).")
    label = "ln(I₀/ST²)" if points.has_area else "ln(I₀/T²)"
    traces = (Trace("Data", x, y, y_error=points.log_saturation_error), line.trace(x))
    plot = Plot("Richardson plot", INVERSE_THERMAL, label, traces)
    return MethodResult("warning" if doubts else "ok", (*doubts, *notes), None, values, (plot,))
