"""The fits that labs write for themselves, as yardsticks for speed and accuracy."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

import lmfit
import numpy as np
from known_diodes import Array, random_thermionic
from scipy.optimize import least_squares
from scipy.special import lambertw


def lambert_fit(voltage_V: Array, current_A: Array, thermal_V: float) -> float:
    """ln I0 from an unweighted fit of ln I above 1 nA, started from a line through its foot."""
    used = (current_A > 1e-9) & (voltage_V > 3 * thermal_V)
    voltage_V, log_current = voltage_V[used], np.log(current_A[used])
    foot = max(len(voltage_V) // 4, 3)
    slope, intercept = np.polyfit(voltage_V[:foot], log_current[:foot], 1)
    parameters = lmfit.Parameters()
    parameters.add("log_saturation", intercept)
    parameters.add("ideality", 1 / (slope * thermal_V), min=0.5, max=10)
    parameters.add("resistance", np.diff(voltage_V[-5::4])[0] / np.diff(current_A[-5::4])[0], min=0)

    def residual(trial: lmfit.Parameters) -> Array:
        saturation_A, slope_V = math.exp(trial["log_saturation"]), trial["ideality"] * thermal_V
        resistance = trial["resistance"].value + 1e-9
        exponent = np.minimum((voltage_V + saturation_A * resistance) / slope_V, 700)
        argument = saturation_A * resistance / slope_V * np.exp(exponent)
        model_A = slope_V / resistance * lambertw(argument).real - saturation_A
        return np.log(np.maximum(model_A, 1e-300)) - log_current

    return float(lmfit.minimize(residual, parameters).params["log_saturation"].value)


def vectorised_fit(
    voltage_V: Array, current_A: Array, thermal_V: float, law: str, start: Sequence[float]
) -> Array:
    """ln I0 and n of both contacts, and Rs, by SciPy's least_squares, with no loop over points.

    The bias follows from the drop across the reversed contact without solving, so the model is
    tabulated for each sign of the bias, and interpolated at the measured voltages.
    """
    drops_V = np.abs(voltage_V).max() * np.geomspace(1e-9, 1, 600)
    knee_A = 1e-3 * np.abs(current_A).max()

    def log_passed(sign: int, log_saturation: float, ideality: float) -> Array:
        slope = 1 / (ideality * thermal_V)
        rate = slope if law == "shockley" else 1 / thermal_V
        growth = slope if sign > 0 else rate - slope
        return log_saturation + growth * drops_V + np.log(-np.expm1(-rate * drops_V))

    def branch_A(bias_V: Array, forward: Array, reverse: Array, resistance: float) -> Array:
        logs = log_passed(-1, *reverse)
        forward_V = np.interp(logs, log_passed(1, *forward), drops_V)
        return np.exp(np.interp(bias_V, forward_V + drops_V + resistance * np.exp(logs), logs))

    def residual(trial: Array) -> Array:
        first, second, resistance = trial[:2], trial[2:4], trial[4]
        model_A = np.where(
            voltage_V > 0,
            branch_A(voltage_V, first, second, resistance),
            -branch_A(-voltage_V, second, first, resistance),
        )
        return (model_A - current_A) / np.hypot(current_A, knee_A)

    least = (-np.inf, 1, -np.inf, 1, 0)
    return least_squares(residual, start, bounds=(least, np.inf), x_scale="jac").x


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs, which is the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)


def one_lmfit_s(rng: np.random.Generator) -> float:
    """The unit of cost: the usual script's time for one curve of 200 points."""
    fits = [
        partial(lambert_fit, trial.voltage_V, trial.measure(rng), trial.diode.thermal_V)
        for trial in (random_thermionic(rng, 200) for _ in range(100))
    ]
    return seconds(lambda: [fit() for fit in fits]) / len(fits)


def verdict(label: str, figure: str, target: str, met: bool) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {label}: {figure} (target: {target})")
    return met
