"""Limit the rate of change on any controller, by moving its setpoint in small steps."""

import math

from procedures.safety.cryostat_watch import Temperatures

_LEAST_STEP_K = 0.1
# A setpoint that ran far ahead of a slow cryostat would let it catch up too fast later.
_LEAD_K, _LEAD_S = 2.0, 30.0


class Ramp:
    def __init__(self, start: Temperatures, target_K: float, rate_K_per_min: float) -> None:
        self._target_K, self._rate_K_per_s = target_K, rate_K_per_min / 60
        self._heading = math.copysign(1, target_K - start.control_K)
        self._aim_K = self._sent_K = start.control_K
        self._time_s = start.time_s
        self.duration_s = abs(target_K - start.control_K) / self._rate_K_per_s

    def step(self, now: Temperatures) -> float | None:
        """The setpoint to send, if a new one is due."""
        lead_K = (self._aim_K - now.control_K) * self._heading
        room_K = max(_LEAD_K + _LEAD_S * self._rate_K_per_s - lead_K, 0)
        move_K = min((now.time_s - self._time_s) * self._rate_K_per_s, room_K)
        self._aim_K, self._time_s = self._aim_K + self._heading * move_K, now.time_s
        if (self._target_K - self._aim_K) * self._heading <= 0:
            self._aim_K = self._target_K
        elif abs(self._aim_K - self._sent_K) < _LEAST_STEP_K:
            return None
        is_new, self._sent_K = self._aim_K != self._sent_K, self._aim_K
        return self._aim_K if is_new else None
