"""A closed-cycle cryostat: a cold head with a PI heater, and a sample that lags behind it."""

import math

ROOM_K = 295.0
BASE_K = 10.0
FULL_HEATER_W = 50.0

_COOLING_W = 20.0
_LEAK_W_PER_K = 0.01
_LOOP_TIME_S = 25.0  # the PI gains follow the heat capacity, for critical damping at this time
_STEP_S = 2.0
_KNOB_K_PER_S = 3.0 / 60
_WARMEST_DRIFT_K = 340.0


class Cryostat:
    """Integrated only when asked, up to the time given.

    It waits at its starting temperature until `started` is set, as if the operator started the
    cooler together with the run. With a `drift_K_per_s` it ignores its heater and just drifts.
    """

    def __init__(self, start_K: float, drift_K_per_s: float | None) -> None:
        self.head_K = self.sample_K = self.setpoint_K = self.target_K = start_K
        self.drift_K_per_s = drift_K_per_s
        self.ramp_K_per_s: float | None = None
        self.knob_K: float | None = None  # of a controller that is set by hand
        self.started = False
        self.cooling = True
        self.floor_K = BASE_K
        self.heater_limit_W = 0.0  # zero is off
        self.manual_W: float | None = None  # a fixed power in place of the PI loop
        self.heater_W = 0.0
        self.heater_share = 1.0
        self.heater_broken = 0  # these three count the faults in force
        self.runaway = 0
        self.head_pinned = 0
        self.hunt_K = 0.0  # the amplitude with which a badly tuned loop swings
        self.hunt_period_s = 120.0
        self._swing_K = 0.0
        self._phase = 0.0
        self._integral_W = 0.0
        self._time_s = 0.0

    @property
    def heater_on(self) -> bool:
        return self.heater_limit_W > 0 and self.manual_W != 0

    @property
    def ramping(self) -> bool:
        return self.setpoint_K != self.target_K

    def aim_at(self, target_K: float) -> None:
        self.target_K = target_K
        self.started = True
        if self.ramp_K_per_s is None:
            self.setpoint_K = target_K

    def advance_to(self, time_s: float) -> None:
        remaining_s, self._time_s = time_s - self._time_s, max(time_s, self._time_s)
        while self.started and remaining_s > 0:
            before = (self.head_K, self.sample_K, self.setpoint_K, self._integral_W)
            self._step(min(remaining_s, _STEP_S))
            remaining_s -= _STEP_S
            after = (self.head_K, self.sample_K, self.setpoint_K, self._integral_W)
            if remaining_s > 0 and not self.hunt_K and math.dist(before, after) < 1e-8:
                return  # at rest, however long the remaining time

    def _step(self, step_s: float) -> None:
        if self.ramping:
            most_K = step_s * (self.ramp_K_per_s or math.inf)
            low_K, high_K = self.setpoint_K - most_K, self.setpoint_K + most_K
            self.setpoint_K = min(max(self.target_K, low_K), high_K)
        if not self.head_pinned:
            self.head_K -= self._swing_K  # the loop does not see its own swing, so cannot damp it
            self._phase += math.tau * step_s / self.hunt_period_s if self.hunt_K else 0.0
            self._swing_K = self.hunt_K * math.sin(self._phase)
            self.head_K = self._next_head_K(step_s) + self._swing_K
        self.sample_K += (self.sample_K - self.head_K) * math.expm1(-step_s / lag_s(self.sample_K))

    def _next_head_K(self, step_s: float) -> float:
        if self.knob_K is not None:
            away_K = max(self.knob_K, self.floor_K) - self.head_K
            speed_K_per_s = min(abs(away_K) / _LOOP_TIME_S, _KNOB_K_PER_S)
            return self.head_K + math.copysign(speed_K_per_s * step_s, away_K)
        if self.drift_K_per_s is not None:
            low_K, high_K = min(self.floor_K, self.head_K), max(_WARMEST_DRIFT_K, self.head_K)
            return min(max(self.head_K + self.drift_K_per_s * step_s, low_K), high_K)
        capacity_J_per_K = 15.0 + 330.0 * self.head_K**2 / (self.head_K**2 + 90.0**2)
        if self.cooling:
            loss_W = _COOLING_W * math.tanh((self.head_K - self.floor_K) / 30.0)
        else:
            loss_W = _LEAK_W_PER_K * (self.head_K - ROOM_K)
        self.heater_W = self._heater_power_W(capacity_J_per_K, step_s)
        delivered_W = 0.0 if self.heater_broken else self.heater_W * self.heater_share
        # Radiation keeps even a runaway heater below some 600 K.
        loss_W += 4e-10 * max(self.head_K**4 - 400.0**4, 0.0)
        return self.head_K + (delivered_W - loss_W) * step_s / capacity_J_per_K

    def _heater_power_W(self, capacity_J_per_K: float, step_s: float) -> float:
        if self.manual_W is not None:
            return min(self.manual_W, self.heater_limit_W)
        if self.runaway:
            return self.heater_limit_W
        error_K = self.setpoint_K - self.head_K
        wanted_W = self._integral_W + 2 * capacity_J_per_K / _LOOP_TIME_S * error_K
        if 0 < wanted_W < self.heater_limit_W:  # no wind-up while saturated
            self._integral_W += capacity_J_per_K / _LOOP_TIME_S**2 * error_K * step_s
        self._integral_W = min(max(self._integral_W, 0.0), self.heater_limit_W)
        return min(max(wanted_W, 0.0), self.heater_limit_W)


def lag_s(sample_K: float) -> float:
    """The time constant with which the sample follows the cold head."""
    return 50.0 + 0.08 * sample_K
