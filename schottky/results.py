"""What an extraction returns, and its JSON form."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from schottky.curve import Curve
from schottky.messages import code_of, json_fields

__all__ = [
    "FORMAT_VERSION",
    "Analysis",
    "Answer",
    "AtTemperature",
    "Comparison",
    "CurveAnalysis",
    "Explanation",
    "MethodResult",
    "Plot",
    "Spread",
    "Status",
    "Trace",
    "Value",
    "Verdict",
]

FORMAT_VERSION = 1
#: A report tabulates every curve, but draws no more than this many one by one.
MOST_DETAILED = 30
#: Keeps the exponential of an error finite.
_LARGEST_LOG = 700.0

Status = Literal["ok", "warning", "not_applicable"]
Verdict = Literal["fits", "not_needed", "ruled_out", "untested"]
Basis = Literal["explanation", "estimate"]
#: An answer with one of these messages has a warning.
DOUBTING_CODES = frozenset(
    (
        "surface_doubted",
        "barrier_above_gap",
        "barrier_near_gap",
        "layer_suspected",
        "ideality_unexplained",
    )
)

_EXPLANATION_TITLES = {
    "uniform": "Uniform barrier",
    "tunnelling": "Tunnelling and image force",
    "gaussian": "Gaussian spread",
    "parallel_path": "Parallel path",
    "recombination": "Recombination",
    "sample_temperature": "Sample warmer than its sensor",
}


@dataclass(frozen=True)
class Value:
    """A number with its uncertainties, each one standard deviation."""

    value: float
    #: From the scatter of the data.
    stderr: float | None = None
    #: From the uncertainty of temperature, area and Richardson constant.
    systematic: float | None = None
    #: Found on a log scale: each error is the value times the error of its logarithm.
    logarithmic: bool = False

    @classmethod
    def from_log(
        cls, log: float, stderr: float | None = None, systematic: float | None = None
    ) -> "Value":
        """From a natural logarithm and that logarithm's errors."""
        value = math.exp(log)
        errors = (None if error is None else value * error for error in (stderr, systematic))
        return cls(value, next(errors), next(errors), logarithmic=True)

    @property
    def error_factor(self) -> float | None:
        """One total standard deviation multiplies or divides a logarithmic value by this."""
        if not (self.logarithmic and self.value and self.total_error):
            return None
        return math.exp(min(self.total_error / abs(self.value), _LARGEST_LOG))

    @property
    def total_error(self) -> float:
        """Both errors added in quadrature: the one to quote. Zero if none is known."""
        return math.hypot(self.stderr or 0, self.systematic or 0)

    def to_dict(self) -> dict[str, float]:
        entries = {"value": self.value, "stderr": self.stderr, "systematic": self.systematic}
        entries["error_factor"] = self.error_factor
        return {name: float(number) for name, number in entries.items() if number is not None}


@dataclass(frozen=True, eq=False)
class Trace:
    """One set of finite points. "muted" ones are data that the method did not use."""

    label: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    style: Literal["points", "muted", "line", "marker"] = "points"
    y_error: NDArray[np.float64] | None = None
    #: Of the curve that it belongs to, in a plot of a whole series. It picks the colour.
    temperature_K: float | None = None
    #: Of each point, where every point is a curve of a series.
    point_temperatures_K: NDArray[np.float64] | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """A diagnostic plot that any plotting library can draw."""

    title: str
    x_label: str
    y_label: str
    traces: tuple[Trace, ...]
    log_x: bool = False
    log_y: bool = False
    #: True where x is the file's own voltage, so that `window_V` can be drawn on it.
    x_is_voltage: bool = False


@dataclass(frozen=True, eq=False)
class MethodResult:
    """The outcome of one method. Any status but "ok" comes with a message."""

    status: Status
    messages: tuple[str, ...] = ()
    #: Lowest and highest voltage used, in the file's own sign.
    window_V: tuple[float, float] | None = None
    values: dict[str, Value] = field(default_factory=dict)
    plots: tuple[Plot, ...] = ()
    #: Equally long arrays, from methods whose answer depends on the bias.
    profile: dict[str, NDArray[np.float64]] = field(default_factory=dict)
    #: "shockley" or "rhoderick", from the fits.
    junction_law: str | None = None

    def warned(self, message: str) -> "MethodResult":
        """This result with one more reason for doubt, ahead of its other messages."""
        if self.status == "not_applicable":
            return self
        others = (other for other in self.messages if other != message)
        return replace(self, status="warning", messages=(message, *others))

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"status": self.status, **json_fields(self.messages)}
        if self.window_V is not None:
            entry["window_V"] = [float(edge) for edge in self.window_V]
        entry["values"] = {name: value.to_dict() for name, value in self.values.items()}
        if self.profile:
            entry["profile"] = {name: column.tolist() for name, column in self.profile.items()}
        if self.junction_law is not None:
            entry["junction_law"] = self.junction_law
        return entry


