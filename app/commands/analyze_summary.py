"""What `analyze` shows in the terminal."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from app.commands.console import messages
from app.report import answer
from app.report.subject import Subject
from schottky.quantities import format_value, quantity
from schottky.registry import METHODS, SERIES_METHODS
from schottky.results import Analysis, CurveAnalysis, MethodResult

if TYPE_CHECKING:
    from schottky.api import OnProgress

_QUIET_S = 1.0
_LOG_EVERY_S = 2.0
_MOST_REMARKS = 30


@contextmanager
def progress_bar() -> Iterator["OnProgress"]:
    """A bar on a terminal, and a line now and then elsewhere. Short jobs show neither."""
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=messages, transient=True)
    task = bar.add_task("")
    due_s = time.monotonic() + _QUIET_S

    def show(stage: str, done: int, total: int) -> None:
        nonlocal due_s
        bar.update(task, description=stage, completed=done, total=total)
        if time.monotonic() < due_s or total < 2:
            return
        if messages.is_terminal:
            bar.start()
        else:
            messages.print(f"{stage}: {done} of {total}")
            due_s = time.monotonic() + _LOG_EVERY_S

    try:
        yield show
    finally:
        if messages.is_terminal:
            bar.stop()


def print_summary(analysis: Analysis) -> None:
    out = Console(markup=False, highlight=False, emoji=False)
    if not out.is_terminal:
        out.width = 200
    if any(one.curve.simulated for one in analysis.curves):
        out.print("SIMULATED DATA: no real sample was measured.", style="bold yellow")
    if len(analysis.curves) == 1:
        _print_curve(out, analysis.curves[0])
    elif analysis.curves:
        _print_quoted(out, Subject(analysis, ""))
    for name, result in analysis.series.items():
        out.print(f"{SERIES_METHODS[name].title}{_flag(result)}", style="bold")
        _print_values(out, result, answer.own_messages(result, analysis))
    for message in analysis.messages:
        out.print(message, soft_wrap=True)
    if any(one.best for one in analysis.curves):
        out.print("± is one standard deviation, statistical and systematic together.", style="dim")


def print_remarks(out: Console, remarks: Mapping[str, Sequence[str]]) -> None:
    """Each curve's remarks, saying once what holds for several."""
    groups = answer.grouped(remarks)
    for where, text in groups[:_MOST_REMARKS]:
        out.print(f"- {where}: {text}" if len(remarks) > 1 else f"- {text}", soft_wrap=True)
    if more := len(groups[_MOST_REMARKS:]):
        out.print(f"... and {more} more, which --json and --out give in full.")


def _flag(result: MethodResult) -> str:
    return "" if result.status == "ok" else f" ({answer.STATUS_WORDS[result.status]})"


def _print_values(out: Console, result: MethodResult, remarks: Sequence[str]) -> None:
    for name, value in answer.headline_values(result).items():
        out.print(f"  {quantity(name).label}: {answer.in_full(name, value)}", soft_wrap=True)
    for message in remarks:
        out.print(f"  {message}", soft_wrap=True)


def _print_curve(out: Console, one: CurveAnalysis) -> None:
    curve = one.curve
    at = (
        f" at {curve.temperature_K:g} K ({curve.temperature_origin})" if curve.temperature_K else ""
    )
    out.print(f"{curve.source}{at}", style="bold", soft_wrap=True)
    if best := answer.best_result(one):
        out.print(f"\nQuote: {METHODS[one.best or ''].title}{_flag(best)}", style="bold")
        _print_values(out, best, best.messages)
        out.print(f"  {one.best_reason}", soft_wrap=True)
    else:
        out.print(f"\nNothing to quote. {one.best_reason}", soft_wrap=True)
    usable = {name: result for name, result in one.methods.items() if result.values}
    names = answer.compared_names(usable.values())
    table = _table("Method", *(quantity(name).heading for name in names), "Window (V)", "Status")
    for name, result in usable.items():
        status = answer.STATUS_WORDS[result.status]
        table.add_row(name, *_cells(result, names), answer.window_text(result), status)
    if usable:
        out.print(table)
    print_remarks(out, {curve.source: curve.notes})
    for message in one.messages:
        if message not in (one.best_reason, *(best.messages if best else ())):
            out.print(f"- {message}", soft_wrap=True)
    for methods, text in answer.method_messages(one).items():
        if methods != (one.best,):
            out.print(f"- {', '.join(methods)}: {text}", soft_wrap=True)


def _print_quoted(out: Console, subject: Subject) -> None:
    curves, labels = subject.analysis.curves, subject.labels
    names = answer.compared_names(filter(None, map(answer.best_result, curves)))
    if out.width < 110 and "barrier_eV" in names:
        names.remove("saturation_current_A")
    headings = (subject.in_own_units(quantity(name).heading) for name in names)
    table = _table("Curve", "T (K)", *headings, "Fit", "Status")
    for one in curves:
        best = answer.best_result(one)
        table.add_row(
            one.curve.source,
            answer.kelvin_text(one.curve.temperature_K),
            *_cells(best, names),
            (one.best or "none").removeprefix("fit_"),
            answer.status_text(one),
        )
    out.print(table)
    print_remarks(out, {labels[c]: (*answer.doubts(c), *c.curve.notes) for c in curves})
    out.print()


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _cells(result: MethodResult | None, names: Sequence[str]) -> list[str]:
    values = result.values if result else {}
    return [format_value(answer.with_total_error(values[n])) if n in values else "" for n in names]
