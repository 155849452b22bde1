"""The forward readings of all the curves of a series, as one set of arrays."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.options import Options
from schottky.physics import BOLTZMANN_V_K, Array, Indices, Mask
from schottky.preparation.points import Points
from schottky.preparation.prepare import Record

#: More curves, or more points of one, cost time and decide nothing further.
MOST_CURVES = 32
_MOST_POINTS = 70
_MOST_POINTS_IN_ALL = 1000
#: A curve must outnumber its own unknowns.
FEWEST_POINTS = 6
#: Times the noise floor. Below it an offset or a cable's soak bends the logarithm.
_CLEAR_OF_FLOOR = 20
#: Closer to zero bias, in kT/q, the current shows the junction law and not the barrier.
_LEAST_BIAS = 2
#: A thermometer is never taken to repeat better than this.
_LEAST_SENSOR_ERROR_K = 0.1
#: S A* where either is unknown. The barrier's temperature coefficient takes up the difference.
_STAND_IN_EMISSION_A_K2 = 0.1


@dataclass(frozen=True, eq=False)
class Sheet:
    """One curve's part of the surface. Forward bias is positive."""

    curve: Curve
    sensor_K: float
    sensor_error_K: float
    polarity: int
    voltage_V: Array
    current_A: Array
    #: Of each reading, as a fraction of it.
    noise: Array
    #: A first estimate.
    resistance_ohm: float
    #: No shunt can pass more than the curve does, either way.
    most_shunt_S: float
    offset_error_A: float

    def only(self, chosen: Mask | Indices) -> "Sheet":
        names = ("voltage_V", "current_A", "noise")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})


@dataclass(frozen=True, eq=False)
class Surface:
    """Sheets in order of rising temperature. Each array has one entry a reading."""

    sheets: tuple[Sheet, ...]

    @cached_property
    def owner(self) -> Indices:
        """The number of each reading's sheet."""
        return np.repeat(np.arange(len(self.sheets)), [len(one.noise) for one in self.sheets])

    @cached_property
    def voltage_V(self) -> Array:
        return np.concatenate([one.voltage_V for one in self.sheets])

    @cached_property
    def current_A(self) -> Array:
        return np.concatenate([one.current_A for one in self.sheets])

    @cached_property
    def noise(self) -> Array:
        return np.concatenate([one.noise for one in self.sheets])

    @cached_property
    def sensor_K(self) -> Array:
        return self.each("sensor_K")[self.owner]

    @cached_property
    def knows_emission(self) -> bool:
        return all(one.curve.area_cm2 and one.curve.richardson_A_cm2_K2 for one in self.sheets)

    @cached_property
    def log_emission(self) -> Array:
        """ln(S A*). If it is not known, only the ratios of any areas count."""
        curves = [one.curve for one in self.sheets]
        areas = np.array([one.area_cm2 or math.nan for one in curves])
        if self.knows_emission:
            return np.log(areas * [one.richardson_A_cm2_K2 for one in curves])[self.owner]
        ratios = areas / areas[0] if np.isfinite(areas).all() else np.ones(len(curves))
        return np.log(ratios * _STAND_IN_EMISSION_A_K2)[self.owner]

    @property
    def span_K(self) -> tuple[float, float]:
        return self.sheets[0].sensor_K, self.sheets[-1].sensor_K

    @property
    def span_A(self) -> tuple[float, float]:
        return float(self.current_A.min()), float(self.current_A.max())

    def each(self, name: str) -> Array:
        """One number a sheet."""
        return np.array([getattr(one, name) for one in self.sheets], dtype=float)

    def thinned(self, most_points: int) -> "Surface":
        """With no more than this many readings of each curve."""
        return Surface(
            tuple(
                one.only(_evenly(one.voltage_V, one.current_A, most_points)) for one in self.sheets
            )
        )

    def only(self, chosen: Mask) -> "Surface":
        """These readings, less any sheet that is left too short."""
        sheets = (one.only(chosen[self.owner == at]) for at, one in enumerate(self.sheets))
        return Surface(tuple(one for one in sheets if len(one.noise) >= FEWEST_POINTS))


