"""One short night of the soak, judged from the simulator's own record.

The simulators live in this process. Each run, and its guardian, is a process of its own.
"""

import itertools
import json
import multiprocessing
import os
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path

import psutil

from procedures import SeriesRunner, events, parse_bench, parse_recipe, request_pause
from procedures.live.events import BiasRead
from procedures.live.requests import Bias
from procedures.safety.locks import is_folder_held
from procedures.settings.recipe import steps
from schottky.readers.run_folder import read_manifest
from schottky.registry import METHODS, SERIES_METHODS
from sim_instruments import ScaledClock, SimulatedBench

SPEED = 150
SWEEP = {"start_V": -0.1, "stop_V": 0.7, "step_V": 0.02, "compliance_A": 0.02}
VOLTAGES_V = steps(SWEEP["start_V"], SWEEP["stop_V"], SWEEP["step_V"])
# Only a night with a hang shortens the guardian's waits, of which this is the longest.
HANG_PATIENCE, LONGEST_SILENCE_S = 0.1, 300.0
LONGEST_RESUME_S = 240.0
READINGS_IN_A_PAUSE = 15
DEVICES = [{"name": "D1", "channel": "101"}, {"name": "D2", "channel": "102"}]
SWITCH = {"switch": "keithley2700"}
FAMILY_2400 = ["keithley2400", "keithley2400", "keithley2400lv", "keithley2410"]
CONTROLLERS = ["lakeshore336", "lakeshore331", "oxford-itc503", "neocera-ltc21"]
PASSING_FAULTS = [
    "drop-link@{when},on={role}",
    "drop-link@{when},on={role},for=60",
    "late-reply@{when},on={role}",
    "lost-reply@{when},on={role}",
    "garbled-reply@{when},on={role},kind={garble}",
    "power-cycle@{when},on={role},for=10",
    "excursion@{when}",
]
SLOWNESS = ["stall@{when},on={role},seconds=10", "slow-link@{when},on={role},seconds=0.2,for=300"]
FATAL_FAULTS = ["sensor-fault", "over-temperature", "heater-fault", "compressor-fault"]


def marked(mark: str) -> Callable[[Path], bool]:
    return lambda folder: any(
        mark in (sweep["status"], sweep["trouble"]) for sweep in read_manifest(folder)["sweeps"]
    )


def told_of(fault: str) -> Callable[[Path], bool]:
    """A fault that comes before any sound sweep fails the contact check, or gets only an alert."""
    words = {"open": "contact is open", "short": "is shorted"}[fault]

    def is_told(folder: Path) -> bool:
        run = read_manifest(folder)
        failed_check = (run["reason"] or "").startswith("Contact check")
        return marked(fault)(folder) or failed_check or words in " ".join(run["warnings"])

    return is_told


def said(words: str) -> Callable[[Path], bool]:
    def is_said(folder: Path) -> bool:
        run = read_manifest(folder)
        return words in " ".join([run["reason"] or "", *run["warnings"]])

    return is_said


def has_no_ok_row(folder: Path) -> bool:
    curves = json.loads((folder / "results.json").read_bytes())["curves"]
    return all(method["status"] != "ok" for one in curves for method in one["methods"].values())


@dataclass(frozen=True)
class Trouble:
    """A fault that may cost sweeps. Once it is mended, a resume must finish the night."""

    fault: str
    is_noticed: Callable[[Path], bool] = lambda folder: True
    temperature: dict = field(default_factory=dict)
    bench: dict = field(default_factory=dict)
    sweep: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Way:
    """How a night gets its temperatures. The soak plays the operator, where it needs one."""

    name: str
    temperature: dict = field(default_factory=dict)
    bench: dict = field(default_factory=dict)
    #: Whether the run is paused from afar, and given a bias meanwhile.
    is_paused: bool = False


