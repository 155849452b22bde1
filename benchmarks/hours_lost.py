"""What each fault costs a night of ordinary settings, in instrument time.

Hours lost are the night's length, less what a healthy night spends on the setpoints that this one
measured. So they hold waiting and repeating, but not the setpoints that a fault made impossible.
"""

import tempfile
from pathlib import Path

from procedures import SeriesRunner, events, parse_bench, parse_recipe
from sim_instruments import SimulatedBench, SteppedClock

RECIPE = {
    "sample": {"material": "n-GaAs", "diameter_mm": 1.5},
    "sweep": {"start_V": -0.2, "stop_V": 1.0, "step_V": 0.02, "compliance_A": 0.02},
    "temperature": {"setpoints_K": [300, 240, 180, 120, 80, 60]},
}
# A setpoint counts as measured if the sample was truly this near to it.
TRULY_WITHIN_K = 1.0
IN_A_SWEEP = "reading=110"
FAULTS = [
    f"drop-link@{IN_A_SWEEP},for=60",
    f"lost-reply@{IN_A_SWEEP}",
    f"garbled-reply@{IN_A_SWEEP},kind=digit",
    f"power-cycle@{IN_A_SWEEP},for=10",
    f"excursion@{IN_A_SWEEP}",
    f"open-contact@{IN_A_SWEEP},for=1",
    "open-contact@temperature=200",
    "short-contact@temperature=200",
    "unreachable@below=100",
    "hunting@by=0.4",
    "weak-heater@temperature=200",
    "loose-sample@temperature=200",
    f"raised-limit@{IN_A_SWEEP}",
    "sensor-fault@temperature=200",
]


def play(*faults: str) -> tuple[str, float, dict[int, float]]:
    """How the night ended, its length, and when each setpoint's complete sweep ended."""
    ended_s: dict[int, float] = {}

    def listen(event: events.Event) -> None:
        record = event.record if isinstance(event, events.SweepEnded) else None
        if not (record and record.status == "complete"):
            return
        if abs(simulator.record.readings[-1].sample_K - record.setpoint_K) < TRULY_WITHIN_K:
            ended_s[record.index] = simulator.time_s

    with (
        SimulatedBench(clock=SteppedClock(), faults=faults) as simulator,
        tempfile.TemporaryDirectory() as folder,
    ):
        tables = {role: table | {"timeout_s": 1} for role, table in simulator.bench_table().items()}
        settings = parse_recipe(RECIPE), parse_bench(tables)
        runner = SeriesRunner(
            *settings, Path(folder), clock=simulator.clock, guard=False, keep_awake=False
        )
        runner.subscribe(listen)
        return runner.run().status, simulator.time_s, ended_s


def print_hours_lost() -> None:
    _, healthy_s, ends_s = play()
    print(f"Hours lost per fault, in a night of {healthy_s / 3600:.1f} h:")
    for fault in FAULTS:
        status, length_s, measured = play(fault)
        useful_s = sum(ends_s[index] - ends_s.get(index - 1, 0) for index in measured)
        print(
            f"  {fault:38} {max(length_s - useful_s, 0) / 3600:5.2f} h, "
            f"{len(measured)} of {len(ends_s)} setpoints, {status}",
            flush=True,
        )


if __name__ == "__main__":
    print_hours_lost()
