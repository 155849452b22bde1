"""A sample that cools or warms by itself: which way it is going, and what it meets next."""

import math
from collections.abc import Iterable

from procedures.safety.cryostat_watch import Temperatures
from procedures.settings.recipe import TemperatureSettings
from procedures.storage.manifest import Manifest

# How late a target may still be taken, and how much movement shows a direction.
_LATEST_K = 5.0
_MOVING_K = 1.0


class Rerouted(Exception):
    """The sample will meet another target first."""


class Drift:
    """Lasts a whole run. A temperature that is listed again waits until the sample has turned."""

    def __init__(self, manifest: Manifest) -> None:
        #: -1 while cooling, 1 while warming, 0 until that is known.
        self.heading = 0
        #: The headings under which the operator has been told what lies behind.
        self.told: set[int] = set()
        self._manifest = manifest
        swept_K = [one.temperature_K for one in manifest.sweeps if one.temperature_K]
        self._resumed_from_K = swept_K[-1] if swept_K else None
        self._turned_K = self._furthest_K = self._now_K = self._advanced_K = math.nan
        self._now_s = self._advanced_s = math.nan

    def follow(self, settings: TemperatureSettings, pending: Iterable[int]) -> None:
        self._settings, self._targets_K = settings, settings.targets_K
        self._pending = sorted(pending)
        self._swept = {
            one.setpoint_K: (one.index, one.heading)
            for one in self._manifest.sweeps
            if one.status == "complete"
        }

    def update(self, now: Temperatures) -> None:
        now_K = self._now_K = now.sample_K
        self._now_s = now.time_s
        if math.isnan(self._turned_K):
            self._turned_K = self._furthest_K = self._advanced_K = now_K
            self._advanced_s = now.time_s
        onward_K = now_K - self._furthest_K
        if onward_K * self.heading > 0:
            self._furthest_K = now_K
        elif abs(onward_K) > _MOVING_K:
            self._turned_K, self._furthest_K = self._furthest_K, now_K
            if self.heading == 0 and (now_K - (self._resumed_from_K or now_K)) * onward_K > 0:
                self._turned_K = self._resumed_from_K or now_K
            self.heading, self._advanced_K = (1 if onward_K > 0 else -1), self._turned_K
        is_advance = (now_K - self._advanced_K) * self._way > self._settings.tolerance_K
        if is_advance and any(map(self.is_ahead, self._pending)):
            self._advanced_K, self._advanced_s = now_K, now.time_s

    @property
    def still_s(self) -> float:
        """How long it has been since the sample came nearer to any target."""
        return self._now_s - self._advanced_s

    def in_order(self) -> list[int]:
        """The pending targets, as the sample is likely to meet them."""
        if math.isnan(self._now_K):
            return self._pending

        def place(index: int) -> tuple[int, float]:
            away_K = self._targets_K[index] - self._now_K
            if self.is_met(index):
                return 0, away_K * self._way
            return (1, abs(away_K)) if self.is_ahead(index) else (2, -away_K * self.heading)

        return sorted(self._pending, key=place)

    def is_met(self, index: int) -> bool:
        """A target passed during the last sweep is still worth having, at its true temperature."""
        target_K, tolerance_K = self._targets_K[index], self._settings.tolerance_K
        beyond_K = (self._now_K - target_K) * self._way
        if not (-tolerance_K <= beyond_K <= max(_LATEST_K, tolerance_K) and self._is_due(index)):
            return False
        gaps_K = (abs(other_K - target_K) for other_K in self._targets_K if other_K != target_K)
        was_passed = (target_K - self._turned_K) * self._way >= 0
        return beyond_K <= tolerance_K or (was_passed and beyond_K <= min(gaps_K, default=1e9) / 2)

    def is_ahead(self, index: int) -> bool:
        return (self._targets_K[index] - self._now_K) * self.heading >= 0 and self._is_due(index)

    def behind_K(self) -> list[float]:
        """The targets that the sample is leaving before it has ever been measured there."""
        ahead_K = {self._targets_K[i] for i in self._pending if self.is_ahead(i) or self.is_met(i)}
        pending_K = dict.fromkeys(self._targets_K[index] for index in self._pending)
        return [one for one in pending_K if one not in ahead_K and one not in self._swept]

    def heading_at(self, index: int) -> int:
        """A sample at rest is taken to leave for the target that is listed next."""
        here_K, *later_K = self._targets_K[index : index + 2]
        return self.heading or (1 if later_K and later_K[0] > here_K else -1)

    @property
    def _way(self) -> int:
        return self.heading or (1 if self._now_K > self._turned_K else -1)

    def _is_due(self, index: int) -> bool:
        last_index, heading = self._swept.get(self._targets_K[index], (index, None))
        return last_index == index or heading is None or heading == -self.heading
