"""A diode's voltage at fixed currents: a thermometer, and a mark by which it is known again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from schottky.curve import Curve
from schottky.physics import BOLTZMANN_V_K, Array

_LEVELS_A = np.geomspace(1e-8, 1e-2, 19)
# Where the current rises more slowly than this, the resistance or a leak sets the voltage.
_STEEPEST_E_FOLD_V = 0.1
_LEAST_E_FOLDS = 2.0
# The meter's accuracy and the interpolation between points; and a sample's usual lag.
LEAST_DOUBT_V, _USUAL_LAG_K = 2.5e-3, 1.5
# A real diode strays from each line by up to this share of the textbook diode's movement.
_DOUBT_OF_TEXTBOOK, _DOUBT_OF_LINE = 1.0, 0.35
#: Sweeps nearer than this in temperature give no slope.
_APART_K = 2.0


@dataclass(frozen=True)
class ForwardVoltage:
    """At each of `_LEVELS_A`, in both directions. NaN where the junction does not set it."""

    temperature_K: float
    volts: Array
    #: The textbook diode's, from the slope of this one curve.
    volts_per_K: Array

    @classmethod
    def of(cls, curve: Curve, temperature_K: float, prefactor_A: float) -> Self:
        """`prefactor_A` is area x A* x T^2."""
        sides = [_one_side(curve, sign) for sign in (1, -1)]
        volts, e_fold_V = (np.concatenate(parts) for parts in zip(*sides, strict=True))
        e_folds = np.log(prefactor_A / np.tile(_LEVELS_A, 2)) + 2
        return cls(temperature_K, volts, -e_fold_V * e_folds / temperature_K)


@dataclass(frozen=True)
class Departure:
    """How far a curve lies from where it was expected, and how far it might by chance."""

    shift_V: float
    doubt_V: float

    @property
    def is_clear(self) -> bool:
        return abs(self.shift_V) > self.doubt_V


def departure(new: ForwardVoltage, earlier: Sequence[ForwardVoltage]) -> Departure | None:
    """From the line through the two earlier curves that are nearest in temperature, or from the
    textbook's line through one. None if they share no current."""
    nearest = _nearest_apart(earlier, new.temperature_K)
    lines = [(one.volts_per_K, _DOUBT_OF_TEXTBOOK) for one in nearest[:1]]
    lines += [(_slope(nearest[0], one), _DOUBT_OF_LINE) for one in nearest[1:]]
    for volts_per_K, share in reversed(lines):
        away_K, textbook = new.temperature_K - nearest[0].temperature_K, nearest[0].volts_per_K
        shifts_V = new.volts - nearest[0].volts - volts_per_K * away_K
        if (shift_V := _median(shifts_V)) is not None:
            sensitivity = float(np.median(np.abs(textbook[np.isfinite(shifts_V)])))
            doubt_K = _USUAL_LAG_K + share * abs(away_K)
            return Departure(shift_V, LEAST_DOUBT_V + sensitivity * doubt_K)
    return None


def warmer_by_K(
    one: ForwardVoltage, other: ForwardVoltage, neighbours: Sequence[ForwardVoltage]
) -> float | None:
    """How much warmer the diode was in `one` than in `other`, beyond what the sensor said."""
    for neighbour in _nearest_apart(neighbours, one.temperature_K):
        if abs(neighbour.temperature_K - one.temperature_K) >= _APART_K:
            volts_per_K = _slope(one, neighbour)
            falls = np.where(volts_per_K < 0, volts_per_K, np.nan)
            if (warmer_K := _median((one.volts - other.volts) / falls)) is not None:
                return warmer_K - (one.temperature_K - other.temperature_K)
    return None


def _one_side(curve: Curve, sign: int) -> tuple[Array, Array]:
    bias_V, current_A = sign * curve.voltage_V, sign * curve.current_A
    usable = (bias_V > 0) & (current_A > _LEVELS_A[0] / 100)
    if curve.in_compliance is not None:
        usable &= ~curve.in_compliance
    order = np.flatnonzero(usable)[np.argsort(bias_V[usable])]
    if len(order) < 2:
        return np.full_like(_LEVELS_A, np.nan), np.full_like(_LEVELS_A, np.nan)
    logs = np.maximum.accumulate(np.log(current_A[order]))
    below_V, volts, above_V = (
        np.interp(np.log(_LEVELS_A) + step, logs, bias_V[order], left=np.nan, right=np.nan)
        for step in (-0.5, 0, 0.5)
    )
    e_fold_V = np.maximum(above_V - below_V, BOLTZMANN_V_K * (curve.temperature_K or 0))
    is_junction = (e_fold_V < _STEEPEST_E_FOLD_V) & (volts > _LEAST_E_FOLDS * e_fold_V)
    return np.where(is_junction, volts, np.nan), e_fold_V


def _nearest_apart(curves: Sequence[ForwardVoltage], temperature_K: float) -> list[ForwardVoltage]:
    """Up to two, the nearest first, each at a temperature of its own."""
    kept: list[ForwardVoltage] = []
    for one in sorted(curves, key=lambda one: abs(one.temperature_K - temperature_K)):
        if all(abs(one.temperature_K - other.temperature_K) >= _APART_K for other in kept):
            kept.append(one)
    return kept[:2]


def _slope(one: ForwardVoltage, other: ForwardVoltage) -> Array:
    return (other.volts - one.volts) / (other.temperature_K - one.temperature_K)


def _median(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None
