"""Tell apart sweeps that cover the same voltages, so that they are not averaged into one."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from schottky.readers.curves.splitting import Numbers, Rows, returns_to_start
from schottky.readers.layout.table import Column, Table

_FEWEST_ROWS = 3
#: Sweeps whose currents differ by a larger factor are not repeats of one measurement.
_SAME_HIGH_CURRENT, _SAME_LOW_CURRENT = 1.2, 1.6


def by_stepped_column(
    table: Table, columns: list[Column], rows: Rows, voltage: Numbers, current: Numbers
) -> list[tuple[Rows, Column | None]]:
    """The sweeps between which one of `columns` steps, each with that column; or all the rows."""
    if len(rows) < 2 * _FEWEST_ROWS or not _covers_twice(voltage[rows]):
        return [(rows, None)]
    for column in columns:
        codes = _levels(table, column, rows)
        sweeps = [] if codes is None else _sweeps(rows, codes)
        if len(sweeps) < 2 or not _share_voltages([voltage[sweep] for sweep in sweeps]):
            continue
        # A column that only marks the way up and the way down leaves the loop whole.
        if (
            len(sweeps) == 2
            and _is_loop(voltage, *sweeps)
            and not _differ(voltage, current, *sweeps)
        ):
            continue
        others = [other for other in columns if other is not column]
        return [
            (found, inner or column)
            for sweep in sweeps
            for found, inner in by_stepped_column(table, others, sweep, voltage, current)
        ]
    return [(rows, None)]


def by_disagreement(table: Table, rows: Rows, voltage: Numbers, current: Numbers) -> list[Rows]:
    """Sweeps that follow each other unmarked are several curves, unless their currents agree."""
    if len(rows) < 2 * _FEWEST_ROWS or not _covers_twice(voltage[rows]):
        return [rows]
    steps = np.diff(voltage[rows])
    far = np.abs(steps) > max(0.25 * np.ptp(voltage[rows]), 1.5 * np.median(np.abs(steps)))
    falls = np.flatnonzero(far & (np.sign(steps) != np.sign(np.sign(steps).sum()))) + 1
    # A new sweep stays back. After a glitch, the voltage is at once where it was.
    ahead = np.sign(steps.sum()) * voltage[rows]
    flybacks = [at for at in falls if ahead[at : at + _FEWEST_ROWS].max() < ahead[at - 1]]
    titled = np.searchsorted(rows, [part.start for part in table.parts if part.above])
    cuts = np.unique([0, *flybacks, *titled, *returns_to_start(voltage[rows]), len(rows)]).tolist()
    if len(rows) < _FEWEST_ROWS * (len(cuts) - 1):
        return [rows]
    sweeps = [rows[: cuts[1]]]
    for start, stop in pairwise(cuts[1:]):
        piece = rows[start:stop]
        if _share_voltages([voltage[sweeps[-1]], voltage[piece]]):
            sweeps.append(piece)
        else:
            sweeps[-1] = np.concatenate([sweeps[-1], piece])
    return sweeps if any(_differ(voltage, current, sweeps[0], s) for s in sweeps[1:]) else [rows]


def is_held(column: Column) -> bool:
    """Whether the column keeps to a few levels, as a second source does that steps slowly."""
    codes = _numeric_levels(column.readings)
    if codes is None:
        return False
    return bool(len(codes) >= _FEWEST_ROWS * (np.count_nonzero(np.diff(codes)) + 1))


def count_levels(column: Column) -> int:
    """How many values the column takes, noise aside."""
    codes = _numeric_levels(column.readings)
    return len(column.readings) if codes is None else int(codes.max()) + 1


def _covers_twice(voltage: Numbers) -> bool:
    steps = np.diff(voltage)
    repeated = np.count_nonzero(np.abs(steps) <= 0.1 * np.abs(steps).mean()) > 0.4 * len(steps)
    return bool(repeated or np.abs(steps).sum() > 1.5 * np.ptp(voltage))


def _levels(table: Table, column: Column, rows: Rows) -> Rows | None:
    """A code for each row. An empty cell has that of the row above."""
    if len(column.readings):
        filled = np.flatnonzero(np.isfinite(column.values[rows]))
        sparse = 0 < len(filled) <= len(rows) / _FEWEST_ROWS
        numbers = column.values[rows][filled]
        codes = np.unique(numbers, return_inverse=True)[1] if sparse else _numeric_levels(numbers)
    else:
        cells = np.array([dict(table.block.texts[row]).get(column.place, "") for row in rows])
        filled = np.flatnonzero(cells != "")
        codes = np.unique(cells[filled], return_inverse=True)[1]
    if codes is None or not len(filled) or filled[0]:
        return None
    return codes[np.searchsorted(filled, np.arange(len(rows)), side="right") - 1]


def _numeric_levels(numbers: Numbers) -> Rows | None:
    """Which level each number is at, if they fall on a few, exactly or with a little noise."""
    distinct, codes = np.unique(numbers, return_inverse=True)
    if len(distinct) < 2:
        return None
    gaps = np.diff(distinct)
    wide = gaps > 0.1 * gaps.max()
    if len(distinct) <= len(numbers) / _FEWEST_ROWS and (
        np.count_nonzero(np.diff(codes)) < 2 * len(distinct) or wide.all()
    ):
        return codes
    levels = np.concatenate([[0], np.cumsum(wide)])
    widest = max(np.ptp(level) for level in np.split(distinct, np.flatnonzero(wide) + 1))
    if levels[-1] < len(numbers) / _FEWEST_ROWS and widest < 0.2 * gaps[wide].min():
        return levels[codes]
    return codes if len(distinct) <= len(numbers) / _FEWEST_ROWS else None


def _sweeps(rows: Rows, codes: Rows) -> list[Rows]:
    """Runs of rows with one code; or, where the codes take strict turns, all rows of each."""
    runs = np.split(rows, np.flatnonzero(np.diff(codes)) + 1)
    if min(map(len, runs[:-1] or runs)) >= _FEWEST_ROWS:
        return runs
    period = len(np.unique(codes))
    in_turn = len(rows) >= _FEWEST_ROWS * period and (codes[period:] == codes[:-period]).all()
    return [rows[start::period] for start in range(period)] if in_turn else []


def _share_voltages(sweeps: list[Numbers]) -> bool:
    """False for the stretches of one sweep, such as those of a column of current ranges."""

    def overlaps() -> Iterator[bool]:
        for one, other in pairwise(sweeps):
            common = min(one.max(), other.max()) - max(one.min(), other.min())
            yield common > 0.5 * min(np.ptp(one), np.ptp(other)) or len(other) < _FEWEST_ROWS

    return min(map(len, sweeps[:2])) >= _FEWEST_ROWS and all(overlaps())


def _is_loop(voltage: Numbers, first: Rows, second: Rows) -> bool:
    up, down = (voltage[sweep[-1]] - voltage[sweep[0]] for sweep in (first, second))
    return bool(up * down < 0)


def _differ(voltage: Numbers, current: Numbers, first: Rows, second: Rows) -> bool:
    """Whether they part a little at high currents, or widely anywhere above the noise."""
    first, second = (sweep[np.abs(current[sweep]) > 0] for sweep in (first, second))
    if not len(first):
        return False
    first = first[np.argsort(voltage[first])]
    expected = np.interp(
        voltage[second], voltage[first], np.log(np.abs(current[first])), left=np.nan, right=np.nan
    )
    shared = np.isfinite(expected)
    if not shared.any():
        return False
    expected, found = expected[shared], np.log(np.abs(current[second][shared]))
    upper = expected + found >= np.median(expected + found)
    gaps = found - expected
    if np.percentile(np.abs(gaps[upper]), 75) > np.log(_SAME_HIGH_CURRENT):
        return True
    # A series resistance can hide at high currents what the exponential part shows. Noise does
    # not rise from point to point, and does not keep to one side.
    order = np.argsort(np.abs(voltage[second][shared]) + 1e9 * (voltage[second][shared] > 0))
    gaps, rises = gaps[order], [np.diff(logs[order]) > np.log(1.1) for logs in (expected, found)]
    apart = np.sign(gaps) * (np.abs(gaps) > np.log(_SAME_LOW_CURRENT))
    pairs = (apart[1:] * apart[:-1] > 0) & rises[0] & rises[1]
    needed = 1 + len(pairs) // 25
    return (
        bool(np.convolve(pairs, np.ones(needed), "valid").max(initial=0) >= needed)
        if len(pairs)
        else False
    )
