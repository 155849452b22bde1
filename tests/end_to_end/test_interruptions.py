import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import tomlkit

from procedures import load_bench, save_settings
from procedures.safety.locks import hold_bench
from sim_instruments import SimulatedBench, SteppedClock
from tests.end_to_end.waiting import wait_until
from tests.procedures.nights import read_json, short_recipe

posix_signals = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def mid_sweep(launch, simulator, tmp_path, monkeypatch):
    """A run in its second sweep, which is slow enough to be caught with the output on."""
    monkeypatch.setenv("SCHOTTKY_PATIENCE", "0.08")
    told = "import os; open('told', 'w').write(os.environ['SCHOTTKY_REASON'])"
    recipe = short_recipe({"source_delay_s": 8}, notify_command=[sys.executable, "-c", told])
    save_settings(recipe, tmp_path / "recipe.toml")
    process = launch("run", "recipe.toml", "--bench", "bench.toml", "--out", "run")
    wait_until((tmp_path / "run/sweeps/002_280K.csv").exists)
    seen = simulator.record.reading_count
    wait_until(lambda: simulator.record.reading_count > seen + 3)
    assert simulator.output_on and simulator.heater_on
    return process


@posix_signals
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_stops_the_run_safely_and_leaves_a_report(mid_sweep, simulator, tmp_path, name):
    mid_sweep.send_signal(getattr(signal, name))
    _, err = mid_sweep.communicate(timeout=120)
    assert (mid_sweep.returncode, "Traceback" in err) == (130, False)
    assert (simulator.output_on, simulator.heater_on) == (False, False)
    manifest = read_json(tmp_path / "run/run.json")
    assert [sweep["status"] for sweep in manifest["sweeps"]] == ["complete", "stopped"]
    assert (tmp_path / "run/report.html").exists()
    assert ("operator" in manifest["reason"]) == (name == "SIGINT")
    assert (tmp_path / "told").exists() == (name != "SIGINT")


@posix_signals
@pytest.mark.parametrize(("typed", "status"), [(b"\n", 130), (b"y\n", 0), (None, 0)])
def test_a_high_voltage_is_asked_about_on_a_terminal(simulator, tmp_path, typed, status):
    save_settings(short_recipe({"start_V": -40, "step_V": 4}, None), tmp_path / "recipe.toml")
    command = ["-m", "app", "run", "recipe.toml", "--bench", "bench.toml", "--out", "run"]
    keyboard, terminal = os.openpty()
    os.write(keyboard, typed or b"")
    stdin = terminal if typed else subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, *command], cwd=tmp_path, stdin=stdin, stderr=terminal
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while more := os.read(keyboard, 4096):
                shown += more
    os.close(keyboard)
    assert run.returncode == status and b"dangerous shock" in shown
    assert bool(simulator.record.readings) == (tmp_path / "run").exists() == (status == 0)


@pytest.mark.parametrize(("blow", "reason"), [("kill", "killed"), ("suspend", "hung")])
def test_the_guardian_secures_the_bench_and_the_run_resumes(
    mid_sweep, simulator, schottky, tmp_path, blow, reason
):
    getattr(psutil.Process(mid_sweep.pid), blow)()
    wait_until(lambda: not (simulator.output_on or simulator.heater_on))
    mid_sweep.wait(timeout=60)
    told = tmp_path / "told"
    wait_until(lambda: told.exists() and reason in told.read_text(encoding="utf-8"))
    before = {path: path.read_bytes() for path in tmp_path.glob("run/sweeps/*")}

    assert schottky("resume", "run").returncode == 0
    statuses = [sweep["status"] for sweep in read_json(tmp_path / "run/run.json")["sweeps"]]
    assert statuses == ["complete", "interrupted", "complete"]
    assert all(path.read_bytes() == content for path, content in before.items())


def test_the_guardian_outwaits_a_program_that_only_looks_at_the_bench(tmp_path):
    save_settings(short_recipe(temperature=None, reconnect_s=0), tmp_path / "recipe.toml")
    warning = tmp_path / "run/CHECK-THE-BENCH.txt"
    clock = SteppedClock()
    with SimulatedBench(clock=clock, faults=["stuck-output@reading=3,for=1000"]) as simulator:
        (tmp_path / "bench.toml").write_text(tomlkit.dumps(simulator.bench_table()), "utf-8")
        script = (
            "import procedures as p; p.SeriesRunner(p.load_recipe('recipe.toml'), "
            "p.load_bench('bench.toml'), 'run', keep_awake=False).run()"
        )
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, timeout=90, check=True)
        with hold_bench(load_bench(tmp_path / "bench.toml")):
            clock.sleep(2000)
            time.sleep(2.5)
            assert simulator.output_on and warning.exists()
        wait_until(lambda: not (simulator.output_on or warning.exists()))


def test_a_killed_dry_run_resumes_with_simulators_of_its_own(launch, schottky, tmp_path):
    save_settings(short_recipe(), tmp_path / "recipe.toml")
    process = launch("run", "recipe.toml", "--simulate", "--speed", "100", "--out", "run")
    wait_until((tmp_path / "run/sweeps/001_290K.csv").exists)
    process.kill()
    process.wait()
    assert schottky("resume", "run").returncode == 0
    assert len(read_json(tmp_path / "run/results.json")["curves"]) == 2
    assert "nothing left" in schottky("resume", "run").stderr


def test_a_few_nights_of_the_soak():
    """Seeds with kills, a hang and a fatal fault. The benchmark itself judges the 3 s."""
    soak = Path(__file__).parents[2] / "benchmarks/soak.py"
    arguments = ["--nights", "4", "--first-seed", "29", "--safe-within-s", "30"]
    arguments += ["--at-once", "4", "--healthy", "0", "--no-hours"]
    done = subprocess.run([sys.executable, soak, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