@dataclass(frozen=True, eq=False)
class CurveAnalysis:
    """Every method's result for one curve."""

    curve: Curve
    methods: dict[str, MethodResult]
    #: The fit to quote.
    best: str | None = None
    best_reason: str = ""
    #: What was done to the readings, what is missing, and where methods disagree.
    messages: tuple[str, ...] = ()
    #: Left out of the temperature series.
    excluded: bool = False
    #: -1 where forward bias is at negative voltage.
    polarity: int = 1
    #: How far hum, drift and the like reach. Zero if there is none; None if it cannot be seen.
    disturbance_A: float | None = field(default=None, kw_only=True)

    @property
    def has_plots(self) -> bool:
        return any(result.plots for result in self.methods.values())

    def warned(self, message: str) -> "CurveAnalysis":
        """This analysis with one more reason to doubt every method."""
        methods = {name: result.warned(message) for name, result in self.methods.items()}
        return replace(self, methods=methods)

    def without_plots(self) -> "CurveAnalysis":
        """Plots are most of an analysis's memory."""
        return replace(
            self, methods={name: replace(one, plots=()) for name, one in self.methods.items()}
        )

    def to_dict(self) -> dict[str, Any]:
        curve = self.curve
        return {
            "source": curve.source,
            "device": curve.device,
            "temperature_K": curve.temperature_K,
            "temperature_origin": curve.temperature_origin,
            "temperature_drift_K": curve.temperature_drift_K,
            "area_cm2": curve.area_cm2,
            "richardson_A_cm2_K2": curve.richardson_A_cm2_K2,
            "doping_cm3": curve.doping_cm3,
            "simulated": curve.simulated,
            "excluded": self.excluded,
            "polarity": self.polarity,
            "disturbance_A": self.disturbance_A,
            "best": self.best,
            "best_reason": str(self.best_reason),
            "best_reason_code": code_of(self.best_reason),
            **json_fields([*curve.notes, *self.messages]),
            "methods": {name: result.to_dict() for name, result in self.methods.items()},
        }


@dataclass(frozen=True, eq=False)
class Explanation:
    """One physical account of a whole series, fitted to every curve at once."""

    name: str
    verdict: Verdict
    #: The rms of data / model - 1. None if it was not fitted.
    misfit: float | None = None
    messages: tuple[str, ...] = ()
    values: dict[str, Value] = field(default_factory=dict)
    #: The fitted surface over the data, then the residuals. Empty if it was not fitted.
    plots: tuple[Plot, ...] = ()
    #: Where nothing fits the whole series, the part over which the closest does.
    holds_K: tuple[float, float] | None = None
    holds_A: tuple[float, float] | None = None

    @property
    def title(self) -> str:
        return _EXPLANATION_TITLES.get(self.name, self.name)

    def to_dict(self) -> dict[str, Any]:
        entry: dict[str, Any] = {"name": self.name, "verdict": self.verdict}
        if self.misfit is not None:
            entry["misfit"] = float(self.misfit)
        entry |= json_fields(self.messages)
        entry["values"] = {name: value.to_dict() for name, value in self.values.items()}
        for name, edges in (("holds_K", self.holds_K), ("holds_A", self.holds_A)):
            if edges is not None:
                entry[name] = [float(edge) for edge in edges]
        return entry


