"""Reach a temperature, as PyMeasure Procedures: by a controller, or by hand."""

from pymeasure.experiment import FloatParameter, Procedure

from procedures.events import Holding, TemperatureAsked
from procedures.measuring.active_run import ActiveRun
from procedures.measuring.approach import CeilingWatch, FloorWatch, Swing, SwingWatch
from procedures.measuring.execution import SetpointGivenUp
from procedures.measuring.ramp import Ramp
from procedures.measuring.settling import HoldTimer, SampleProbe
from procedures.safety.cryostat_watch import POLL_S, Temperatures
from procedures.settings.plan import format_duration
from procedures.settings.recipe import TemperatureSettings
from schottky.physics import ROOM_K

_SENSORS_DISAGREE_K = 5.0
_TYPO_K = 10.0
# A curve taken through a larger swing belongs to no one temperature.
_WIDEST_SWING_K = 5.0
# A swinging diode never stops drifting, so settling by the sample waits this long in its place.
_SWINGING_HOLD_S = 300.0
RETUNE = "Retune its PID settings, or lower the heater range."


class TemperatureProcedure(Procedure):
    """Returns once the sample may be measured. Raises SetpointGivenUp at the deadline."""

    setpoint_K = FloatParameter("Setpoint", units="K", default=ROOM_K)
    #: Set where the operator, not a sensor, gave the temperature.
    typed_K: float | None = None
    #: Set where the cryostat levelled out here, above the setpoint.
    floor_K: float | None = None
    #: Set where the controller oscillates about the setpoint.
    swing: Swing | None = None
    _counting = False

    def __init__(self, run: ActiveRun, settings: TemperatureSettings, index: int) -> None:
        super().__init__(setpoint_K=settings.targets_K[index])
        self.run, self.settings, self.index = run, settings, index
        self.context = run.context
        run.watch.setpoint_K = self.setpoint_K

    def shutdown(self) -> None:
        self._count_down(None)

    def _count_down(self, held_s: float | None) -> None:
        if held_s is not None or self._counting:
            hold_s = self.settings.hold_s
            self.context.emit(Holding(None if held_s is None else max(hold_s - held_s, 0), hold_s))
        self._counting = held_s is not None


