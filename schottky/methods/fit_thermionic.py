"""The whole-curve fit of one diode."""

import numpy as np
from numpy.typing import ArrayLike

from schottky.fitting.diode_check import why_not_a_diode
from schottky.fitting.junctions import LOG_SATURATION, SLOPE
from schottky.fitting.modulation import fit_modulated
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.fitting.stability import range_errors
from schottky.messages import Message
from schottky.methods.shared.calling import curve_of, run_alone
from schottky.methods.shared.findings import Findings
from schottky.methods.shared.fit_result import fit_result
from schottky.methods.shared.series_resistance import falling_resistance, series_resistance
from schottky.options import Options
from schottky.results import MethodResult


def fit_thermionic(
    voltage_V: ArrayLike,
    current_A: ArrayLike,
    temperature_K: float | None = None,
    *,
    area_cm2: float | None = None,
    richardson_A_cm2_K2: float | None = None,
    window_V: tuple[float, float] | None = None,
    options: Options | None = None,
) -> MethodResult:
    """I = I0 exp(Vj / nb) [1 - exp(-Vj / c)] + Vj / Rsh, with Vj = V - I Rs and b = kT/q.

    Both c = nb (Shockley) and c = b (Rhoderick) are tried; the shunt is kept where the data call
    for it. Points are weighted by the noise found in the curve. Where the model fails, a leak
    that is not ohmic, a resistance that falls with the current and a shorter range are tried; Rs
    may then come from a range of its own.

    Parameters
    ----------
    voltage_V, current_A : array-like
        The readings [V], [A], as measured. Forward bias may have either sign.
    temperature_K : float, optional
        Of the sample [K]. Without it, `slope_voltage_V` = nkT/q takes the place of n.
    area_cm2, richardson_A_cm2_K2 : float, optional
        Contact area S [cm2] and Richardson constant A* [A/cm2/K2]. A barrier needs both.
    window_V : (float, float), optional
        Lowest and highest voltage to use [V], in the data's own sign. Automatic if left out.
    options : Options, optional
        The uncertainties of temperature, area and A*.

    Returns
    -------
    MethodResult
        Its `values` are `barrier_eV`, `saturation_current_A`, `ideality`, `series_resistance_ohm`
        and any `shunt_resistance_ohm`, each with its errors. One that the data do not determine is
        left out, and data that cannot be used give the status "not_applicable".

    References
    ----------
    Rhoderick and Williams (1988).
    """
    curve = curve_of(voltage_V, current_A, temperature_K, area_cm2, richardson_A_cm2_K2)
    return run_alone("fit_thermionic", curve, window_V, options)


def extract(prepared: PreparedCurve) -> MethodResult:
    given = prepared.given_points("fit_thermionic", 5)
    modulated = None if given else fit_modulated(prepared)
    fit = prepared.fitter().fit(given) if given else modulated or prepared.thermionic()
    findings = Findings(prepared)
    findings.warn(why_not_a_diode(prepared))
    resistance = None
    if modulated:
        findings.note(falling_resistance(modulated))
    elif not given:
        resistance = series_resistance(findings, fit)
    slope, (log_error, slope_error) = fit.parameters[SLOPE], fit.errors[[LOG_SATURATION, SLOPE]]
    if not given and (pull := prepared.fitter().ideality_pull(fit)):
        sense = "higher" if pull > 0 else "lower"
        findings.warn(Message("differs_from_straight_part", percent=100 * abs(pull), sense=sense))
        middle_V = sum(prepared.straight().window_V) / 2
        slope_error = max(slope_error, abs(pull) * slope)
        log_error = max(log_error, abs(pull) * slope * middle_V)
    if not given:
        by_range = range_errors(fit, resistance and resistance.value_ohm)
        log_error, slope_error = np.hypot((log_error, slope_error), by_range)
    findings.add_saturation(fit.parameters[LOG_SATURATION], log_error)
    findings.add_ideality(1 / slope, slope_error / slope**2)
    return fit_result(
        findings, fit, "Thermionic fit", window_given=bool(given), resistance=resistance
    )
