"""Sizes far above real use, beyond which a file is refused before it can exhaust the memory."""

from schottky.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_LINES = 5_000_000
MAX_POINTS = 1_000_000
MAX_COLUMNS = 20_000
#: The rectangle from a table's first cell to its last, empty cells included.
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 20_000_000


def check_points(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"It has a curve of {points:,} points, over the limit of {MAX_POINTS:,}. "
            "Thin it out or split it."
        )
