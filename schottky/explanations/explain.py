"""From one diode's analysed series to its explanations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from schottky.curve import Curve
from schottky.explanations import answer, search
from schottky.explanations.answer import Explained
from schottky.explanations.holding import stray_sheet, where_it_holds
from schottky.explanations.models import Model
from schottky.explanations.plots import plots_of
from schottky.explanations.solver import Fit
from schottky.explanations.surface import Surface, surface_of
from schottky.explanations.values import values_of
from schottky.explanations.verdicts import NAMES, Judged, Standard, judge
from schottky.explanations.wording import messages_of
from schottky.faults import our_fault
from schottky.materials import sample_of
from schottky.messages import Message
from schottky.options import Options
from schottky.results import Explanation
from schottky.series.points import distinct_temperatures

_BARRIERS = ("barrier_eV", "barrier_300K_eV")
#: A model within this chi squared of the best is one that the data do not exclude.
_HIDDEN_COST = 4.0
#: The richer forms are refinements, which cannot make up a larger miss.
_HOPELESS_MISFIT = 0.15


def explanations_of(curves: Sequence[Curve], options: Options) -> Explained:
    """Fit every explanation to curves that have temperatures. Bad data give reasons only."""
    try:
        with np.errstate(all="ignore"):
            return _explained(curves, options)
    except Exception as error:
        return untested(our_fault(error))


def _explained(curves: Sequence[Curve], options: Options) -> Explained:
    surface = surface_of(curves, options)
    if distinct_temperatures(surface.each("sensor_K")) < 3:
        return untested(Message("surface_too_small"))
    fits = _fits(surface)
    if not _any_admitted(fits) and (stray := stray_sheet(Standard(fits).best)) is not None:
        others = _fits(surface.only(surface.owner != stray))
        if _any_admitted(others) and Standard(others).is_met_closely:
            found = _outcome(others, options)
            note = Message("stray_curve", source=surface.sheets[stray].curve.source)
            return replace(found, grounds=(*found.grounds, note))
    return _outcome(fits, options)


def untested(why: str) -> Explained:
    return Explained(tuple(Explanation(name, "untested", messages=(why,)) for name in NAMES))


def _fits(surface: Surface) -> list[Fit]:
    material, doping_cm3 = sample_of([one.curve for one in surface.sheets])
    plain = Model("uniform", None, None, material, doping_cm3, surface.knows_emission)
    fits = search.first_fits(surface, plain)
    if _any_admitted(fits) or Standard(fits).best.misfit > _HOPELESS_MISFIT:
        return fits
    return fits + search.further_fits(fits)


def _any_admitted(fits: list[Fit]) -> bool:
    return any(map(Standard(fits).admits, fits))


def _outcome(fits: list[Fit], options: Options) -> Explained:
    standard, judged = Standard(fits), judge(fits)
    found = {name: _explanation(name, judged.get(name), standard, options) for name in NAMES}
    if _any_admitted(fits):
        # Too narrow a range hides a spread or a bend, and the barrier's error must say so.
        unseen = [
            values_of(one, options)
            for one in fits
            if (one.model.name == "gaussian" or one.model.extra == "bend")
            and standard.admits(one)
            and one.cost < standard.best.cost + _HIDDEN_COST
        ]
        speaking = {name: one.fit for name, one in judged.items()}
        return answer.where_some_fit(tuple(found.values()), speaking, unseen)
    closest = min(judged.values(), key=lambda one: one.fit.cost)
    part, whole = where_it_holds(closest.fit), found[closest.fit.model.name]
    whole = replace(whole, messages=(*whole.messages, answer.holding(part)))
    if part is not None:
        whole = replace(
            whole,
            messages=(*whole.messages, Message("values_of_that_part")),
            values=values_of(part, options),
            holds_K=part.surface.span_K,
            holds_A=part.surface.span_A,
        )
    return Explained(tuple((found | {whole.name: whole}).values()), whole.name)


def _explanation(
    name: str, judged: Judged | None, standard: Standard, options: Options
) -> Explanation:
    if judged is None:
        return Explanation(name, "untested", messages=(Message("tunnelling_needs_material"),))
    values = {} if judged.verdict == "ruled_out" else values_of(judged.fit, options, judged.alike)
    if judged.verdict == "not_needed":
        values = {key: value for key, value in values.items() if key in _BARRIERS}
    messages = messages_of(judged, values, standard.noise)
    found = Explanation(name, judged.verdict, judged.fit.misfit, messages, values)
    return replace(found, plots=plots_of(judged.fit, found.title))
