"""The report and the exports. Safe off the main thread; matplotlib loads on first use."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from schottky.atomic import replace_file
from schottky.errors import InputError
from schottky.results import Analysis

if TYPE_CHECKING:
    from app.report.charts import Chart
    from app.report.contents import Contents

__all__ = ["EXPORTS", "write_exports", "write_report"]

EXPORTS = ("pdf", "svg", "png", "csv", "xlsx", "spice")


def write_report(
    analysis: Analysis,
    out_folder: Path | str,
    *,
    run_folder: Path | str | None = None,
    name: str | None = None,
) -> Path:
    """Write report.html. `name` is the sample's; a run folder has its own."""
    from app.report.contents import load_contents
    from app.report.page import render_page

    page = render_page(load_contents(analysis, run_folder, name))
    return _write(Path(out_folder) / "report.html", page.encode("utf-8", "replace"))


def write_exports(
    analysis: Analysis,
    out_folder: Path | str,
    kinds: Iterable[str] = EXPORTS,
    *,
    run_folder: Path | str | None = None,
    name: str | None = None,
    on_progress: Callable[[str, int, int], None] | None = None,
) -> list[Path]:
    """Write figures and their data to figures/, results.xlsx and spice.lib, as `kinds` asks."""
    from app.report import spice, spreadsheets
    from app.report.contents import load_contents

    wanted, folder = set(kinds), Path(out_folder)
    if unknown := wanted - set(EXPORTS):
        raise InputError(f"Cannot export {min(unknown)!r}. Choose from {', '.join(EXPORTS)}.")
    contents = load_contents(analysis, run_folder, name)
    written = []
    if "xlsx" in wanted:
        written.append(_write(folder / "results.xlsx", spreadsheets.workbook(contents)))
    if "spice" in wanted:
        written.append(
            _write(folder / "spice.lib", spice.library(contents).encode("utf-8", "replace"))
        )
    formats = sorted(wanted & {"pdf", "svg", "png"})
    every_chart = list(_every_chart(contents)) if formats or "csv" in wanted else []
    for done, chart in enumerate(every_chart, 1):
        files = {"csv": spreadsheets.chart_csv(chart)} if "csv" in wanted else {}
        if formats:
            from app.report.figures import render

            files |= render(chart, formats, contents.simulated)
        for ending, data in files.items():
            written.append(_write(folder / "figures" / f"{chart.name}.{ending}", data))
        if on_progress:
            on_progress("Exporting figures", done, len(every_chart))
    return written


def _every_chart(contents: "Contents") -> Iterator["Chart"]:
    from app.report.comparison_charts import comparison_charts
    from app.report.run_chart import trace_charts

    yield from comparison_charts(contents)
    for section in contents.sections:
        device = "" if section.has_several_devices else section.name
        for chart in _section_charts(section):
            name = f"{section.key}-{chart.name}"
            yield replace(chart, name=name, device=device) if section.key else chart
    yield from trace_charts(contents)


def _section_charts(contents: "Contents") -> Iterator["Chart"]:
    from app.report import charts

    yield from charts.answer_charts(contents)
    for explanation in contents.analysis.explanations:
        yield from charts.explanation_charts(contents, explanation)
    yield from charts.family_charts(contents)
    yield from charts.quoted_charts(contents)
    yield from charts.method_charts(contents)
    for name in contents.analysis.series:
        yield from charts.series_charts(contents, name)
    yield from charts.diagnostic_charts(contents)
    yield from charts.fit_charts(contents)


def _write(path: Path, data: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, data)
    return path
