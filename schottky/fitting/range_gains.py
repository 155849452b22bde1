"""Recognise a misfit that is only the meter's ranges, each with a gain of its own."""

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.fit import METER_MISFIT
from schottky.fitting.prepared_curve import PreparedCurve, once
from schottky.fitting.regression import regress
from schottky.messages import Message

#: Meters change range at these multiples of a power of ten.
_FULL_SCALES = (1.0, 1.05, 1.2, 2.1)
#: A larger step is seen between neighbours, and mended before any fit.
_LARGEST_STEP = 0.1
#: The steps must bring chi squared down by this factor, and to within this many times the noise's.
_GAIN, _LEFT = 5, 2


@once
def range_step(prepared: PreparedCurve) -> float:
    """The largest step of gain, if one diode and such steps draw the curve; else zero."""
    fit = prepared.whole_thermionic()
    # The first estimate of the noise is a median, which a few steps cannot raise.
    points, solution = prepared.points(), fit.solution
    if not fit.misfit:
        return 0.0
    model_A, misses_A = solution.evaluation.current_A, solution.residual_A
    own = solution.evaluation.jacobian[solution.free]
    plain = regress(own, misses_A, points.sigma_A)[1]
    sizes_A = np.maximum(np.abs(points.current_A), 30 * points.noise.floor_A)
    for full_scale in _FULL_SCALES:
        ranges = np.floor(np.log10(sizes_A / full_scale))
        above = ranges > np.unique(ranges)[:-1, None]
        spare = len(points.above_floor()) - len(own) - len(above)
        if not len(above) or spare < len(above):
            continue
        steps, left = regress(np.vstack((above * model_A, own)), misses_A, points.sigma_A)
        largest = float(np.abs(steps[: len(above)]).max())
        explains = left @ left < min(float(plain @ plain) / _GAIN, _LEFT * len(points))
        if explains and METER_MISFIT < largest < _LARGEST_STEP:
            return largest
    return 0.0


def require_more_than_steps(prepared: PreparedCurve) -> None:
    """Raises NotApplicable if the meter's ranges leave a richer model nothing to explain."""
    if range_step(prepared):
        raise NotApplicable(Message("bend_has_other_cause", cause="steps between a meter's ranges"))
