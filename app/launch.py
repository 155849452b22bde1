"""A run as the window and the terminal start it: real or dry, with a report at its end."""

import math
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Self

from app.report_refresh import ReportRefresher
from drivers import Clock
from procedures import (
    Again,
    Bench,
    ConfigError,
    Plan,
    Recipe,
    SeriesRunner,
    add_note,
    load_recipe,
    parse_bench,
    stored_settings,
)
from procedures.events import (
    Event,
    Listener,
    PointMeasured,
    ProbeAsked,
    RunChanged,
    RunEnded,
    SeriesAnalyzed,
    TemperatureAsked,
    TemperatureRead,
    TemperatureRequested,
)
from procedures.safety.orders import Attempt, is_our_program
from procedures.settings.bench import Limits
from procedures.steering.context import OnTraffic
from procedures.storage.run_folder import as_file_name
from schottky.api import analyze_paths, combine
from schottky.readers.run_folder import is_run_folder
from schottky.results import Analysis
from sim_instruments import ScaledClock, SimulatedBench, SteppedClock
from sim_instruments.catalogue import diode_of_a_batch
from sim_instruments.switches import CHANNELS

TEMPLATES = Path(__file__).with_name("templates")

# A dry run has no bench file to raise the limit in, and some series go well above room temperature.
_DRY_LIMITS = {"max_temperature_K": 450}
# Real time given to each event of a dry run that someone is watching.
_WATCH_DELAYS_S: dict[type, float] = {PointMeasured: 0.02, TemperatureRead: 0.005}


@dataclass(frozen=True)
class DryRun:
    """A simulated bench inside this process. With no speed it runs as fast as the PC can."""

    source: str = "keithley2400"
    controller: str | None = "lakeshore336"
    thermometer: str | None = None
    compressor: bool = False
    sample: str = "default"
    seed: int = 0
    faults: tuple[str, ...] = ()
    speed: float | None = None
    switch: str | None = None
    #: Where the batch's other diodes are, but for those on the switch: "rear", or under the probe.
    places: tuple[str, ...] = ()
    switched_terminals: str = "front"

    def for_recipe(self, recipe: Recipe) -> "DryRun":
        """With a diode for each of the recipe's devices, and a switch if they need one."""
        channels = {device.channel for device in recipe.devices if device.channel}
        if unknown := sorted(channels - set(CHANNELS)):
            problem = (
                f"the simulated switch has {CHANNELS[0]} to {CHANNELS[-1]}, and no "
                f"{', '.join(unknown)}. Rehearse with those channels"
            )
            raise ConfigError.listing("This recipe, in a dry run,", {"devices.channel": problem})
        places = [_probe_place(name) for name in recipe.probed_devices[1:]]
        if {device.terminals or recipe.sweep.terminals for device in recipe.devices} > {"rear"}:
            places.append("rear")
        return replace(
            self,
            switch=(self.switch or "keithley2700") if channels else None,
            places=tuple(dict.fromkeys([*self.places, *places])),
            switched_terminals=recipe.sweep.terminals if "rear" in places else "front",
        )

    def simulator(self, clock: Clock) -> SimulatedBench:
        options = {key: value for key, value in asdict(self).items() if key != "speed"}
        first = len(CHANNELS) if self.switch else 1
        others = {at: diode_of_a_batch(n) for n, at in enumerate(options.pop("places"), first)}
        try:
            return SimulatedBench(**options, samples=others, clock=clock)
        except ValueError as error:
            raise ConfigError(str(error)) from error

    def clock(self) -> Clock:
        if self.speed is None:
            return SteppedClock()
        if not 0 < self.speed < math.inf:
            raise ConfigError(f"The speed must be a number above 0, not {self.speed}.")
        return ScaledClock(self.speed)

    def bench(self, simulator: SimulatedBench) -> Bench:
        built_in = {"speed": self.speed or 1, "built_in": asdict(self)}
        return parse_bench(
            simulator.bench_table() | {"simulation": built_in, "limits": _DRY_LIMITS}
        )

    def preview_bench(self) -> Bench:
        """A bench to plan with. Its addresses lead nowhere."""
        with self.simulator(self.clock()) as simulator:
            return self.bench(simulator)


