"""Choose the points that the graphical methods use."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.extraction.ensemble import TWIN, Ensemble
from schottky.extraction.sweep import Sweep, once
from schottky.physics import Array

_FEWEST_FOR_A_LINE = 3
_FEWEST_FOR_A_BEND = 6
#: Departures from a pure exponential that a window may hold, tried from the strictest.
_DEPARTURES = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
#: A narrower straight part than this allows would gain nothing that a real diode could show.
_HARMLESS_DEPARTURE = 0.01


@once
def forward(sweep: Sweep) -> Ensemble:
    return Ensemble.of(sweep.whole_thermionic().points, sweep.thermionic())


def given(sweep: Sweep, method: str, ensemble: Ensemble, fewest: int) -> Ensemble | None:
    """The part of an ensemble in the user's window, if there is one."""
    window_V = sweep.given_window_V(method)
    if window_V is None:
        return None
    chosen = ensemble.within(*window_V)
    if len(chosen) < fewest:
        raise NotApplicable(
            f"The window given holds {len(chosen)} forward points above the noise, and this "
            f"method needs {fewest}. Widen it, and mind the sign of the voltage."
        )
    return chosen


def straight_window(sweep: Sweep) -> Ensemble:
    """Where ln I is a line: the window of `conventional`."""
    return given(sweep, "conventional", forward(sweep), _FEWEST_FOR_A_LINE) or _straight(sweep)


def resistive_window(sweep: Sweep, method: str) -> Ensemble:
    """From where leakage and the diode law's -1 have died away, to the highest current."""
    return given(sweep, method, forward(sweep), _FEWEST_FOR_A_BEND) or _resistive(sweep)


def _departures(sweep: Sweep, ensemble: Ensemble) -> tuple[Array, Array]:
    """How far ln I is bent by leakage and the -1, and how far by the series resistance."""
    log_saturation, slope, resistance = sweep.thermionic().parameters[:3]
    by_resistance = slope * resistance * ensemble.current_A[TWIN]
    exponential = log_saturation + slope * ensemble.voltage_V - by_resistance
    return np.abs(ensemble.log_current[TWIN] - exponential), by_resistance


@once
def _straight(sweep: Sweep) -> Ensemble:
    """The window whose line has the least error, from its bend and its noise together."""
    fit = sweep.thermionic()
    ensemble = forward(sweep).within(*(sweep.straight() if fit.misfit else fit.points).window_V)
    departure = np.add(*_departures(sweep, ensemble))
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
        raise NotApplicable(
            "Too few points lie on a straight part of ln I: the steps are coarse, or leakage and "
            "series resistance meet. Use a whole-curve fit."
        )
    return ensemble[min(candidates)[2]]


@once
def _resistive(sweep: Sweep) -> Ensemble:
    ensemble = forward(sweep).within(sweep.thermionic().points.voltage_V[0], np.inf)
    by_leakage, by_resistance = _departures(sweep, ensemble)
    first = len(ensemble)
    for allowed in _DEPARTURES[:-1]:
        bent = np.flatnonzero(by_leakage > np.maximum(allowed, ensemble.sigma / 4))
        first = int(bent.max(initial=-1)) + 1
        if first <= len(ensemble) - _FEWEST_FOR_A_BEND and by_resistance[first] < max(
            20 * allowed, 0.3
        ):
            break
    if first > len(ensemble) - _FEWEST_FOR_A_BEND:
        raise NotApplicable(
            "Too few points lie above the leakage and well above the saturation current. "
            "Sweep further into forward bias, or use a whole-curve fit."
        )
    return ensemble[first:]
