"""Call a method, alone or among the others, so that its failure is a result and no error."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.faults import our_fault
from schottky.fitting.diode_check import why_no_rectifier
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.messages import Message
from schottky.options import Options
from schottky.registry import METHODS
from schottky.results import MethodResult

FOR_TWO_CONTACTS = {"nouchi", "bhattacharya", "fit_back_to_back"}
#: A drift above this, or above this share of the temperature, shifts a barrier by millivolts.
_WORRYING_DRIFT_SHARE = 0.01
_WORRYING_DRIFT_K = 1.0


def curve_of(
    voltage_V: ArrayLike,
    current_A: ArrayLike,
    temperature_K: float | None,
    area_cm2: float | None,
    richardson_A_cm2_K2: float | None,
) -> Curve:
    readings = np.asarray(voltage_V), np.asarray(current_A)
    return Curve(
        *readings, temperature_K, area_cm2=area_cm2, richardson_A_cm2_K2=richardson_A_cm2_K2
    )


def run_alone(
    name: str, curve: Curve, window_V: tuple[float, float] | None, options: Options | None
) -> MethodResult:
    options = options or Options()
    if window_V is not None:
        options = replace(options, windows_V={**options.windows_V, name: window_V})
    return run_method(name, PreparedCurve(curve, options))


def run_method(name: str, prepared: PreparedCurve) -> MethodResult:
    """One method on a curve whose preparation and fits it shares with the others."""

    def extract() -> MethodResult:
        result: MethodResult = METHODS[name].module.extract(prepared)
        takes_one_diode = name not in FOR_TWO_CONTACTS and not METHODS[name].further
        why = why_no_rectifier(prepared) if takes_one_diode else None
        return result.warned(why) if why else result

    return _with_doubts(guarded(extract), prepared)


def guarded(extract: Callable[[], MethodResult]) -> MethodResult:
    """One method's failure must never stop the others, nor a measurement."""
    try:
        # Overflow on hopeless data is expected; values that are not finite are left out.
        with np.errstate(all="ignore"):
            return extract()
    except NotApplicable as refusal:
        return MethodResult("not_applicable", (refusal.message,))
    except Exception as error:
        return MethodResult("not_applicable", (our_fault(error),))


def _with_doubts(result: MethodResult, prepared: PreparedCurve) -> MethodResult:
    for doubt in prepared.record.doubts:
        result = result.warned(doubt)
    temperature_K, drift_K = prepared.curve.temperature_K, prepared.curve.temperature_drift_K
    if drift_K and drift_K > min(
        _WORRYING_DRIFT_K, _WORRYING_DRIFT_SHARE * (temperature_K or math.inf)
    ):
        result = result.warned(Message("temperature_drifted", drift_K=drift_K))
    return result
