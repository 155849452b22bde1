"""A batch of 1,000 files: does it use the cores, and does memory grow only with the results?

python benchmarks/batch.py
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from known_diodes import random_thermionic
from usual_scripts import verdict

CURVES, FEWER = 1000, 500
# As a user would write it, with no __main__ guard.
SCRIPT = """
import json, sys, schottky

workers = json.loads(sys.argv[1])
results = schottky.analyze("curves", area_cm2=0.01, material="n-GaAs", workers=workers)
with open("results.json", "w", encoding="ascii") as file:
    file.write("[")
    file.writelines(json.dumps(curve) + "," for curve in results["curves"])
    file.write("null]")
"""
# What the results alone take in a fresh process.
WEIGHING = """
import json, psutil

with open("results.json", encoding="ascii") as file:
    text = file.read()
before = psutil.Process().memory_info().rss
results = json.loads(text)
print(psutil.Process().memory_info().rss - before)
"""


class Batch(NamedTuple):
    seconds: float
    #: Of the script and its workers together.
    peak_bytes: int
    results_bytes: int


def write_files(folder: Path, count: int) -> None:
    folder.mkdir()
    rng = np.random.default_rng(0)
    for number in range(count):
        trial = random_thermionic(rng)
        heading = f"T = {trial.diode.temperature_K:.2f} K\nVoltage (V),Current (A)"
        readings = np.column_stack((trial.voltage_V, trial.measure(rng)))
        np.savetxt(folder / f"{number}.csv", readings, "%.7g", ",", header=heading)


def peak_bytes(script: psutil.Popen) -> int:
    """Each process's own peak, added up."""
    peaks: dict[int, int] = {}
    while script.poll() is None:
        try:
            for process in (script, *script.children(recursive=True)):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.05)
    return sum(peaks.values())


def measure(count: int, workers: int | None) -> Batch:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_files(folder / "curves", count)
        (folder / "script.py").write_text(SCRIPT, encoding="utf-8")
        start_s = time.perf_counter()
        peak = peak_bytes(
            psutil.Popen([sys.executable, "script.py", json.dumps(workers)], cwd=name)
        )
        seconds = time.perf_counter() - start_s
        weight = subprocess.check_output([sys.executable, "-c", WEIGHING], cwd=name)
    return Batch(seconds, peak, int(weight))


def main() -> int:
    alone, shared, fewer = measure(CURVES, 1), measure(CURVES, None), measure(FEWER, None)
    ratio = shared.seconds / alone.seconds
    times = f"{ratio:.2f} ({shared.seconds:.1f} s, {alone.seconds:.1f} s)"
    memory_kB = (shared.peak_bytes - fewer.peak_bytes) / (CURVES - FEWER) / 1e3
    results_kB = shared.results_bytes / CURVES / 1e3
    growth = f"{memory_kB / results_kB:.2f} ({memory_kB:.0f} kB, {results_kB:.0f} kB a curve)"
    passed = [
        verdict(f"{CURVES} files, all cores / one core", times, "0.75", ratio <= 0.75),
        verdict("growth of memory / of the results", growth, "1.5", memory_kB <= 1.5 * results_kB),
    ]
    print(f"Peak memory: {shared.peak_bytes / 1e6:.0f} MB, on {psutil.cpu_count()} cores")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
