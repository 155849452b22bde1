"""What every command shares: messages on standard error, and the exit statuses."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer
from rich.console import Console

FAILED = 1
BAD_INPUT = 2
STOPPED = 130

# Markup is off so that users' text, and TOML table names, print as they are.
messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def fail(message: object, status: int = BAD_INPUT) -> NoReturn:
    messages.print(f"Error: {message}", style="red")
    raise typer.Exit(status)


@contextmanager
def exit_on(*errors: type[Exception], status: int = BAD_INPUT) -> Iterator[None]:
    """Turn these errors into their message and an exit status, with no traceback."""
    try:
        yield
    except errors as error:
        fail(error, status)
