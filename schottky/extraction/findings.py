"""Collect a method's raw estimates, and turn them into named values with both uncertainties."""

import math
from dataclasses import dataclass, field

from schottky.errors import NotApplicable
from schottky.extraction.sweep import Sweep
from schottky.physics import BOLTZMANN_V_K, Array
from schottky.quantities import quantity
from schottky.results import MethodResult, Plot, Value

_LARGEST_THERMIONIC_IDEALITY = 2.2
_LARGEST_BARRIER_EV = 3.5
_VAGUE_BARRIER_EV = 0.03
_UNKNOWN_BARRIER_EV = 0.15
_VAGUE_IDEALITY = 0.1


@dataclass
class Findings:
    """A result in the making. `contact` is "", "_high" or "_low"."""

    sweep: Sweep
    values: dict[str, Value] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        self.notes.append(message)

    def warn(self, message: str | None) -> None:
        if message:
            self.doubts.append(message)

    def add(
        self, name: str, value: float, stderr: float | None = None, systematic: float | None = None
    ) -> None:
        if all(math.isfinite(number or 0) for number in (value, stderr, systematic)):
            errors = (
                None if error is None else abs(float(error)) for error in (stderr, systematic)
            )
            self.values[name] = Value(float(value), *errors)

    def add_current(self, name: str, log_current: float, log_error: float) -> None:
        if abs(log_current) < 700:
            self.add(name, math.exp(log_current), math.exp(log_current) * log_error)
            if remark := factor_remark(
                quantity(name).label.lower().replace(", ", " of the "), log_error
            ):
                self.note(remark)

    def add_saturation(self, log_current: float, log_error: float, contact: str = "") -> None:
        """The saturation current and, where it can be had, the barrier."""
        if not log_error * self.sweep.thermal_V < _UNKNOWN_BARRIER_EV:
            self.warn("These data do not determine the saturation current and the barrier.")
            return
        self.add_current(f"saturation_current{contact}_A", log_current, log_error)
        curve, options, limit = self.sweep.curve, self.sweep.options, self.sweep.log_emission_limit
        if limit is None or curve.temperature_K is None:
            self.note(missing_for_barrier(self.sweep))
            return
        thermal_V = self.sweep.thermal_V
        barrier_eV, error_eV = thermal_V * (limit - log_current), thermal_V * log_error
        if not 0 < barrier_eV < _LARGEST_BARRIER_EV:
            self.warn(
                f"A barrier of {barrier_eV:.2g} eV is not physical, and is left out. "
                "Check the area, the temperature and the unit of the current."
            )
            return
        per_kelvin = barrier_eV / curve.temperature_K + 2 * BOLTZMANN_V_K
        systematic = math.hypot(
            per_kelvin * self._temperature_error_K(),
            thermal_V * options.area_uncertainty,
            thermal_V * options.richardson_uncertainty,
        )
        self.add(f"barrier{contact}_eV", barrier_eV, error_eV, systematic)
        if error_eV > _VAGUE_BARRIER_EV:
            self.warn("These data determine the barrier only poorly.")

    def add_ideality(self, slope_V: float, error_V: float, contact: str = "") -> None:
        """The ideality factor from n kT/q, or that voltage itself if T is unknown."""
        if not slope_V > error_V:
            which = f" of the {contact[1:]}er barrier" if contact else ""
            self.warn(f"These data do not determine the ideality factor{which}.")
            return
        temperature_K = self.sweep.curve.temperature_K
        if temperature_K is None:
            self.add("slope_voltage_V", slope_V, error_V)
            self.warn("The ideality factor and the barrier need the temperature (--temperature).")
            return
        ideality, error = slope_V / self.sweep.thermal_V, error_V / self.sweep.thermal_V
        systematic = ideality * self._temperature_error_K() / temperature_K
        self.add(f"ideality{contact}", ideality, error, systematic)
        if error > _VAGUE_IDEALITY * ideality:
            self.warn("These data determine the ideality factor only poorly.")
        elif ideality > _LARGEST_THERMIONIC_IDEALITY:
            self.warn(
                f"An ideality factor of {ideality:.3g} is too high for thermionic emission alone "
                "(tunnelling, an interface layer, an uneven barrier): the barrier is only apparent."
            )
        elif ideality < 0.98 - 2 * math.hypot(error, systematic):
            self.warn(
                f"An ideality factor of {ideality:.3g} is below 1, which no diode has. "
                "The sample was probably colder than the stated temperature."
            )

    def add_resistance(
        self, value: float, error: float, name: str = "series_resistance_ohm"
    ) -> None:
        label = quantity(name).label.lower().replace("h(i)", "H(I)")
        if value > error and value > 0:
            self.add(name, value, error)
            if value < 3 * error:
                self.note(f"The {label} is barely determined: sweep to a higher current.")
        elif value < -3 * error:
            self.warn(f"The {label} comes out negative, and is left out: the curve bends upward.")
        elif math.isfinite(value + error):
            self.note(
                f"The {label} is too small to see in this range: "
                f"below {max(value, 0) + 2 * error:.2g} Ω."
            )

    def result(
        self,
        window_V: tuple[float, float],
        *plots: Plot,
        profile: dict[str, Array] | None = None,
        junction_law: str | None = None,
    ) -> MethodResult:
        messages = tuple(dict.fromkeys((*self.doubts, *self.notes)))
        if not self.values and not profile:
            raise NotApplicable(" ".join(messages) or "These data determine no value.")
        return MethodResult(
            "warning" if self.doubts else "ok",
            messages,
            self.sweep.turned(window_V),
            self.values,
            plots,
            profile or {},
            junction_law,
        )

    def _temperature_error_K(self) -> float:
        drift_K = self.sweep.curve.temperature_drift_K or 0.0
        return math.hypot(self.sweep.options.temperature_uncertainty_K, drift_K / math.sqrt(12))


def factor_remark(words: str, log_error: float) -> str:
    """For a value fitted by its logarithm, a large error is a factor, and not a sum."""
    if not log_error > 0.5:
        return ""
    return f"The {words} is known only within a factor of {math.exp(min(log_error, 99)):.2g}."


def missing_for_barrier(sweep: Sweep) -> str:
    """What the user must add to get a barrier; empty if nothing."""
    curve = sweep.curve
    needs = (
        (curve.area_cm2, "an area (--area)"),
        (curve.richardson_A_cm2_K2, "a Richardson constant (--material or --richardson)"),
        (curve.temperature_K, "a temperature (--temperature)"),
    )
    missing = [words for known, words in needs if known is None]
    return f"A barrier needs {' and '.join(missing)}." if missing else ""
