"""Report a graphical method's estimates, and check them against a whole-curve fit."""

import math

import numpy as np

from schottky.fitting.diode_check import why_not_a_diode
from schottky.fitting.fit import Fit, Scatter
from schottky.fitting.junctions import LOG_SATURATION, SLOPE
from schottky.fitting.prepared_curve import PreparedCurve, once
from schottky.fitting.regression import Resistance
from schottky.fitting.solver import RESISTANCE
from schottky.messages import Message
from schottky.methods.shared.ensemble import MEASURED, TWIN, Ensemble, scatter
from schottky.methods.shared.findings import Findings
from schottky.methods.shared.series_resistance import series_resistance
from schottky.physics import Array

#: A method may differ from the fit by this much before it is doubted.
_BARRIER_TOLERANCE_EV = 0.01
_IDEALITY_TOLERANCE = 0.03
_RESISTANCE_TOLERANCE = 0.1


_NOT_IDEAL = "over this window the curve is not one exponential with a constant resistance"


class Graphical(Findings):
    """Findings from an ensemble. Each estimate is an array with an entry for every row."""

    def __init__(
        self,
        prepared: PreparedCurve,
        ensemble: Ensemble,
        why: str = _NOT_IDEAL,
        fit: Fit | None = None,
    ) -> None:
        """`why` explains a disagreement with `fit`, which is the thermionic one unless given."""
        super().__init__(prepared)
        self.fit = fit or prepared.thermionic()
        self.why = why
        self.widening = _widening(ensemble) if fit is None else math.sqrt(fit.scatter.variance)
        self._fit_name = "back-to-back" if fit else "thermionic"
        self._differences: list[str] = []
        self.warn(None if fit else why_not_a_diode(prepared))

    def saturation(
        self, log_current: Array, contact: str = "", index: int = LOG_SATURATION
    ) -> None:
        tolerance = _BARRIER_TOLERANCE_EV / self.prepared.thermal_V
        expected = self.fit.parameters[index], self.fit.errors[index]
        error, gap = self._compared(log_current, *expected, tolerance)
        self.add_saturation(log_current[MEASURED], error, contact)
        if gap and self.prepared.log_emission_limit is not None:
            self._differs(
                f"the barrier is {1000 * abs(gap) * self.prepared.thermal_V:.0f} meV", -gap
            )
        elif gap:
            self._differs(f"the saturation current is {math.exp(min(abs(gap), 99)):.2g} times", gap)

    def ideality(self, slope_V: Array, contact: str = "", index: int = SLOPE) -> None:
        fitted_V = 1 / self.fit.parameters[index]
        fitted_error_V = self.fit.errors[index] * fitted_V**2
        error, gap = self._compared(
            slope_V, fitted_V, fitted_error_V, _IDEALITY_TOLERANCE * fitted_V
        )
        self.add_ideality(slope_V[MEASURED], error, contact)
        if gap:
            self._differs(f"the ideality is {100 * abs(gap) / fitted_V:.0f} %", gap)

    def resistance(self, resistance_ohm: Array, name: str = "series_resistance_ohm") -> None:
        fitted, fitted_error = self.fit.parameters[RESISTANCE], self.fit.errors[RESISTANCE]
        if self._fit_name == "thermionic":
            # On the twin the method should find the fit's own, which may not be the one quoted.
            resistance_ohm, (quoted, fitted_error, _) = (
                resistance_ohm.copy(),
                _quoted(self.prepared),
            )
            resistance_ohm[TWIN] *= quoted / fitted if fitted > 0 else 1
            fitted = quoted
        tolerance = _RESISTANCE_TOLERANCE * max(fitted, fitted_error)
        error, gap = self._compared(resistance_ohm, fitted, fitted_error, tolerance)
        self.add_resistance(resistance_ohm[MEASURED], error, name)
        if gap and name == "series_resistance_ohm":
            self._differs(f"the resistance is {abs(gap):.3g} Ω", gap)

    def plain(self, name: str, rows: Array) -> None:
        self.add(name, rows[MEASURED], self.error(rows))

    def error(self, rows: Array) -> float:
        return float(scatter(rows)) * self.widening

    def _compared(
        self, rows: Array, fitted: float, fitted_error: float, tolerance: float
    ) -> tuple[float, float]:
        """The error bar, with the method's own bias; and the gap to the fit, if that matters.

        A bias beyond the tolerance is not hidden in the error bar: it shows as a gap.
        """
        noise = float(scatter(rows))
        bias = float(np.nan_to_num(abs(rows[TWIN] - fitted), nan=tolerance))
        error = math.hypot(noise * self.widening, min(bias, tolerance))
        gap = float(rows[MEASURED] - fitted)
        matters = abs(gap) > max(tolerance, 3 * math.hypot(noise, fitted_error))
        matters = matters or min(bias, abs(gap)) > max(tolerance, noise)
        return error, gap if matters else 0.0

    def _differs(self, words: str, gap: float) -> None:
        """Keep one sentence about all differences, at the head of the messages."""
        if self._differences:
            del self.doubts[0]
        self._differences.append(f"{words} {'higher' if gap > 0 else 'lower'}")
        differences = " and ".join(self._differences)
        self.doubts.insert(
            0,
            Message("differs_from_fit", fit=self._fit_name, differences=differences, why=self.why),
        )


@once
def _quoted(prepared: PreparedCurve) -> Resistance:
    return series_resistance(Findings(prepared), prepared.thermionic())


def _widening(ensemble: Ensemble) -> float:
    """By how much the points stray from a diode with a resistor, beyond their noise."""
    if len(ensemble) < 8:
        return 1.0
    level_V, resistance, slope_V = (column[:2, None] for column in ensemble.resistor_diode())
    model_V = level_V + resistance * ensemble.current_A[:2] + slope_V * ensemble.log_current[:2]
    # What the twin misses too is the method's own bias, which is counted apart.
    misses = (ensemble.voltage_V - model_V) / ensemble.sigma_V
    found = min(
        (Scatter.of(row, 3) for row in (misses[0], misses[0] - misses[1])),
        key=lambda one: one.variance,
    )
    return math.sqrt(max(found.variance, 1.0))
