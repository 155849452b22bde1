"""Short nights with random faults and kills, healthy nights on a busy PC, and each fault's cost."""

import argparse
import math
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from hours_lost import print_hours_lost
from soak_night import HANG_PATIENCE, WAYS, Night

from schottky.readers.run_folder import LOG_NAME, read_lines

KINDS = {"passing": 0.6, "trouble": 0.3, "fatal": 0.1}
COUNTED = [
    *(f"{kind} nights" for kind in (*KINDS, "healthy")),
    *("over TCP", "over serial", "over VXI-11", "with two devices"),
    *dict.fromkeys(way.name for way in WAYS),
    "readings in a pause",
    *("points", "faults", "kills", "hangs", "automatic resumes", "folders renamed"),
]
MUST_BE_ZERO = [
    "points lost",
    "points wrong",
    "points beyond the limit",
    "files changed by a resume",
    "relays switched with the output on",
    "source left on",
    "heater left on",
    "recoverable nights unfinished",
    "fatal faults unnoticed",
    "troubles unnoticed",
    "false contact alarms",
    "diodes taken for others",
    "hollow folders",
    "protection not handed back",
    "healthy runs ended by the guardian",
]
DELAYS = {
    "kill": "switch-off after a kill",
    "hang": f"switch-off after a hang, with the guardian's waits at {HANG_PATIENCE:.0%}",
    "resume": "automatic resume, from a safe bench to the heater on",
}


def play_night(seed: int, kind: str | None, safe_within_s: float) -> Night:
    kind = kind or random.Random(f"kind {seed}").choices(list(KINDS), list(KINDS.values()))[0]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        night = Night(seed, kind, Path(scratch) / "run", safe_within_s)
        night.play()
        if faults := {name: night.tally[name] for name in MUST_BE_ZERO if night.tally[name]}:
            log = read_lines(night.folder, LOG_NAME)
            injected = night.simulator.record.details("fault")
            print(f"Night {seed} ({kind}): {faults}", *injected, *log, sep="\n", flush=True)
    return night


@contextmanager
def every_core_loaded() -> Iterator[None]:
    # Each ends by itself if this process dies.
    spin = f"import psutil\nwhile psutil.pid_exists({os.getpid()}): sum(range(10**6))"
    loads = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(os.cpu_count() or 2)]
    try:
        yield
    finally:
        for load in loads:
            load.kill()
            load.wait()


def soak(options: argparse.Namespace) -> bool:
    def play(count: int, kind: str | None) -> list[Night]:
        def play_in_time(seed: int) -> Night | None:
            is_late = kind != "healthy" and time.monotonic() - began_s > 60 * options.minutes
            return None if is_late else play_night(seed, kind, options.safe_within_s)

        seeds = range(options.first_seed, options.first_seed + count)
        with ThreadPoolExecutor(options.at_once) as pool:
            return list(filter(None, pool.map(play_in_time, seeds)))

    began_s = time.monotonic()
    nights = play(options.nights, options.only)
    if options.healthy:
        with every_core_loaded():
            nights += play(options.healthy, "healthy")
    total = sum((night.tally for night in nights), Counter())
    print(", ".join(f"{total[name]} {name}" for name in COUNTED))
    for name, words in DELAYS.items():
        if delays_s := [delay_s for night in nights for delay_s in night.delays_s[name]]:
            print(f"slowest {words}: {max(delays_s):.2f} s")
    for name in MUST_BE_ZERO:
        print(f"{name}: {total[name]}", flush=True)
    if not options.no_hours:
        print_hours_lost()
    return not any(total[name] for name in MUST_BE_ZERO)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=200, help="nights with faults")
    parser.add_argument("--minutes", type=float, default=math.inf, help="start none after this")
    parser.add_argument("--only", choices=KINDS, help="play only this kind of them")
    parser.add_argument("--healthy", type=int, default=24, help="nights with every core loaded")
    parser.add_argument("--no-hours", action="store_true", help="leave out the hours lost")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--at-once", type=int, default=6, help="nights played side by side")
    parser.add_argument("--safe-within-s", type=float, default=3.0, help="after a kill")
    sys.exit(0 if soak(parser.parse_args()) else 1)
