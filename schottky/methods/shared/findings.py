"""Collect a method's raw estimates, and turn them into named values with both uncertainties."""

import math
from dataclasses import dataclass, field

from schottky.errors import NotApplicable
from schottky.fitting.diode_check import IMPOSSIBLE_IDEALITY, LARGEST_THERMIONIC_IDEALITY, too_steep
from schottky.fitting.prepared_curve import PreparedCurve
from schottky.messages import Message, as_message
from schottky.methods.shared.meter import with_meter_errors
from schottky.physics import BOLTZMANN_V_K, Array
from schottky.quantities import quantity
from schottky.results import MethodResult, Plot, Value

#: No diode has n below 1; a fit of an ideal one may come this low.
_LEAST_IDEALITY = 0.98
#: A resistance is clearly seen, of either sign, this many standard errors from zero.
_CLEAR_SIGMAS = 3
#: From this error of its logarithm on, "±" misdescribes a value.
_FACTOR_LOG_ERROR = 0.5
_BARRIER_NEEDS = {
    "area_cm2": "an area",
    "richardson_A_cm2_K2": "a Richardson constant",
    "temperature_K": "a temperature",
}
#: Above the gap of any semiconductor that is measured this way.
_LARGEST_BARRIER_EV = 3.5
#: Errors beyond which a barrier gets a warning (about kT/q), and is left out altogether.
_VAGUE_BARRIER_EV = 0.03
_UNKNOWN_BARRIER_EV = 0.15
#: A relative error that can no longer tell n = 1 from a poor diode.
_VAGUE_IDEALITY = 0.1


