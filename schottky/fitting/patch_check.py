"""Decide whether a curve is a double bump: a patch of low barrier beside the main contact."""

from contextlib import suppress

import numpy as np

from schottky.errors import NotApplicable
from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import SLOPE
from schottky.fitting.mimics import closest_mimic
from schottky.fitting.parallel import (
    LOG_PATCH,
    RESISTANCE_PATCH,
    SLOPE_PATCH,
    path_currents,
    shoulder,
)
from schottky.fitting.prepared_curve import PreparedCurve, once
from schottky.fitting.range_gains import require_more_than_steps
from schottky.fitting.solver import RESISTANCE
from schottky.messages import Message

#: A patch is small, so its resistance is large. Two like paths only imitate a gradual bend.
_LEAST_RESISTANCE_RATIO = 30
#: A path is seen where it passes this share of the current.
_SEEN_SHARE = 0.3
#: Between the bumps ln I is flatter by this factor, at least. No single junction's slope dips.
_LEAST_SHOULDER = 1.03
#: From this factor on, the shoulder is plain to the eye, and a rough fit is no reason for doubt.
_PLAIN_SHOULDER = 1.5
#: Chi squared by which two paths must beat every smooth bend of one.
_NEEDED_LEAD = 25.0
#: A patch sets in exponentially: d(ln I)/d(ln V) reaches this, which that of a leak does not.
_LEAST_EXPONENT = 4.5
#: The main contact's n must be known to this fraction.
_VAGUE_SLOPE = 0.1
#: The top may be cut back until I Rs is this many times nkT/q.
_KEPT_DROP = 3.0
_NO_PATCH = Message("no_patch")


@once
def parallel(prepared: PreparedCurve) -> Fit:
    """The fit of two paths, if the curve needs them and nothing simpler draws it."""
    prepared.require_temperature()
    single = prepared.whole_thermionic()
    if not single.misfit or not prepared.rectifies():
        raise NotApplicable(_NO_PATCH)
    require_more_than_steps(prepared)
    forward = prepared.points().within(-0.002, np.inf)
    fit = prepared.fit_parallel(forward)
    if fit.misfit > METER_MISFIT and _depth(fit) > _PLAIN_SHOULDER:
        fit = _without_top(prepared, fit)
    require_both_paths(fit)
    plain = _depth(fit) > _PLAIN_SHOULDER
    if not fit.holds or fit.misfit > single.misfit / 3:
        raise NotApplicable(Message("parallel_misses"))
    # Without a shoulder, only a fit to within the noise is evidence.
    if not plain and fit.misfit > (METER_MISFIT if _depth(fit) > _LEAST_SHOULDER else 0):
        raise NotApplicable(_NO_PATCH)
    cause, lead = closest_mimic(fit, fit.parameters[LOG_PATCH])
    if lead < _NEEDED_LEAD and not plain:
        raise NotApplicable(Message("bend_has_other_cause", cause=cause))
    one = prepared.thermionic()
    if one.points.window_V[0] <= forward.above_floor().voltage_V[0] and (
        one.points.window_V[1] >= fit.points.window_V[1] and one.misfit <= 2 * fit.misfit
    ):
        raise NotApplicable(_NO_PATCH)
    return fit


def require_both_paths(fit: Fit) -> None:
    parameters, errors = fit.parameters, fit.errors
    forward = fit.points.above_floor()
    main_A, patch_A = path_currents(fit, forward.voltage_V)
    rules = patch_A > _SEEN_SHARE * forward.current_A
    exponents = np.gradient(np.log(patch_A), np.log(forward.voltage_V))
    seen = (
        np.count_nonzero(rules) >= 3
        and np.count_nonzero(main_A > 3 * patch_A) >= 4
        and parameters[RESISTANCE_PATCH] > _LEAST_RESISTANCE_RATIO * parameters[RESISTANCE]
        and parameters[RESISTANCE_PATCH] > 3 * errors[RESISTANCE_PATCH]
        and exponents[rules].max(initial=0) > _LEAST_EXPONENT
        and errors[SLOPE] < _VAGUE_SLOPE * parameters[SLOPE]
    )
    if not seen:
        raise NotApplicable(_NO_PATCH)


def _depth(fit: Fit) -> float:
    """Of the shoulder in the fitted curve, which has no noise."""
    voltage_V = np.linspace(*fit.points.above_floor().window_V, 79)
    current_A = np.add(*path_currents(fit, voltage_V))
    opened = -np.expm1(-voltage_V * fit.parameters[SLOPE_PATCH])
    return shoulder(voltage_V, np.log(current_A / opened))[1]


def _without_top(prepared: PreparedCurve, fit: Fit) -> Fit:
    """A resistance that depends on bias must not cost the main barrier."""
    points = fit.points
    drops = points.current_A * fit.parameters[RESISTANCE] * fit.parameters[SLOPE]
    kept = points[: int(np.count_nonzero(drops < _KEPT_DROP))]
    if len(kept) < len(points):
        with suppress(NotApplicable):
            shorter = prepared.fit_parallel(kept)
            require_both_paths(shorter)
            return shorter if shorter.misfit < fit.misfit / 2 else fit
    return fit
