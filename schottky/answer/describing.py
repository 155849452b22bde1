"""What the curves of a series show by themselves, with no theory of why."""

from collections.abc import Sequence

import numpy as np

from schottky.estimate.causes import QUOTED_K
from schottky.messages import Message
from schottky.quantities import quoted
from schottky.results import CurveAnalysis, MethodResult, Plot, Trace, Value
from schottky.series.from_curves import fitted_value

#: The image force alone gives an n up to about this.
_NEARLY_IDEAL = 1.12
#: A curve with a warning stands in for 300 K only if every sound one is this much further off.
_WARNING_COSTS_K = 45.0


def as_measured(curves: Sequence[CurveAnalysis]) -> list[Message]:
    """The apparent barrier and n near 300 K, and at both ends. `curves` are coldest first."""
    fitted = [one for one in curves if fitted_value(one, "ideality{}")]
    if not fitted:
        return []
    near = min(
        fitted,
        key=lambda one: (
            abs(_kelvin(one) - QUOTED_K) + _WARNING_COSTS_K * (_best(one).status != "ok")
        ),
    )
    barrier, ideality = (
        fitted_value(near, "barrier{}_eV"),
        fitted_value(near, "ideality{}") or Value(0),
    )
    said = {"kelvin": _kelvin(near), "ideality": quoted("ideality", ideality)}
    if barrier:
        messages = [Message("measured_at", (), barrier=quoted("barrier_eV", barrier), **said)]
    else:
        messages = [Message("measured_without_barrier", (), **said)]
    sound = [one for one in fitted if _best(one).status == "ok"]
    cold, *_, warm = sound if sound[2:] else (fitted[0], fitted[-1])
    if cold is not warm:
        changes = [
            _change("n", "ideality{}", warm, cold, ""),
            _change("the apparent barrier", "barrier{}_eV", warm, cold, " eV"),
        ]
        ends = {"warm_K": _kelvin(warm), "cold_K": _kelvin(cold)}
        messages.append(
            Message("measured_over", (), changes=", and ".join(filter(None, changes)), **ends)
        )
    if any(_best(one).status != "ok" for one in (near, cold, warm)):
        messages.append(Message("measured_with_warning"))
    return messages


def look_of(curves: Sequence[CurveAnalysis]) -> list[Message]:
    """A sentence on how n behaves, and one on any second current."""
    idealities = [found.value for one in curves if (found := fitted_value(one, "ideality{}"))]
    if not idealities:
        return []
    cold, warm = idealities[0], min(idealities[len(idealities) // 2 :])
    if max(cold, warm) < _NEARLY_IDEAL:
        said = [Message("looks_ideal")]
    elif cold - warm > _NEARLY_IDEAL - 1:
        said = [Message("looks_uneven", when_warm="near" if warm < _NEARLY_IDEAL else "above")]
    else:
        said = [Message("looks_steady")]
    for best, what in (
        ("fit_parallel", "a second bump, as from a patch of low barrier"),
        ("fit_recombination", "a recombination current"),
        ("fit_back_to_back", "a second contact"),
    ):
        if len(showing := [_kelvin(one) for one in curves if one.best == best]) > 1:
            ends = {"cold_K": showing[0], "warm_K": showing[-1]}
            return [*said, Message("looks_double", (), count=len(showing), what=what, **ends)]
    return said


def _change(words: str, name: str, warm: CurveAnalysis, cold: CurveAnalysis, unit: str) -> str:
    first, last = fitted_value(warm, name), fitted_value(cold, name)
    if not (first and last):
        return ""
    before, after = f"{first.value:.2f}", f"{last.value:.2f}"
    if before == after:
        return f"{words} stays at {before}{unit}"
    return (
        f"{words} {'rises' if last.value > first.value else 'falls'} from {before} to {after}{unit}"
    )


def _kelvin(one: CurveAnalysis) -> float:
    return one.curve.temperature_K or 0.0


def _best(one: CurveAnalysis) -> MethodResult:
    return one.methods[one.best] if one.best else MethodResult("not_applicable")


def plots_of(curves: Sequence[CurveAnalysis], barriers: dict[str, Value]) -> tuple[Plot, ...]:
    """The true barrier over the apparent ones. Without those, the ideality factor."""
    apparent = _trace("Apparent, of each curve", "barrier{}_eV", curves)
    if not len(apparent.x):
        ideality = _trace("Of each curve", "ideality{}", curves)
        return (Plot("The ideality factor", "Temperature (K)", "n", (ideality,)),)
    places_K = {"barrier_eV": 0.0, "barrier_300K_eV": QUOTED_K}
    rows = [(places_K[name], one.value, one.total_error) for name, one in barriers.items()]
    kelvin, true_eV, error_eV = np.array(rows).T
    traces = (apparent, Trace("True", kelvin, true_eV, "marker", y_error=error_eV))
    return (Plot("The apparent and the true barrier", "Temperature (K)", "Barrier (eV)", traces),)


def _trace(label: str, name: str, curves: Sequence[CurveAnalysis]) -> Trace:
    found = ((_kelvin(one), fitted_value(one, name)) for one in curves)
    rows = [(kelvin, value.value, value.total_error) for kelvin, value in found if value]
    kelvin, values, errors = np.array(rows).reshape(-1, 3).T
    return Trace(label, kelvin, values, y_error=errors)
