"""Sizes far above real use, beyond which a file is refused before it can exhaust the memory."""

from schottky.errors import InputError
from schottky.messages import Message

MAX_FILE_BYTES = 200_000_000
#: The files of a zip together may be no larger than one file.
MAX_ARCHIVE_FILES = 5_000
MAX_LINES = 5_000_000
MAX_POINTS = 1_000_000
MAX_COLUMNS = 20_000
#: The rectangle from a table's first cell to its last, empty cells included.
MAX_CELLS = 50_000_000
MAX_SHEET_CELLS = 20_000_000


def check_points(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(Message("curve_too_long", points=points, limit=MAX_POINTS))
