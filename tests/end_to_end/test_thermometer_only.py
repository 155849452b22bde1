"""docs/thermometer-only.md, followed as it is written."""

import re
import shlex

import pytest
import tomlkit

from sim_instruments import ScaledClock, SimulatedBench
from tests.procedures.nights import read_json
from tests.test_manual import ROOT, blocks

PAGE = ROOT / "docs/thermometer-only.md"
RECIPE, BENCH, KNOB = (tomlkit.parse(text).unwrap() for text in blocks(PAGE, "toml"))
REHEARSE, CHECK, NIGHT, DAY, BOTH = (
    shlex.split(line)[1:] for line in "".join(blocks(PAGE, "sh")).splitlines()
)


def lab():
    meter = BENCH["thermometer"]["profile"]
    return SimulatedBench(
        controller=None, thermometer=meter, clock=ScaledClock(200), drift_K_per_min=0
    )


def plug_in(simulator, folder):
    served = simulator.bench_table()
    tables = BENCH | {"simulation": served.pop("simulation")}
    tables |= {role: tables[role] | {"address": served[role]["address"]} for role in served}
    (folder / "bench.toml").write_text(tomlkit.dumps(tables))


@pytest.mark.timeout(600)
def test_from_nothing_to_a_night_and_a_day(schottky, launch, tmp_path):
    (tmp_path / "recipe.toml").write_text(tomlkit.dumps(RECIPE))
    (tmp_path / "knob.toml").write_text(tomlkit.dumps(RECIPE | KNOB))
    assert schottky(*REHEARSE).returncode == 0
    for command, cue in ((NIGHT, r"to pass (\d+) K"), (DAY, r"Set (\d+) K")):
        with lab() as simulator:
            plug_in(simulator, tmp_path)
            if command is NIGHT:
                assert re.search(r"temperature 29[45]\.", schottky(*CHECK).stdout)
            # The temperature waits at each target, so that a busy PC misses none.
            running = launch(*command)
            for line in running.stderr:
                if asked := re.search(cue, line):
                    simulator.turn_knob(float(asked[1]))
            assert running.wait() == 0
    assert simulator.record.details("knob") == ["320", "300", "280", "295"]
    assert schottky(*BOTH).returncode == 0
    curves = read_json(tmp_path / "both/results.json")["curves"]
    planned_K = RECIPE["temperature"]["setpoints_K"] + KNOB["temperature"]["setpoints_K"]
    measured_K = sorted(curve["temperature_K"] for curve in curves)
    assert measured_K == pytest.approx(sorted(planned_K), abs=0.5)
