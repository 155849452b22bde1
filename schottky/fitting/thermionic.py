"""Fit the thermionic model over the widest range in which it holds."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.fit import METER_MISFIT, Fit, fit_models
from schottky.fitting.junctions import LOG_SATURATION, SLOPE, Thermionic
from schottky.fitting.leak import fit_leaky
from schottky.fitting.solver import OFFSET, SHUNT
from schottky.fitting.stability import tilt
from schottky.messages import Message
from schottky.physics import Array, Mask
from schottky.preparation.points import Points

#: While a range is being widened, its edges must fit better than a whole curve has to.
_EDGE_MISS = 0.02
#: How far a fit that misses may pull the barrier from that of the straight part.
_BARRIER_PULL_EV = 0.004
_BISECTIONS = 5
#: A fit's n may differ from that of the straight part by this fraction, beyond the noise.
_IDEALITY_PULL = 0.025
#: A leak that lowers the misfit by less than this factor may only be imitating another fault.
_LEAK_GAIN = 2.5
#: Fewer points cannot tell a shunt from a change of n.
_FEWEST_WITH_SHUNT = 12
#: Neither can be seen in the straight part, or above it.
_EXTRAS = (SHUNT, OFFSET)


def free_parameters(points: Points, count: int = 5) -> Mask:
    """Shunt and offset are free only with points to spare, the offset only if it can be seen."""
    free = np.ones(count, dtype=bool)
    free[SHUNT] = len(points) >= count + 7
    sizes_A = np.abs(points.current_A)
    faint = sizes_A.min() < max(1e-5 * sizes_A.max(), 30 * points.noise.floor_A)
    free[OFFSET] = len(points) >= count + 7 and (points.voltage_V[0] < 0.005 or faint)
    return free


def linear_start(points: Points, straight: Points) -> Array:
    """Parameters from the regression V = c0 + c1 I + c2 ln I, from the straight part upward."""
    rise = math.log(straight.current_A[-1] / straight.current_A[0])
    slope_V = (straight.voltage_V[-1] - straight.voltage_V[0]) / max(rise, 0.1)
    upper = points.within(straight.voltage_V[0], np.inf)
    upper = upper if len(upper) >= 4 else points
    positive = upper.current_A > 0
    voltage_V, current_A = upper.voltage_V[positive], upper.current_A[positive]
    if len(current_A) < 4:
        raise NotApplicable(Message("fit_window_not_forward"))
    top_A, log_current = current_A.max(), np.log(current_A)
    weight = current_A / np.hypot(upper.sigma_A[positive], 0.01 * current_A)
    weight /= slope_V + current_A / top_A * (voltage_V[-1] - straight.voltage_V[-1]).clip(0)
    design = np.array((np.ones(len(weight)), current_A / top_A, log_current)) * weight
    normal = design @ design.T
    normal.flat[::4] *= 1 + 1e-12
    intercept_V, drop_V, fitted_V = np.linalg.solve(normal, design @ (voltage_V * weight))
    if drop_V < 0 or not 0.1 * slope_V < fitted_V < 2 * slope_V:
        drop_V, fitted_V = max(drop_V, 0.0), slope_V
        intercept_V = straight.voltage_V[0] - slope_V * math.log(straight.current_A[0])
    start = np.array((-intercept_V / fitted_V, 1 / fitted_V, drop_V / top_A, 0.0, 0.0))
    start[SHUNT] = _leakage_S(points, start)
    return start


def _leakage_S(points: Points, start: Array) -> float:
    """The conductance of the points at which the diode itself passes next to nothing."""
    diode_A = np.exp(np.minimum(start[0] + start[1] * np.maximum(points.voltage_V, 0), 50))
    leaking = np.abs(points.current_A) > 5 * (diode_A + points.noise.floor_A)
    leaking &= points.current_A * points.voltage_V > 0
    if np.count_nonzero(leaking) < 3:
        return 0.0
    return float((points.current_A[leaking] / points.voltage_V[leaking]).min())


@dataclass(frozen=True)
class ThermionicFitter:
    """Fits any range of one curve."""

    straight: Points
    thermal_V: float
    laws: tuple[str, ...]
    keep_offset: bool
    #: Where the whole curve begins.
    first_V: float

    def whole(self, points: Points) -> Fit:
        """The fit to all points, which also finds their noise."""
        fit = self.fit(points, learn_noise=True)
        if fit.misfit and fit.parameters[SHUNT]:
            # A shunt can stand in for a large I0, and trap the fit in the wrong valley.
            plain = self.fit(points, learn_noise=True, fixed=(SHUNT,))
            return plain if plain.misfit < fit.misfit / 2 else fit
        return fit

    def fit(self, points: Points, *, learn_noise: bool = False, fixed: tuple[int, ...] = ()) -> Fit:
        """The parameters in `fixed` stay at zero."""
        start, free = linear_start(points, self.straight), free_parameters(points)
        free[list(fixed)] = False
        # Above the foot of a curve, an offset would only stand in for leakage.
        free[OFFSET] &= points.voltage_V[0] <= max(self.first_V, 0.005)
        start[SHUNT] *= free[SHUNT]
        # Below n = 1, Rhoderick's reverse current falls with bias, and the fit cannot leave there.
        above_one = start.copy()
        above_one[SLOPE] = min(start[SLOPE], 0.99 / self.thermal_V)
        starts = [
            (Thermionic(law, self.thermal_V), above_one if law == "rhoderick" else start)
            for law in self.laws
        ]
        keep_offset = self.keep_offset and points.voltage_V[0] < 0.005
        return fit_models(starts, points, free, learn_noise=learn_noise, keep_offset=keep_offset)

    def where_it_holds(self, whole: Fit) -> Fit:
        """The whole curve, else its forward half, else a range grown from the straight part."""
        if _is_close(whole):
            return whole
        points = whole.points
        forward = points.within(-0.002, np.inf)
        half = self.fit(forward) if len(forward) < len(points) else whole
        if _is_close(half):
            return half
        leaky = self._leaky(forward, half)
        if leaky and leaky.points.window_V[1] == forward.window_V[1]:
            return leaky
        core = self.fit(points.within(*self.straight.window_V), fixed=_EXTRAS)
        wide = next((one for one in (whole, half) if one.holds and self._agrees(one, core)), None)
        if wide and not self.ideality_pull(wide):
            return wide
        narrow = self._from_foot(forward, core) or leaky or self._grown(core, forward)
        # A slow change of n has no better range: the fit to all of it stands, with a warning.
        covers = np.ptp(narrow.points.scale[1]) > np.ptp(forward.above_floor().scale[1]) / 2
        return wide if wide and not (covers and _is_close(narrow)) else narrow

    def ideality_pull(self, fit: Fit) -> float:
        """By what fraction the straight part's n exceeds the fit's; zero if they agree."""
        if not fit.misfit:
            return 0.0
        voltage_V, (low_V, high_V) = fit.points.voltage_V, self.straight.window_V
        share, error = tilt(fit, (voltage_V >= low_V) & (voltage_V <= high_V))
        return share if abs(share) > max(_IDEALITY_PULL, 3 * error) else 0.0

    def _leaky(self, forward: Points, plain: Fit) -> Fit | None:
        """With a leak that is not ohmic: over all forward points, or less of either end."""
        seen, (low_V, high_V) = forward.above_floor(), self.straight.window_V
        if not len(seen):
            return None
        halfway_V = (seen.voltage_V[0] + low_V) / 2 - (high_V - low_V) / 4
        for window_V in product((-0.002, halfway_V), (np.inf, high_V)):
            points = forward.within(*window_V)
            if len(points) < _FEWEST_WITH_SHUNT:
                continue
            with suppress(NotApplicable):
                start, free = linear_start(points, self.straight), free_parameters(points)
                fit = fit_leaky(points, self.straight, start, free, self.keep_offset)
                # With one law the temperature is unknown, and so is n.
                if not fit or (
                    len(self.laws) > 1 and fit.parameters[SLOPE] * self.thermal_V > 1.05
                ):
                    continue
                gained = _LEAK_GAIN * fit.misfit
                if gained < plain.misfit and gained < self.fit(points).misfit:
                    return fit
        return None

    def _from_foot(self, forward: Points, core: Fit) -> Fit | None:
        """Where the trouble is all at the top, the foot and its shunt belong in the fit."""

        def attempt(last: int) -> Fit | None:
            fit = self.fit(forward[: last + 1])
            return fit if _is_close(fit) and not self.ideality_pull(fit) else None

        top = int(np.searchsorted(forward.voltage_V, core.points.window_V[1]))
        top = min(max(top, _FEWEST_WITH_SHUNT - 1), len(forward) - 1)
        foot = attempt(top)
        if foot is None or not foot.parameters[SHUNT]:
            return None
        limit = max(2 * foot.misfit, METER_MISFIT / 5)

        def as_close(last: int) -> Fit | None:
            fit = attempt(last)
            return fit if fit and fit.misfit <= limit else None

        return _furthest(top, len(forward) - 1, foot, as_close)[1]

    def _agrees(self, fit: Fit, core: Fit) -> bool:
        pull = abs(fit.parameters[LOG_SATURATION] - core.parameters[LOG_SATURATION])
        allowed = _BARRIER_PULL_EV / self.thermal_V + 2 * core.errors[LOG_SATURATION]
        return not fit.misfit or bool(pull <= allowed)

    def _grown(self, core: Fit, points: Points) -> Fit:
        def attempt(first: int, last: int) -> Fit | None:
            fit = self.fit(points[first : last + 1], fixed=_EXTRAS if first >= bottom else ())
            close = not fit.misfit or fit.worst_miss <= max(_EDGE_MISS, core.worst_miss)
            return fit if close and self._agrees(fit, core) else None

        bottom, top = np.searchsorted(points.voltage_V, core.points.window_V).tolist()
        top, fit = _furthest(top, len(points) - 1, core, lambda last: attempt(bottom, last))
        return _furthest(bottom, 0, fit, lambda first: attempt(first, top))[1]


def _is_close(fit: Fit) -> bool:
    return fit.misfit <= METER_MISFIT and fit.holds


def _furthest(
    good: int, limit: int, fit: Fit, attempt: Callable[[int], Fit | None]
) -> tuple[int, Fit]:
    """Bisect for the edge nearest to `limit` at which `attempt` still succeeds."""
    edge = limit
    for _ in range(_BISECTIONS + 1):
        if edge == good:
            break
        if wider := attempt(edge):
            good, fit = edge, wider
        else:
            limit = edge
        edge = good + int((limit - good) / 2)
    return good, fit
