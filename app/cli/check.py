"""`schottky check`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.console import FAILED, Record, exit_on, fail, recording

if TYPE_CHECKING:
    from app.bench_check import CheckOutcome
    from drivers import SourceSettings
    from procedures import Bench

_TRAFFIC_WIDTH = 34


def check(
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The bench file to try.")
    ] = None,
    record: Record = None,
    listen: Annotated[
        str | None,
        typer.Option(metavar="PORT", help="Show what an unknown meter sends, sending nothing."),
    ] = None,
    display: Annotated[
        str | None,
        typer.Option(metavar="T", help="With --listen: what its display shows, as in 23.4C."),
    ] = None,
    write_profile: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --display: save the proposed profile.")
    ] = None,
    seconds: Annotated[
        float,
        typer.Option(
            metavar="S", min=0.1, max=600, help="With --listen: how long at each setting."
        ),
    ] = 4.0,
    baud_rate: Annotated[
        int | None, typer.Option(metavar="N", help="With --listen: try only this rate.")
    ] = None,
    free_socket: Annotated[
        bool,
        typer.Option("--free-socket", help="First end all LAN connections of the source meter."),
    ] = False,
    recipe: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also try this recipe's settings, with the output off."),
    ] = None,
) -> None:
    """Identify and read each instrument, showing every byte. Sources nothing, heats nothing."""
    if listen is not None:
        if bench or record or free_socket or recipe:
            fail(
                "--listen takes a port by itself: leave out --bench, --recipe, --record and "
                "--free-socket."
            )
        from app.cli.check_listen import listen_to

        listen_to(listen, display, write_profile, seconds, baud_rate)
    elif display or write_profile or baud_rate:
        fail("--display, --write-profile and --baud-rate go with --listen PORT.")
    elif bench is None:
        fail("Give --bench FILE; or --listen PORT, for a meter whose commands you do not know.")
    else:
        _check_bench(bench, recipe, record, free_socket)


def _check_bench(bench: Path, recipe: Path | None, record: Path | None, free_socket: bool) -> None:
    from app.bench_check import check_instrument, stable_name_advice
    from drivers import (
        ConfigError,
        LinkError,
        RealClock,
        SwitchConfig,
        TemperatureConfig,
        load_profile,
        load_switch_profile,
    )
    from drivers.lan import free_lan_socket
    from procedures import load_bench
    from procedures.safety.locks import hold_bench
    from procedures.steering.context import RunContext

    problems = []
    with exit_on(ConfigError), ExitStack() as held:
        tables = load_bench(bench)
        # A bad profile is bad input, not a bad link.
        for table in (getattr(tables, role) for role in tables.addresses):
            if isinstance(table, TemperatureConfig):
                load_profile(table.profile, table)
            elif isinstance(table, SwitchConfig):
                load_switch_profile(table.profile)
        rehearsed = _settings_of(recipe, tables) if recipe else []
        held.enter_context(hold_bench(tables))
        if free_socket:
            with exit_on(LinkError, status=FAILED):
                free_lan_socket(tables.source)
        recorder = held.enter_context(recording(record))
        wiring = RunContext(RealClock(tables.speed), recorder).wiring
        for role, address in tables.addresses.items():
            print(f"[{role}] {address}", flush=True)
            if advice := stable_name_advice(address):
                print(f"  {advice}")
            outcome = check_instrument(role, getattr(tables, role), wiring, rehearsed)
            _show(outcome)
            if not outcome.ok:
                problems.append(f"[{role}] {outcome.summary}")
    if problems:
        fail("\n".join(["The bench is not ready.", *problems]), FAILED)
    print("The bench is ready." + (" It is simulated." if tables.simulation else ""))
    if not recipe:
        print("No setting was tried. Before the first run, add --recipe FILE.")


def _settings_of(path: Path, bench: "Bench") -> "list[SourceSettings]":
    """What a run would ask of the source. Raises ConfigError if it would be refused."""
    from procedures import load_recipe, plan_run
    from procedures.settings.plan import source_settings

    recipe = load_recipe(path)
    print(*plan_run(recipe, bench).describe(), "", sep="\n")
    sweeps = (recipe.for_device(name).sweep for name in recipe.device_names)
    return list(dict.fromkeys(map(source_settings, sweeps)))


def _show(outcome: "CheckOutcome") -> None:
    """Each finding stands beside the last reply that led to it."""
    for step in outcome.steps:
        failed = step is outcome.steps[-1] and not outcome.ok
        *earlier, last = step.traffic or ("",)
        if len(last) > _TRAFFIC_WIDTH:
            earlier, last = [*earlier, last], ""
        for line in earlier:
            print(f"  {line}")
        print(f"  {last:{_TRAFFIC_WIDTH}} = {'FAILED: see below' if failed else step.meaning}")
    print(flush=True)
