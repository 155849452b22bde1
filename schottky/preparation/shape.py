"""Judge a curve by its shape alone: whether it is a diode's, and where ln I is straight."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.messages import Message
from schottky.physics import SHORT_OHM, Array
from schottky.preparation.points import Points, median

#: A current that never leaves its median by this many times the noise is noise.
_OPEN_SIGMAS = 6
#: A fixture's insulation, rather than a sample.
_OPEN_OHM = 1e10
#: No current limit is set so low that a short circuit would seem to have this resistance.
_BLOCKING_OHM = 1e7
#: Half the rise of ln I below which nothing is exponential.
_LEAST_RISE = 0.2
OPEN_CIRCUIT = Message("open_circuit")
#: I/V of a resistor that heats, or of a poor contact, stays within this factor.
_OHMIC_SPREAD = 1.4
_STRAIGHT_SLOPE_SHARE = 0.94


def require_unsaturated(voltage_V: Array, current_A: Array) -> None:
    """Raises NotApplicable for a small current that flows with the bias and does not grow."""
    far = int(np.abs(voltage_V).argmax())
    biased = np.abs(voltage_V) > abs(voltage_V[far]) / 10
    if not biased.any() or (current_A[biased] * voltage_V[far]).min() <= 0:
        return
    sizes_A, one_way = np.abs(current_A[biased]), (voltage_V[biased] * voltage_V[far]).min() > 0
    level_A = median(sizes_A)
    if one_way and np.ptp(sizes_A) < level_A / 2 and abs(voltage_V[far]) > _BLOCKING_OHM * level_A:
        raise NotApplicable(Message("steady_current", level_A=level_A, bias_V=voltage_V[far]))


def require_nonlinear(points: Points) -> None:
    """Raises NotApplicable for noise, an open or short circuit, or a resistor."""
    voltage_V, current_A = points.voltage_V, points.current_A
    jitter_A = median(np.abs(current_A[2:] - 2 * current_A[1:-1] + current_A[:-2])) / 1.65
    # The first estimate of the floor can be far too low where there is nothing but noise.
    noise_A = jitter_A if points.noise.relative > 0.1 else min(jitter_A, 2 * points.noise.floor_A)
    noise_A = max(noise_A, points.noise.least_floor_A / 2)
    quiet = np.sort(np.abs(current_A - median(current_A)))[-3] < _OPEN_SIGMAS * noise_A
    if quiet and not _climbs(current_A):
        raise NotApplicable(OPEN_CIRCUIT)
    # In a coarse sweep the bend passes for noise, within which any curve is ohmic.
    if _is_ohmic(points) and not _climbs(current_A / np.maximum(voltage_V, 1e-9)):
        resistance_ohm = abs(voltage_V @ voltage_V / (voltage_V @ current_A))
        kind = "a short circuit" if resistance_ohm < SHORT_OHM else "a resistor"
        kind = "the leakage of an open circuit" if resistance_ohm > _OPEN_OHM else kind
        raise NotApplicable(Message("ohmic", resistance_ohm=resistance_ohm, kind=kind))


def _climbs(readings: Array) -> bool:
    """Whether the last readings rise in order over two decades, which noise does not."""
    last = readings[-6:]
    run = last[np.flatnonzero(last <= 0).max(initial=-1) + 1 :]
    return len(run) >= 4 and bool((np.diff(run) > 0).all() and run[-1] > 100 * run[0])


def _is_ohmic(points: Points) -> bool:
    """Whether I/V is much the same in every octave of bias, and in every tenth of the points."""
    least_V = min(0.1 * float(np.abs(points.voltage_V).max()), 0.03)
    biased = np.abs(points.voltage_V) > least_V
    voltage_V, current_A = points.voltage_V[biased], points.current_A[biased]
    tenths = np.arange(len(voltage_V)) * 10 // len(voltage_V)
    octaves = 2 * np.log2(np.abs(voltage_V) / least_V).astype(np.intp) + (voltage_V < 0)
    for groups in (tenths, octaves):
        squares = np.bincount(groups, voltage_V**2)
        filled = squares > 0
        chord = np.bincount(groups, voltage_V * current_A)[filled]
        margin = 3 * np.sqrt(np.bincount(groups, (voltage_V * points.sigma_A[biased]) ** 2)[filled])
        highest_S = ((chord - margin) / squares[filled]).max()
        if highest_S > _OHMIC_SPREAD * ((chord + margin) / squares[filled]).min():
            return False
    return True


def straight_part(points: Points, thermal_V: float) -> Points:
    """The steepest stretch of ln I against V. Leakage flattens it below, resistance above."""
    forward = points.above_floor()
    clear = forward.within(3 * thermal_V, np.inf)
    forward = clear if len(clear) >= 5 else forward.within(thermal_V, np.inf)
    if len(forward) < 4 or forward.voltage_V[-1] < 3 * thermal_V:
        raise NotApplicable(Message("too_few_forward_points"))
    voltage_V, log_current = forward.voltage_V, np.log(forward.current_A)
    rising = np.maximum.accumulate(log_current)
    span = min(2.3, (rising[-1] - rising[0]) / 2)
    ends = np.maximum(np.searchsorted(rising, rising + span), np.arange(2, len(forward) + 2))
    ends = ends[ends < len(forward)]
    starts = slice(len(ends))
    widths_V = voltage_V[ends] - voltage_V[starts]
    slopes = (log_current[ends] - log_current[starts]) / widths_V
    if span < _LEAST_RISE or slopes.max() <= 0:
        raise NotApplicable(Message("not_exponential"))
    # The -1 of the diode law steepens the foot of the curve.
    log_current = log_current - np.log(-np.expm1(-voltage_V * slopes.max()))
    slopes = (log_current[ends] - log_current[starts]) / widths_V
    sigma = forward.sigma_A / forward.current_A
    margins = 2 * np.hypot(sigma[ends], sigma[starts]) / widths_V
    steepest = int(np.argmax(slopes - margins))
    bent = np.flatnonzero(slopes + margins < _STRAIGHT_SLOPE_SHARE * slopes[steepest])
    first = bent[bent < steepest].max(initial=-1) + 1
    last = ends[bent[bent > steepest].min(initial=len(ends)) - 1]
    last = min(max(last, first + 4), len(forward) - 1)
    return forward[max(min(first, last - 4), 0) : last + 1]
