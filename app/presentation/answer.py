"""The answer that opens the report, the terminal's summary and the window's view of a series."""

from typing import NamedTuple

from app.presentation.quoting import in_own_words
from schottky.messages import as_message, code_of
from schottky.quantities import number_text, true_barrier_message, typeset
from schottky.readers.curves.density import is_per_unit_area
from schottky.results import Analysis, Explanation

VERDICT_WORDS = {
    "fits": "fits",
    "not_needed": "not needed",
    "ruled_out": "ruled out",
    "untested": "untested",
}
VERDICT_LEGEND = (
    "Each explanation is fitted to all curves at once. The misfit is its rms miss in current. "
    "“Not needed” means that it fits only by turning into a simpler one."
)
#: The answer's paragraphs, by how a message's code starts. All others are about the true barrier.
_PLACES = {"measured_": 0, "looks_": 2, "carriers_": 2, "what_would_": 3}
_TRUE_BARRIER = 1
#: The sentences that hold the numbers to quote, or say that there are none.
_LEADS = {"measured_at", "measured_without_barrier", "barrier_found", "barrier_left_open"}


class Paragraph(NamedTuple):
    #: Shown in bold. It may be empty.
    lead: str
    sentences: tuple[str, ...]


class WordedAnswer(NamedTuple):
    #: What was measured, the true barrier, the look of the curves, and what would narrow it.
    paragraphs: tuple[Paragraph, ...]
    #: The explanation that the barrier rests on, if it rests on one.
    shown: Explanation | None


def answer_of(analysis: Analysis) -> WordedAnswer | None:
    """None if there is no series, or its answer was skipped."""
    if (answer := analysis.answer) is None:
        return None
    places: dict[int, list[str]] = {}
    found = [true_barrier_message(answer.barriers)] if answer.barriers else []
    for text in (*found, *(one for one in answer.messages if code_of(one) != "barrier_found")):
        fitting = (place for start, place in _PLACES.items() if code_of(text).startswith(start))
        places.setdefault(next(fitting, _TRUE_BARRIER), []).append(worded(text, analysis))
    paragraphs = tuple(
        Paragraph(first, tuple(rest)) if code_of(first) in _LEADS else Paragraph("", (first, *rest))
        for _, (first, *rest) in sorted(places.items())
    )
    shown = analysis.closest
    return WordedAnswer(
        paragraphs, shown if shown and is_quotable(shown) and answer.basis != "estimate" else None
    )


def worded(message: str, analysis: Analysis) -> str:
    """A message about the whole series, typeset, and per area if all its curves are densities."""
    curves = [one.curve for one in analysis.curves]
    if curves and all(map(is_per_unit_area, curves)):
        message = in_own_words(message, curves[0])
    return as_message(message).reworded(typeset(message))


def by_verdict(analysis: Analysis) -> list[Explanation]:
    """Those that fit come first; within a verdict, the order is always the same."""
    order = list(VERDICT_WORDS)
    return sorted(analysis.explanations, key=lambda one: order.index(one.verdict))


def remarks_on(explanation: Explanation, analysis: Analysis) -> list[str]:
    return [worded(message, analysis) for message in explanation.messages]


def misfit_text(explanation: Explanation) -> str:
    return "" if explanation.misfit is None else f"{number_text(100 * explanation.misfit, 2)} %"


def is_quotable(explanation: Explanation) -> bool:
    """Whether its values describe the sample."""
    return explanation.verdict == "fits"
