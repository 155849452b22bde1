"""Judge each reading of a sweep for an open or a short, against what the sample did before."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from drivers import Reading
from schottky.physics import BOLTZMANN_V_K, SHORT_OHM

FaultKind = Literal["open", "short"]

# Under these a current may be the meter's offset or the cables' leak.
_NOTHING_A = 1e-9
_NOTHING_OF_FIXED_RANGE = 1e-4
_CABLE_OHM = 1e9
#: A current is clearly there, or has clearly jumped, at this many times the other.
_CLEARLY = 30.0
#: No junction's current falls by this factor as its bias grows.
_COLLAPSE = 1000.0
#: A short seen through a cryostat's thin leads has up to this resistance.
_LEADS_OHM = 200.0
#: No junction carries amperes per volt below this bias, unless it did so before.
_SHORTED_V = 0.1
#: Beyond this bias, or below this temperature, breakdown can be as sudden as a fault.
_BREAKDOWN_V, _BREAKDOWN_K = 2.0, 40.0
#: A sample said to be warmer may be in liquid nitrogen, where its curve is steeper.
_NITROGEN_K = 77.0
#: Below this bias a reading is mostly the meter's offsets.
_LEAST_BIAS_V = 1e-3
#: Only a junction that carried this much is trusted to carry more at a higher bias.
_TURNED_ON_A = 1e-3
#: In a sweep this warm, a diode that passes nothing at all is more likely not connected.
_WARM_K = 250.0

_TEXTS = {
    "open": "A contact is open: {evidence}. Check the probes, the bonds and the leads.",
    "short": "The sample is shorted: {evidence}. Look for touching leads or a punctured contact.",
}


def clear_current_A(voltage_V: float) -> float:
    """More than this is neither the meter's offset nor the cables' leak."""
    return _CLEARLY * max(_NOTHING_A, abs(voltage_V) / _CABLE_OHM)


class ContactFault(Exception):
    """Cuts a sweep short."""

    def __init__(self, kind: FaultKind, evidence: str) -> None:
        super().__init__(_TEXTS[kind].format(evidence=evidence))
        self.kind = kind


@dataclass(frozen=True)
class EarlierSweep:
    """Readings taken while the contacts were sound."""

    temperature_K: float
    voltage_V: NDArray[np.float64]
    current_A: NDArray[np.float64]
    reached_compliance: bool = False

    def side(self, sign: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Bias from 0 V outwards on one side, and the most current that flowed up to each."""
        bias_V, current_A = sign * self.voltage_V, sign * self.current_A
        kept = np.flatnonzero((bias_V >= _LEAST_BIAS_V) & np.isfinite(current_A))
        kept = kept[np.argsort(bias_V[kept])]
        return bias_V[kept], np.maximum.accumulate(np.maximum(current_A[kept], 1e-30))


