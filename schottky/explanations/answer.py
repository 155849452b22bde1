"""What the explanations together give the answer: a barrier that covers all that fit, and why."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from schottky.explanations.solver import Fit
from schottky.explanations.surface import Surface
from schottky.explanations.wording import HIGHEST_IDEALITY, listed, percent
from schottky.messages import Message
from schottky.results import Explanation, Value

#: A barrier with a larger error than this share of itself is not worth quoting.
_LARGEST_ERROR_SHARE = 0.25
#: An error that grows by more than this for what may be hidden is worth a sentence.
_NOTABLE_EV = 0.01
#: A series that spans less than this ratio of temperatures gains most from a wider range.
_WIDE_RATIO = 3.0
_MEANINGS = {
    "gaussian": " It is the mean barrier.",
    "parallel_path": " It is the main contact's barrier.",
}


@dataclass(frozen=True)
class Explained:
    explanations: tuple[Explanation, ...]
    #: The name of the closest to the data.
    closest: str | None = None
    #: By name. Empty if none fits, or they leave the barrier open.
    barriers: dict[str, Value] = field(default_factory=dict)
    #: What those barriers rest on, and what they leave out.
    grounds: tuple[Message, ...] = ()
    #: Where several fit.
    what_would_decide: Message | None = None


def where_some_fit(
    explanations: tuple[Explanation, ...],
    fits: dict[str, Fit],
    unseen: Sequence[dict[str, Value]],
) -> Explained:
    """`unseen` holds the values of models that the data neither need nor exclude."""
    fitting = [one for one in explanations if one.verdict == "fits"]
    names = [one.name for one in fitting]
    closest = min(names, key=lambda name: fits[name].cost)
    misfit = percent(max(one.misfit or 0 for one in fitting))
    if len(names) == 1:
        meaning = _MEANINGS.get(closest, "")
        said = [Message("one_fits", name=listed(names), misfit=misfit, meaning=meaning)]
    else:
        said = [Message("several_fit", names=listed(names, "or"), misfit=misfit)]
    said += _cautions([fits[name] for name in names])
    found = {name: _covering(fitting, unseen, name) for name in ("barrier_eV", "barrier_300K_eV")}
    cold, shown = found["barrier_eV"], _covering(fitting, (), "barrier_eV")
    hidden = bool(shown and (not cold or cold.total_error > shown.total_error + _NOTABLE_EV))
    if hidden:
        said.append(Message("spread_could_hide"))
    deciding = _what_would_decide(names, fits[closest]) if len(names) > 1 or hidden else None
    barriers = {name: value for name, value in found.items() if value}
    return Explained(explanations, closest, barriers, tuple(said), deciding)


def holding(part: Fit | None) -> Message:
    if part is None:
        return Message("holds_nowhere")
    low_A, high_A = part.surface.span_A
    span, misfit = _span(part.surface), percent(part.misfit)
    return Message("holds_in_part", span=span, low_A=low_A, high_A=high_A, misfit=misfit)


def _span(surface: Surface) -> str:
    return "{:.0f}–{:.0f} K".format(*surface.span_K)


def _covering(
    fitting: Sequence[Explanation], unseen: Sequence[dict[str, Value]], name: str
) -> Value | None:
    """One value whose error bar spans those of all that fit. None if any leaves it open."""
    if not all(name in one.values for one in fitting):
        return None
    values = [one.values[name] for one in fitting]
    low = min(one.value - one.total_error for one in values)
    high = max(one.value + one.total_error for one in values)
    middle, stderr = (low + high) / 2, min(one.stderr or 0 for one in values)
    hidden = [other[name] for other in unseen if name in other]
    reaches = [math.hypot(one.value - middle, one.stderr or 0) for one in hidden]
    error = max([(high - low) / 2, *reaches])
    if error > _LARGEST_ERROR_SHARE * middle:
        return None
    return Value(middle, stderr, math.sqrt(max(error**2 - stderr**2, 0)))


def _cautions(fits: Sequence[Fit]) -> list[Message]:
    said = []
    if all(fit.model.image not in (None, "absent") for fit in fits):
        said.append(Message("barrier_unlowered"))
    elif not any(fit.model.image or fit.model.doping_cm3 for fit in fits):
        said.append(Message("barrier_may_be_lowered"))
    if (ideality := min(fit.numbers["ideality"] for fit in fits)) > HIGHEST_IDEALITY:
        said.append(Message("ideality_unexplained", ideality=ideality))
    return said


def _what_would_decide(names: Sequence[str], fit: Fit) -> Message:
    ways, keywords = [], []
    if not fit.model.doping_cm3 and "tunnelling" in names:
        ways.append("the doping")
        keywords.append("doping_cm3")
    if "sample_temperature" in names:
        ways.append("a thermometer on the sample itself")
    if {"parallel_path", "recombination"} & set(names):
        ways.append("a contact of another size (recombination scales with it, a patch does not)")
    coldest_K, hottest_K = fit.surface.span_K
    if hottest_K < _WIDE_RATIO * coldest_K or not ways:
        ways.append("a wider range of temperature")
    return Message("what_would_decide", keywords, ways="; ".join(ways))
