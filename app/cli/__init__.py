"""The `schottky` command: one module a command, each loading its libraries only when it runs."""

import io
import os
import sys
from typing import Annotated

import typer

from app.cli import analyze, check, convert, demo, init, run, simulate, status

cli = typer.Typer(
    help="Measure Schottky diodes over temperature and extract their parameters. "
    "With no command, opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_MEASURING = (demo.demo, init.init, check.check, run.run, run.resume, status.status, status.stop)
_BESIDE_A_RUN = (status.pause, status.note)
for command in (*_MEASURING, *_BESIDE_A_RUN, analyze.analyze, convert.convert, simulate.simulate):
    cli.command()(command)


@cli.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        print(metadata.version("schottky-bench"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        demo.open_window()


def main() -> None:
    # The guardian may end a process with this mark if it hangs, and no other.
    os.environ["SCHOTTKY_PROGRAM_PID"] = str(os.getpid())
    # Our matrices are tiny, and spinning BLAS threads would starve the window and the runner.
    for library in ("OPENBLAS", "MKL", "OMP"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    # A redirected stream on Windows uses a legacy code page, which cannot hold every name.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    cli(prog_name="schottky")