class ContactWatch:
    """For one sweep. `prefactor_A` is the most that the sample would carry with no barrier.

    A current over a barrier goes as prefactor x exp(-E / kT). The largest credible prefactor gives
    the fastest fading that cooling can explain, and the fastest growth that warming can.
    """

    def __init__(
        self,
        temperature_K: float,
        earlier: EarlierSweep | None,
        prefactor_A: float,
        current_range_A: float | None = None,
        *,
        was_open: bool = False,
        may_be_shorted: bool = False,
    ) -> None:
        self._temperature_K, self._prefactor_A = temperature_K, prefactor_A
        self._was_open = was_open
        self._nothing_A = max(_NOTHING_A, (current_range_A or 0) * _NOTHING_OF_FIXED_RANGE)
        self._earlier_K = earlier.temperature_K if earlier else temperature_K
        self._sides = {sign: earlier.side(sign) for sign in (1, -1)} if earlier else {}
        self._sides = {sign: side for sign, side in self._sides.items() if len(side[0])}
        # By the sign of the voltage: the bias from which current is due, and up to which none came.
        self._promised_V = self._promises_V(bool(earlier and earlier.reached_compliance))
        self._flowed_V = {1: math.inf, -1: math.inf}
        self._dead_V = {1: 0.0, -1: 0.0}
        self._warming = min(self._earlier_K / temperature_K, 1)
        resistances_ohm = [
            float(np.min(bias_V / self._at_this_temperature_A(current_A, self._warming)))
            for bias_V, current_A in self._sides.values()
        ]
        unknown_ohm = 0.0 if may_be_shorted or earlier else SHORT_OHM
        self._short_ohm = min(SHORT_OHM, min(resistances_ohm) / 10) if self._sides else unknown_ohm
        self._previous: tuple[float, Reading] | None = None
        self._saw_current = self._generates = False
        self._is_unchecked = may_be_shorted and earlier is None
        self._shorted_at: Reading | None = None

    def judge(self, set_V: float, reading: Reading) -> None:
        """Raises ContactFault."""
        if reading.overflow or abs(set_V) < _LEAST_BIAS_V:
            self._saw_current |= reading.overflow
            self._previous = None
            return
        self._judge_short(set_V, reading)
        self._judge_open(set_V, reading)
        if self._previous and self._previous[0] * set_V > 0 and not self._generates:
            self._judge_step(*self._previous, set_V, reading)
        self._previous = set_V, reading

    def finish(self) -> None:
        """Raises ContactFault if a contact that was open has shown no sign of closing."""
        if self._was_open and not self._saw_current:
            raise ContactFault("open", "still no current flows")

    def suspicion(self) -> ContactFault | None:
        """What the contact check would have found, where it is off and this sweep is the first."""
        if not self._is_unchecked:
            return None
        if self._shorted_at:
            return _short(self._shorted_at)
        if not self._saw_current and self._temperature_K >= _WARM_K:
            return ContactFault("open", "no current flows anywhere in the sweep")
        return None

    def _at_this_temperature_A(self, current_A: ArrayLike, ratio: float) -> NDArray[np.float64]:
        """`ratio` is the earlier temperature over this one."""
        share = np.minimum(np.asarray(current_A, dtype=np.float64) / self._prefactor_A, 1)
        return np.asarray(self._prefactor_A * share**ratio)

    def _promises_V(self, reached_compliance: bool) -> dict[int, float]:
        promised_V = {1: math.inf, -1: math.inf}
        if not self._sides:
            return promised_V
        # Only the top of the conducting side counts: a leak through damp may freeze away.
        sign = max(self._sides, key=lambda sign: self._sides[sign][1][-1])
        bias_V, current_A = self._sides[sign]
        cooling = max(self._earlier_K / self._temperature_K, 1)
        least_A = self._at_this_temperature_A(current_A, cooling)
        clear_A, top_A = _CLEARLY * self._nothing_A, current_A[-1]
        due = (least_A > clear_A) & (current_A > top_A / 100)
        if due.any():
            promised_V[sign] = float(bias_V[due][0])
        elif reached_compliance and top_A >= _TURNED_ON_A and current_A[0] < top_A / 100:
            # The limit hid the rest of that curve. It rises at least as its last two decades did.
            below_V = np.interp(math.log(top_A / 100), np.log(current_A), bias_V)
            e_fold_V = (bias_V[-1] - below_V) / math.log(100)
            lacking = math.log(clear_A / max(least_A[-1], 1e-300))
            promised_V[sign] = float(bias_V[-1] + max(lacking, 0) * e_fold_V)
        return promised_V

    def _is_dead(self, reading: Reading) -> bool:
        return abs(reading.current_A) < self._floor_A(reading)

    def _floor_A(self, reading: Reading) -> float:
        return max(self._nothing_A, abs(reading.voltage_V) / _CABLE_OHM)

    def _judge_open(self, set_V: float, reading: Reading) -> None:
        sign, bias_V = (1 if set_V > 0 else -1), abs(set_V)
        if not self._is_dead(reading):
            self._saw_current = True
            if sign * reading.current_A > _CLEARLY * self._floor_A(reading):
                self._flowed_V[sign] = min(self._flowed_V[sign], bias_V)
            # In light, or while a capacitance empties, the current passes through zero.
            self._generates |= sign * reading.current_A < 0
        elif not self._generates or (self._previous and self._is_dead(self._previous[1])):
            self._dead_V[sign] = max(self._dead_V[sign], bias_V)
        dead = f"no current flows at {sign * self._dead_V[sign]:g} V"
        if self._dead_V[sign] >= self._flowed_V[sign]:
            flowed_V = sign * self._flowed_V[sign]
            raise ContactFault("open", f"{dead}, though it did at {flowed_V:g} V in this sweep")
        if self._dead_V[sign] >= self._promised_V[sign]:
            raise ContactFault(
                "open", f"{dead}, where the readings at {self._earlier_K:.4g} K predict some"
            )

    def _judge_short(self, set_V: float, reading: Reading) -> None:
        bias_V, current_A = abs(reading.voltage_V), abs(reading.current_A)
        if current_A < _CLEARLY * self._nothing_A or set_V * reading.current_A < 0:
            return
        if bias_V < min(_SHORTED_V, SHORT_OHM * current_A):
            self._shorted_at = reading
        if bias_V < _SHORTED_V and bias_V < self._short_ohm * current_A:
            raise _short(reading)
        side = self._sides.get(1 if set_V > 0 else -1)
        if side and bias_V < min(_LEADS_OHM * current_A, _BREAKDOWN_V, side[0][-1]):
            before_A = max(side[1][np.searchsorted(side[0], bias_V)], self._nothing_A)
            if current_A > _COLLAPSE * self._at_this_temperature_A(before_A, self._warming):
                raise _short(reading)

    def _judge_step(self, last_V: float, last: Reading, set_V: float, now: Reading) -> None:
        """From one reading to the next. This needs no earlier sweep."""
        last_A, now_A = (max(abs(one.current_A), self._floor_A(one)) for one in (last, now))
        outwards = abs(set_V) >= abs(last_V)
        if outwards and now_A < last_A / _COLLAPSE:
            raise ContactFault("open", f"the current collapsed at {set_V:g} V")
        bias_V = abs(now.voltage_V)
        if bias_V < min(SHORT_OHM * now_A, abs(last.voltage_V) / 10, abs(set_V) / 10):
            raise _short(now)
        if abs(set_V) > _BREAKDOWN_V or self._temperature_K < _BREAKDOWN_K:
            return
        # No junction's conductance rises faster than exp(V / kT).
        thermal_V = BOLTZMANN_V_K * min(self._temperature_K, _NITROGEN_K)
        allowed = math.log(_CLEARLY) + abs(set_V - last_V) / thermal_V
        if math.log(now_A / last_A * last_V / set_V) > allowed:
            if bias_V < _LEADS_OHM * now_A and not self._is_dead(last):
                raise _short(now)
            kind: FaultKind = "short" if bias_V < SHORT_OHM * now_A else "open"
            raise ContactFault(kind, f"the current came on with a jump at {set_V:g} V")


def _short(reading: Reading) -> ContactFault:
    return ContactFault(
        "short", f"{abs(reading.current_A) * 1e3:.3g} mA flows at {abs(reading.voltage_V):.2g} V"
    )
