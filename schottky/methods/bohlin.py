"""Norde's minimum, generalised to any ideality factor."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from schottky.errors import NotApplicable
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.messages import Message
from schottky.methods.conventional import straight_line
from schottky.methods.shared.calling import curve_of, run_alone
from schottky.methods.shared.ensemble import MEASURED, Ensemble, scatter
from schottky.methods.shared.fit_windows import resistive_window
from schottky.methods.shared.graphical import Graphical
from schottky.methods.shared.norde_minimum import (
    Minimum,
    find_minimum,
    norde_plot,
    steepest_and_flattest_V,
)
from schottky.options import Options
from schottky.results import MethodResult


def bohlin(
    voltage_V: ArrayLike,
    current_A: ArrayLike,
    temperature_K: float | None = None,
    *,
    area_cm2: float | None = None,
    richardson_A_cm2_K2: float | None = None,
    window_V: tuple[float, float] | None = None,
    options: Options | None = None,
) -> MethodResult:
    """At the minimum of F = V/α - b ln(I / S A* T^2), with n from `conventional`:
    barrier = F + (α - n)(V/α - b) / n, and Rs = (α - n) b / I.

    α is 2 where n < 2 and that minimum lies in the data, else it is chosen above n.

    Parameters
    ----------
    voltage_V, current_A : array-like
        The readings [V], [A], as measured. Forward bias may have either sign.
    temperature_K : float, optional
        Of the sample [K]. The method does not apply without it.
    area_cm2, richardson_A_cm2_K2 : float, optional
        Contact area S [cm2] and Richardson constant A* [A/cm2/K2]. A barrier needs both.
    window_V : (float, float), optional
        Lowest and highest voltage to use [V], in the data's own sign. Automatic if left out.
    options : Options, optional
        The uncertainties of temperature, area and A*.

    Returns
    -------
    MethodResult
        Its `values` are `barrier_eV`, `saturation_current_A`, `ideality`, `series_resistance_ohm`,
        `alpha`, each with its errors. One that the data do not determine is left out, and data
        that cannot be used give the status "not_applicable".

    References
    ----------
    Aldemir, Kökce and Özdemir, Sakarya Univ. J. Sci. (2017), doi:10.16984/saufenbilder.279996, eq.
    9-11.
    """
    curve = curve_of(voltage_V, current_A, temperature_K, area_cm2, richardson_A_cm2_K2)
    return run_alone("bohlin", curve, window_V, options)


def extract(prepared: PreparedCurve) -> MethodResult:
    prepared.require_temperature()
    window, thermal_V = resistive_window(prepared, "bohlin"), prepared.thermal_V
    slope_V = 1 / straight_line(prepared)[1].slope
    alpha, minimum = _alpha_and_minimum(window, float(slope_V[MEASURED]), thermal_V)
    drop_V = alpha * thermal_V - slope_V
    why = "the ideality at the minimum of F differs from that of the straight part"
    findings = Graphical(prepared, minimum.near, why)
    findings.saturation(np.log(minimum.current_A) - (minimum.voltage_V - drop_V) / slope_V)
    findings.ideality(slope_V)
    findings.resistance(drop_V / minimum.current_A)
    if findings.values:
        findings.add("alpha", alpha)
    return findings.result(window.points.window_V, norde_plot(prepared, window, alpha, minimum))


def _alpha_and_minimum(window: Ensemble, slope_V: float, thermal_V: float) -> tuple[float, Minimum]:
    if slope_V < 2 * thermal_V:
        with suppress(NotApplicable):
            minimum = find_minimum(window, 2 * thermal_V)
            if scatter(minimum.current_A) < minimum.current_A[MEASURED] / 5:
                return 2.0, minimum
    room_V = steepest_and_flattest_V(window)[1] - slope_V
    if room_V < 0.1 * slope_V:
        raise NotApplicable(Message("no_minimum_for_any_alpha"))
    alpha = (slope_V + min(room_V / 2, slope_V)) / thermal_V
    return alpha, find_minimum(window, alpha * thermal_V)