class SettleProcedure(TemperatureProcedure):
    """Set the controller, and wait until the temperature has stayed near the final target.

    It also returns at the cryostat's floor, and where the controller hunts about the target.
    """

    _ramp: Ramp | None = None

    def startup(self) -> None:
        self.context.activity("settling", f"Going to {self.setpoint_K:g} K.")
        # A bad sensor or an overheated sample trips here, before any heat is applied.
        now = self.run.watch.read()
        self._deadline_s = now.time_s + self.settings.timeout_s
        if rate_K_per_min := self.settings.ramp_K_per_min:
            self._ramp = Ramp(now, self.setpoint_K, rate_K_per_min)
            self._deadline_s += self._ramp.duration_s
        self._hold(now.control_K if self._ramp else self.setpoint_K)

    def execute(self) -> None:
        timer = HoldTimer(self.setpoint_K, self.settings.tolerance_K)
        probe = SampleProbe(self.run, self.settings)
        floor = FloorWatch(self.setpoint_K, self.settings.tolerance_K, self._deadline_s)
        ceiling = CeilingWatch(self.setpoint_K, self.settings.tolerance_K, self._deadline_s)
        swings = SwingWatch(self.setpoint_K, self.settings.tolerance_K)
        announced = False
        while True:
            now = self.run.watch.read()
            if self._ramp and (step_K := self._ramp.step(now)):
                self._hold(step_K)
            held_s, self.swing = timer.update(now), swings.update(now)
            if floor.update(now):
                self.floor_K = now.control_K
                break
            if ceiling.update(now):
                raise SetpointGivenUp(
                    f"The cryostat has levelled out at {now.control_K:.1f} K and does not warm to "
                    f"{self.setpoint_K:g} K. Raise the heater range or check the heater "
                    "before going on."
                )
            if self.swing and self._has_swung_long_enough(self.swing, now):
                break
            if not probe.usable:
                self._count_down(held_s)
            if held_s is not None:
                if not announced:
                    self.context.activity("settling", self._waiting_for(probe))
                    announced = True
                if probe.is_steady(held_s) if probe.usable else held_s >= self.settings.hold_s:
                    break
            self._wait_unless_overdue(now)
        if self._ramp and not self.floor_K:
            self._hold(self.setpoint_K)
        if abs(now.sample_K - now.control_K) > _SENSORS_DISAGREE_K:
            self.context.notice(
                "warning",
                f"The thermometer reads {now.sample_K:.1f} K and the controller "
                f"{now.control_K:.1f} K. The thermometer's value is used: check its mounting.",
            )

    def _hold(self, setpoint_K: float) -> None:
        """A ramp may begin outside what the controller takes."""
        instruments = self.run.instruments
        low_K, high_K = instruments.controller.profile.setpoint_range_K or (setpoint_K, setpoint_K)
        instruments.hold_temperature(round(min(max(setpoint_K, low_K), high_K), 9))

    def _wait_unless_overdue(self, now: Temperatures) -> None:
        if now.time_s >= self._deadline_s:
            raise SetpointGivenUp(
                f"{self.setpoint_K:g} K was not reached and settled within "
                f"{format_duration(self.settings.timeout_s)}; the temperature was "
                f"{now.sample_K:.2f} K. Check the cooling and the heater range, or raise "
                "timeout_s or tolerance_K."
            )
        self.context.wait(POLL_S)

    def _has_swung_long_enough(self, swing: Swing, now: Temperatures) -> bool:
        if swing.amplitude_K > _WIDEST_SWING_K:
            reason = (
                f"The controller oscillates by {swing.amplitude_K:.2g} K either way about "
                f"{self.setpoint_K:g} K, too much to measure through. {RETUNE}"
            )
            raise SetpointGivenUp(reason)
        by_hold = self.settings.settle_by == "hold"
        return now.time_s - swing.since_s >= (self.settings.hold_s if by_hold else _SWINGING_HOLD_S)

    def _waiting_for(self, probe: SampleProbe) -> str:
        if probe.usable:
            return f"Near {self.setpoint_K:g} K: waiting for the diode's voltage to stop drifting."
        return (
            f"Holding within {self.settings.tolerance_K:g} K of {self.setpoint_K:g} K "
            f"for {format_duration(self.settings.hold_s)}."
        )


class ManualProcedure(TemperatureProcedure):
    """Ask the operator, and wait as long as it takes."""

    _is_planned = True

    @classmethod
    def as_it_is(cls, run: ActiveRun, settings: TemperatureSettings) -> "ManualProcedure":
        """For a sweep between setpoints, at whatever temperature the sample has."""
        aim_K = run.watch.setpoint_K
        procedure = cls(run, settings, 0)
        procedure._is_planned, run.watch.setpoint_K = False, aim_K
        procedure.setpoint_K = aim_K or ROOM_K
        return procedure

    def execute(self) -> None:
        limit_K = self.run.instruments.bench.limits.max_temperature_K
        while (typed_K := self._ask()) > limit_K:
            self.context.notice(
                "warning",
                f"{typed_K:g} K is above the bench's limit of {limit_K:g} K: not measured.",
            )
        if self._is_planned and abs(typed_K - self.setpoint_K) > _TYPO_K:
            self.context.notice(
                "warning",
                f"{typed_K:g} K was typed for the {self.setpoint_K:g} K step, and is used. "
                "If it was a slip, exclude that sweep.",
            )
        self.typed_K = typed_K

    def _ask(self) -> float:
        control = self.context.control
        control.take_answer_K()
        question = f"Bring the sample to {self.setpoint_K:g} K, then type its temperature."
        self.context.activity(
            "asking", question if self._is_planned else "Type the sample's present temperature."
        )
        self.context.emit(TemperatureAsked(self.setpoint_K))
        with control.asking():
            while (typed_K := control.take_answer_K()) is None:
                self.context.wait_for_operator()
                self.run.watch.read_if_due()
        return typed_K
