"""The fits that labs write for themselves with lmfit, as yardsticks for speed and accuracy."""

import math
import time
from collections.abc import Callable, Sequence

import lmfit
import numpy as np
from known_diodes import Array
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


def _bisect(rising: Callable[[float], float], low: float, high: float) -> float:
    """To one part in 1e12 of the bracket, which lmfit's numerical derivatives need."""
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (low, middle) if rising(middle) > 0 else (middle, high)
    return (low + high) / 2


def bisection_fit(
    voltage_V: Array, current_A: Array, thermal_V: float, law: str, start: Sequence[float]
) -> list[float]:
    """ln I0 and n of both contacts, and Rs, solving V = V1 + V2 + I Rs for each point.

    Shockley's law inverts in closed form. Rhoderick's needs a second bisection inside the first.
    """
    reach_V, reach_A = float(np.abs(voltage_V).max()), float(np.abs(current_A).max())

    def drop_V(current: float, saturation_A: float, ideality: float) -> float:
        if law == "shockley":
            return ideality * thermal_V * math.log(max(1 + current / saturation_A, 1e-300))
        return _bisect(
            lambda V: (
                -saturation_A * math.exp(V / thermal_V / ideality) * math.expm1(-V / thermal_V)
                - current
            ),
            -reach_V,
            reach_V,
        )

    def residual(trial: lmfit.Parameters) -> Array:
        log_1, n_1, log_2, n_2, resistance = trial.valuesdict().values()
        first_A, second_A = math.exp(log_1), math.exp(log_2)

        def solved_A(bias_V: float) -> float:
            return _bisect(
                lambda J: (
                    drop_V(J, first_A, n_1) - drop_V(-J, second_A, n_2) + J * resistance - bias_V
                ),
                -3 * reach_A,
                3 * reach_A,
            )

        model_A = np.array([solved_A(bias_V) for bias_V in voltage_V.tolist()])
        return (model_A - current_A) / np.hypot(current_A, 1e-3 * reach_A)

    parameters = lmfit.Parameters()
    names = ("log_1", "n_1", "log_2", "n_2", "resistance")
    for name, value, least in zip(names, start, (-math.inf, 1, -math.inf, 1, 0), strict=True):
        parameters.add(name, value, min=least)
    return list(lmfit.minimize(residual, parameters).params.valuesdict().values())


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least of a few runs, which is the one that other programs disturbed least."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        job()
        times.append(time.perf_counter() - started)
    return min(times)


def verdict(label: str, figure: str, target: str, met: bool) -> bool:
    print(f"{'ok  ' if met else 'MISS'} {label}: {figure} (target: {target})")
    return met
