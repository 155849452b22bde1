"""Choose between an explanation's barrier and the estimate's, and give it an honest error."""

import math
from collections.abc import Sequence

from schottky.estimate.barrier import Estimate
from schottky.results import Value
from schottky.series.points import distinct_temperatures

#: An explanation that lies this many of the estimate's errors from it has fitted by accident.
_CONTRADICTION = 3.0
#: An error above this share of a barrier says nothing about it.
_LARGEST_ERROR_SHARE = 0.5


def unseen_share(temperatures_K: Sequence[float]) -> float:
    """From 0 to 1: how little a series at these temperatures could have ruled out.

    Causes differ in how they bend with 1/T. Seeing that takes a wide range, and more
    temperatures than the two that any cause can pass through.
    """
    leverage = (distinct_temperatures(temperatures_K) - 2) * (
        max(temperatures_K) / min(temperatures_K) - 1
    )
    return 1 / (1 + leverage / 4)


def held_to_estimate(
    explained: dict[str, Value], whole: Estimate, lowered: Estimate, unseen: float
) -> dict[str, Value] | None:
    """The explanation's barriers, with wider errors. None if the estimate contradicts them.

    An explanation may leave the lowering in its barrier, so it is held to the nearer estimate.
    """
    widened = {}
    for name, estimated in whole.barriers.items():
        if (own := explained.get(name)) is None:
            return None
        far_eV = abs(own.value - estimated.value)
        near_eV = min(far_eV, abs(own.value - lowered.barriers[name].value))
        if near_eV > _CONTRADICTION * math.hypot(estimated.total_error, own.total_error):
            return None
        hidden_eV = unseen * math.hypot(estimated.total_error, far_eV)
        systematic = math.hypot(own.systematic or 0, near_eV / 2, hidden_eV)
        widened[name] = Value(own.value, own.stderr, systematic)
    return widened


def worth_quoting(barriers: dict[str, Value]) -> dict[str, Value]:
    return {
        name: one
        for name, one in barriers.items()
        if one.total_error < _LARGEST_ERROR_SHARE * one.value
    }
