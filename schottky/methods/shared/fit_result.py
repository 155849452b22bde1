"""Report what the whole-curve fits have in common."""

import math

import numpy as np

from schottky.fitting.contacts import BackToBack
from schottky.fitting.fit import METER_MISFIT, Fit
from schottky.fitting.junctions import LEAK_GROWTH, Leaky, Recombination, Thermionic
from schottky.fitting.modulation import Modulated
from schottky.fitting.regression import Resistance
from schottky.fitting.solver import OFFSET, RESISTANCE, SHUNT
from schottky.fitting.stability import climbs_again, exponential_range
from schottky.messages import Message
from schottky.methods.shared.findings import Findings
from schottky.methods.shared.plots import current_plot, trace, voltage_plot
from schottky.results import MethodResult, Trace

#: Fewer points leave a model of up to five parameters no room to fail.
_FEWEST_FOR_TRUST = 8
#: Any smooth curve follows an exponential over less than this.
_FEWEST_DECADES = 2
#: A drop this small can come from a meter's steps between ranges.
_METER_STEP_V = 0.002
#: A leak fitted from no higher a bias than this still shows its resistance at zero bias.
_NEAR_ZERO_V = 0.1


def fit_result(
    findings: Findings,
    fit: Fit,
    title: str,
    *,
    window_given: bool,
    resistance: Resistance | None = None,
    parts: tuple[Trace, ...] = (),
) -> MethodResult:
    """Add resistance, shunt, remarks on the range and the misfit, and the two plots.

    `resistance` takes the place of the fit's own; `parts` are drawn beside the fitted curve.
    """
    _add_resistance(findings, fit, resistance)
    _add_shunt(findings, fit)
    _add_photocurrent(findings, fit)
    if not window_given:
        _remark_on_range(findings, fit)
    _remark_on_misfit(findings, fit)
    prepared, points, solution = findings.prepared, fit.points, fit.solution
    residuals = trace("Data − fit", points.voltage_V, solution.residual_A / points.sigma_A)
    zero = trace("Fit", np.array(points.window_V), np.zeros(2), "line")
    return findings.result(
        points.window_V,
        current_plot(prepared, title, points, "Fit", solution.evaluation.current_A, *parts),
        voltage_plot(prepared, "Residuals", "Residual / noise", residuals, zero),
        junction_law=solution.model.law,
    )


def _add_resistance(findings: Findings, fit: Fit, quoted: Resistance | None) -> None:
    """An effect no larger than a meter's steps between ranges is not reported as the sample's."""
    own = Resistance(fit.parameters[RESISTANCE], fit.errors[RESISTANCE], fit.points)
    resistance, error, points = quoted or own
    if resistance * np.abs(points.current_A).max() < _METER_STEP_V and resistance < 6 * error:
        error = max(error, resistance)
    findings.add_resistance(resistance, error)


def _add_shunt(findings: Findings, fit: Fit) -> None:
    points, shunt_S = fit.points, fit.parameters[SHUNT]
    if isinstance(fit.solution.model, Leaky):
        bias_V = findings.prepared.straight().voltage_V[0]
        factor = math.exp(abs(fit.parameters[LEAK_GROWTH]) * bias_V)
        findings.note(Message("leak_not_ohmic", factor=factor, bias_V=bias_V))
        if points.voltage_V[0] > _NEAR_ZERO_V:
            return
    shunted = shunt_S * np.abs(points.voltage_V) > METER_MISFIT * np.abs(points.current_A)
    if np.count_nonzero(shunted) >= 3:
        findings.add("shunt_resistance_ohm", 1 / shunt_S, fit.errors[SHUNT] / shunt_S**2)


def _add_photocurrent(findings: Findings, fit: Fit) -> None:
    if findings.prepared.record.lit:
        error_A = fit.errors[OFFSET] or fit.points.noise.floor_A
        findings.add("photocurrent_A", abs(findings.prepared.offset_A(fit)), error_A)


def _remark_on_range(findings: Findings, fit: Fit) -> None:
    prepared = findings.prepared
    (low_V, high_V), everything = fit.points.window_V, prepared.points()
    forward = everything.above_floor()
    causes = []
    if len(forward) and low_V > forward.voltage_V[0]:
        causes.append("at lower bias there is leakage or another current")
    if high_V < everything.voltage_V[-1]:
        causes.append("at higher bias the resistance or the ideality changes")
    if causes or isinstance(fit.solution.model, Modulated):
        inside_A = fit.points.current_A[exponential_range(fit)]
        factor = inside_A.max() / inside_A.min() if len(inside_A) else 1.0
        if factor < 10**_FEWEST_DECADES:
            findings.warn(Message("range_short", factor=factor))
        elif climbs_again(forward.within(high_V, math.inf)):
            findings.warn(Message("climbs_again"))
    if causes:
        first_V, last_V = (round(edge, 3) + 0.0 for edge in prepared.turned((low_V, high_V)))
        findings.note(
            Message(
                "model_holds_in_part", first_V=first_V, last_V=last_V, causes=", and ".join(causes)
            )
        )
    elif everything.voltage_V[0] < min(low_V, -0.002):
        tried = isinstance(fit.solution.model, Thermionic | Recombination | BackToBack)
        findings.note(Message("reverse_left_out") if tried else Message("forward_only"))


def _remark_on_misfit(findings: Findings, fit: Fit) -> None:
    if len(fit.points) < _FEWEST_FOR_TRUST:
        findings.warn(Message("too_few_to_test", count=len(fit.points)))
    if not fit.holds:
        findings.warn(Message("model_misses", percent=min(100 * fit.worst_miss, 999)))
    elif fit.misfit > METER_MISFIT:
        findings.note(
            Message("model_misses_slightly", percent=100 * math.expm1(min(fit.misfit, 2)))
        )
