"""What `analyze` shows in the terminal."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table
from rich.text import Text

from app.cli.console import messages
from app.presentation import comparing, quoting
from app.presentation.answer import (
    VERDICT_WORDS,
    answer_of,
    is_quotable,
    remarks_on,
)
from app.presentation.further import Finding, further_findings
from app.presentation.grouping import grouped, said_once
from app.presentation.option_names import with_flags
from app.report.contents import Contents, device_of
from schottky.curve import Curve
from schottky.quantities import ERROR_LEGEND, typeset
from schottky.registry import FURTHER_METHODS, METHODS, SERIES_METHODS
from schottky.results import Analysis, CurveAnalysis, MethodResult

if TYPE_CHECKING:
    from schottky.api import OnProgress

_QUIET_S = 1.0
_LOG_EVERY_S = 2.0
_MOST_REMARKS = 30
#: These run only when given the doping or a layer, so their tables are wanted. The report has all.
_ASKED_FOR = ("flat_band", "reverse_emission", "interface_states")
_WINDOW = "Window (V)"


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


def print_answer(analysis: Analysis, console: Console | None = None) -> None:
    """For the end of a run: what the series says, and each doubt once. Silent without a series."""
    if not (analysis.answer or analysis.devices):
        return
    out = console or _standard_output()
    for contents in Contents(analysis, "").sections:
        _print_name(out, contents)
        _print_answer(out, contents.analysis)
        print_remarks(out, {contents.labels[one]: quoting.doubts(one) for one in contents.curves})
        for message in said_once(contents.analysis.messages):
            out.print(f"- {_worded(message)}", soft_wrap=True)
    _print_comparison(out, analysis, most_tables=1 if analysis.has_series else None)


def print_summary(analysis: Analysis) -> None:
    out, contents = _standard_output(), Contents(analysis, "")
    if contents.simulated:
        out.print("SIMULATED DATA: no real sample was measured.", style="bold yellow")
    for section in contents.sections:
        _print_name(out, section)
        _print_section(out, section)
    # Last, where it stays on view.
    _print_comparison(out, analysis)
    if any(one.best for one in analysis.curves):
        out.print(ERROR_LEGEND, style="dim")


def _print_name(out: Console, contents: Contents) -> None:
    if contents.key:
        out.print(f"\n=== {contents.name} ===", style="bold", soft_wrap=True)


def _print_comparison(out: Console, analysis: Analysis, most_tables: int | None = None) -> None:
    if not analysis.devices:
        return
    out.print("\n=== The devices compared ===", style="bold")
    devices, *others = comparing.comparison_tables(analysis)[:most_tables]
    for table in (*others, devices):
        out.print(table.title, style="bold")
        # A device may have the name of another column.
        headings = [
            f"{h} " if h in table.headings[:at] else h for at, h in enumerate(table.headings)
        ]
        columns = dict(zip(headings, map(list, zip(*table.rows, strict=True)), strict=True))
        _print_table(out, columns, list(comparing.SPARE_HEADINGS) if table is devices else [])
    out.print(comparing.headline(analysis), style="bold", soft_wrap=True)
    for message in comparing.remarks(analysis):
        out.print(f"- {_worded(message)}", soft_wrap=True)
    out.print(comparing.LEGEND, style="dim")


def _print_section(out: Console, contents: Contents) -> None:
    analysis = contents.analysis
    _print_answer(out, analysis)
    if len(analysis.curves) == 1:
        _print_curve(out, contents)
    elif analysis.curves:
        _print_quoted(out, contents)
    if analysis.series:
        out.print("\nFor comparison with the literature:")
    for name, result in analysis.series.items():
        out.print(f"{SERIES_METHODS[name].title}{_flag(result)}", style="bold")
        _print_values(out, result, quoting.own_messages(result, analysis))
    for message in said_once(analysis.messages):
        out.print(_worded(message), soft_wrap=True)


def print_remarks(out: Console, remarks: Mapping[str, Sequence[str]]) -> None:
    """Each curve's remarks, saying once what holds for several."""
    groups = grouped(remarks)
    for where, text in groups[:_MOST_REMARKS]:
        lead = f"{where}: " if len(remarks) > 1 else ""
        out.print(f"- {lead}{_worded(text)}", soft_wrap=True)
    if more := len(groups[_MOST_REMARKS:]):
        out.print(f"... and {more} more, which --json and --out give in full.")


def _standard_output() -> Console:
    out = Console(markup=False, highlight=False, emoji=False)
    if not out.is_terminal:
        out.width = 200
    return out


def _print_answer(out: Console, analysis: Analysis) -> None:
    if (answer := answer_of(analysis)) is None:
        return
    for lead, sentences in answer.paragraphs:
        rest = " ".join(map(_worded, sentences))
        text = Text.assemble((_worded(lead), "bold"), " " * bool(lead and rest), rest)
        out.print(text, end="\n\n", soft_wrap=True)
    for one in filter(is_quotable, analysis.explanations) if answer.shown else ():
        out.print(f"{one.title} ({VERDICT_WORDS[one.verdict]})", style="bold")
        for name, value in one.values.items():
            if name not in ("barrier_eV", "barrier_300K_eV"):  # The answer's errors are the ones.
                out.print(f"  {quoting.labelled(name, value)}", soft_wrap=True)
        for message in remarks_on(one, analysis):
            out.print(f"  {_worded(message)}", soft_wrap=True)