class Launch:
    """Made by `start` or `resume`, which raise ConfigError. Call `run` once."""

    def __init__(
        self,
        recipe: Recipe,
        bench: Bench | DryRun,
        folder: Path,
        resume: bool,
        watch: bool = False,
        on_traffic: OnTraffic | None = None,
        *,
        limits: Limits | None = None,
        bench_file: Path | None = None,
        attempt: Attempt | None = None,
        again: Sequence[Again] = (),
        simulator: SimulatedBench | None = None,
    ) -> None:
        #: None on a real bench.
        self.simulator: SimulatedBench | None = None
        clock = None
        with ExitStack() as opened:
            if isinstance(bench, DryRun):
                bench = bench.for_recipe(recipe)
                clock = simulator.clock if simulator else bench.clock()
                self._places = bench.places
                self.simulator = simulator or opened.enter_context(bench.simulator(clock))
                bench = bench.bench(self.simulator)
            self._runner = SeriesRunner(
                recipe,
                bench,
                folder,
                resume=resume,
                clock=clock,
                # Simulators in this process die with it, leaving only a resume to rehearse.
                guard=self.simulator is None or (recipe.run.auto_resume and is_our_program()),
                keep_awake=bench.simulation is None,
                on_traffic=on_traffic,
                limits=limits,
                bench_file=bench_file,
                attempt=attempt,
                again=again,
            )
            self._opened = opened.pop_all()
        self.recipe, self.bench = recipe, self._runner.bench
        self.plan, self.control = self._runner.plan, self._runner.control
        #: For the Live tab, while it is paused.
        self.apply, self.attend = self._runner.apply, self._runner.attend
        self.check_contacts = self._runner.check_contacts
        self._results: Analysis | None = None
        self._refresher = ReportRefresher(self._report_so_far)
        self.subscribe(self._keep_up)
        self.subscribe(self._refresher)
        if self.simulator:
            self.subscribe(self._play_the_operator)
            if watch:
                self.subscribe(_slow_down)

    @classmethod
    def start(
        cls,
        recipe: Recipe,
        bench: Bench | DryRun,
        folder: Path,
        watch: bool = False,
        on_traffic: OnTraffic | None = None,
        *,
        limits: Limits | None = None,
        bench_file: Path | None = None,
        simulator: SimulatedBench | None = None,
    ) -> Self:
        """`limits` hold besides the bench's. A resume heeds those then in `bench_file` too.

        A dry run may be lent a `simulator` that it has made and that is serving. That stays open.
        """
        return cls(
            recipe,
            bench,
            folder,
            False,
            watch,
            on_traffic,
            limits=limits,
            bench_file=bench_file,
            simulator=simulator,
        )

    @classmethod
    def resume(
        cls,
        folder: Path,
        bench: Bench | None = None,
        watch: bool = False,
        on_traffic: OnTraffic | None = None,
        *,
        limits: Limits | None = None,
        recipe: Recipe | None = None,
        dry_run: bool | None = None,
        bench_file: Path | None = None,
        again: Sequence[Again] = (),
        now: bool = False,
    ) -> Self:
        """Carry on, under the tightest of the stored limits, the bench's and `limits`.

        `bench` takes the place of the stored one, as when a port has a new name, and `recipe`
        likewise: of its temperatures, those that have no sweep yet are measured. So are the points
        in `again`, and with `now` an extra sweep comes first. All this works on a complete run too.
        `dry_run` is what the operator takes this run for.
        """
        stored_recipe, stored_bench = stored_settings(folder)
        chosen = bench or revived(stored_bench)
        if dry_run is not None and dry_run != isinstance(chosen, DryRun):
            raise ConfigError(
                "This run drives instruments, so it cannot go on as a dry run."
                if dry_run
                else "This was a dry run, so it cannot go on with instruments. Start a new run."
            )
        recipe = recipe or stored_recipe
        launch = cls(
            recipe,
            chosen,
            folder,
            True,
            watch,
            on_traffic,
            limits=limits,
            bench_file=bench_file,
            again=again,
        )
        if now:
            launch.control.measure_now()
        return launch

    def change(self, recipe: Recipe, limits: Limits | None = None) -> Plan:
        """While paused: go on with this recipe. Raises ConfigError, and then nothing changes."""
        return self._runner.change(recipe, limits)

    def measure_again(self, *points: Again) -> None:
        """While paused. Each new sweep supersedes the earlier one. Raises ConfigError."""
        self._runner.change(again=points)

    def add_note(self, text: str, operator: str | None = None) -> None:
        """Raises ConfigError."""
        add_note(self._runner.folder, text, operator)

    def subscribe(self, listener: Listener) -> None:
        self._runner.subscribe(listener)

    def run(self) -> RunEnded:
        with self._opened:
            try:
                return self._runner.run(after_results=self._report_at_the_end)
            finally:
                self._refresher.finish()

    def close(self) -> None:
        """In place of `run`."""
        self._opened.close()

    def _report_so_far(self) -> None:
        if is_run_folder(folder := self._runner.folder):
            report_run(folder, self._results or combine([]))

    def _report_at_the_end(self, folder: Path) -> None:
        self._refresher.finish()
        report_run(folder, self._results)

    def _keep_up(self, event: Event) -> None:
        if isinstance(event, SeriesAnalyzed):
            self._results = event.analysis
        elif isinstance(event, RunChanged):
            self.recipe, self.plan, self.bench = event.recipe, event.plan, self._runner.bench

    def _play_the_operator(self, event: Event) -> None:
        """Who would have set the temperature that is asked for, or moved the probe."""
        if isinstance(event, TemperatureAsked) and self.simulator:
            self.simulator.hold_at(event.setpoint_K)
        elif isinstance(event, TemperatureRequested) and self.simulator:
            if self.plan.mode == "knob":
                self.simulator.turn_knob(event.setpoint_K)
            else:
                self.simulator.turn_round()
        elif isinstance(event, ProbeAsked) and self.simulator:
            place = _probe_place(event.device)
            self.simulator.move_probe(place if place in self._places else "front")


