"""Prepared readings and their noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from schottky.physics import Array, Indices, Mask

#: A current counts as measured where it exceeds the noise floor by this factor.
SIGNAL_TO_FLOOR = 10.0


@dataclass(frozen=True)
class Noise:
    """Variance of one reading = (relative I)^2 + floor^2 + (voltage dI/dV)^2."""

    relative: float
    floor_A: float
    voltage_V: float = 0.0
    #: A disturbance that differences do not show, such as hum. No later estimate goes below it.
    least_floor_A: float = 0.0


@dataclass(frozen=True, eq=False)
class Points:
    """Readings in order of rising voltage, with forward bias positive."""

    voltage_V: Array
    current_A: Array
    #: How many readings were averaged into each point.
    count: Array
    noise: Noise
    #: A smooth dI/dV, through which voltage noise shows in the current.
    conductance_S: Array
    #: The size of the current near zero bias, where errors relative to it lose their meaning.
    small_signal_A: float

    def __len__(self) -> int:
        return len(self.voltage_V)

    def __getitem__(self, chosen: slice | Mask | Indices) -> "Points":
        return replace(
            self,
            voltage_V=self.voltage_V[chosen],
            current_A=self.current_A[chosen],
            count=self.count[chosen],
            conductance_S=self.conductance_S[chosen],
        )

    def within(self, low_V: float, high_V: float) -> "Points":
        first = np.searchsorted(self.voltage_V, low_V - 1e-9)
        return self[first : np.searchsorted(self.voltage_V, high_V + 1e-9)]

    @property
    def window_V(self) -> tuple[float, float]:
        return float(self.voltage_V[0]), float(self.voltage_V[-1])

    @cached_property
    def sigma_A(self) -> Array:
        noise = self.noise
        variance = (noise.relative * self.current_A) ** 2 + noise.floor_A**2
        if noise.voltage_V:
            variance += (noise.voltage_V * self.conductance_S) ** 2
        return np.sqrt(variance / self.count)

    @cached_property
    def scale(self) -> tuple[float, Array, Array]:
        """Fits compare asinh(I / s), which is linear in the noise floor and logarithmic above it.

        Returns s, the transformed readings, and one over their standard deviation.
        """
        knee_A = self.noise.floor_A / self.noise.relative
        weight = np.hypot(self.current_A, knee_A) / self.sigma_A
        return knee_A, np.arcsinh(self.current_A / knee_A), weight

    def above_floor(self) -> "Points":
        """The unbroken run of forward points whose logarithm means something."""
        return self._above_floor

    @cached_property
    def _above_floor(self) -> "Points":
        lost = (self.current_A < SIGNAL_TO_FLOOR * self.noise.floor_A) | (self.voltage_V <= 0)
        edges = np.concatenate(([-1], np.flatnonzero(lost), [len(self)]))
        longest = int(np.argmax(edges[1:] - edges[:-1]))
        return self[edges[longest] + 1 : edges[longest + 1]]


def median(values: Array) -> float:
    """np.median without its overhead, which would be a tenth of a whole fit."""
    ordered = np.sort(values)
    return float(ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2