def _worded(message: str) -> str:
    return typeset(with_flags(message))


def _flag(result: MethodResult) -> str:
    return "" if result.status == "ok" else f" ({quoting.STATUS_WORDS[result.status]})"


def _print_values(
    out: Console, result: MethodResult, remarks: Sequence[str], curve: Curve | None = None
) -> None:
    for name, value in quoting.headline_values(result).items():
        out.print(f"  {quoting.labelled(name, value, curve)}", soft_wrap=True)
    for message in said_once(remarks):
        own = quoting.in_own_words(message, curve) if curve else message
        out.print(f"  {_worded(own)}", soft_wrap=True)


def _print_curve(out: Console, contents: Contents) -> None:
    (one,) = contents.curves
    curve = one.curve
    at = (
        f" at {curve.temperature_K:g} K ({curve.temperature_origin})" if curve.temperature_K else ""
    )
    out.print(f"{curve.source}{at}", style="bold", soft_wrap=True)
    if best := quoting.best_result(one):
        out.print(f"\nQuote: {METHODS[one.best or ''].title}{_flag(best)}", style="bold")
        _print_values(out, best, best.messages, curve)
        out.print(f"  {_worded(one.best_reason)}", soft_wrap=True)
    else:
        out.print(f"\nNothing to quote. {_worded(one.best_reason)}", soft_wrap=True)
    usable = {
        name: result for name, result in quoting.compared_results(one).items() if result.values
    }
    columns = {
        "Method": list(usable),
        **_value_columns(contents, [(one, result) for result in usable.values()]),
        _WINDOW: [quoting.window_text(result) for result in usable.values()],
        "Status": [quoting.STATUS_WORDS[result.status] for result in usable.values()],
    }
    if usable:
        _print_table(out, columns, spare=[_WINDOW, contents.heading("saturation_current_A")])
    print_remarks(out, {curve.source: curve.notes})
    for message in one.messages:
        if message not in (one.best_reason, *(best.messages if best else ())):
            out.print(f"- {_worded(quoting.in_own_words(message, curve))}", soft_wrap=True)
    for methods, text in quoting.method_messages(one, _worded).items():
        if methods != (one.best,):
            out.print(f"- {', '.join(methods)}: {text}", soft_wrap=True)
    for finding in further_findings({curve.source: one}) if usable else ():
        result = one.methods[finding.method]
        out.print(f"{FURTHER_METHODS[finding.method].title}{_flag(result)}", style="bold")
        _print_values(out, result, [text for _, text in finding.remarks], curve)


def _print_quoted(out: Console, contents: Contents) -> None:
    curves, labels = (
        contents.curves if contents.is_series else contents.analysis.curves,
        contents.labels,
    )
    columns = {
        **({"Device": list(map(device_of, curves))} if contents.has_several_devices else {}),
        "Curve": [one.curve.source for one in curves],
        "T (K)": [quoting.kelvin_text(one.curve.temperature_K) for one in curves],
        **_value_columns(contents, [(one, quoting.best_result(one)) for one in curves]),
        _WINDOW: [
            quoting.window_text(best) if (best := quoting.best_result(one)) else ""
            for one in curves
        ],
        "Fit": [(one.best or "none").removeprefix("fit_") for one in curves],
        "Status": list(map(quoting.status_text, curves)),
    }
    is_named = contents.is_series or any(labels[one] != one.curve.source for one in curves)
    spare = [contents.heading("saturation_current_A"), *["Curve"] * is_named, "Fit", _WINDOW]
    _print_table(out, columns, spare)
    print_remarks(out, {labels[one]: (*quoting.doubts(one), *one.curve.notes) for one in curves})
    for finding in further_findings({labels[one]: one for one in curves}):
        if finding.method in _ASKED_FOR and finding.rows:
            _print_finding(out, finding)


def _print_finding(out: Console, finding: Finding) -> None:
    out.print(f"\n{FURTHER_METHODS[finding.method].title}", style="bold")
    statuses, cells = zip(*finding.rows.values(), strict=True)
    columns = {
        "Curve": list(finding.rows),
        **dict(zip(finding.headings, map(list, zip(*cells, strict=True)), strict=True)),
        "Status": [quoting.STATUS_WORDS[status] for status in statuses],
    }
    _print_table(out, columns, spare=[])
    for where, text in finding.remarks:
        out.print(f"- {where}: {_worded(text)}", soft_wrap=True)


def _value_columns(
    contents: Contents, rows: list[tuple[CurveAnalysis, MethodResult | None]]
) -> dict[str, list[str]]:
    return {
        contents.heading(name): [contents.cell(one, name, result) for one, result in rows]
        for name in quoting.compared_names(result for _, result in rows if result)
    }


def _print_table(out: Console, columns: dict[str, list[str]], spare: list[str]) -> None:
    """The `spare` columns are left out, in turn, until the rest fit the terminal."""
    widths = {
        heading: max(map(len, [*cells, *heading.split()])) for heading, cells in columns.items()
    }
    for heading in spare:
        if sum(widths.values()) + 2 * len(widths) > out.width:
            widths.pop(heading, None)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading, width in widths.items():
        table.add_column(heading, overflow="fold", max_width=max(width, 12))
    for row in zip(*(columns[heading] for heading in widths), strict=True):
        table.add_row(*row)
    out.print(table)
