"""`schottky run` and `schottky resume`."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.console import FAILED, Record, exit_on, fail, messages, recording

if TYPE_CHECKING:
    from app.launch import Launch
    from procedures import Again, Recipe

Operator = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who measures. Kept in the record.")
]


def _dry(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=f"With --simulate: {text}")


def run(
    recipe: Annotated[Path, typer.Argument(help="The recipe file: what to measure.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for this run.")],
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bench file: what is plugged in.")
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Rehearse on a simulated bench.")
    ] = False,
    source: Annotated[str | None, _dry("the source meter.", "MODEL")] = None,
    controller: Annotated[str | None, _dry("the controller, or none.", "PROFILE")] = None,
    thermometer: Annotated[str | None, _dry("a separate thermometer.", "PROFILE")] = None,
    sample: Annotated[str | None, _dry("the kind of diode.", "NAME")] = None,
    fault: Annotated[list[str] | None, _dry("a fault to rehearse; repeatable.", "SPEC")] = None,
    seed: Annotated[int | None, _dry("the seed of the noise.", "N")] = None,
    speed: Annotated[float | None, _dry("times real time [default: flat out].", "X")] = None,
    record: Record = None,
    operator: Operator = None,
) -> None:
    """Measure a recipe without the window, showing progress and time left."""
    given = {
        "source": source,
        "controller": controller,
        "thermometer": thermometer,
        "sample": sample,
        "faults": tuple(fault) if fault else None,
        "seed": seed,
        "speed": speed,
    }
    options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    if simulate == (bench is not None):
        fail("Give either --bench FILE, to measure, or --simulate, to rehearse.")
    if options and not simulate:
        fail(f"--{min(options).removesuffix('s')} is for a rehearsal: use it with --simulate.")
    if controller == "none":
        options["controller"] = None

    from app.launch import DryRun, Launch
    from procedures import load_bench, load_recipe

    def start(on_traffic: Any) -> Launch:
        settings = load_recipe(recipe).with_operator(operator)
        compressor = settings.run.start_compressor or settings.run.stop_compressor
        chosen_bench = load_bench(bench) if bench else DryRun(**options, compressor=compressor)
        return Launch.start(settings, chosen_bench, out, on_traffic=on_traffic, bench_file=bench)

    run_launch(start, record)


def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")],
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Use this bench file, as when a port has changed."),
    ] = None,
    record: Record = None,
    recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Go on with this recipe, also after a complete run."),
    ] = None,
    again: Annotated[
        list[str] | None,
        typer.Option(metavar="K|FILE", help="Measure this setpoint or sweep again; repeatable."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --again K: only this device.")
    ] = None,
    now: Annotated[
        bool, typer.Option("--now", help="First take a sweep at the present temperature.")
    ] = False,
    operator: Operator = None,
) -> None:
    """Continue a run, or change it. Finished sweeps are kept; the rest are measured."""
    from app.launch import Launch
    from procedures import ConfigError, load_bench, read_manifest

    _secure_first(folder, bench)
    if device and not again:
        fail("--device says which diode to measure again: use it with --again.")
    points = [_point(text, device) for text in again or ()]
    with exit_on(ConfigError):
        if read_manifest(folder).status == "complete" and not (recipe or again or now):
            messages.print("This run is complete: there is nothing left to measure.")
            # It may have been cut off between its last sweep and its report.
            return refresh_report(folder)

    def start(on_traffic: Any) -> Launch:
        return Launch.resume(
            folder,
            load_bench(bench) if bench else None,
            on_traffic=on_traffic,
            recipe=_recipe_to_go_on_with(folder, recipe).with_operator(operator),
            bench_file=bench,
            again=points,
            now=now,
        )

    return run_launch(start, record)


def _secure_first(folder: Path, bench_file: Path | None) -> None:
    """Before any question or refusal: after a power cut the output may still be on."""
    from procedures import ConfigError, load_bench
    from procedures.run.cut_off import secure_cut_off_run

    bench = None
    with suppress(ConfigError):
        bench = load_bench(bench_file) if bench_file else None
    if notice := secure_cut_off_run(folder, bench):
        messages.print(notice.text, style="bold red" if notice.level == "error" else "yellow")


def refresh_report(folder: Path) -> None:
    from app.launch import report_run
    from schottky import InputError

    try:
        with exit_on(InputError):
            print(f"Report: {report_run(folder)}")
    except OSError as error:
        fail(f"Cannot write the report in {folder}: {error.strerror}. Make room.", FAILED)


def _point(text: str, device: str | None) -> "Again":
    from procedures import Again

    if text.lower().endswith(".csv"):
        return Again(file=f"sweeps/{PureWindowsPath(text).name}")
    try:
        return Again(float(text.lower().removesuffix("k")), device)
    except ValueError:
        fail(f"--again takes a setpoint in kelvin, such as 77.5, or a sweep's file, not {text!r}.")


def _recipe_to_go_on_with(folder: Path, file: Path | None) -> "Recipe":
    """A file that names no sample, or no operator, keeps the run's."""
    from procedures import load_recipe, stored_settings
    from procedures.safety import notify

    stored = stored_settings(folder)[0]
    if file is None:
        return stored
    recipe = load_recipe(file)
    notify.trust(recipe.run.notify_command)
    if "sample" not in recipe.model_fields_set:
        recipe = recipe.model_copy(update={"sample": stored.sample})
    return recipe.with_operator(recipe.run.operator or stored.run.operator)


def run_launch(start: Callable[[Any], "Launch"], record: Path | None = None) -> None:
    """Make the launch, given a tap on the wire or None, run it, and exit with its status."""
    from app.cli.run_view import run_in_terminal
    from drivers import ConfigError

    with exit_on(ConfigError), recording(record) as recorder:
        raise typer.Exit(run_in_terminal(start(recorder)))
