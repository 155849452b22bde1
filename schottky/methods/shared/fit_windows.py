"""Choose the points that the graphical methods use."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.junctions import LOG_SATURATION, SLOPE
from schottky.fitting.prepared_curve import PreparedCurve, once
from schottky.fitting.solver import RESISTANCE
from schottky.messages import Message
from schottky.methods.shared.ensemble import TWIN, Ensemble
from schottky.physics import Array

_FEWEST_FOR_A_LINE = 3
_FEWEST_FOR_A_BEND = 6
#: Departures from a pure exponential that a window may hold, tried from the strictest.
_DEPARTURES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
#: A narrower straight part than this allows would gain nothing that a real diode could show.
_HARMLESS_DEPARTURE = 0.01
#: With this many times nkT/q across the resistance, the bend is complete.
_FULL_BEND = 8


@once
def forward(prepared: PreparedCurve) -> Ensemble:
    return Ensemble.of(prepared.whole_thermionic().points, prepared.thermionic())


def given(prepared: PreparedCurve, method: str, ensemble: Ensemble, fewest: int) -> Ensemble | None:
    """The part of an ensemble in the user's window, if there is one."""
    window_V = prepared.given_window_V(method)
    if window_V is None:
        return None
    chosen = ensemble.within(*window_V)
    if len(chosen) < fewest:
        raise NotApplicable(Message("fit_window_too_few_forward", count=len(chosen), fewest=fewest))
    return chosen


def straight_window(prepared: PreparedCurve) -> Ensemble:
    """Where ln I is a line: the window of `conventional`."""
    return given(prepared, "conventional", forward(prepared), _FEWEST_FOR_A_LINE) or _straight(
        prepared
    )


def resistive_window(prepared: PreparedCurve, method: str) -> Ensemble:
    """From where leakage and the diode law's -1 have died away, to beyond the bend."""
    return given(prepared, method, forward(prepared), _FEWEST_FOR_A_BEND) or _resistive(prepared)


def _departures(prepared: PreparedCurve, ensemble: Ensemble) -> tuple[Array, Array]:
    """How far ln I is bent by leakage and the -1, and how far by the series resistance."""
    parameters = prepared.thermionic().parameters
    log_saturation, slope, resistance = parameters[[LOG_SATURATION, SLOPE, RESISTANCE]]
    by_resistance = slope * resistance * ensemble.current_A[TWIN]
    exponential = log_saturation + slope * ensemble.voltage_V - by_resistance
    return np.abs(ensemble.log_current[TWIN] - exponential), by_resistance


@once
def _straight(prepared: PreparedCurve) -> Ensemble:
    """The window whose line has the least error, from its bend and its noise together."""
    fit = prepared.thermionic()
    ensemble = forward(prepared).within(
        *(prepared.straight() if fit.misfit else fit.points).window_V
    )
    departure = np.add(*_departures(prepared, ensemble))
    candidates = []
    for allowed in _DEPARTURES:
        inside = np.flatnonzero(departure < allowed)
        if len(inside) >= _FEWEST_FOR_A_LINE:
            chosen = slice(inside[0], inside[-1] + 1)
            guide, sigma = ensemble.guide[chosen], np.hypot(ensemble.sigma[chosen], fit.misfit)
            centred = guide - np.average(guide, weights=sigma**-2)
            variance = 1 / np.sum((centred / sigma) ** 2)
            bend = max(allowed, _HARMLESS_DEPARTURE, 3 * fit.misfit) / np.ptp(guide)
            candidates.append((variance + bend**2, allowed, chosen))
    if not candidates:
        raise NotApplicable(Message("no_straight_part"))
    return ensemble[min(candidates)[2]]


@once
def _resistive(prepared: PreparedCurve) -> Ensemble:
    ensemble = forward(prepared).within(prepared.thermionic().points.voltage_V[0], np.inf)
    by_leakage, by_resistance = _departures(prepared, ensemble)
    first = len(ensemble)
    for allowed in _DEPARTURES[:-1]:
        bent = np.flatnonzero(by_leakage > np.maximum(allowed, ensemble.sigma / 4))
        first = int(bent.max(initial=-1)) + 1
        if first <= len(ensemble) - _FEWEST_FOR_A_BEND and by_resistance[first] < max(
            20 * allowed, 0.3
        ):
            break
    if first > len(ensemble) - _FEWEST_FOR_A_BEND:
        raise NotApplicable(Message("too_few_above_leakage"))
    return _without_far_top(prepared, ensemble[first:])


def _without_far_top(prepared: PreparedCurve, ensemble: Ensemble) -> Ensemble:
    """Where the resistance is not constant, its long tail would rule the methods' lines."""
    fit = prepared.thermionic()
    drops = ensemble.voltage_V * fit.parameters[SLOPE] - ensemble.guide
    bent = np.flatnonzero(drops - np.minimum.accumulate(drops) > _FULL_BEND)
    end = max(bent.min(initial=len(ensemble)), 2 * _FEWEST_FOR_A_BEND)
    return ensemble.within(-np.inf, max(fit.points.window_V[1], ensemble.voltage_V[:end][-1]))
