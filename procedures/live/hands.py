"""A bias that the operator puts on by hand, between runs or while one is paused."""

import math
import time
from collections.abc import Callable
from typing import Literal, cast

from drivers import ConfigError, SettingRefusedError
from procedures.events import Event
from procedures.live.events import BiasRead
from procedures.live.requests import Bias
from procedures.measuring.connecting import select_channel
from procedures.measuring.readings import measure_point, ramp_from_zero
from procedures.safety.cryostat_watch import POLL_S
from procedures.safety.custody import Custody
from procedures.safety.limits import require_consent
from procedures.safety.orders import SILENCE_OUTPUT_ON_S, patience_on
from procedures.settings.plan import source_settings
from procedures.settings.recipe import SweepSettings
from procedures.steering.control import Unbiased

_TICK_S = 0.05
#: How fast time passes on a clock that moves only when told to, as a dry run's does.
REHEARSAL_SPEED = 30.0


class Hands:
    """Any thread asks, and the bench's own thread serves. A bias never comes back on by itself.

    A program that has called `attend` must go on calling it, or its bias goes off.
    """

    def __init__(self, custody: Custody) -> None:
        self._custody, self._context = custody, custody.context
        self._wanted: tuple[Bias, SweepSettings] | Literal["check"] | None = None
        self._unattended_s: float | None = None
        self._ticked_s = time.monotonic()

    def apply(self, bias: Bias, cleared: SweepSettings, allow_high_voltage: bool) -> None:
        """`cleared` is what `clear_bias` made of it. Raises ConfigError."""
        require_consent(cleared, allow_high_voltage, bias.words)
        self._ask_for((bias, cleared))

    def check_contacts(self) -> None:
        """In place of any bias. Raises ConfigError."""
        self._ask_for("check")

    def attend(self) -> None:
        self._unattended_s = 0.0

    def is_unattended_for(self, seconds: float) -> bool:
        return (self._unattended_s or 0) >= seconds * patience_on(self._custody.bench)

    def serve(
        self, mind_the_cryostat: Callable[[], object], check: Callable[[], object] = lambda: None
    ) -> None:
        """Stream a bias for as long as it is wanted. `mind_the_cryostat` says if it has polled."""
        control = self._context.control
        if not (control.wants_bias and (wanted := self._wanted)):
            return
        try:
            with control.biasing():
                if wanted != "check":
                    self._stream(wanted, mind_the_cryostat)
                    return
                check()
                if self._wanted is wanted:
                    control.end_bias()
        except Unbiased:
            pass
        except BaseException as error:
            control.end_bias()
            if not isinstance(error, SettingRefusedError):
                raise
            self._context.notice("error", str(error))

    def rest(self) -> None:
        clock = self._context.clock
        time.sleep(_TICK_S)
        if math.isinf(clock.speed):
            clock.sleep(_TICK_S * REHEARSAL_SPEED)
        before_s, self._ticked_s = self._ticked_s, time.monotonic()
        if self._unattended_s is not None:
            # Capped, so that a PC that slept is not taken for a hang.
            self._unattended_s += min(self._ticked_s - before_s, POLL_S)
        self._context.checkpoint()

    def _ask_for(self, wanted: tuple[Bias, SweepSettings] | Literal["check"]) -> None:
        self._wanted = wanted
        if not self._context.control.begin_bias():
            raise ConfigError("The run is measuring. Pause it first.")

    def _stream(
        self, wanted: tuple[Bias, SweepSettings], mind_the_cryostat: Callable[[], object]
    ) -> None:
        (bias, sweep), custody, context = wanted, self._custody, self._context
        instruments = custody.instruments
        custody.wait_for_guardian()
        mind_the_cryostat()  # A Hold that was pressed first is served first.
        custody.watch.read_if_due(0)
        if bias.channel is not None:
            select_channel(instruments, bias.channel, sweep)
        instruments.source.configure(source_settings(sweep))
        with instruments.sourcing() as source:
            ramp_from_zero(source, sweep, bias.voltage_V, context)
            while self._wanted is wanted:
                reading = measure_point(source, bias.voltage_V, context)
                context.emit(cast(Event, BiasRead(time.monotonic(), bias, reading)))
                if mind_the_cryostat():
                    source.verify()
                    if bias.channel is not None:
                        instruments.switch.verify()
                self.rest()
                if self.is_unattended_for(SILENCE_OUTPUT_ON_S):
                    context.notice("warning", "The window stopped responding, so the bias is off.")
                    return context.control.end_bias()
        return None
