"""One curve on its way through the methods. Each costly step is taken once, when first needed."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.fitting import rivals
from schottky.fitting.fit import Fit
from schottky.fitting.junctions import LAWS
from schottky.fitting.parallel import fit_two_paths
from schottky.fitting.solver import OFFSET
from schottky.fitting.thermionic import ThermionicFitter
from schottky.messages import Message
from schottky.methods.shared.peak import peak_current_A
from schottky.options import Options
from schottky.physics import BOLTZMANN_V_K, log_emission_limit
from schottky.preparation.points import Points
from schottky.preparation.prepare import Record, prepare
from schottky.preparation.shape import require_nonlinear, straight_part

#: Two like contacts back to back stay well within this ratio of forward to reverse current.
RECTIFYING_RATIO = 5
#: A reverse current below this share of the highest forward one is no sign of a second contact.
_NEGLIGIBLE_SHARE = 1e-5
#: A peak of dI/dV is real once the slope has dropped to this share of it.
_PEAK_FALL = 0.7
T = TypeVar("T")

#: Places the windows of a curve whose temperature is unknown. It is never reported.
_STAND_IN_K = 300.0


def once(step: Callable[["PreparedCurve"], T]) -> Callable[["PreparedCurve"], T]:
    """Remember, for each sweep, what a step returned or why it was not applicable."""

    @wraps(step)
    def remembered(prepared: "PreparedCurve") -> T:
        if step not in prepared.done:
            try:
                prepared.done[step] = step(prepared)
            except NotApplicable as refusal:
                prepared.done[step] = NotApplicable(refusal.message)
        outcome = prepared.done[step]
        if isinstance(outcome, NotApplicable):
            raise NotApplicable(outcome.message)
        return outcome

    return remembered


class PreparedCurve:
    """Inside, forward bias is always positive. Any step may raise NotApplicable."""

    def __init__(self, curve: Curve, options: Options, bench_floor_A: float = 0.0) -> None:
        """`bench_floor_A` is a disturbance that other curves of the same bench show."""
        self.bench_floor_A = bench_floor_A
        self.curve = curve
        self.options = options
        self.record = Record()
        self.done: dict[object, Any] = {}
        self.thermal_V = BOLTZMANN_V_K * (curve.temperature_K or _STAND_IN_K)

    @property
    def log_emission_limit(self) -> float | None:
        """ln(S A* T^2), if all three are known."""
        curve = self.curve
        if curve.temperature_K and curve.area_cm2 and curve.richardson_A_cm2_K2:
            return log_emission_limit(
                curve.temperature_K, curve.area_cm2, curve.richardson_A_cm2_K2
            )
        return None

    def require_temperature(self) -> None:
        if self.curve.temperature_K is None:
            raise NotApplicable(Message("needs_temperature"))

    def given_window_V(self, method: str) -> tuple[float, float] | None:
        """The user's window for a method, with forward bias positive."""
        self.points()
        window_V = self.options.windows_V.get(method)
        return None if window_V is None else self.turned(window_V)

    def turned(self, window_V: tuple[float, float]) -> tuple[float, float]:
        """A window taken from the file's sign to the prepared one, or back."""
        low_V, high_V = sorted(self.record.polarity * edge + 0.0 for edge in window_V)
        return low_V, high_V

    def given_points(self, method: str, fewest: int) -> Points | None:
        """The points in the user's window for a method, if there is one."""
        window_V = self.given_window_V(method)
        if window_V is None:
            return None
        points = self.best_known_points().within(*window_V)
        if len(points) < fewest:
            raise NotApplicable(Message("fit_window_too_narrow", count=len(points), fewest=fewest))
        return points

    def best_known_points(self) -> Points:
        """All points, with the noise learnt from the thermionic fit where there is one."""
        try:
            return self.whole_thermionic().points
        except NotApplicable:
            return self.points()

    @once
    def points(self) -> Points:
        points = prepare(self.curve, self.record, self.bench_floor_A)
        require_nonlinear(points)
        return points

    @once
    def straight(self) -> Points:
        return straight_part(self.points(), self.thermal_V)

    @once
    def fitter(self) -> ThermionicFitter:
        laws = LAWS if self.curve.temperature_K else LAWS[:1]
        keep_offset, first_V = bool(self.record.offset_A), self.points().voltage_V[0]
        return ThermionicFitter(self.straight(), self.thermal_V, laws, keep_offset, first_V)

    @once
    def whole_thermionic(self) -> Fit:
        return self.fitter().whole(self.points())

    @once
    def thermionic(self) -> Fit:
        """The thermionic fit over the range where it holds."""
        return self.fitter().where_it_holds(self.whole_thermionic())

    @once
    def recombination(self) -> Fit:
        self.require_temperature()
        return self._whole_or_forward(self.fit_recombination)

    @once
    def back_to_back(self) -> Fit:
        self.require_temperature()
        return self._whole_or_forward(self.fit_back_to_back)

    def fit_parallel(self, points: Points) -> Fit:
        law, keep_offset = self.whole_thermionic().solution.model.law, bool(self.record.offset_A)
        return fit_two_paths(points, law, self.thermal_V, keep_offset)

    def fit_recombination(self, points: Points) -> Fit:
        keep_offset = bool(self.record.offset_A)
        return rivals.fit_recombination(points, self.straight(), self.thermal_V, keep_offset)

    def fit_back_to_back(self, points: Points) -> Fit:
        try:
            straight = self.straight()
        except NotApplicable:
            straight = None
        keep_offset, persist = bool(self.record.offset_A), self.peaks() or not self.rectifies()
        return rivals.fit_back_to_back(points, straight, self.thermal_V, keep_offset, persist)

    def _whole_or_forward(self, fit: Callable[[Points], Fit]) -> Fit:
        points = self.points()
        whole, forward = fit(points), points.within(-0.002, math.inf)
        if whole.holds or not 10 <= len(forward) < len(points) or not self.rectifies():
            return whole
        return fit(forward)

    @once
    def rectifies(self) -> bool:
        """False only for a sweep that goes far both ways and finds much the same current."""
        points = self.points()
        reach_V = min(-points.voltage_V[0], points.voltage_V[-1])
        if reach_V < max(4 * self.thermal_V, points.voltage_V[-1] / 2):
            return True
        reverse_A, forward_A = np.interp((-reach_V, reach_V), points.voltage_V, points.current_A)
        # A high barrier, when cold, passes only noise either way at such a bias.
        if abs(reverse_A) < _NEGLIGIBLE_SHARE * points.current_A.max():
            return True
        return bool(forward_A > RECTIFYING_RATIO * abs(reverse_A))

    @once
    def peaks(self) -> bool:
        """Whether dI/dV passes through a maximum in forward bias."""
        return peak_current_A(self.points(), fall=_PEAK_FALL) is not None

    def offset_A(self, fit: Fit) -> float:
        """The whole zero offset, in the file's sign: that taken off first, and the fit's rest."""
        return self.record.polarity * (self.record.offset_A + float(fit.parameters[OFFSET]))
