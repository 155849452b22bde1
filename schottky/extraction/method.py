"""Turn a function of a prepared sweep into a public function over plain arrays."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from schottky.curve import Curve
from schottky.errors import NotApplicable
from schottky.extraction.sweep import Sweep
from schottky.options import Options
from schottky.results import MethodResult

_log = logging.getLogger(__name__)

_ARGUMENTS = """
    Takes voltage_V [V] and current_A [A] as measured, in any order, and optionally
    temperature_K [K], area_cm2 [cm2], richardson_A_cm2_K2 [A/cm2/K2], window_V (lowest and
    highest voltage to use) and options. Data it cannot use give the status "not_applicable".
    """
_WORRYING_DRIFT_K = 1.0


class CurveMethod(Protocol):
    def __call__(
        self,
        voltage_V: ArrayLike,
        current_A: ArrayLike,
        temperature_K: float | None = None,
        *,
        area_cm2: float | None = None,
        richardson_A_cm2_K2: float | None = None,
        window_V: tuple[float, float] | None = None,
        options: Options | None = None,
    ) -> MethodResult: ...

    def on_sweep(self, sweep: Sweep) -> MethodResult:
        """The same, sharing one preparation with other methods."""


def over_arrays(extract: Callable[[Sweep], MethodResult]) -> CurveMethod:
    name = extract.__name__

    def on_sweep(sweep: Sweep) -> MethodResult:
        return _with_doubts(guarded(lambda: extract(sweep)), sweep)

    def method(
        voltage_V: ArrayLike,
        current_A: ArrayLike,
        temperature_K: float | None = None,
        *,
        area_cm2: float | None = None,
        richardson_A_cm2_K2: float | None = None,
        window_V: tuple[float, float] | None = None,
        options: Options | None = None,
    ) -> MethodResult:
        curve = Curve(
            np.asarray(voltage_V),
            np.asarray(current_A),
            temperature_K,
            area_cm2=area_cm2,
            richardson_A_cm2_K2=richardson_A_cm2_K2,
        )
        options = options or Options()
        if window_V is not None:
            options = replace(options, windows_V={**options.windows_V, name: window_V})
        return on_sweep(Sweep(curve, options))

    method.__name__ = method.__qualname__ = name
    method.__module__ = extract.__module__
    method.__doc__ = f"{extract.__doc__}{_ARGUMENTS}"
    method.__dict__["on_sweep"] = on_sweep
    return cast(CurveMethod, method)


def guarded(extract: Callable[[], MethodResult]) -> MethodResult:
    """One method's failure must never stop the others, nor a measurement."""
    try:
        # Overflow on hopeless data is expected; values that are not finite are left out.
        with np.errstate(all="ignore"):
            return extract()
    except NotApplicable as refusal:
        return MethodResult("not_applicable", (str(refusal),))
    except Exception as error:
        _log.debug("A method failed", exc_info=True)
        message = f"The calculation broke down on these data ({type(error).__name__}: {error})."
        return MethodResult("not_applicable", (message,))


def _with_doubts(result: MethodResult, sweep: Sweep) -> MethodResult:
    for doubt in sweep.record.doubts:
        result = result.warned(doubt)
    temperature_K, drift_K = sweep.curve.temperature_K, sweep.curve.temperature_drift_K
    if drift_K and drift_K > min(_WORRYING_DRIFT_K, 0.01 * (temperature_K or math.inf)):
        result = result.warned(f"The temperature moved by {drift_K:.2g} K during the sweep.")
    return result
