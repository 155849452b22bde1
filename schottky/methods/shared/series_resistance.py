"""The series resistance to quote beside one diode's fit. It is judged apart from n and I0."""

import math
from typing import Any

import numpy as np

from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import SLOPE
from schottky.fitting.modulation import resistance_range_ohm
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.fitting.regression import Resistance, resistance_at_top
from schottky.fitting.solver import RESISTANCE
from schottky.fitting.stability import resistance_beside_drift, resistance_profile
from schottky.messages import Message
from schottky.methods.shared.findings import Findings

#: Rs is read better from a range that reaches this many times the fit's highest current.
_FURTHER = 1.5


def series_resistance(findings: Findings, fit: Fit) -> Resistance:
    """Adds to `findings` where the value comes from, unless it is simply the fit's."""
    prepared, slope_V = findings.prepared, 1 / fit.parameters[SLOPE]
    points = prepared.whole_thermionic().points
    own = Resistance(fit.parameters[RESISTANCE], fit.errors[RESISTANCE], fit.points)
    upper = points.within(max(prepared.straight().voltage_V[0], 4 * slope_V), math.inf)
    reaches_top = fit.points.window_V[1] == points.window_V[1]
    if reaches_top and own.value_ohm * points.current_A.max() < slope_V:
        return _from_slight_bend(findings, fit, own)
    if reaches_top and fit.misfit <= METER_MISFIT / 5:
        return own
    apart = resistance_at_top(upper, slope_V)
    found = apart if apart and _is_better(apart, own) else own
    profile = resistance_profile(upper.above_floor(), slope_V)
    if profile and not profile.bears_out(found.value_ohm):
        value_ohm = float(np.median(profile.values_ohm))
        first_ohm, last_ohm = profile.values_ohm[[0, -1]]
        range_V = _range_V(prepared, profile.points.window_V)
        findings.note(
            Message("resistance_varies", first_ohm=first_ohm, last_ohm=last_ohm, **range_V)
        )
        spread_ohm = float(np.quantile(np.abs(profile.values_ohm - value_ohm), 0.68))
        return Resistance(value_ohm, spread_ohm, profile.points)
    if found is apart:
        range_V = _range_V(prepared, apart.points.window_V)
        findings.note(Message("resistance_from_own_range", **range_V))
    elif not profile:
        return _from_slight_bend(findings, fit, own)
    unsteady_ohm = float(np.median(profile.distances_ohm(found.value_ohm))) if profile else 0.0
    return found._replace(error_ohm=math.hypot(found.error_ohm, unsteady_ohm))


def falling_resistance(modulated: Fit) -> Message:
    first_ohm, last_ohm = resistance_range_ohm(modulated)
    return Message("resistance_falls", first_ohm=first_ohm, last_ohm=last_ohm)


def _range_V(prepared: PreparedCurve, window_V: tuple[float, float]) -> dict[str, Any]:
    return dict(zip(("first_V", "last_V"), prepared.turned(window_V), strict=True))


def _is_better(apart: Resistance, own: Resistance) -> bool:
    """Whether the top of the curve alone gives Rs better than the fit does."""
    further = apart.points.current_A.max() > _FURTHER * own.points.current_A.max()
    pulled = abs(apart.value_ohm - own.value_ohm) > 2 * math.hypot(apart.error_ohm, own.error_ohm)
    as_far = apart.points.window_V[1] >= own.points.window_V[1]
    return further or (as_far and (pulled or apart.error_ohm < own.error_ohm))


def _from_slight_bend(findings: Findings, fit: Fit, own: Resistance) -> Resistance:
    """Where the resistance never rules, an n that drifts with bias can pass for it."""
    if own.value_ohm <= own.error_ohm:
        return own
    beside = resistance_beside_drift(fit)
    gap_ohm = abs(own.value_ohm - beside.value_ohm)
    if gap_ohm > max(3 * beside.error_ohm, own.value_ohm / 2):
        findings.warn(Message("bend_is_no_resistance"))
        return beside._replace(error_ohm=max(beside.error_ohm, abs(beside.value_ohm)))
    return own._replace(error_ohm=max(own.error_ohm, beside.error_ohm, gap_ohm))