ONLY_READ = {"controller": None, "thermometer": "keithley2000-type-t"}
WAYS = [
    Way("plain"),
    Way("there and back", {"setpoints_K": [293, 289], "there_and_back": True}),
    Way("gentle", {"ramp_K_per_min": 2, "final_K": 294}),
    Way("by a knob", {"mode": "knob"}, ONLY_READ | {"drift_K_per_min": 0}),
    Way(
        "by drift",
        {"setpoints_K": [287, 291], "there_and_back": True},
        ONLY_READ | {"drift_K_per_min": -0.2},
    ),
    Way("paused", is_paused=True),
    Way("plain"),
]
TROUBLES = [
    Trouble("open-contact@{when}", told_of("open")),
    Trouble("short-contact@{when}", told_of("short")),
    Trouble("open-contact@{when},for=2"),
    Trouble("short-contact@{when},for=2"),
    Trouble("unreachable@below=297", marked("floor")),
    Trouble("hunting@by=0.8", marked("hunting"), {"hold_s": 100}),
    Trouble("loose-sample", has_no_ok_row, {"setpoints_K": [293, 283, 273]}),
    Trouble("raised-limit@{when}"),
    Trouble("raised-level@{when}"),
    Trouble("open-interlock@{when}", bench={"interlock": True}),
    Trouble("protocol-488", bench={"source": "keithley2400"}),
    Trouble("limit-follows-range", bench={"source": "keithley2450"}),
    Trouble("emulation", bench={"controller": "lakeshore335"}),
    Trouble("open-contact@{when},at=102", marked("open"), bench=SWITCH),
    Trouble("stuck-relay@{when}", bench=SWITCH),
    Trouble("welded-relay@{when}", said("relay sticks"), bench=SWITCH),
    Trouble("open-sense@{when}", said("sense lead"), sweep={"four_wire": True}),
    Trouble(
        "weak-heater@share=0.3", said("falling away"), {"setpoints_K": [296], "timeout_s": 900}
    ),
    Trouble("odd-read-back", said("unchecked"), bench={"source": "keithley2450"}),
    Trouble("long-replies", bench={"source": "keithley2450"}),
    Trouble("xon-xoff", bench={"source": "keithley2400"}),
]


def measure(recipe: dict, tables: dict, folder: Path, patience: float, shown: Connection) -> None:
    """The run's process. Reports each point as a window would be shown it."""

    def show(event: events.Event) -> None:
        if isinstance(event, events.PointMeasured):
            shown.send((event.file, event.voltage_V, event.current_A))
        elif isinstance(event, events.RunStarted):
            shown.send(None)
        elif isinstance(event, events.TemperatureRequested):
            shown.send(event)
        elif event == events.Activity("paused", "Paused, with the output off."):
            runner.apply(biases.pop()) if biases else runner.control.carry_on()
        elif isinstance(event, BiasRead):
            shown.send(event)
            if next(bias_readings) == READINGS_IN_A_PAUSE:
                runner.control.end_bias()

    biases = [Bias(0.3, 1e-3, channel="102" if "devices" in recipe else None)]
    bias_readings = itertools.count(1)
    # As the `schottky` command does, so that the guardian may end this process.
    os.environ |= {"SCHOTTKY_PROGRAM_PID": str(os.getpid()), "SCHOTTKY_PATIENCE": str(patience)}
    resume = (folder / "run.json").exists()
    runner = SeriesRunner(
        parse_recipe(recipe), parse_bench(tables), folder, resume=resume, keep_awake=False
    )
    runner.subscribe(show)
    if (ending := runner.run()).folder is None:
        print(f"A run did not start: {ending.reason}", flush=True)


