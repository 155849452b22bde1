"""Judge a curve by its shape alone: whether it is a diode's, and where ln I is straight."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.physics import Array
from schottky.preparation.points import SIGNAL_TO_FLOOR, Points, median

_OHMIC_SPREAD = 1.6
_SHORT_OHM = 2.0
_STRAIGHT_SLOPE_SHARE = 0.94


def require_nonlinear(points: Points) -> None:
    """Raises NotApplicable for noise, an open or short circuit, or a resistor."""
    voltage_V, current_A = points.voltage_V, points.current_A
    jitter_A = median(np.abs(current_A[2:] - 2 * current_A[1:-1] + current_A[:-2])) / 1.65
    sizes_A = np.sort(np.abs(current_A))
    if sizes_A[-3] < 6 * min(jitter_A, 2 * points.noise.floor_A):
        raise NotApplicable(
            "The current never rises clear of its noise: this is an open circuit, or the sweep "
            "stops before the diode conducts. Check the contacts and the voltage range."
        )
    clear = sizes_A[-3] if sizes_A[-3] < 30 * points.noise.floor_A else np.inf
    least_A = min(SIGNAL_TO_FLOOR * points.noise.floor_A, clear / 2)
    biased = np.abs(voltage_V) > 0.03 * np.abs(voltage_V).max()
    resistance_ohm = _slope_resistance_ohm(voltage_V, current_A)
    expected_A = np.abs(voltage_V / resistance_ohm)
    telling = biased & (np.maximum(np.abs(current_A), expected_A) > least_A)
    ratios = np.sort(current_A[telling] * resistance_ohm / voltage_V[telling])
    trim = len(ratios) // 20
    if len(ratios) >= 3 and 0 < ratios[-1 - trim] < _OHMIC_SPREAD * ratios[trim]:
        kind = "a short circuit" if resistance_ohm < _SHORT_OHM else "a resistor"
        kind = "an open circuit's leakage" if resistance_ohm > 1e10 else kind
        raise NotApplicable(
            f"The curve is nearly ohmic, about {resistance_ohm:.3g} Ω: this is {kind}, not a "
            "diode. Check the contacts, or sweep to a higher bias."
        )


def _slope_resistance_ohm(voltage_V: Array, current_A: Array) -> float:
    return float(voltage_V @ voltage_V / max(voltage_V @ current_A, 1e-200))


def straight_part(points: Points, thermal_V: float) -> Points:
    """The steepest stretch of ln I against V. Leakage flattens it below, resistance above."""
    forward = points.above_floor()
    clear = forward.within(3 * thermal_V, np.inf)
    forward = clear if len(clear) >= 5 else forward.within(thermal_V, np.inf)
    if len(forward) < 5:
        raise NotApplicable(
            "Too few forward points lie above the noise and above kT/q. "
            "Sweep further into forward bias, or with smaller steps."
        )
    voltage_V, log_current = forward.voltage_V, np.log(forward.current_A)
    rising = np.maximum.accumulate(log_current)
    span = min(2.3, (rising[-1] - rising[0]) / 2)
    ends = np.maximum(np.searchsorted(rising, rising + span), np.arange(2, len(forward) + 2))
    ends = ends[ends < len(forward)]
    starts = slice(len(ends))
    widths_V = voltage_V[ends] - voltage_V[starts]
    slopes = (log_current[ends] - log_current[starts]) / widths_V
    if span < 0.2 or slopes.max() <= 0:
        raise NotApplicable(
            "The current does not rise exponentially anywhere: this is not a diode in forward "
            "bias. Check the sweep's polarity and range."
        )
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
    return forward[min(first, last - 4) : last + 1]
