"""`schottky simulate`."""

import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.console import STOPPED, exit_on, fail, messages

if TYPE_CHECKING:
    from sim_instruments import SimulatedBench

_HEADING = "# Written by `schottky simulate`. These addresses last only while it runs."
_EXAMPLE_NOTE = "EXAMPLE with made-up commands: the real instrument's are unknown"
_FASTEST = 100_000
_RECORD_LIMIT = 1000


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _list_choices(wanted: bool) -> None:
    if not wanted:
        return
    import sim_instruments as sim

    for option, names in {
        "source": sim.SOURCES,
        "controller": [*sim.CONTROLLERS, "none"],
        "thermometer": sim.THERMOMETERS,
        "switch": sim.SWITCHES,
        "sample": sim.SAMPLES,
    }.items():
        print(f"--{option}: {', '.join(names)}")
    print(
        "--fault NAME@reading=N, NAME@time=S or NAME@temperature=K; add ,on=INSTRUMENT or ,for=S:"
    )
    for name, description in sim.FAULTS.items():
        print(f"  {name:21}{description}")
    raise typer.Exit


def simulate(
    write_bench: Annotated[Path, _option("FILE", "The bench file to write, once listening.")],
    source: Annotated[str, _option("MODEL", "The source meter.")] = "keithley2400",
    controller: Annotated[str, _option("PROFILE", "The controller, or none.")] = "lakeshore336",
    thermometer: Annotated[str, _option("PROFILE", "A thermometer at the sample.")] = "none",
    compressor: Annotated[bool, typer.Option("--compressor", help="Add a COOLPAK 6000.")] = False,
    sample: Annotated[str, _option("NAME", "What the source meter is connected to.")] = "default",
    speed: Annotated[float, _option("X", "Times real time.")] = 1.0,
    serial: Annotated[
        bool, typer.Option("--serial", help="Serve on ptys, not on TCP (not on Windows).")
    ] = False,
    fault: Annotated[
        list[str] | None, _option("SPEC", "A fault, such as drop-link@reading=40; repeatable.")
    ] = None,
    seed: Annotated[int, _option("N", "The seed of the noise.")] = 0,
    start_temperature: Annotated[float, _option("K", "Where the cryostat starts.")] = 295.0,
    drift: Annotated[
        float | None, _option("K_PER_MIN", "With --controller none [default: -2 if measured].")
    ] = None,
    list_choices: Annotated[
        bool,
        typer.Option(
            "--list", callback=_list_choices, is_eager=True, help="List all names and faults."
        ),
    ] = False,
    switch: Annotated[str, _option("PROFILE", "A switch with diodes on 101 to 108.")] = "none",
    sample_at: Annotated[
        list[str] | None, _option("PLACE=NAME", "Another sample, on a channel or rear; repeatable.")
    ] = None,
    vxi11: Annotated[bool, typer.Option("--vxi11", help="Serve the source over VXI-11.")] = False,
    interlock: Annotated[bool, typer.Option("--interlock", help="Arm the interlock.")] = False,
) -> None:
    """Serve a simulated bench on loopback TCP, or on ptys, until stopped."""
    from sim_instruments import ScaledClock, SimulatedBench

    if not 0 < speed <= _FASTEST:
        fail(f"--speed must be above 0 and at most {_FASTEST}, not {speed:g}.")
    with exit_on(ValueError):
        bench = SimulatedBench(
            source,
            None if controller == "none" else controller,
            None if thermometer == "none" else thermometer,
            compressor,
            sample=sample,
            seed=seed,
            clock=ScaledClock(speed),
            serial=serial,
            faults=fault or (),
            start_K=start_temperature,
            drift_K_per_min=drift,
            record_limit=_RECORD_LIMIT,
            vxi11=vxi11,
            interlock=interlock,
            switch=None if switch == "none" else switch,
            samples=_samples_by_place(sample_at or [], switch != "none"),
        )
        with bench:
            _serve(bench, write_bench)
    raise typer.Exit(STOPPED)


def _samples_by_place(given: list[str], has_switch: bool) -> dict[str, str]:
    from sim_instruments.faults import choose
    from sim_instruments.switches import CHANNELS

    places = ["rear", *(CHANNELS if has_switch else ())]
    pairs = (text.partition("=") for text in given)
    return {choose("place in --sample-at", place, places): name for place, _, name in pairs}


def _serve(bench: "SimulatedBench", path: Path) -> None:
    from app.stop_signals import on_stop_signals

    stopped = threading.Event()
    with on_stop_signals(lambda _: stopped.set()):
        _write_bench_file(bench.bench_table(), path)
        messages.print(f"Serving the simulated bench of {path}. Stop with Ctrl-C.")
        told = 0
        while not stopped.is_set():
            time.sleep(0.1)
            for event in bench.events_since(told):
                messages.print(f"{event.time_s:9.1f} s  {event.kind} {event.detail}")
                told = event.number
    messages.print(
        f"Stopped after {bench.record.reading_count} readings, with the output "
        f"{'ON' if bench.output_on else 'off'} and the heater {'ON' if bench.heater_on else 'off'}."
    )


def _write_bench_file(tables: dict[str, dict[str, Any]], path: Path) -> None:
    import tomlkit

    from schottky.atomic import replace_file

    document = tomlkit.parse(tomlkit.dumps(tables))
    for role, table in tables.items():
        if table.get("profile", "").startswith("example-"):
            document[role]["profile"].comment(_EXAMPLE_NOTE)
            messages.print(f"The {role} is an {_EXAMPLE_NOTE}.")
    try:
        old = path.read_bytes() if path.exists() else b""
        if old.strip() and b"[simulation]" not in old:
            fail(f"{path} is not a simulated bench's file, and is left alone. Give another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, f"{_HEADING}\n\n{tomlkit.dumps(document)}".encode())
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}. Give --write-bench a file you may write.")
