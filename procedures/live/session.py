"""A bench that is connected and idle: it is read, and does what the operator asks."""

import logging
import math
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from drivers import Clock, InstrumentError, RealClock, SettingRefusedError
from procedures.events import Event, Listener
from procedures.live.events import Connected, Disconnected, LiveEvent
from procedures.live.hands import Hands
from procedures.live.requests import (
    IDLE_RECIPE,
    Bias,
    clear_bias,
    clear_setpoint,
    require_controller,
)
from procedures.safety.cryostat_watch import POLL_S
from procedures.safety.custody import LINK_FAULTS, Custody, Outcome
from procedures.safety.orders import SILENCE_OUTPUT_OFF_S
from procedures.settings.bench import Bench
from procedures.steering.context import RunContext
from procedures.steering.control import Stopped

log = logging.getLogger(__name__)

_LOAN_POLL_S = 0.05


class LiveBench:
    """`run` blocks, and any other thread steers it. A bias never comes back on by itself.

    A program that has called `attend` must go on calling it. If it stops, the output and then the
    heater go off, after the times that the guardian allows a silent run.
    """

    def __init__(self, bench: Bench, *, clock: Clock | None = None, guard: bool = True) -> None:
        self.bench = bench
        #: The setpoint that was given here, while the heater holds it.
        self.held_K: float | None = None
        self._context = RunContext(clock or RealClock(bench.speed))
        self._clock, self._control = self._context.clock, self._context.control
        self._control.pause()  # For good: nothing is measured here but what the operator asks.
        self._custody = Custody(
            IDLE_RECIPE,
            bench,
            self._context,
            "the Live tab",
            guard=guard,
            keep_awake=bench.simulation is None,
        )
        self._hands = Hands(self._custody)
        self._heater_jobs: deque[Callable[[], None]] = deque()
        #: There while a run wants the instruments, and set once it may have them.
        self._loan: threading.Event | None = None
        self._has_ended = threading.Event()
        self._wants_output_off = False
        self._polled_s = -math.inf

    def subscribe(self, listener: Callable[[LiveEvent], None]) -> None:
        """The listener is called on the bench's own thread, and should return at once."""
        self._context.listeners.add(cast(Listener, listener))

    def hold(self, setpoint_K: float) -> None:
        """Raises ConfigError for a setpoint that a run would be refused."""
        clear_setpoint(setpoint_K, self.bench)
        self._heater_jobs.append(partial(self._hold, setpoint_K))

    def heater_off(self) -> None:
        require_controller(self.bench)
        self._heater_jobs.append(self._heater_off)

    def apply(self, bias: Bias, allow_high_voltage: bool = False) -> None:
        """Ramp from 0 V to this bias, and stream its readings. Raises ConfigError."""
        self._hands.apply(bias, clear_bias(bias, self.bench), allow_high_voltage)

    def output_off(self) -> None:
        self._control.end_bias()
        self._wants_output_off = True

    def stop(self) -> None:
        """The output goes off, and so does a heater that was switched on here."""
        self._control.stop()

    def attend(self) -> None:
        self._hands.attend()

    def lend(self) -> None:
        """Blocks until a run may have the instruments. A held temperature stays held, and guarded.

        `take_back` must follow, even after `stop`: only then can the heater be reached again.
        """
        loan = self._loan = threading.Event()
        self.output_off()
        while not (loan.wait(_LOAN_POLL_S) or self._has_ended.is_set()):
            pass

    def take_back(self) -> None:
        self._loan = None

    def run(self) -> Disconnected:
        """Blocks until `stop`, a trip or a lasting fault, and until the bench is safe."""
        try:
            with self._custody:
                outcome = self._custody.keep(self._serve_between_runs)
        finally:
            self.held_K = None
            self._has_ended.set()
        self._emit(ending := _ending_of(outcome))
        return ending

    def _serve_between_runs(self) -> None:
        self._custody.lock()
        self._custody.take()
        while True:
            self._serve()
            self._sit_out_run()

    def _serve(self) -> None:
        """Returns when a run wants the instruments."""
        instruments = self._custody.instruments
        self._emit(Connected(dict(instruments.identities)))
        while self._loan is None:
            try:
                if self._wants_output_off or instruments.output_on is None:
                    self._wants_output_off = False
                    instruments.switch_output_off()
                if self._mind_the_cryostat():
                    instruments.read_output()
                self._hands.serve(self._mind_the_cryostat)
                self._hands.rest()
            except SettingRefusedError as refusal:
                self._context.notice("error", str(refusal))
            except LINK_FAULTS as error:
                self._reconnect(error)

    def _mind_the_cryostat(self) -> bool:
        """Returns whether a poll was due."""
        custody = self._custody
        while self._heater_jobs:
            try:
                self._heater_jobs[0]()
            except SettingRefusedError as refusal:
                custody.context.notice("error", str(refusal))
            self._heater_jobs.popleft()
        if self._hands.is_unattended_for(SILENCE_OUTPUT_OFF_S) and custody.has_heater:
            custody.context.notice("warning", "The window stopped responding, so heating ends.")
            self._heater_off()
        if self._clock.now_s() - self._polled_s < POLL_S:
            return False
        heater = custody.instruments.read_heater()
        if heater and heater.on is False and self.held_K:
            lost = f"{self.held_K:g} K is not held any more: the heater has gone off."
            custody.context.notice("warning", lost)
            self.held_K = None
            custody.watch.check_health()
        custody.watch.setpoint_K = heater.setpoint_K if heater and heater.on else None
        custody.watch.read_if_due(0)
        self._polled_s = self._clock.now_s()
        return True

    def _hold(self, setpoint_K: float) -> None:
        custody = self._custody
        # A bad sensor or an overheated sample trips here, before any heat is applied.
        custody.watch.read()
        custody.take_heater()
        custody.instruments.hold_temperature(setpoint_K)
        self.held_K = setpoint_K
        custody.context.notice("info", f"Holding {setpoint_K:g} K.")

    def _heater_off(self) -> None:
        self._custody.switch_heater_off()
        self.held_K = None

    def _reconnect(self, error: InstrumentError) -> None:
        def watch() -> None:
            self._polled_s = -math.inf
            self._mind_the_cryostat()

        def wait(seconds: float) -> None:
            until_s = self._clock.now_s() + seconds
            while self._clock.now_s() < until_s:
                self._hands.rest()

        if self._custody.reconnect(error, watch, wait, give_way=lambda: self._loan is not None):
            instruments = self._custody.instruments
            self._emit(Connected(dict(instruments.identities)))
            is_cold = instruments.heater is not None and instruments.heater.on is False
            heater = " The heater is off." * is_cold
            self._context.notice(
                "warning", f"Reconnected. The output is off, and stays off.{heater}"
            )

    def _sit_out_run(self) -> None:
        custody = self._custody
        with self._control.heeding():
            with suppress(InstrumentError):  # A Hold just before Start must not be lost.
                self._mind_the_cryostat()
            custody.lend()
            while (loan := self._loan) is not None:  # One run may follow another at once.
                loan.set()
                self._context.wait_for_operator()
            self._control.end_bias()
            self._heater_jobs.clear()
            self._polled_s = -math.inf
            self.held_K = self.held_K if custody.has_heater else None
            if self._control.stopping and not custody.roles:
                raise Stopped
            custody.take_back()

    def _emit(self, event: LiveEvent) -> None:
        self._context.listeners(cast(Event, event))


def _ending_of(outcome: Outcome) -> Disconnected:
    if outcome.is_crash:
        log.error("Internal error", exc_info=outcome.error)
    return Disconnected(None if outcome.is_stop else outcome.reason, outcome.dangers)