@dataclass(frozen=True, eq=False)
class Answer:
    """What a series says of the barrier, and of why it seems to change."""

    #: In order: what was measured, the true barrier, the curves' look, and what would narrow it.
    messages: tuple[str, ...]
    #: The true barrier at 0 K, with its `total_error`. None if the series supports none.
    barrier_eV: Value | None = None
    barrier_300K_eV: Value | None = None
    #: The name of the explanation that is closest to the data, which need not be the true one.
    closest: str | None = None
    #: What the barriers rest on. None if there are none.
    basis: Basis | None = field(default=None, kw_only=True)
    #: The true barrier over the apparent ones.
    plots: tuple[Plot, ...] = field(default=(), kw_only=True)

    @property
    def is_doubted(self) -> bool:
        """Whether it rests on a curve that cannot be trusted, or goes against physics."""
        return not DOUBTING_CODES.isdisjoint(map(code_of, self.messages))

    @property
    def barriers(self) -> dict[str, Value]:
        """Those of the two that it has, by name."""
        barriers = {"barrier_eV": self.barrier_eV, "barrier_300K_eV": self.barrier_300K_eV}
        return {name: value for name, value in barriers.items() if value}

    def to_dict(self) -> dict[str, Any]:
        values = {name: value.to_dict() for name, value in self.barriers.items()}
        return {
            "basis": self.basis,
            **json_fields(self.messages),
            "values": values,
            "closest": self.closest,
        }


@dataclass(frozen=True, eq=False)
class Spread:
    """One quantity over several devices."""

    #: Device -> its value.
    values: dict[str, Value]
    #: Unweighted. Its `stderr` is the standard error of the mean.
    mean: Value
    #: The sample standard deviation. None if only one device has a value.
    deviation: float | None = None
    #: The devices whose value carries a warning.
    doubtful: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "count": len(self.values),
            "mean": self.mean.to_dict(),
            "standard_deviation": self.deviation,
            "values": {name: value.to_dict() for name, value in self.values.items()},
            "doubtful": list(self.doubtful),
        }


@dataclass(frozen=True, eq=False)
class AtTemperature:
    """The devices' quoted fits at one temperature, by the name of the value."""

    temperature_K: float | None
    values: dict[str, Spread]
    #: Whether the curves are current densities, so that resistances are in ohm cm2.
    per_unit_area: bool = False

    def to_dict(self) -> dict[str, Any]:
        values = {name: spread.to_dict() for name, spread in self.values.items()}
        return {"temperature_K": self.temperature_K, "values": values}


@dataclass(frozen=True, eq=False)
class Comparison:
    """Several devices side by side."""

    #: "barrier_eV" and "barrier_300K_eV" of the devices' answers, where any has them.
    barriers: dict[str, Spread]
    temperatures: tuple[AtTemperature, ...]
    messages: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            **json_fields(self.messages),
            "values": {name: spread.to_dict() for name, spread in self.barriers.items()},
            "temperatures": [one.to_dict() for one in self.temperatures],
        }


@dataclass(frozen=True, eq=False)
class Analysis:
    """A set of curves and, from three temperatures up, the analyses of the series.

    With several devices, each has its series, explanations and answer under `devices`.
    """

    curves: list[CurveAnalysis]
    series: dict[str, MethodResult] = field(default_factory=dict)
    messages: tuple[str, ...] = ()
    # By keyword only, so that a subclass's own fields keep their places.
    explanations: tuple[Explanation, ...] = field(default=(), kw_only=True)
    #: None if there is no series, or the explanations were skipped.
    answer: Answer | None = field(default=None, kw_only=True)
    #: Name -> that device's own analysis. Empty unless there are several.
    devices: dict[str, "Analysis"] = field(default_factory=dict, kw_only=True)
    comparison: Comparison | None = field(default=None, kw_only=True)

    @property
    def parts(self) -> dict[str, "Analysis"]:
        """Each device's analysis. The only one has the name ""."""
        return self.devices or {"": self}

    @property
    def has_series(self) -> bool:
        return any(part.series for part in self.parts.values())

    @property
    def closest(self) -> Explanation | None:
        """The explanation whose plots go with the answer."""
        name = self.answer and self.answer.closest
        return next((one for one in self.explanations if one.name == name), None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **json_fields(self.messages),
            "curves": [curve.to_dict() for curve in self.curves],
            **self._series_dict(),
            "devices": {
                name: json_fields(own.messages) | own._series_dict()
                for name, own in self.devices.items()
            },
            "comparison": self.comparison and self.comparison.to_dict(),
        }

    def _series_dict(self) -> dict[str, Any]:
        return {
            "series": {name: result.to_dict() for name, result in self.series.items()},
            "explanations": [one.to_dict() for one in self.explanations],
            "answer": self.answer and self.answer.to_dict(),
        }
