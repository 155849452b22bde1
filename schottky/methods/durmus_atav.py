"""The series resistance as a function of bias."""

import math
from typing import cast

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.findings import Findings
from schottky.extraction.method import over_arrays
from schottky.extraction.objection import objection
from schottky.extraction.plots import thinned, trace, voltage_plot
from schottky.extraction.sweep import Sweep
from schottky.fitting.fit import Fit
from schottky.fitting.junctions import LOG_SATURATION, SLOPE, Thermionic
from schottky.fitting.solver import OFFSET, RESISTANCE
from schottky.physics import Array
from schottky.preparation.points import Points, median
from schottky.results import MethodResult

#: The band is this many standard errors wide on either side.
BAND_SIGMAS = 3.0
#: n and I0 are anchored where I Rs is below the first of these, in units of nb.
#: What changes on going up to the second counts as their uncertainty.
_ANCHOR_DROPS = (0.5, 1.5)
_FEWEST_IN_ANCHOR = 8


@over_arrays
def durmus_atav(sweep: Sweep) -> MethodResult:
    """Rs(V) = (V - nb Λ) / I with Λ = ln(I / I0), once the junction law's -1 is divided out.

    This is the paper's eq. 10; its eq. 11, as printed, returns V/I. n and I0 come from low bias
    and must not depend on bias. The profile holds voltage_V, series_resistance_ohm and
    series_resistance_stderr_ohm, wherever I Rs stands clear of the noise.
    Durmuş and Atav, Appl. Phys. Lett. 99, 093505 (2011).
    """
    anchor, wider = (_anchor(sweep, drop) for drop in _ANCHOR_DROPS)
    forward = (sweep.given_points("durmus_atav", 3) or sweep.best_known_points()).above_floor()
    if len(forward) < 3:
        raise NotApplicable("The window holds too few forward points above the noise.")
    resistance, error = _profile(anchor, forward)
    error = np.hypot(error, resistance - _profile(wider, forward)[0])
    unclear = np.flatnonzero(~(resistance > 2 * BAND_SIGMAS * error))
    clear = np.arange(unclear.max(initial=-1) + 1, len(forward))
    clear = clear[(resistance * forward.current_A)[clear] * anchor.parameters[SLOPE] > 0.2]
    if len(clear) < 3:
        raise NotApplicable("I Rs stays within the noise: sweep to a higher current.")
    clear = clear[thinned(len(clear))]
    voltage_V, resistance, error = forward.voltage_V[clear], resistance[clear], error[clear]

    findings = Findings(sweep)
    findings.warn(objection(sweep))
    findings.add_saturation(
        anchor.parameters[LOG_SATURATION], _error(anchor, wider, LOG_SATURATION)
    )
    slope = anchor.parameters[SLOPE]
    findings.add_ideality(1 / slope, _error(anchor, wider, SLOPE) / slope**2)
    _add_typical_resistance(findings, resistance, error)
    if not anchor.holds:
        findings.warn("One diode does not fit the low-bias range, so Rs(V) absorbs the difference.")
    plot = voltage_plot(
        sweep,
        "Series resistance against bias",
        "Series resistance (Ω)",
        trace(f"Rs ± {BAND_SIGMAS:g}σ", voltage_V, resistance, y_error=BAND_SIGMAS * error),
    )
    profile = {
        "voltage_V": sweep.record.polarity * voltage_V,
        "series_resistance_ohm": resistance,
        "series_resistance_stderr_ohm": error,
    }
    return findings.result((voltage_V[0], voltage_V[-1]), plot, profile=profile)


def _anchor(sweep: Sweep, drop: float) -> Fit:
    fit = sweep.thermionic()
    points = fit.points
    drops = points.current_A * fit.parameters[RESISTANCE] * fit.parameters[SLOPE]
    end = int(np.searchsorted(np.maximum.accumulate(drops), drop))
    first = int(np.searchsorted(points.voltage_V, sweep.straight().voltage_V[0]))
    end = max(end, first + _FEWEST_IN_ANCHOR + (drop > _ANCHOR_DROPS[0]) * 3)
    return fit if end >= len(points) else sweep.fitter().fit(points[:end])


def _error(anchor: Fit, wider: Fit, index: int) -> float:
    return math.hypot(anchor.errors[index], anchor.parameters[index] - wider.parameters[index])


def _profile(anchor: Fit, forward: Points) -> tuple[Array, Array]:
    """Rs and its standard error, from the readings' noise and the anchor's covariance."""
    model, current_A = cast(Thermionic, anchor.solution.model), forward.current_A
    junction_V = model.junction_voltage(anchor.parameters, current_A)
    current_A = current_A - anchor.parameters[OFFSET]
    resistance = (forward.voltage_V - junction_V) / current_A
    bare = anchor.parameters.copy()
    bare[RESISTANCE] = 0
    junction = model.evaluate(bare, np.nan_to_num(junction_V))
    by_parameter = junction.jacobian / junction.conductance_S
    by_parameter[RESISTANCE] = 0
    variance_V2 = ((anchor.covariance @ by_parameter) * by_parameter).sum(axis=0)
    variance_V2 += (forward.sigma_A * (resistance + 1 / junction.conductance_S)) ** 2
    return resistance, np.sqrt(variance_V2) / current_A


def _add_typical_resistance(findings: Findings, resistance: Array, error: Array) -> None:
    """The median, with an error that spans the variation."""
    typical = median(resistance)
    distance = np.abs(resistance - typical)
    findings.add_resistance(typical, math.hypot(median(error), 1.5 * median(distance)))
    varying = distance > np.maximum(BAND_SIGMAS * error, 0.05 * typical)
    if np.count_nonzero(varying) >= 3:
        sure = resistance[varying | (error < 0.02 * resistance)]
        findings.note(
            f"The resistance depends on the bias, from {sure.min():.3g} to {sure.max():.3g} Ω; "
            "the value given is its median."
        )
