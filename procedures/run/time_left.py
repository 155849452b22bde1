"""The time that a run has left, from the rates that it has really had."""

import math
from dataclasses import dataclass
from itertools import pairwise

from procedures.events import Event, PointMeasured, Progress, TemperatureRead
from procedures.measuring.active_run import ActiveRun
from procedures.settings.plan import expected_K_per_s
from schottky.physics import ROOM_K

_TELL_EVERY_S = 10.0
#: Nearer than this to its setpoint, a controller slows down: the rest counts as settling.
_NEAR_K = 1.0
#: A rate is the average of about this much travelling, since it changes with temperature.
_MEMORY_S = 1200.0
#: The plan's rate counts as this much evidence.
_GUESS_S = 30.0
#: A cryostat that stands still gives a long estimate, not an endless one.
_SLOWEST_K_PER_S = 1e-4


@dataclass
class _Rate:
    """Kelvin gained towards a setpoint, and the time that took; older ones count for less."""

    gained_K: float
    taken_s: float = _GUESS_S

    def add(self, gained_K: float, taken_s: float) -> None:
        kept = math.exp(-taken_s / _MEMORY_S)
        self.gained_K = self.gained_K * kept + gained_K
        self.taken_s = self.taken_s * kept + taken_s

    def time_s(self, distance_K: float) -> float:
        return distance_K / max(self.gained_K / self.taken_s, _SLOWEST_K_PER_S)


class TimeLeft:
    """A listener that emits Progress. A step is travel to its setpoint, and then a stay there."""

    def __init__(self, run: ActiveRun) -> None:
        #: The temperatures still to go to, the present one first.
        self._left: list[float | None] = []
        self._done = 0
        guess_K = expected_K_per_s(run.recipe.temperature) * _GUESS_S
        self._cooling, self._warming = _Rate(guess_K), _Rate(guess_K)
        self._latest: TemperatureRead | None = None
        self._arrived_s: float | None = None
        self._told_s = -math.inf
        self.follow_plan(run)

    def follow_plan(self, run: ActiveRun) -> None:
        """The cryostat's rates outlast a change of plan. The stays do not."""
        self._run, self._plan, self._left = run, run.plan, []
        self._stays_s: list[float] = []
        self._planned_stay_s: float | None = None
        if planned_s := run.plan.step_durations_s:
            first_K = run.plan.setpoints_K[0] or ROOM_K
            self._planned_stay_s = planned_s[0] - abs(first_K - ROOM_K) / expected_K_per_s(
                run.recipe.temperature
            )

    def begin_step(self, left: list[int], done: int) -> None:
        """`left` holds the setpoints that the cryostat is to go to, the present one first."""
        self._left, self._done = [self._plan.setpoints_K[index] for index in left], done
        settings = self._run.recipe.temperature
        if settings and settings.final_K and self._plan.mode == "controller":
            self._left.append(settings.final_K)
        travels = self._plan.mode in ("controller", "drift")
        self._arrived_s = None if travels else self._run.watch.time_s
        self._tell()

    def finish(self) -> None:
        if self._left:
            self._left = []
            self._tell()

    def step_measured(self) -> None:
        if self._arrived_s is not None:
            self._stays_s.append(self._run.watch.time_s - self._arrived_s)

    def __call__(self, event: Event) -> None:
        if not (self._left and isinstance(event, TemperatureRead | PointMeasured)):
            return
        if isinstance(event, TemperatureRead):
            self._follow(event)
        elif self._arrived_s is None:
            self._arrived_s = self._run.watch.time_s
        if self._run.watch.time_s - self._told_s >= _TELL_EVERY_S:
            self._tell()

    def _follow(self, now: TemperatureRead) -> None:
        before, self._latest = self._latest, now
        setpoint_K = self._left[0]
        if self._arrived_s is not None or setpoint_K is None:
            return
        distance_K = abs(now.temperature_K - setpoint_K)
        control_K = self._run.watch.control_K or now.temperature_K
        if min(distance_K, abs(control_K - setpoint_K)) <= _NEAR_K:
            self._arrived_s = now.time_s
        elif before and not self._run.context.control.paused:
            rate = self._cooling if now.temperature_K > setpoint_K else self._warming
            gained_K = abs(before.temperature_K - setpoint_K) - distance_K
            rate.add(gained_K, now.time_s - before.time_s)

    def _tell(self) -> None:
        self._told_s, total = self._run.watch.time_s, len(self._plan.setpoints_K)
        self._run.context.emit(Progress(self._done, total, self._remaining_s()))

    def _remaining_s(self) -> float | None:
        if not self._left:
            return 0.0
        if self._plan.mode == "drift":
            # The sample drifts on during the sweeps, so they add nothing.
            measured = max(self._cooling.taken_s, self._warming.taken_s) > 4 * _GUESS_S
            return self._travel_s() if measured else None
        # The plan counts as one step's evidence, so that one odd step cannot swing the estimate.
        stays_s = [*filter(None, [self._planned_stay_s]), *self._stays_s]
        if not stays_s:
            return None
        stay_s = sum(stays_s) / len(stays_s)
        stayed_s = 0 if self._arrived_s is None else self._run.watch.time_s - self._arrived_s
        travel_s = self._travel_s() if self._plan.mode == "controller" else 0
        return travel_s + len(self._left) * stay_s - min(stayed_s, stay_s)

    def _travel_s(self) -> float:
        route_K = [setpoint_K or ROOM_K for setpoint_K in self._left]
        if self._arrived_s is None:
            route_K.insert(0, self._latest.temperature_K if self._latest else ROOM_K)
        return sum(
            (self._cooling if to_K < from_K else self._warming).time_s(abs(to_K - from_K))
            for from_K, to_K in pairwise(route_K)
        )
