"""What the order of the readings tells: up-and-down sweeps, a false start, a current source."""

from itertools import pairwise

import numpy as np

from schottky.physics import Array, Mask
from schottky.preparation.points import median

#: In readings. A later jump is part of the sweep.
_LONGEST_FALSE_START = 12


def return_branch(voltage_V: Array) -> Mask:
    """True for readings that go back over voltages already swept the other way."""
    returning = np.zeros(len(voltage_V), dtype=bool)
    steps_V = voltage_V[1:] - voltage_V[:-1]
    if steps_V.min() >= 0 or steps_V.max() <= 0:
        return returning
    turns = _turning_points(voltage_V)
    legs = [(start, end) for start, end in pairwise(turns) if end - start >= 4]
    if len(legs) < 2 or len(turns) > len(voltage_V) / 4:
        return returning
    # The leg that first climbs to the largest bias sets the direction that is kept.
    start, end = max(legs, key=lambda leg: round(abs(voltage_V[leg[1]]), 2))
    rising = voltage_V[end] > voltage_V[start]
    kept = [leg for leg in legs if (voltage_V[leg[1]] > voltage_V[leg[0]]) == rising]
    covered = np.concatenate([voltage_V[start : end + 1] for start, end in kept])
    slack_V = 1e-3 * np.ptp(voltage_V)
    for start, end in set(legs) - set(kept):
        returning[start : end + 1] = True
    for start, end in kept:
        returning[start : end + 1] = False
    returning &= (voltage_V >= covered.min() - slack_V) & (voltage_V <= covered.max() + slack_V)
    return returning if np.count_nonzero(returning) >= 4 else np.zeros_like(returning)


def _turning_points(voltage_V: Array) -> list[int]:
    """Both ends, and every extreme that the voltage then leaves by a twentieth of its range."""
    threshold_V = 0.05 * float(np.ptp(voltage_V))
    voltages = voltage_V.tolist()
    turns, extreme, direction = [0], 0, 0
    for index, voltage in enumerate(voltages):
        change_V = voltage - voltages[extreme]
        if change_V * direction > 0:
            extreme = index
        elif abs(change_V) > threshold_V:
            if direction:
                turns.append(extreme)
            extreme, direction = index, 1 if change_V > 0 else -1
    return [*turns, len(voltages) - 1]


def hysteresis(voltage_V: Array, current_A: Array, returning: Mask, floor_A: float) -> Array:
    """ln(return current / outward current) at each return reading well above the floor."""
    order = np.flatnonzero(~returning)[np.argsort(voltage_V[~returning])]
    outward = np.interp(
        voltage_V[returning], voltage_V[order], np.arcsinh(current_A[order] / floor_A)
    )
    back = np.arcsinh(current_A[returning] / floor_A)
    measured = (np.abs(outward) > 5) & (outward * back > 0)
    return (np.abs(back) - np.abs(outward))[measured]


def is_current_driven(voltage_V: Array, current_A: Array) -> bool:
    """Whether the currents, rather than the voltages, lie on an even or a logarithmic grid."""
    unevenness = _unevenness(voltage_V)
    if unevenness < 0.005:
        return False
    grids = (current_A, np.log(np.abs(current_A) + 1e-300))
    return min(_unevenness(grid) for grid in grids) < min(unevenness / 5, 0.01)


def _unevenness(column: Array) -> float:
    steps = np.abs(column[1:] - column[:-1])
    usual = median(steps)
    return median(np.abs(steps - usual)) / usual if usual else np.inf


def false_start(current_A: Array) -> tuple[int, float]:
    """How many first readings lie on a level of their own, and how far off. Usually none.

    A change of range, or a charge that flows away, ends in one jump far above all steps near it.
    """
    first_A = current_A[: min(len(current_A) // 3, 2 * _LONGEST_FALSE_START)]
    steps_A = np.abs(first_A[1:] - first_A[:-1]).tolist()
    for count in range(2, min(_LONGEST_FALSE_START, len(steps_A) - 4)):
        jump_A, others_A = steps_A[count - 1], steps_A[: count - 1] + steps_A[count : count + 4]
        if jump_A > 10 * max(others_A) > 0 and jump_A < np.abs(current_A).max() / 10:
            return count, jump_A
    return 0, 0.0


def unsettled_start(voltage_V: Array, current_A: Array) -> Mask:
    """In a current sweep, the first readings, if their voltage lies well above that of later ones.

    A small current takes long to charge the cables, so the voltage lags behind.
    """
    unsettled = np.zeros(len(voltage_V), dtype=bool)
    order = np.flatnonzero(current_A > 0)[np.argsort(current_A[current_A > 0])]
    rising_V = voltage_V[order]
    if len(order) < 16:
        return unsettled
    excess_V = rising_V - np.minimum.accumulate(rising_V[::-1])[::-1]
    scatter_V = median(np.abs(np.diff(rising_V, 2)))
    late = np.flatnonzero(excess_V > max(10 * scatter_V, 0.003))
    if len(late) >= 3 and late[-1] < len(order) / 2:
        unsettled[order[: late[-1] + 1]] = True
        unsettled[current_A <= 0] = True
    return unsettled
