"""Reach a temperature that the PC can read but not set: by drift, or by the operator's knob."""

import math

from procedures.measuring.active_run import ActiveRun
from procedures.measuring.drift import Drift, Rerouted
from procedures.measuring.execution import SetpointGivenUp
from procedures.measuring.settling import HoldTimer
from procedures.safety.cryostat_watch import POLL_S
from procedures.settings.plan import format_duration
from procedures.settings.recipe import TemperatureSettings
from procedures.temperature import TemperatureProcedure

# In less time than this, a sample that is still on its way looks steady.
_LEAST_STEADY_S = 60.0
_FAR_OFF_K = 5.0
_GOING = {-1: "cooling", 1: "warming"}


class DriftProcedure(TemperatureProcedure):
    """Wait until a cooling or warming sample passes the target, for as long as it is on its way.

    Raises Rerouted if it turns out to meet another first.
    """

    def __init__(
        self, run: ActiveRun, settings: TemperatureSettings, index: int, drift: Drift
    ) -> None:
        super().__init__(run, settings, index)
        self._drift = drift

    def execute(self) -> None:
        drift, is_announced, is_requested = self._drift, False, False
        while True:
            drift.update(now := self.run.watch.read())
            self._tell_what_lies_behind(now.sample_K)
            if drift.in_order()[0] != self.index:
                raise Rerouted
            if drift.is_met(self.index):
                return
            if self.settings.there_and_back and drift.heading and not drift.is_ahead(self.index):
                if not is_requested:
                    way = "warm up" if drift.heading < 0 else "cool down"
                    text = (
                        f"Let the sample {way} now. The way back begins at {self.setpoint_K:g} K."
                    )
                    self.context.request(self.setpoint_K, text)
                is_requested = True
            elif drift.still_s >= self.settings.timeout_s:
                raise SetpointGivenUp(
                    f"The sample, at {now.sample_K:.1f} K, has come no nearer to "
                    f"{self.setpoint_K:g} K for {format_duration(drift.still_s)}. Resume the run "
                    "when it is on its way there."
                )
            elif not is_announced:
                is_announced = True
                text = f"Waiting for the sample to pass {self.setpoint_K:g} K."
                self.context.activity("settling", text)
            self.context.wait(POLL_S)

    def _tell_what_lies_behind(self, now_K: float) -> None:
        drift = self._drift
        if drift.heading and drift.heading not in drift.told:
            drift.told.add(drift.heading)
            if behind_K := drift.behind_K():
                self.context.alert(
                    f"The sample is {_GOING[drift.heading]} from {now_K:.0f} K, and leaves "
                    f"{', '.join(f'{one:g}' for one in behind_K)} K behind. That is measured only "
                    "if it comes back."
                )


class KnobProcedure(TemperatureProcedure):
    """Ask the operator for the setpoint, and wait as long as it takes to be steady near it.

    A knob's scale may be kelvins off, so it is enough that the sample has come most of the way
    `from_K`.
    """

    def __init__(
        self, run: ActiveRun, settings: TemperatureSettings, index: int, from_K: float
    ) -> None:
        least_s = max(settings.hold_s, _LEAST_STEADY_S)
        super().__init__(run, settings.model_copy(update={"hold_s": least_s}), index)
        self._from_K = from_K

    def is_near(self, temperature_K: float) -> bool:
        way_K, tolerance_K = self.setpoint_K - self._from_K, self.settings.tolerance_K
        gone_K = math.copysign(1, way_K) * (temperature_K - self._from_K)
        has_moved = gone_K > 2 * tolerance_K and gone_K > min(
            abs(way_K) / 2, abs(way_K) - _FAR_OFF_K
        )
        return has_moved or abs(temperature_K - self.setpoint_K) <= tolerance_K

    def execute(self) -> None:
        now, tolerance_K = self.run.watch.read(), self.settings.tolerance_K
        text = f"Set {self.setpoint_K:g} K. The sweep starts once the thermometer is steady."
        self.context.request(self.setpoint_K, text)
        timer = HoldTimer(now.control_K, tolerance_K)
        while True:
            if (held_s := timer.update(now)) is None:
                timer = HoldTimer(now.control_K, tolerance_K)
            held_s = held_s if self.is_near(now.sample_K) else None
            self._count_down(held_s)
            if held_s is not None and held_s >= self.settings.hold_s:
                break
            self.context.wait(POLL_S)
            now = self.run.watch.read()
        if abs(now.sample_K - self.setpoint_K) > _FAR_OFF_K:
            self.context.notice(
                "warning",
                f"The sample is steady at {now.sample_K:.1f} K, not {self.setpoint_K:g} K. It is "
                "measured there, at the temperature read.",
            )