def process_context() -> multiprocessing.context.BaseContext:
    """A fork server, where there is one, saves loading the libraries for every run."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    methods = [one.function.__module__ for one in (*METHODS.values(), *SERIES_METHODS.values())]
    context.set_forkserver_preload(["procedures.run.runner", "sim_instruments", *methods])
    return context


PROCESSES = process_context()


class Night:
    """`kind` is "passing", "trouble", "fatal" or "healthy". The seed decides all else."""

    def __init__(self, seed: int, kind: str, folder: Path, safe_within_s: float) -> None:
        self.random, self.kind, self.folder = random.Random(seed), kind, folder
        self.tally: Counter[str] = Counter()
        self.delays_s: dict[str, list[float]] = {"kill": [], "hang": [], "resume": []}
        self._safe_within_s = safe_within_s
        self._shown: list[tuple[str, float, float]] = []
        self._trouble = TROUBLES[seed % len(TROUBLES)] if kind == "trouble" else Trouble("")
        self._alone = kind == "passing" and self.random.random() < 0.3
        self._is_to_be_moved = kind == "passing" and os.name == "posix" and seed % 5 == 0
        is_varied = kind in ("passing", "healthy") and not self._alone
        self._way = WAYS[seed % len(WAYS)] if is_varied else WAYS[0]
        self.tally[self._way.name] += 1
        bench = self._choose_bench() | self._trouble.bench | self._way.bench
        self.simulator = SimulatedBench(
            **bench, compressor=True, seed=seed, clock=ScaledClock(SPEED)
        )
        self._has_devices = "switch" in bench
        link = "serial" if bench["serial"] else "VXI-11" if bench["vxi11"] else "TCP"
        self.tally.update([f"{kind} nights", f"over {link}"])
        self.tally["with two devices"] += self._has_devices
        setpoints_K = [293, 290] if self._has_devices else [293, 290, 287]
        if kind != "trouble" and self.random.random() < 0.3:
            setpoints_K.reverse()
        temperature = {"setpoints_K": setpoints_K, "hold_s": 10}
        temperature |= self._trouble.temperature | self._way.temperature
        check = self._has_devices or self.random.random() < 0.5
        self._recipe = {
            "sample": {"material": "n-GaAs", "diameter_mm": 1.5},
            "sweep": SWEEP | self._trouble.sweep,
            "temperature": temperature,
            "run": {"contact_check": check, "auto_resume": self._alone},
        } | ({"devices": DEVICES} if self._has_devices else {})

    def _choose_bench(self) -> dict:
        pick = self.random
        serial = os.name == "posix" and pick.random() < 0.4
        source = pick.choice(FAMILY_2400 if serial or pick.random() < 0.5 else ["keithley2450"])
        bench = {"source": source, "serial": serial, "vxi11": not serial and pick.random() < 0.3}
        if self.kind in ("passing", "healthy"):  # Not every controller can report a fatal fault.
            bench["controller"] = pick.choice(CONTROLLERS)
        return bench | (SWITCH if self.kind != "trouble" and pick.random() < 0.3 else {})

    def play(self) -> None:
        meter = self.simulator.devices["source"]
        protection_V = meter.protection_V()
        with self.simulator:
            self._arm_faults()
            if self._alone:
                self._run_process(attack=True)
                self._await_resume()
            else:
                for _ in range(self.random.choice([0, 1, 1, 2]) if self.kind == "passing" else 0):
                    self._run_process(attack=True)
                self._run_process()
            if self.kind == "trouble":
                self.tally["troubles unnoticed"] += not self._trouble.is_noticed(self.folder)
                self.simulator.mend()
                self._run_process()
        if not (self.folder / "run.json").exists():
            self.tally["recoverable nights unfinished"] += 1
            return
        status = read_manifest(self.folder)["status"]
        if self.kind == "fatal":
            self.tally["fatal faults unnoticed"] += status != "failed"
        else:
            self.tally["recoverable nights unfinished"] += status != "complete"
        self._check_points()
        self.tally["protection not handed back"] += meter.protection_V() != protection_V

    def _arm_faults(self) -> None:
        pick, points = self.random, len(VOLTAGES_V)
        sensor = "controller" if "controller" in self.simulator.devices else "thermometer"
        roles = ["source", "source", sensor, *["switch"] * self._has_devices]
        if self.kind == "healthy":
            faults = pick.sample(SLOWNESS, pick.randint(0, 2))
        else:
            faults = pick.choices(PASSING_FAULTS, k=pick.randint(1, 4))
        for fault in faults:
            self.simulator.inject(
                fault.format(
                    when=f"reading={pick.randint(1, 3 * points)}",
                    role=pick.choice(roles),
                    garble=pick.choice(["noise", "drop", "sign", "cut", "digit"]),
                )
            )
        if self.kind == "fatal":
            self.simulator.inject(f"{pick.choice(FATAL_FAULTS)}@reading={pick.randint(1, 60)}")
        if self.kind == "trouble":
            when = f"reading={pick.randint(points // 2, 2 * points)}"
            self.simulator.inject(self._trouble.fault.format(when=when))

    def _run_process(self, attack: bool = False) -> None:
        before, tables = self._sweep_files(), self.simulator.bench_table()
        if self.kind != "healthy":
            for role in tables.keys() & {
                "source",
                "controller",
                "thermometer",
                "compressor",
                "switch",
            }:
                tables[role]["timeout_s"] = 0.5
        # A sample that drifts would be far past its targets by the time that a hang is noticed.
        hang = attack and self.random.random() < 0.2 and self._way.name != "by drift"
        heard, told = multiprocessing.Pipe(duplex=False)
        orders = (self._recipe, tables, self.folder, HANG_PATIENCE if hang else 1, told)
        process = PROCESSES.Process(target=measure, args=orders)
        process.start()
        told.close()
        # Half the kills come in a sweep, where they matter most; the rest at any moment.
        in_sweep = self.random.random() < 0.5
        events_left = self.random.randint(2, 100) if in_sweep else 1
        was_at, is_moved, shown_before = self.folder, False, len(self._shown)
        while self._hear(heard):
            if self._is_to_be_moved and len(self._shown) > shown_before + 5:
                self.folder = was_at.rename(was_at.with_name("renamed"))
                self._is_to_be_moved, is_moved = False, True
                self.tally["folders renamed"] += 1
            if attack and (events_left := events_left - 1) == 0:
                time.sleep(self.random.uniform(0, 0.003 if in_sweep else 1.5))
                self._attack(process, hang)
        process.join()
        if is_moved:
            self.tally["hollow folders"] += was_at.exists()
        if not attack:
            self.tally["healthy runs ended by the guardian"] += process.exitcode != 0
            self._await_safety(self._safe_within_s)
        after = self._sweep_files()
        self.tally["files changed by a resume"] += len(before.items() - after.items())

    def _hear(self, heard: Connection) -> bool:
        try:
            news = heard.recv()
        except EOFError:
            return False
        if isinstance(news, events.TemperatureRequested):
            self._bring_to(news.setpoint_K)
        elif isinstance(news, BiasRead):
            self.tally["readings in a pause"] += 1
        elif news:
            self._shown.append(news)
            if self._way.is_paused and len(self._shown) == 20:
                request_pause(self.folder)
        return True

    def _bring_to(self, setpoint_K: float) -> None:
        if self._way.name == "by a knob":
            return self.simulator.turn_knob(setpoint_K)
        # A resumed run may ask again for a turn that has been made.
        is_cooling = self.simulator.sensor_K < self.simulator.sample_K
        if is_cooling == (setpoint_K > self.simulator.sample_K):
            self.simulator.turn_round()

    def _attack(self, process: multiprocessing.Process, hang: bool) -> None:
        if not process.is_alive():
            return
        self.tally["hangs" if hang else "kills"] += 1
        victim, silence_s = psutil.Process(process.pid), HANG_PATIENCE * LONGEST_SILENCE_S
        victim.suspend() if hang else victim.kill()
        # The guardian counts silence in ticks, which a busy PC stretches.
        delay_s = self._await_safety(self._safe_within_s + hang * 1.2 * silence_s)
        self.delays_s["hang" if hang else "kill"].append(delay_s)
        if hang:
            # One that hung while writing its results has no guardian left to end it.
            process.join(1.2 * silence_s)
            process.kill()

    def _await_safety(self, within_s: float) -> float:
        """Time with a link down does not count: no software can act through it."""
        simulator, began_s = self.simulator, time.monotonic()
        linked = simulator.devices.keys() & {"source", "controller"}
        while simulator.output_on or (simulator.heater_on and not self._holds_its_final_K()):
            if not all(map(simulator.link_is_up, linked)):
                began_s = time.monotonic()
            if time.monotonic() - began_s > within_s:
                self.tally["source left on"] += simulator.output_on
                self.tally["heater left on"] += simulator.heater_on
                break
            time.sleep(0.01)
        return time.monotonic() - began_s

    def _holds_its_final_K(self) -> bool:
        final_K = self._way.temperature.get("final_K")
        is_there = final_K and abs(self.simulator.sensor_K - final_K) < 1
        return bool(is_there and read_manifest(self.folder)["status"] == "complete")

    def _await_resume(self) -> None:
        """Nobody touches the run: it must end complete by itself."""
        began_s, resumed = time.monotonic(), False
        while time.monotonic() - began_s < LONGEST_RESUME_S:
            if self.simulator.heater_on and not resumed:
                resumed = True
                self.tally["automatic resumes"] += 1
                self.delays_s["resume"].append(time.monotonic() - began_s)
            if read_manifest(self.folder)["status"] == "complete" and not is_folder_held(
                self.folder
            ):
                break
            time.sleep(0.1)
        self._await_safety(self._safe_within_s)

    def _check_points(self) -> None:
        record, stored = self.simulator.record, Counter()
        # A switch that loses power drops its relays by itself.
        dropped = sum("power-cycle" in one and "switch" in one for one in record.details("fault"))
        switched = max(len(record.details("hot-switch")) - dropped, 0)
        self.tally["relays switched with the output on"] += switched
        for sweep in read_manifest(self.folder)["sweeps"]:
            # In a sweep that counts, a point read from another device is a wrong point.
            channel = sweep.get("channel") if sweep["status"] == "complete" else None
            own = [r for r in record.readings if channel in (None, r.place)]
            made = {(r.set_V, r.voltage_V, r.current_A) for r in own}
            rows = self._rows(sweep["file"]) if sweep["file"] else []
            stored.update((sweep["file"], row[0], row[1]) for row in rows)
            self.tally["points"] += len(rows)
            self.tally["points wrong"] += sum((row[4], row[0], row[1]) not in made for row in rows)
            beyond = sum(abs(row[1]) > 1.1 * SWEEP["compliance_A"] for row in rows)
            self.tally["points beyond the limit"] += beyond
            if sweep["status"] == "complete":
                self.tally["points lost"] += len(set(VOLTAGES_V) - {row[4] for row in rows})
            self.tally["diodes taken for others"] += bool(sweep.get("unlike_earlier_V"))
            if not self._trouble.fault.startswith(("open-contact", "short-contact", "open-sense")):
                self.tally["false contact alarms"] += sweep["status"] in ("open", "short")
        self.tally["points lost"] += (Counter(self._shown) - stored).total()
        self.tally["faults"] += len(self.simulator.record.details("fault"))

    def _rows(self, file: str) -> list[list[float]]:
        path = self.folder / file
        whole_lines = path.read_text(encoding="utf-8").split("\n")[:-1] if path.exists() else []
        data = [line for line in whole_lines if not line.startswith("#")][1:]
        return [[float(cell) for cell in line.split(",")] for line in data]

    def _sweep_files(self) -> dict[str, bytes]:
        return {path.name: path.read_bytes() for path in self.folder.glob("sweeps/*")}
