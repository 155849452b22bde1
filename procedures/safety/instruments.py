"""The connected instruments: opening them, opening them again, and leaving them safe."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers import (
    Compressor,
    InstrumentError,
    LinkError,
    SourceMeter,
    Switch,
    TemperatureInstrument,
    open_compressor,
    open_source,
    open_switch,
    open_temperature,
)
from procedures.events import HeaterChanged, OutputChanged
from procedures.settings.bench import Bench
from procedures.steering.context import RunContext

_OPENERS: dict[str, Any] = {
    "source": open_source,
    "controller": open_temperature,
    "thermometer": open_temperature,
    "compressor": open_compressor,
    "switch": open_switch,
}

DANGERS = {
    "source": "THE SOURCE OUTPUT MAY STILL BE ON. Switch it off at the instrument.",
    "controller": "THE HEATER MAY STILL BE ON. Switch it off at the controller.",
}


class Instruments:
    """An instrument is opened, and identified, whenever it is wanted and not yet open."""

    def __init__(self, bench: Bench, context: RunContext) -> None:
        self.bench = bench
        self.identities: dict[str, str] = {}
        #: None while the output may be on.
        self.output_on: bool | None = None
        #: What was last said of the heater.
        self.heater: HeaterChanged | None = None
        self.context = context
        self._open: dict[str, Any] = {}

    @property
    def source(self) -> SourceMeter:
        return self._instrument("source")

    @property
    def controller(self) -> TemperatureInstrument:
        return self._instrument("controller")

    @property
    def thermometer(self) -> TemperatureInstrument:
        return self._instrument("thermometer")

    @property
    def compressor(self) -> Compressor:
        return self._instrument("compressor")

    @property
    def switch(self) -> Switch:
        return self._instrument("switch")

    def connect(self) -> None:
        """Open everything, the source first: an earlier crash may have left its output on."""
        self.switch_output_off()
        for role in self.bench.addresses:
            self._instrument(role)
        with suppress(InstrumentError):  # Only for the lamp.
            self.read_heater()

    def close(self, *roles: str) -> None:
        """Close these instruments, or all."""
        for role in roles or list(self._open):
            if instrument := self._open.pop(role, None):
                instrument.close()

    def forget(self) -> None:
        """Someone else has had the instruments."""
        self.output_on = self.heater = None

    def switch_output_on(self) -> None:
        self.context.checkpoint()
        self.context.heartbeat.note_output(may_be_on=True)
        self.output_on = None
        self.source.output_on()
        self._output_is(True)

    def switch_output_off(self) -> None:
        source = self.source
        try:
            with self.context.control.heeding():
                source.output_off()
        except InstrumentError:
            self._output_is(None)
            raise
        self._output_is(False)

    def read_output(self) -> None:
        """Someone may have used the source's keys."""
        if (on := self.source.output_is_on()) != self.output_on:
            self._output_is(on)

    def hold_temperature(self, setpoint_K: float) -> None:
        """The heater is switched on here and nowhere else."""
        controller = self.controller
        controller.set_setpoint_K(setpoint_K)
        try:
            controller.heater_on()
        except InstrumentError:
            self._heater_is(HeaterChanged(None, setpoint_K))
            raise
        heater = controller.profile.heater
        self._heater_is(HeaterChanged(True, setpoint_K, confirmed=bool(heater and heater.is_on)))

    def read_heater(self) -> HeaterChanged | None:
        """Only asks. None on a bench with no heater."""
        if not (self.bench.controller and self.controller.can_control):
            return None
        told = self.heater or HeaterChanged(None)
        on = self.controller.heater_is_on()
        setpoint_K = self.controller.read_setpoint_K() or told.setpoint_K
        self._heater_is(HeaterChanged(told.on if on is None else on, setpoint_K, on is not None))
        return self.heater

    @contextmanager
    def sourcing(self) -> Iterator[SourceMeter]:
        """The output is on inside this block and nowhere else."""
        try:
            self.switch_output_on()
            yield self.source
        except BaseException:
            self._try_output_off()
            raise
        self.switch_output_off()

    def _try_output_off(self) -> None:
        """For use while unwinding, when a second error must not hide the first."""
        # On failure `output_on` stays None, which the series acts on before anything else.
        with suppress(InstrumentError), self.context.control.heeding():
            self.switch_output_off()

    def secure(self, role: str) -> str | None:
        """Switch the source's output or the controller's heater off. Returns any danger left."""
        switch_off = self.switch_output_off if role == "source" else self.switch_heater_off
        with self.context.control.heeding():
            try:
                try:
                    switch_off()
                except LinkError:
                    self.close(role)
                    switch_off()
            except Exception as error:
                self.close(role)
                return f"{DANGERS[role]} {error}"
            if role == "source":
                with suppress(InstrumentError):  # It then keeps ours, which is no looser.
                    self.source.hand_back()
        return None

    def switch_heater_off(self) -> None:
        try:
            confirmed = self.controller.heater_off()
        except InstrumentError:
            self._heater_is(HeaterChanged(None))
            raise
        self._heater_is(HeaterChanged(False, confirmed=confirmed))
        if confirmed:
            self.context.notice("info", "The heater is confirmed off.")
        else:
            self.context.notice(
                "warning",
                "The heater was told to switch off, but its profile has no way to confirm that. "
                "Check at the controller.",
            )

    def _output_is(self, on: bool | None) -> None:
        self.output_on = on
        self.context.heartbeat.note_output(may_be_on=on is not False)
        self.context.emit(OutputChanged(on))

    def _heater_is(self, heater: HeaterChanged) -> None:
        if heater != self.heater:
            self.heater = heater
            self.context.emit(heater)

    def _instrument(self, role: str) -> Any:
        if role not in self._open:
            opened = _OPENERS[role](getattr(self.bench, role), self.context.wiring)
            self._open[role] = opened
            if self.identities.setdefault(role, opened.identity) != opened.identity:
                self.context.notice("warning", f"The {role} is now {opened.identity}.")
        return self._open[role]
