"""Two contacts back to back, with a resistance between them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from schottky.fitting.solver import Evaluation
from schottky.physics import Array, Mask

LOG_FIRST, SLOPE_FIRST, LOG_SECOND, SLOPE_SECOND = range(4)
_MOST_NEWTON_STEPS = 25
#: ln(drop / largest bias). Far down, ln I is linear in it, so that few nodes are enough there.
_GRID = np.concatenate(
    (
        (-300.0,),
        np.linspace(-60, -9, 40),
        np.linspace(-8, -3.1, 30),
        np.log(np.linspace(0.05, 1, 50)),
    )
)


@dataclass(frozen=True)
class BackToBack:
    """V = V1 + V2 + I Rs. Positive V biases the first contact forward and the second in reverse.

    Under either law, a contact with the drop x passes I0 exp(p x) [1 - exp(-r x)].
    Parameters: ln I0 and 1 / nb of the first, the same of the second, Rs, G (unused), offset.
    """

    law: str
    thermal_V: float
    #: The second contact takes the first one's I0, and its own is unused.
    equal_barriers: bool = False
    longest_step: ClassVar[Array] = np.array((3.0, np.inf, 3.0, np.inf, np.inf, np.inf, np.inf))

    @cached_property
    def lower(self) -> Array:
        least_slope = 0.05 / self.thermal_V
        return np.array((-np.inf, least_slope, -np.inf, least_slope, 0.0, 0.0, -np.inf))

    def _contacts(self, parameters: Array) -> Array:
        """ln I0, p and r, of the forward and the reverse contact, for each sign of V."""
        log_1, slope_1, log_2, slope_2 = parameters[:4].tolist()
        log_2 = log_1 if self.equal_barriers else log_2
        rate_1, rate_2 = slope_1, slope_2
        if self.law == "rhoderick":
            rate_1, rate_2 = max(slope_1, 1 / self.thermal_V), max(slope_2, 1 / self.thermal_V)
        return np.array(
            (
                ((log_1, log_2), (log_2, log_1)),
                ((slope_1, slope_2), (rate_2 - slope_2, rate_1 - slope_1)),
                ((rate_1, rate_2), (rate_2, rate_1)),
            )
        )

    def evaluate(self, parameters: Array, voltage_V: Array) -> Evaluation:
        resistance, offset_A = float(parameters[4]), float(parameters[6])
        contacts = self._contacts(parameters)
        negative = voltage_V < 0
        bias_V = np.maximum(np.abs(voltage_V), 1e-15)
        drops_V = _tabulated_drops(contacts, resistance, bias_V, negative)
        log_saturation, growth, rate = contacts[:, :, negative.astype(np.intp)]
        for _ in range(_MOST_NEWTON_STEPS):
            opened = -np.expm1(-rate * drops_V)
            logs = log_saturation + growth * drops_V + np.log(opened)
            closing = (1 - opened) / opened
            give_V = 1 / (growth + rate * closing + 1e-9)  # d(drop) / d(ln I)
            ohmic_V = resistance * np.exp(logs[1])
            total_V = give_V[0] + give_V[1] + ohmic_V
            mismatch = logs[1] - logs[0]
            change = (bias_V - drops_V[0] - drops_V[1] - ohmic_V - give_V[0] * mismatch) / total_V
            moves = np.array((change + mismatch, change))
            if not np.abs(moves).max() > 3e-4:
                break
            drops_V = np.minimum(np.maximum(drops_V + give_V * moves, drops_V / 5), bias_V)
        size_A = np.exp(logs[1] + change)
        current_A = np.copysign(size_A, voltage_V)
        by_log = give_V * (current_A / total_V)
        by_slope = by_log * drops_V
        if self.law == "shockley":
            by_slope[0] *= 1 + closing[0]
            by_slope[1] *= closing[1]
        else:
            # Below n = 1 Rhoderick's reverse current would fall, so Shockley's law takes over.
            below_one = rate > 1 / self.thermal_V
            by_slope[0] *= 1 + closing[0] * below_one[0]
            by_slope[1] *= np.where(below_one[1], closing[1], -1)
        jacobian = np.zeros((7, len(voltage_V)))
        jacobian[0:3:2] = np.where(negative, by_log[::-1], by_log)
        jacobian[1:4:2] = np.where(negative, by_slope[::-1], by_slope)
        if self.equal_barriers:
            jacobian[0] += jacobian[2]
        conductance_S = size_A / total_V
        jacobian[4] = -current_A * conductance_S
        jacobian[6] = 1
        return Evaluation(current_A + offset_A, jacobian, conductance_S)


def _tabulated_drops(contacts: Array, resistance: float, bias_V: Array, negative: Mask) -> Array:
    """A start for Newton's method. The bias follows from a drop without solving: invert a table."""
    log_bias = np.log(bias_V)
    grid = _GRID + math.log(bias_V.max())
    grid_V = np.exp(grid)
    log_saturation, growth, rate = contacts[..., None]
    logs = log_saturation + growth * grid_V + np.log(-np.expm1(-rate * grid_V))
    log_drops = np.empty((2, len(bias_V)))
    for sign, side in enumerate((~negative, negative)):
        forward = np.interp(logs[1, sign], logs[0, sign], grid, right=grid[-1] + 1)
        ohmic_V = resistance * np.exp(np.minimum(logs[1, sign], 50))
        table = np.log(np.exp(forward) + grid_V + ohmic_V)
        wanted = log_bias[side]
        log_drops[0, side] = np.interp(wanted, table, forward)
        log_drops[1, side] = np.interp(wanted, table, grid)
    return np.exp(log_drops)
