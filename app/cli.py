"""The `schottky` command."""

import io
import sys

import typer

cli = typer.Typer(
    help="Measure Schottky diodes over temperature and extract their parameters. "
    "With no command, opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@cli.callback()
def _root() -> None:
    pass


def main() -> None:
    # A redirected stream on Windows uses a legacy code page, which cannot hold every name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    cli(prog_name="schottky")
