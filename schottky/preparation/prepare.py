"""Prepare a curve once for all methods, and say what was done."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.messages import Message
from schottky.physics import OVERFLOW, Array, Mask
from schottky.preparation import branches
from schottky.preparation.floor import Floor, find_floor
from schottky.preparation.noise import rough_noise
from schottky.preparation.plateau import compliance_plateau
from schottky.preparation.points import Points, median
from schottky.preparation.shape import OPEN_CIRCUIT, require_unsaturated
from schottky.preparation.steps import find_steps, without_steps

FEWEST_POINTS = 8
#: Enough, if all of them lie in forward bias.
_FEWEST_FORWARD = 6
_MOST_POINTS = 30_000

#: In ln I. More than this shifts a room-temperature barrier by millivolts.
_WORRYING_HYSTERESIS = 0.1
#: A current that flows backwards up to this bias is not from an offset of the voltage.
_LEAST_OPEN_CIRCUIT_V = 0.06
#: A meter's zero is right to this share of its largest reading, even on one fixed range.
_LARGEST_ZERO_ERROR = 5e-4


@dataclass
class Record:
    """What preparation did to a curve."""

    dropped: list[Message] = field(default_factory=list)
    #: What was made of the rest. It means nothing if the curve is no diode's.
    notes: list[Message] = field(default_factory=list)
    #: Reasons to doubt every result from this curve.
    doubts: list[Message] = field(default_factory=list)
    polarity: int = 1
    #: Already subtracted, in the prepared sign.
    offset_A: float = 0.0
    #: The offset flows against forward bias, and is too large for a meter's.
    lit: bool = False
    #: In ln I: by how much the scale of the current is in doubt, after steps were joined.
    scale_doubt: float = 0.0
    floor: Floor | None = None


def prepare(curve: Curve, record: Record, least_floor_A: float = 0.0) -> Points:
    """Raises NotApplicable, with the reason, if too little is left.

    `least_floor_A` is a disturbance that is known from elsewhere.
    """
    voltage_V, current_A = _usable_readings(curve, record)
    count, jump_A = branches.false_start(current_A)
    if count:
        record.dropped.append(Message("false_start", count=count, size_A=abs(jump_A)))
        voltage_V, current_A = voltage_V[count:], current_A[count:]
    voltage_V, current_A = _forward_positive(voltage_V, current_A, record)
    if branches.is_current_driven(voltage_V, current_A):
        record.notes.append(Message("current_driven"))
        unsettled = branches.unsettled_start(voltage_V, current_A)
        _note_dropped(record, unsettled, "at the start, where the voltage had not settled")
        voltage_V, current_A = voltage_V[~unsettled], current_A[~unsettled]
    voltage_V, current_A = _one_branch(voltage_V, current_A, record)
    points = _merged(voltage_V, current_A)
    if np.count_nonzero(points.voltage_V > 0) < _FEWEST_FORWARD:
        _require_enough(len(points), FEWEST_POINTS)
    if len(points) < len(voltage_V):
        record.notes.append(
            Message("readings_averaged", readings=len(voltage_V), points=len(points))
        )
    points = _signed(points, record)
    record.floor = find_floor(points)
    points = _without_offset(_with_floor(points, max(record.floor.size_A, least_floor_A)), record)
    return _mended(_without_spikes(points, record), record)


def _note_dropped(record: Record, dropped: Mask, why: str) -> None:
    if count := np.count_nonzero(dropped):
        record.dropped.append(
            Message("readings_left_out", count=count, plural="s" if count > 1 else "", why=why)
        )


def _require_enough(count: int, fewest: int = _FEWEST_FORWARD) -> None:
    if count < fewest:
        raise NotApplicable(Message("too_few_points", count=count, fewest=FEWEST_POINTS))


def _usable_readings(curve: Curve, record: Record) -> tuple[Array, Array]:
    valid = (np.abs(curve.voltage_V) < OVERFLOW) & (np.abs(curve.current_A) < OVERFLOW)
    _note_dropped(record, ~valid, "that overflowed or held no number")
    voltage_V, current_A = curve.voltage_V[valid], curve.current_A[valid]
    _require_enough(len(voltage_V))
    if curve.in_compliance is not None and curve.in_compliance.any():
        limited = curve.in_compliance[valid]
    else:
        require_unsaturated(voltage_V, current_A)
        limited = compliance_plateau(voltage_V, current_A)
    _note_dropped(record, limited, "at the current limit (compliance)")
    left = np.count_nonzero(~limited)
    if left < FEWEST_POINTS and left < len(limited) / 4:
        raise NotApplicable(Message("all_at_compliance"))
    _require_enough(int(left))
    voltage_V, current_A = voltage_V[~limited], current_A[~limited]
    if np.ptp(voltage_V) < 1e-3:
        raise NotApplicable(Message("voltage_constant"))
    if np.ptp(current_A) == 0:
        raise NotApplicable(Message("current_constant"))
    return voltage_V, current_A


def _forward_positive(voltage_V: Array, current_A: Array, record: Record) -> tuple[Array, Array]:
    record.polarity = _polarity(voltage_V, current_A)
    if record.polarity < 0:
        record.notes.append(Message("forward_is_negative"))
    voltage_V, current_A = record.polarity * voltage_V, record.polarity * current_A
    # A lit diode's current is negative over most of its sweep, but still rises.
    top_A = current_A[voltage_V >= 0.7 * voltage_V.max()].mean()
    rise_A = top_A - current_A[np.argmin(np.abs(voltage_V))]
    if (rise_A if abs(rise_A) > 0.02 * abs(top_A) else top_A) < 0:
        record.notes.append(Message("current_turned_over"))
        current_A = -current_A
    return voltage_V, current_A


def _polarity(voltage_V: Array, current_A: Array) -> int:
    """Forward conducts better at equal, low bias. Further out, breakdown may carry more."""
    reach_V = min(voltage_V.max(), -voltage_V.min())
    if reach_V <= 0:
        return 1 if voltage_V.max() > 0 else -1
    order = np.argsort(voltage_V)
    size_A = np.abs(current_A - current_A[np.argmin(np.abs(voltage_V))])[order]
    largest_A, logs = size_A.max(), np.log(size_A + 1e-300)
    inner_A = current_A[order][np.abs(voltage_V[order]) <= reach_V]
    # A lit diode's noise is that of its photocurrent, and must not pass for conduction.
    noise_A = 3 * median(np.abs(np.diff(inner_A, 2))) if len(inner_A) > FEWEST_POINTS else 0.0
    for bias_V, ratio, share in (
        (min(reach_V, 1.5), 30, 1e-4),
        (reach_V, 30, 1e-4),
        (reach_V, 1, 0.02),
    ):
        minus, plus = np.interp((-bias_V, bias_V), voltage_V[order], logs)
        conducts = math.exp(max(plus, minus)) > max(share * largest_A, noise_A)
        if abs(plus - minus) > math.log(ratio) and conducts:
            return 1 if plus > minus else -1
    return 1 if voltage_V[order[np.argmax(size_A)]] > 0 else -1


def _one_branch(voltage_V: Array, current_A: Array, record: Record) -> tuple[Array, Array]:
    returning = branches.return_branch(voltage_V)
    if not returning.any():
        return voltage_V, current_A
    outward = _merged(voltage_V[~returning], current_A[~returning])
    gaps = branches.hysteresis(voltage_V, current_A, returning, outward.noise.floor_A)
    hysteresis = ""
    if len(gaps) >= 3:
        gap = float(np.quantile(np.abs(gaps), 0.9))
        sense = "more" if median(gaps) > 0 else "less"
        if gap < 4 * outward.noise.relative:
            hysteresis = f" Hysteresis is within the noise, below {100 * gap:.2g} % of the current."
        else:
            hysteresis = (
                f" Hysteresis: up to {100 * math.expm1(gap):.3g} %, with {sense} current on return."
            )
            if gap > _WORRYING_HYSTERESIS:
                record.doubts.append(Message("hysteresis"))
    record.notes.append(Message("up_and_down", hysteresis=hysteresis))
    return voltage_V[~returning], current_A[~returning]


def _merged(voltage_V: Array, current_A: Array) -> Points:
    order = np.argsort(voltage_V, kind="stable")
    voltage_V, current_A = voltage_V[order], current_A[order]
    same_V = min(1e-4, 0.1 * (voltage_V[-1] - voltage_V[0]) / len(order))
    starts = np.flatnonzero(np.concatenate(([True], voltage_V[1:] - voltage_V[:-1] > same_V)))
    starts = starts[:: math.ceil(len(starts) / _MOST_POINTS)]
    _require_enough(len(starts))
    count = np.ones(len(starts))
    if len(starts) < len(order):
        count = np.diff(starts, append=len(order)).astype(float)
        voltage_V = np.add.reduceat(voltage_V, starts) / count
        current_A = np.add.reduceat(current_A, starts) / count
    return _with_noise(voltage_V, current_A, count / median(count))


def _with_noise(voltage_V: Array, current_A: Array, count: Array) -> Points:
    _require_enough(len(voltage_V))
    biased = np.abs(current_A[np.abs(voltage_V) > 0.004])
    small_signal_A = float(biased[biased > 0].min(initial=np.abs(current_A).max()))
    noise = rough_noise(voltage_V, current_A, small_signal_A)
    return Points(voltage_V, current_A, count, noise, np.zeros(len(count)), small_signal_A)


def _with_floor(points: Points, least_A: float) -> Points:
    if not least_A:
        return points
    floor_A = max(points.noise.floor_A, least_A)
    return replace(points, noise=replace(points.noise, floor_A=floor_A, least_floor_A=least_A))


def _signed(points: Points, record: Record) -> Points:
    """Give |I| its sign back. A positive offset differs: it does not dip at zero bias."""
    voltage_V, current_A = points.voltage_V, points.current_A
    reverse_A = current_A[voltage_V < -0.015]
    if len(reverse_A) == 0 or current_A.min() < 0:
        return points
    near = np.flatnonzero(np.abs(voltage_V) <= np.abs(voltage_V).min() + 0.015)
    dip = near[np.argmin(current_A[near])]
    folded_A = _folded_noise_A(current_A[max(dip - 10, 0) : dip + 10])
    clear_A = max(1.3 * current_A[dip], current_A[dip] + 6 * points.noise.floor_A)
    if not folded_A and reverse_A.max() < clear_A:
        return points
    record.notes.append(Message("sign_restored"))
    if folded_A:
        # Noise that lost its sign no longer averages to zero.
        lost = np.flatnonzero((current_A < 5 * folded_A) | (voltage_V < 0))
        points = replace(points[lost[-1] + 1 :], noise=replace(points.noise, floor_A=folded_A))
        if len(points) < FEWEST_POINTS:
            raise NotApplicable(OPEN_CIRCUIT)
        return points
    negative = np.arange(len(points)) < dip
    negative[dip] = voltage_V[dip] < 0
    return _with_noise(voltage_V, np.where(negative, -current_A, current_A), points.count)


def _folded_noise_A(sizes_A: Array) -> float:
    """The rms of readings that are nothing but noise without its sign; zero for any others."""
    level_A, rms_A = median(sizes_A), math.sqrt(float(np.mean(sizes_A**2)))
    jitter_A = math.sqrt(float(np.mean(np.diff(sizes_A, 2) ** 2)) / 6)
    return rms_A if len(sizes_A) >= 10 and level_A < 2.5 * jitter_A and rms_A < 3 * level_A else 0.0


def _without_offset(points: Points, record: Record) -> Points:
    """Subtract the reading at zero bias, or the level of a flat stretch nearest to it."""
    order = np.argsort(np.abs(points.voltage_V))
    nearest_A, floor_A = points.current_A[order], points.noise.floor_A
    departs = np.abs(nearest_A - nearest_A[0]) > 5 * floor_A
    flat = int(np.argmax(departs)) if departs.any() else len(order)
    at_zero = abs(points.voltage_V[order[0]]) < 1e-3
    backwards = (points.voltage_V >= 0) & (points.current_A < -5 * floor_A)
    record.lit = bool(
        points.voltage_V[backwards].max(initial=0) > _LEAST_OPEN_CIRCUIT_V
        and -median(nearest_A[:3]) > max(_LARGEST_ZERO_ERROR * nearest_A.max(), 10 * floor_A)
    )
    if record.lit:
        return _shifted(points, float(np.interp(0, points.voltage_V, points.current_A)), record)
    if not at_zero and (flat < 4 or abs(nearest_A[0]) > 0.01 * np.abs(nearest_A).max()):
        return points
    level_A = nearest_A[: max(1, flat * 2 // 3)]
    offset_A = median(level_A)
    if abs(offset_A) < 5 * floor_A / math.sqrt(len(level_A)):
        return points
    return _shifted(points, offset_A, record)


def _shifted(points: Points, offset_A: float, record: Record) -> Points:
    record.offset_A = offset_A
    shifted = _with_noise(points.voltage_V, points.current_A - offset_A, points.count)
    floor_A = max(shifted.noise.floor_A, points.noise.floor_A / 2)
    shifted = replace(shifted, noise=replace(shifted.noise, floor_A=floor_A))
    return _with_floor(shifted, points.noise.least_floor_A)


def _mended(points: Points, record: Record) -> Points:
    steps = find_steps(points)
    if not steps:
        return points
    mended, largest = without_steps(points, steps), max(steps, key=lambda step: abs(step.jump))
    factor = math.exp(min(abs(largest.jump), 99))
    size = f"{100 * (factor - 1):.0f} %" if largest.can_be_joined else f"a factor of {factor:.2g}"
    jump = Message(
        "current_jumps",
        size=size,
        near_V=record.polarity * (largest.below_V + largest.above_V) / 2,
        others=f" (the largest of {len(steps)} jumps)" if len(steps) > 1 else "",
    )
    if len(mended) < _FEWEST_FORWARD:
        raise NotApplicable(Message("steps_leave_too_little", jump=jump))
    record.scale_doubt = max((abs(one.jump) for one in steps if one.can_be_joined), default=0.0)
    if largest.can_be_joined:
        record.doubts.append(Message("steps_joined", jump=jump))
    else:
        first_V, last_V = sorted(record.polarity * edge for edge in mended.window_V)
        record.doubts.append(Message("step_cut", jump=jump, first_V=first_V, last_V=last_V))
    mended = _with_noise(mended.voltage_V, mended.current_A, mended.count)
    return _with_floor(mended, points.noise.least_floor_A)


def _without_spikes(points: Points, record: Record) -> Points:
    """Drop lone readings far off the line through their neighbours, as at a range change."""
    _, level, weight = points.scale
    steps_V = points.voltage_V[1:] - points.voltage_V[:-1]
    share = steps_V[:-1] / (steps_V[:-1] + steps_V[1:])
    jump = np.zeros(len(points) + 2)
    jump[2:-2] = level[1:-1] - (1 - share) * level[:-2] - share * level[2:]
    own, before, after = jump[2:-2], jump[1:-3], jump[3:-1]
    further = np.maximum(np.abs(jump[:-4]), np.abs(jump[4:]))
    spikes = np.zeros(len(points), dtype=bool)
    spikes[1:-1] = (
        (np.abs(own) > np.maximum(np.maximum(10 / weight[1:-1], 0.02), 4 * further))
        & (np.maximum(own * before, own * after) < -0.2 * own * own)
        & (np.abs(points.voltage_V[1:-1]) > 1.5 * steps_V[1:])
    )
    spikes |= _out_of_order(level, weight)
    if not spikes.any() or len(points) - np.count_nonzero(spikes) < FEWEST_POINTS:
        return points
    _note_dropped(record, spikes, "that stood alone far off the curve")
    return points[~spikes]


def _out_of_order(level: Array, weight: Array) -> Mask:
    """Spikes too close together for that test. A rising curve equals its own running median."""
    stray = np.zeros(len(level), dtype=bool)
    allowed = np.maximum(10 / weight, 0.3)
    if (level[:-1] - level[1:] > allowed[1:]).any():
        middle = np.median(np.lib.stride_tricks.sliding_window_view(level, 5), axis=1)
        allowed = np.maximum(allowed[2:-2], 2.2 * np.abs(np.gradient(middle)))
        stray[2:-2] = np.abs(level[2:-2] - middle) > allowed
    return stray
