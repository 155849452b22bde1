"""Notice a sample that gets colder than it should. Software cannot stop that, only tell of it."""

import math

# A controller that takes up a new load sags for less long than this, and a sensor's noise and a
# setpoint's tolerance are smaller than that.
_SAG_S, _SAG_K = 180.0, 1.0


class ColdWatch:
    """Each method says True once, and again only after the temperature has recovered."""

    def __init__(self) -> None:
        self._warmest_K, self._warmest_s = -math.inf, 0.0
        self._coldest_K = math.inf
        self._has_fallen = self._has_crossed = False

    def falls_away(self, time_s: float, now_K: float, held_K: float | None) -> bool:
        """Whether it has been below the setpoint for minutes, and is still getting colder."""
        if held_K is None or now_K >= min(self._warmest_K, held_K):
            self._warmest_K = -math.inf if held_K is None else now_K
            self._warmest_s, self._coldest_K = time_s, now_K
            self._has_fallen &= held_K is not None and now_K < held_K
            return False
        is_coldest, self._coldest_K = now_K < self._coldest_K, min(now_K, self._coldest_K)
        is_far = min(self._warmest_K, held_K) - now_K > _SAG_K
        if self._has_fallen or not (is_coldest and is_far and time_s - self._warmest_s > _SAG_S):
            return False
        self._has_fallen = True
        return True

    def crosses(self, now_K: float, least_K: float | None) -> bool:
        """A setpoint may lie on the limit itself, so a controller's sag is allowed for."""
        if least_K is None or now_K >= least_K:
            self._has_crossed = False
        elif now_K < least_K - _SAG_K and not self._has_crossed:
            self._has_crossed = True
            return True
        return False
