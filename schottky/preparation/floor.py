"""Find what the bench adds to the readings, whatever its kind.

Differences between neighbours show only noise that is new at each reading. Hum, a shaking cable
and a drifting zero are smooth, and pass for signal. But a diode's current never falls with bias,
and at the foot of a rectifier's forward branch it never bends down. So take the highest such curve
that lies beneath the readings: what stands above it is the bench's.
"""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from schottky.physics import Array
from schottky.preparation.points import Points

#: A meter's ranges may differ in gain by this much, which is no floor.
_RANGE_GAIN = 0.03
#: White noise reaches about two standard deviations; a first estimate of those may be half too low.
_BEYOND_WHITE = 4.0
#: A rectifier's top is this many times its reverse current, and its foot.
_RECTIFIER_RATIO = 1000
#: A disturbance is periodic if noise would put so much into one frequency less often than this.
_PERIODIC_CHANCE = 1e-5
#: Fewer disturbed readings show neither their period nor their own scatter.
_FEWEST_TO_JUDGE = 12
#: Fewer readings near the floor can miss a disturbance that is there.
_FEWEST_TO_SHOW = 24


class Floor(NamedTuple):
    """`size_A` is how far the disturbance reaches either way; zero for white noise."""

    kind: Literal["white", "periodic", "drifting", "irregular"]
    size_A: float
    #: Whether enough readings lie near the floor to show it.
    is_shown: bool
    #: The noise that is new at each reading.
    white_A: float


def find_floor(points: Points) -> Floor:
    """Of points whose noise was estimated from their differences."""
    current_A, white_A = points.current_A, points.noise.floor_A
    beneath_A, zero_A, end = _beneath(points)
    signal_A = np.abs(beneath_A - zero_A)[:end]
    gap_A = (current_A - beneath_A)[:end]
    excess_A = gap_A - (3 * points.noise.relative + _RANGE_GAIN) * signal_A
    # The third highest, since one or two may be spikes.
    span_A = max(float(np.sort(excess_A)[-min(3, end)]), white_A)
    is_shown = int(np.count_nonzero(signal_A < 10 * span_A)) >= _FEWEST_TO_SHOW
    disturbed = np.flatnonzero(excess_A > span_A / 2)
    if len(disturbed) < 3:
        return Floor("white", 0.0, is_shown, white_A)
    seen_A = gap_A[disturbed[0] : disturbed[-1] + 1]
    if amplitude_A := _periodic_A(seen_A):
        return Floor("periodic", amplitude_A, True, white_A)
    if len(seen_A) >= _FEWEST_TO_JUDGE:  # The first estimate is rough, and may include a bend.
        white_A = math.sqrt(float(np.mean(np.diff(seen_A, 2) ** 2)) / 6)
    if span_A / 2 < _BEYOND_WHITE * white_A:
        return Floor("white", 0.0, is_shown, white_A)
    # A drift crosses its own mean seldom.
    crossings = np.count_nonzero(np.diff(np.sign(seen_A - seen_A.mean())))
    return Floor(
        "drifting" if crossings < len(seen_A) / 8 else "irregular", span_A / 2, is_shown, white_A
    )


def _beneath(points: Points) -> tuple[Array, float, int]:
    """The highest curve that a diode could draw, its level at 0 V, and where its foot ends."""
    voltage_V, current_A = points.voltage_V, points.current_A.copy()
    # One low spike would pull the whole curve down.
    current_A[1:-1] = np.maximum(current_A[1:-1], np.minimum(current_A[:-2], current_A[2:]))
    beneath_A = np.minimum.accumulate(current_A[::-1])[::-1].copy()
    zero = min(int(np.searchsorted(voltage_V, -1e-3)), len(points) - 1)
    zero_A = float(beneath_A[zero])
    height_A = beneath_A[zero:] - zero_A
    climb = _end_of_first_climb(voltage_V[zero:], height_A, points.noise.floor_A)
    if climb is None:
        return beneath_A, zero_A, len(points)
    low_A = height_A[-1] / _RECTIFIER_RATIO
    foot = slice(zero, zero + min(climb, int(np.searchsorted(height_A, low_A))))
    rectifies = zero_A - beneath_A[0] < low_A
    if rectifies and foot.stop - foot.start > 2 and not _levels_off_both_ways(beneath_A, foot):
        # The rising slopes nearest to its own are those of its lower convex hull.
        steps_V = np.diff(voltage_V[foot])
        slopes_S = isotonic_regression(np.diff(beneath_A[foot]) / steps_V, weights=steps_V).x
        beneath_A[foot][1:] = zero_A + np.cumsum(slopes_S * steps_V)
    return beneath_A, zero_A, zero + climb


def _levels_off_both_ways(beneath_A: Array, foot: slice) -> bool:
    """A leak can. No drift knows where zero bias is."""
    reach = min(foot.start, (foot.stop - foot.start) // 2) // 2
    if reach < 2:
        return False
    outer_A, below_A, above_A, beyond_A = np.diff(beneath_A[foot.start + reach * np.arange(-2, 3)])
    return bool(min(below_A, above_A) > 2 * max(outer_A, 0) and above_A > beyond_A)


def _end_of_first_climb(voltage_V: Array, height_A: Array, white_A: float) -> int | None:
    """The count of readings up to where the current has first risen tenfold as a junction's does.

    That is over three steps or more, far faster than the bias, and most of it in the second half.
    """
    starts = np.flatnonzero((height_A > 5 * white_A) & (voltage_V > 0))
    ends = np.maximum(np.searchsorted(height_A, 10 * height_A[starts]), starts + 3)
    starts, ends = starts[ends < len(height_A)], ends[ends < len(height_A)]
    first_A, middle_A, last_A = (height_A[at] for at in (starts, (starts + ends) // 2, ends))
    climbs = (
        (last_A / voltage_V[ends] > 3 * first_A / voltage_V[starts])
        & (middle_A > 2 * first_A)
        & (last_A > 2 * middle_A)
    )
    return int(ends[climbs][0]) + 1 if climbs.any() else None


def _periodic_A(seen_A: Array) -> float:
    """The amplitude of the one sine that makes up most of these readings, if there is one."""
    count = len(seen_A)
    if count < _FEWEST_TO_JUDGE:
        return 0.0
    seen_A = seen_A - seen_A.mean()
    spectrum = np.abs(np.fft.rfft(seen_A, 8 * count))
    strongest = int(spectrum.argmax())
    amplitude_A = 2 * float(spectrum[strongest]) / count
    share = min(amplitude_A**2 / 2 / float(np.mean(seen_A**2) + 1e-300), 1 - 1e-9)
    by_chance = math.log(count) + (count / 2 - 2) * math.log1p(-share)
    cycles = strongest / 8
    is_periodic = cycles > 2 and share > 0.6 and by_chance < math.log(_PERIODIC_CHANCE)
    return amplitude_A if is_periodic else 0.0
