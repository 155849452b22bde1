"""Norde's minimum, for an ideal diode."""

import numpy as np
from numpy.typing import ArrayLike

from schottky.fitting.junctions import SLOPE
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.methods.shared.calling import curve_of, run_alone
from schottky.methods.shared.graphical import Graphical
from schottky.methods.shared.norde_minimum import around_minimum, find_minimum, norde_plot
from schottky.options import Options
from schottky.results import MethodResult


def norde(
    voltage_V: ArrayLike,
    current_A: ArrayLike,
    temperature_K: float | None = None,
    *,
    area_cm2: float | None = None,
    richardson_A_cm2_K2: float | None = None,
    window_V: tuple[float, float] | None = None,
    options: Options | None = None,
) -> MethodResult:
    """At the minimum of F = V/2 - b ln(I / S A* T^2): barrier = F + V/2 - b, and Rs = b / I.

    Takes n = 1, and overstates both values otherwise.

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
        Its `values` are `barrier_eV`, `saturation_current_A`, `series_resistance_ohm`, each with
        its errors. One that the data do not determine is left out, and data that cannot be used
        give the status "not_applicable".

    References
    ----------
    Norde, J. Appl. Phys. 50, 5052 (1979).
    """
    curve = curve_of(voltage_V, current_A, temperature_K, area_cm2, richardson_A_cm2_K2)
    return run_alone("norde", curve, window_V, options)


def extract(prepared: PreparedCurve) -> MethodResult:
    prepared.require_temperature()
    thermal_V = prepared.thermal_V
    window = around_minimum(prepared, "norde", 2 * thermal_V)
    minimum = find_minimum(window, 2 * thermal_V)
    ideality = 1 / (prepared.thermionic().parameters[SLOPE] * thermal_V)
    findings = Graphical(
        prepared, minimum.near, f"Norde's method takes n = 1, and here n = {ideality:.2f}"
    )
    findings.saturation(np.log(minimum.current_A) - minimum.voltage_V / thermal_V + 1)
    findings.resistance(thermal_V / minimum.current_A)
    return findings.result(window.points.window_V, norde_plot(prepared, window, 2, minimum))