def surface_of(curves: Sequence[Curve], options: Options) -> Surface:
    """From curves with temperatures. Those with no usable forward range are left out."""
    ordered = sorted(curves, key=lambda one: one.temperature_K or 0)
    places = np.unique(np.linspace(0, len(ordered) - 1, MOST_CURVES).round().astype(int))
    most = min(_MOST_POINTS, _MOST_POINTS_IN_ALL // len(places))
    usable = []
    for curve in (ordered[at] for at in places):
        prepared = PreparedCurve(curve, options)
        with suppress(NotApplicable), np.errstate(all="ignore"):
            usable.append((curve, prepared.best_known_points(), prepared.record))
    # A hot curve that hardly rectifies may have been taken the wrong way round.
    lead = sum(record.polarity for *_, record in usable)
    usable = [one for one in usable if one[2].polarity * lead >= 0 or _rises_steeply(one[1])]
    # The cable is the same at every temperature, but only the cold curves show its drift.
    floors = [record.floor for *_, record in usable if record.floor]
    soak_A = 4 * max((one.size_A for one in floors if one.kind == "drifting"), default=0.0)
    sheets = (_sheet(*one, options, most, soak_A) for one in usable)
    return Surface(tuple(filter(None, sheets)))


def _rises_steeply(points: Points) -> bool:
    """Whether the current anywhere outgrows the bias tenfold, as only a forward branch does."""
    forward = points.above_floor()
    siemens = forward.current_A / forward.voltage_V
    return bool((siemens > 10 * np.minimum.accumulate(siemens)).any())


def _sheet(
    curve: Curve, points: Points, record: Record, options: Options, most_points: int, soak_A: float
) -> Sheet | None:
    sensor_K, offset_A = curve.temperature_K or math.nan, max(abs(record.offset_A), soak_A)
    if record.floor and record.floor.kind == "drifting":
        # A drift is left to each curve's own offset, as it must be in the curves that hide it.
        noise = replace(points.noise, floor_A=record.floor.white_A)
        zero_A = float(np.interp(0, points.voltage_V, points.current_A))
        points = replace(points, current_A=points.current_A - zero_A, noise=noise)
    floor_A = math.hypot(points.noise.floor_A, offset_A / 10)
    forward = points.above_floor()
    # A plateau at the compliance may be too short, or too noisy, to have been noticed.
    top_A = forward.current_A.max(initial=0) * (1 - min(4 * points.noise.relative + 1e-3, 0.3))
    forward = forward[
        (forward.current_A > _CLEAR_OF_FLOOR * floor_A)
        & (forward.current_A < top_A)
        & (forward.voltage_V > _LEAST_BIAS * BOLTZMANN_V_K * sensor_K)
    ]
    if len(forward) < FEWEST_POINTS:
        return None
    forward = forward[_evenly(forward.voltage_V, forward.current_A, most_points)]
    biased = points[np.abs(points.voltage_V) >= min(0.1, forward.voltage_V[-1])]
    most_A = 1.2 * np.abs(biased.current_A) + 4 * floor_A + offset_A
    return Sheet(
        curve,
        sensor_K,
        math.hypot(
            max(options.temperature_uncertainty_K, _LEAST_SENSOR_ERROR_K),
            curve.temperature_error_K or 0,
            (curve.temperature_drift_K or 0) / 2,
        ),
        record.polarity,
        forward.voltage_V,
        forward.current_A,
        np.hypot(forward.sigma_A, offset_A / 10) / forward.current_A,
        _top_resistance_ohm(forward.voltage_V, forward.current_A),
        float((most_A / np.abs(biased.voltage_V)).min()),
        5 * floor_A + offset_A,
    )


def _evenly(voltage_V: Array, current_A: Array, most: int) -> Indices:
    """No more than `most` readings, evenly spaced along the curve as a log plot shows it."""
    if len(voltage_V) <= most:
        return np.arange(len(voltage_V))
    rise = np.maximum.accumulate(np.log(current_A))
    along = rise / (np.ptp(rise) + 1e-9) + voltage_V / np.ptp(voltage_V)
    return np.unique(np.searchsorted(along, np.linspace(along[0], along[-1], most)))


def _top_resistance_ohm(voltage_V: Array, current_A: Array) -> float:
    """From V = a + b ln I + Rs I over the top two decades."""
    top = current_A >= min(current_A.max() / 100, np.sort(current_A)[-5])
    scaled = current_A[top] / current_A.max()
    design = np.column_stack((np.ones(len(scaled)), np.log(scaled), scaled))
    drop_V = np.linalg.lstsq(design, voltage_V[top], rcond=None)[0][2]
    return float(np.clip(drop_V / current_A.max(), 0, 0.98 * (voltage_V / current_A).min()))
