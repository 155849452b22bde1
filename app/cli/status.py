"""`schottky status`, `stop`, `pause` and `note`. They work through the run's folder alone."""

import json
import time
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.console import FAILED, exit_on, fail, messages
from app.cli.run import refresh_report

if TYPE_CHECKING:
    from procedures import RunState

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")]

_POLL_S = 0.1
# Between a crash and the guardian's first word, nobody seems to be there.
_HANDOVER_S = 8.0
_REPORT_PATIENCE_S = 30.0


def status(
    folder: Folder,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
) -> None:
    """Say how a run is doing, from anywhere that sees its folder."""
    from procedures import ConfigError, run_status

    with exit_on(ConfigError):
        state = run_status(folder)
    print(json.dumps(asdict(state), indent=1) if as_json else "\n".join(_describe(state, folder)))


def stop(
    folder: Folder,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for a safe bench.")
    ] = 300,
) -> None:
    """Stop a run, or its automatic resume. Returns 0 once the bench is safe."""
    from procedures import ConfigError, request_stop, run_status
    from procedures.run.status import own_status

    with exit_on(ConfigError):
        state = own_status(folder)
        if state.under_way or not state.safe:
            request_stop(folder)
            messages.print("Asked the run to stop. Waiting until the bench is safe.")
        began_s = seen_s = time.monotonic()
        while not state.safe and time.monotonic() < min(began_s + wait, seen_s + _HANDOVER_S):
            time.sleep(_POLL_S)
            if (state := own_status(folder)).under_way:
                seen_s = time.monotonic()
        # Its folder is free for a resume only once the report is written.
        deadline_s = min(began_s + wait, time.monotonic() + _REPORT_PATIENCE_S)
        while state.safe and state.under_way and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
            state = own_status(folder)
        state = run_status(folder)
    if not state.safe:
        fail(_why_not_safe(state, wait), FAILED)
    print(f"The bench is safe. {_headline(state)}")


def pause(
    folder: Folder,
    carry_on: Annotated[bool, typer.Option("--continue", help="Let it go on again.")] = False,
) -> None:
    """Pause a run: its output goes off, and its temperature is held."""
    from procedures import ConfigError, request_pause, run_status

    with exit_on(ConfigError):
        if not run_status(folder).under_way:
            fail(f'This run is not under way. To carry on: schottky resume "{folder}"', FAILED)
        request_pause(folder, not carry_on)
    asked = "go on, unless it was paused at the bench" if carry_on else "pause"
    print(f"Asked the run to {asked}. `schottky status` tells when it has.")


def note(
    folder: Folder,
    text: Annotated[str, typer.Argument(help="What to remember, in quotes.")],
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who says so [default: the run's operator].")
    ] = None,
) -> None:
    """Add a timed note to a run, during it or afterwards. It goes into the report."""
    from procedures import ConfigError, add_note, run_status

    with exit_on(ConfigError):
        print(f"Noted at {add_note(folder, text, operator).time}.")
        is_under_way = run_status(folder).under_way
    if not is_under_way and (folder / "report.html").exists():
        refresh_report(folder)


def _why_not_safe(state: "RunState", waited_s: float) -> str:
    if state.held_by:
        return f"{_headline(state)} {_holder(state)} {_output(state)} Stop that one instead."
    if state.dangers:
        return " ".join(state.dangers)
    if state.under_way:
        return (
            f"The run has not confirmed a safe bench in {waited_s:g} s. The request stands: "
            "ask again with `schottky status`, or check at the instruments."
        )
    return (
        "Neither the run nor its guardian is there to confirm that the bench is safe. "
        "Check at the instruments that the output and the heater are off."
    )


def _holder(state: "RunState") -> str:
    return f"Its source meter has since been taken by {state.held_by}."


def _output(state: "RunState") -> str:
    words = {True: "is on", False: "is off", None: "is not confirmed off"}
    return f"The output {words[state.output_on]}."


def _headline(state: "RunState") -> str:
    word: str = state.status
    if state.status == "running" and state.phase == "ending":
        word = "ending"
    elif state.status == "running" and (not state.under_way or state.safe):
        word = "cut off"
    elif state.phase in ("securing", "resuming"):
        word = "interrupted"
    counted = f"{state.done} of {state.total} done"
    return f"{state.sample}{' (simulated)' * state.simulated}: {word}, {counted}."


def _describe(state: "RunState", folder: Path) -> list[str]:
    from procedures import format_duration

    lines = [_headline(state), state.reason, state.activity]
    lines += [
        f"{name}: {count} of {state.total} measured." for name, count in state.devices.items()
    ]
    if state.temperature_K is not None:
        aim = f", setpoint {state.setpoint_K:g} K" if state.setpoint_K else ""
        lines.append(f"Temperature: {state.temperature_K:.2f} K{aim}.")
    if state.remaining_s:
        lines.append(f"About {format_duration(state.remaining_s)} left.")
    if state.held_by:
        lines.append(f"{_holder(state)} {_output(state)}")
    else:
        lines.append(_output(state) + f" Last word: {state.updated}." * bool(state.updated))
    lines += [f"Warning: {warning}" for warning in state.warnings]
    lines += [f"!!! {danger}" for danger in state.dangers]
    if not state.under_way and state.status != "complete":
        lines.append(f'To carry on: schottky resume "{folder}"')
    # The folder may be anyone's, and its text must not steer the terminal.
    return ["".join(filter(str.isprintable, line)) for line in lines if line]