@dataclass
class Findings:
    """A result in the making. `contact` is "", "_high" or "_low"."""

    prepared: PreparedCurve
    values: dict[str, Value] = field(default_factory=dict)
    doubts: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    #: Values that a later finding took the ground from.
    unfounded: set[str] = field(default_factory=set)

    def note(self, message: Message | None) -> None:
        if message:
            self.notes.append(message)

    def warn(self, message: Message | None) -> None:
        if message:
            self.doubts.append(message)

    def add(
        self, name: str, value: float, stderr: float | None = None, systematic: float | None = None
    ) -> None:
        if all(math.isfinite(number or 0) for number in (value, stderr, systematic)):
            errors = (
                None if error is None else abs(float(error)) for error in (stderr, systematic)
            )
            self.values[name] = Value(float(value), next(errors), next(errors))

    def add_current(self, name: str, log_current: float, log_error: float) -> None:
        if abs(log_current) < 700 and math.isfinite(math.exp(log_current) * log_error):
            scale_doubt = self.prepared.record.scale_doubt or None
            self.values[name] = Value.from_log(log_current, abs(float(log_error)), scale_doubt)

    def add_saturation(self, log_current: float, log_error: float, contact: str = "") -> None:
        """The saturation current and, where it can be had, the barrier."""
        if not log_error * self.prepared.thermal_V < _UNKNOWN_BARRIER_EV:
            self.warn(Message("barrier_undetermined"))
            return
        self.add_current(f"saturation_current{contact}_A", log_current, log_error)
        curve, options, limit = (
            self.prepared.curve,
            self.prepared.options,
            self.prepared.log_emission_limit,
        )
        if limit is None or curve.temperature_K is None:
            self.note(missing_for_barrier(self.prepared))
            return
        thermal_V = self.prepared.thermal_V
        barrier_eV, error_eV = thermal_V * (limit - log_current), thermal_V * log_error
        if not 0 < barrier_eV < _LARGEST_BARRIER_EV:
            self.warn(Message("barrier_unphysical", barrier_eV=barrier_eV))
            return
        per_kelvin = barrier_eV / curve.temperature_K + 2 * BOLTZMANN_V_K
        systematic = math.hypot(
            per_kelvin * self._temperature_error_K(),
            thermal_V * options.area_uncertainty,
            thermal_V * options.richardson_uncertainty,
            thermal_V * self.prepared.record.scale_doubt,
        )
        self.add(f"barrier{contact}_eV", barrier_eV, error_eV, systematic)
        if error_eV > _VAGUE_BARRIER_EV:
            self.warn(Message("barrier_vague"))

    def add_ideality(self, slope_V: float, error_V: float, contact: str = "") -> None:
        """The ideality factor from n kT/q, or that voltage itself if T is unknown."""
        which = f" of the {contact[1:]}er barrier" if contact else ""
        if not slope_V > error_V:
            self.warn(Message("ideality_undetermined", which=which))
            return
        temperature_K = self.prepared.curve.temperature_K
        if temperature_K is None:
            self.add("slope_voltage_V", slope_V, error_V)
            self.warn(Message("ideality_needs_temperature"))
            return
        ideality, error = slope_V / self.prepared.thermal_V, error_V / self.prepared.thermal_V
        if ideality < IMPOSSIBLE_IDEALITY:
            vague = ideality + 2 * error > 1
            self.warn(
                Message("ideality_undetermined", which=which) if vague else too_steep(slope_V)
            )
            self.unfounded.update(() if vague else [f"barrier{contact}_eV"])
            return
        systematic = ideality * self.temperature_share
        self.add(f"ideality{contact}", ideality, error, systematic)
        if error > _VAGUE_IDEALITY * ideality:
            self.warn(Message("ideality_vague"))
        elif ideality > LARGEST_THERMIONIC_IDEALITY:
            self.warn(Message("ideality_too_high", ideality=ideality))
        elif ideality < _LEAST_IDEALITY - 2 * math.hypot(error, systematic):
            self.warn(Message("ideality_below_one", ideality=ideality))

    def add_resistance(
        self, value: float, error: float, name: str = "series_resistance_ohm"
    ) -> None:
        label = quantity(name).label.lower().replace("h(i)", "H(I)")
        # The spread of a resistance that changes with bias is no sign that it was hardly seen.
        varies = any(note.code == "resistance_varies" for note in self.notes)
        if value > 0 and (value > error or varies):
            self.add(name, value, error, value * self.prepared.record.scale_doubt or None)
            if self.prepared.curve.four_wire is False:
                self.note(Message("resistance_includes_leads"))
            if value < _CLEAR_SIGMAS * error and not varies:
                self.note(Message("resistance_vague", label=label))
        elif value < -_CLEAR_SIGMAS * error:
            self.warn(Message("resistance_negative", label=label))
        elif math.isfinite(value + error):
            self.note(
                Message("resistance_too_small", label=label, limit_ohm=max(value, 0) + 2 * error)
            )

    def result(
        self,
        window_V: tuple[float, float],
        *plots: Plot,
        profile: dict[str, Array] | None = None,
        junction_law: str | None = None,
    ) -> MethodResult:
        messages = tuple(dict.fromkeys((*self.doubts, *self.notes)))
        values = {name: one for name, one in self.values.items() if name not in self.unfounded}
        if not values and not profile:
            raise NotApplicable(as_message(*messages) if messages else Message("no_value"))
        return MethodResult(
            "warning" if self.doubts else "ok",
            messages,
            self.prepared.turned(window_V),
            with_meter_errors(values, self.prepared, window_V),
            plots,
            profile or {},
            junction_law,
        )

    @property
    def temperature_share(self) -> float:
        """The relative error of the temperature."""
        return self._temperature_error_K() / (self.prepared.curve.temperature_K or math.inf)

    def _temperature_error_K(self) -> float:
        curve = self.prepared.curve
        return math.hypot(
            self.prepared.options.temperature_uncertainty_K,
            (curve.temperature_drift_K or 0.0) / math.sqrt(12),
            curve.temperature_error_K or 0.0,
        )


def factor_remark(words: str, log_error: float) -> Message | None:
    """For a value fitted by its logarithm, a large error is a factor, and not a sum."""
    if not log_error > _FACTOR_LOG_ERROR:
        return None
    return Message("known_within_factor", words=words, factor=math.exp(min(log_error, 99)))


def missing_for_barrier(prepared: PreparedCurve) -> Message | None:
    """What the user must add to get a barrier, if anything."""
    missing = [name for name in _BARRIER_NEEDS if getattr(prepared.curve, name) is None]
    keywords = [*missing, *["material"] * ("richardson_A_cm2_K2" in missing)]
    words = " and ".join(_BARRIER_NEEDS[name] for name in missing)
    return Message("barrier_needs", keywords, missing=words) if missing else None
