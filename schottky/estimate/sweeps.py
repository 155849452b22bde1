"""What the estimate reads from each curve of a series, and which curves it cannot use."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import i0e

from schottky.bench_floor import common_floor_A
from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.estimate.plateau import Plateau, plateau_of
from schottky.estimate.ripple import ripple_V
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.options import Options
from schottky.physics import BOLTZMANN_V_K, Array
from schottky.results import CurveAnalysis

#: Scattering by ionised donors raises a resistance as T^-1.5 at most. Only lost carriers do more.
_FREEZING_POWER = 2.0
#: A frozen sample has this many times the least resistance of its series.
_FROZEN_RATIO = 2.0
#: Dopants that are still frozen above this leave no cold end to cut off.
_WARMEST_FREEZING_K = 200.0
#: One diode's plateau lies this close to the line through its neighbours', even with a poor sensor.
_SMOOTH_EV = 0.025
#: Among fewer curves, the steps are so long that a series' own bend may exceed that.
_FEWEST_TO_TELL_DIODES = 12
#: The resistance is compared across these shares of the current that every curve reaches.
_SHARES = np.geomspace(0.003, 0.3, 5)


@dataclass(frozen=True, eq=False)
class Sweep:
    temperature_K: float
    plateau: Plateau | None
    #: Of the forward readings above the floor. ln I never falls.
    voltage_V: Array
    log_current: Array
    floor_A: float

    def resistances_ohm(self, currents_A: Array) -> Array:
        """dV/dI between these currents, less the junction's own."""
        assert self.plateau
        logs = np.log(currents_A)
        slope_V = BOLTZMANN_V_K * self.temperature_K / max(1 - self.plateau.slope, 0.05)
        rises_V = np.diff(np.interp(logs, self.log_current, self.voltage_V, left=math.nan))
        return (rises_V - slope_V * np.diff(logs)) / np.diff(currents_A)


# A night's series is estimated anew after every sweep.
_SWEEPS: WeakKeyDictionary[Curve, Sweep] = WeakKeyDictionary()
_RIPPLES: WeakKeyDictionary[Curve, float] = WeakKeyDictionary()


def sweeps_of(analyses: Sequence[CurveAnalysis]) -> dict[Curve, Sweep]:
    """Of the curves that are a diode's and have a plateau, coldest first."""
    floor_A = common_floor_A(analyses)
    usable = [one for one in analyses if one.best and one.curve.temperature_K]
    usable.sort(key=lambda one: one.curve.temperature_K or 0)
    found = {one.curve: _sweep(one.curve, floor_A * (one.disturbance_A is None)) for one in usable}
    return {curve: sweep for curve, sweep in found.items() if sweep.plateau}


def _sweep(curve: Curve, floor_A: float) -> Sweep:
    if curve not in _SWEEPS or _SWEEPS[curve].floor_A != floor_A:
        kelvin, points = (
            curve.temperature_K or math.nan,
            PreparedCurve(curve, Options(), floor_A).points(),
        )
        forward = points.above_floor()
        log_current = np.maximum.accumulate(np.log(forward.current_A))
        plateau = plateau_of(points, kelvin)
        _SWEEPS[curve] = Sweep(kelvin, plateau, forward.voltage_V, log_current, floor_A)
    return _SWEEPS[curve]


def frozen_up_to_K(sweeps: Sequence[Sweep]) -> float:
    """The warmest temperature at which the carriers have frozen out; zero if there is none."""
    if len(sweeps) < 4:
        return 0.0
    kelvin = np.array([one.temperature_K for one in sweeps])
    currents_A = _SHARES * math.exp(np.median([one.log_current[-1] for one in sweeps]))
    ohm = np.array([one.resistances_ohm(currents_A) for one in sweeps])
    # Where the junction's own resistance is the larger, the difference means nothing.
    junction_ohm = BOLTZMANN_V_K * kelvin[:, None] / currents_A[:-1]
    ohm = np.where(ohm > junction_ohm / 2, ohm, math.nan)
    warmer = np.searchsorted(kelvin, 1.2 * kelvin).clip(max=len(kelvin) - 1)
    steep = ohm > ohm[warmer] * (kelvin[warmer] / kelvin)[:, None] ** _FREEZING_POWER
    least_ohm = np.fmin.reduce(ohm, axis=0)
    frozen = (steep & (ohm > _FROZEN_RATIO * least_ohm))[:, 1:].any(axis=1)
    # It is the cold end that freezes, and a series needs three temperatures above it.
    return float(kelvin[:-3][frozen[:-3] & (kelvin[:-3] < _WARMEST_FREEZING_K)].max(initial=0))


def mixes_diodes(sweeps: dict[Curve, Sweep]) -> bool:
    """Whether the plateaus' levels jump about from one temperature to the next."""
    if len(sweeps) < _FEWEST_TO_TELL_DIODES:
        return False
    kelvin, bias_V, level_eV, slope = np.array([one.plateau for one in sweeps.values()]).T[:4]
    areas = np.array([curve.area_cm2 or 1.0 for curve in sweeps])
    # Plateaus lie at different biases, so all are carried to one current density.
    height_eV = level_eV + BOLTZMANN_V_K * kelvin * np.log(areas) - bias_V
    depth = np.median(height_eV / kelvin)
    volts = bias_V + (height_eV - depth * kelvin) / np.maximum(1 - slope, 0.05)
    share = (kelvin[1:-1] - kelvin[:-2] + 1e-6) / (kelvin[2:] - kelvin[:-2] + 2e-6)
    jumps_V = volts[1:-1] - (1 - share) * volts[:-2] - share * volts[2:]
    return bool(np.median(np.abs(jumps_V)) > _SMOOTH_EV)


def common_ripple_V(sweeps: dict[Curve, Sweep]) -> float:
    """The ripple on the bias, if the two coldest curves show the same one; else zero."""
    found_V = []
    for curve in list(sweeps)[:2]:
        if curve not in _RIPPLES:
            _RIPPLES[curve] = 0.0
            with suppress(NotApplicable):
                _RIPPLES[curve] = ripple_V(PreparedCurve(curve, Options()))
        found_V.append(_RIPPLES[curve])
    return float(np.mean(found_V)) if min(found_V) > 0.75 * max(found_V) else 0.0


def without_ripple(plateau: Plateau, amplitude_V: float) -> Plateau:
    """The mean of exp(x sin) over a cycle is the Bessel function I0(x)."""
    thermal_V = BOLTZMANN_V_K * plateau.temperature_K
    swing = amplitude_V * (1 - plateau.slope) / thermal_V
    return plateau._replace(level_eV=plateau.level_eV + thermal_V * (swing + math.log(i0e(swing))))
