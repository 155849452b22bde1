"""results.json and summary.csv."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from schottky.atomic import replace_file
from schottky.quantities import quantity
from schottky.results import Analysis, MethodResult

__all__ = ["SUMMARY_COLUMNS", "csv_bytes", "inert", "results_json", "summary_rows", "write_results"]

Cell = str | float | bool | None

SUMMARY_COLUMNS = (
    "source",
    "temperature_K",
    "method",
    "best",
    "excluded",
    "simulated",
    "status",
    "quantity",
    "value",
    "stderr",
    "systematic",
    "unit",
    "window_low_V",
    "window_high_V",
    "messages",
)
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_results(analysis: Analysis, folder: Path | str) -> None:
    """Write results.json and summary.csv, replacing each atomically."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    replace_file(folder / "results.json", results_json(analysis).encode())
    replace_file(folder / "summary.csv", csv_bytes([SUMMARY_COLUMNS, *summary_rows(analysis)]))


def results_json(analysis: Analysis) -> str:
    """Pure ASCII, so that it survives any console and any reader's default encoding."""
    return json.dumps(analysis.to_dict(), indent=1, allow_nan=False) + "\n"


def summary_rows(analysis: Analysis) -> Iterator[tuple[Cell, ...]]:
    """One row a value, in the order of SUMMARY_COLUMNS. A method without values gets one row."""
    for one in analysis.curves:
        curve = one.curve
        for name, result in one.methods.items():
            flags = (name == one.best, one.excluded, curve.simulated)
            for cells in _value_cells(result):
                yield (curve.source, curve.temperature_K, name, *flags, *cells)
    simulated = any(one.curve.simulated for one in analysis.curves)
    for name, result in analysis.series.items():
        for cells in _value_cells(result):
            yield ("series", None, name, False, False, simulated, *cells)


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """A CSV file in which a spreadsheet takes no text for a formula."""
    text = io.StringIO()
    csv.writer(text).writerows([inert(cell) for cell in row] for row in rows)
    content = text.getvalue()
    # Excel needs the byte-order mark to see UTF-8; other programs do better without one.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def _value_cells(result: MethodResult) -> Iterator[tuple[Cell, ...]]:
    tail = (*(result.window_V or (None, None)), " ".join(result.messages))
    for name, value in result.values.items():
        numbers = (value.value, value.stderr, value.systematic)
        yield (result.status, name, *numbers, quantity(name).unit, *tail)
    if not result.values:
        yield (result.status, None, None, None, None, None, *tail)


def inert(cell: Cell) -> Cell:
    """The cell, with an apostrophe before any text that a spreadsheet would take for a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return "'" + cell
    return float(cell) if isinstance(cell, float) else cell
