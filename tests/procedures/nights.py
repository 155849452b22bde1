"""A short night on a simulated bench, for the runner's tests."""

import csv
import json

from procedures import SeriesRunner, parse_bench, parse_recipe
from schottky.readers.run_folder import read_manifest

SAMPLE = {"name": "test", "material": "n-GaAs", "diameter_mm": 1.5}
SWEEP = {"start_V": -0.1, "stop_V": 0.9, "step_V": 0.025, "compliance_A": 0.02}
POINTS = 41
TEMPERATURE = {"setpoints_K": [290, 280], "hold_s": 20}


def short_recipe(sweep=None, temperature=TEMPERATURE, sample=None, devices=(), **run):
    """Without the contact check, so that reading N is the first sweep's Nth point."""
    return parse_recipe(
        {
            "sample": SAMPLE | (sample or {}),
            "sweep": SWEEP | (sweep or {}),
            "temperature": temperature and TEMPERATURE | temperature,
            "run": {"contact_check": False} | run,
        }
        | ({"devices": devices} if devices else {})
    )


class Night:
    def __init__(self, simulator, folder):
        self.simulator, self.folder = simulator, folder
        self.events, self._reactions = [], []
        self.on_traffic = None
        instruments = simulator.bench_table()
        self.tables = {role: table | {"timeout_s": 1} for role, table in instruments.items()}
        self.tables["simulation"] = {}

    def on(self, kind, action, nth=1, when=lambda event: True):
        """Call `action(event)` on the run's own thread, at the nth such event."""
        seen = []

        def react(event):
            if isinstance(event, kind) and when(event):
                seen.append(event)
                if len(seen) == nth:
                    action(event)

        self._reactions.append(react)

    def run(self, recipe=None, resume=False, again=(), bench_file=None):
        runner = SeriesRunner(
            recipe or short_recipe(),
            parse_bench(self.tables),
            self.folder,
            resume=resume,
            clock=self.simulator.clock,
            guard=False,
            keep_awake=False,
            on_traffic=self.on_traffic,
            again=again,
            bench_file=bench_file,
        )
        self.runner, self.control = runner, runner.control
        for listener in (self.events.append, *self._reactions):
            runner.subscribe(listener)
        self._reactions = []
        return runner.run()

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def manifest(self):
        return read_manifest(self.folder)  # It waits out a replacement, which Windows needs.

    @property
    def statuses(self):
        return [sweep["status"] for sweep in self.manifest["sweeps"]]

    def entries(self, *keys):
        return [tuple(sweep[key] for key in keys) for sweep in self.manifest["sweeps"]]

    def rows(self, position):
        return read_rows(self.folder / self.manifest["sweeps"][position]["file"])


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_rows(path):
    lines = path.read_text(encoding="utf-8").splitlines()
    table = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{name: float(cell) for name, cell in row.items()} for row in table]