def report_run(folder: Path, results: Analysis | None = None) -> Path:
    """Write report.html, from the run's own results if they are at hand."""
    from app.report import write_report  # Slow to load, and a run should start at once.

    # One worker: a process pool would take longer to start than a night's sweeps take to fit.
    return write_report(results or analyze_paths(folder, workers=1), folder, run_folder=folder)


def demo_recipe() -> Recipe:
    return load_recipe(TEMPLATES / "demo.toml")


def new_run_folder(parent: Path, sample_name: str) -> Path:
    """An unused folder name, valid on every system whatever the sample is called."""
    stem = as_file_name(sample_name, 60) or "run"
    name = f"{stem}_{datetime.now():%Y-%m-%d_%H%M%S}"
    folder, number = parent / name, 1
    while folder.exists():
        number += 1
        folder = parent / f"{name}_{number}"
    return folder


def _probe_place(device: str) -> str:
    return f"probe on {device}"


def revived(bench: Bench) -> Bench | DryRun:
    """A dry run's simulators are gone with their process, and have to be made again."""
    if not (bench.simulation and bench.simulation.built_in):
        return bench
    try:
        # The faults were for the first part of the night: again, they would end it the same way.
        return replace(DryRun(**bench.simulation.built_in), faults=())
    except TypeError as error:
        raise ConfigError(f"This dry run's settings in run.json were edited: {error}.") from error


def _slow_down(event: Event) -> None:
    time.sleep(_WATCH_DELAYS_S.get(type(event), 0))
