"""One driver for every temperature controller and thermometer, steered by a profile."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from drivers.adapters import Connection, as_adapter
from drivers.errors import (
    InstrumentError,
    LinkError,
    SensorFaultError,
    SettingRefusedError,
    SettingsLostError,
)
from drivers.patterns import as_float, reply_pattern
from drivers.profile import Heater, Profile, Setpoint
from drivers.profile_files import load_profile
from drivers.profiled import ProfiledInstrument

# A reply that has lost a digit is still a number, so a larger step than this is read again.
_BELIEVABLE_STEP_K = 0.5
_FASTEST_K_PER_S = 2.0
_MOST_READINGS = 4
_MOST_IGNORED_LINES = 20
_HIGHEST_BELIEVABLE_K = 2000.0


class TemperatureInstrument(ProfiledInstrument):
    """A controller or thermometer that has been identified, with nothing on it changed.

    `adapter` is a VISA address or a PyMeasure adapter; `profile` may be a name or a path.
    Each of `bands` has the heater's commands for the setpoints up to its temperature.
    """

    def __init__(
        self,
        adapter: Connection,
        profile: Profile | str | Path,
        *,
        bands: Sequence[tuple[float, Heater]] = (),
        **options: Any,
    ) -> None:
        profile = profile if isinstance(profile, Profile) else load_profile(profile)
        adapter = as_adapter(adapter, profile.name, profile.framing, **options)
        super().__init__(adapter, profile.name, profile.identity, profile.messages)
        self.profile = profile
        self._reading = reply_pattern(profile.temperature.reply)
        self._last_K = math.nan
        self._setpoint_sent: float | None = None
        self._heating = False
        self._bands = bands
        self._band: Heater | None = None
        with self._closing_on_failure():
            self._refuse_example(profile.example)
            if profile.identity:
                self._identify_as(profile.identity)
                return
            self._state.in_step = not profile.temperature.streams
            # A reading that fits the profile is all the identity there is.
            with suppress(SensorFaultError):
                self.read_temperature_K()

    @property
    def can_control(self) -> bool:
        return self.profile.can_control

    def read_temperature_K(self) -> float:
        """The sensor's temperature. Raises SensorFaultError rather than return a false one."""
        if problem := self._failed(self.profile.temperature.checks):
            raise SensorFaultError(f"{self._who} reports a sensor fault: {problem}.")
        previous: float | str = self._last_K
        clock = self._state.wiring.clock
        previous_s = math.inf
        for _ in range(_MOST_READINGS):
            asked_s, reading = clock.now_s(), self._read_once()
            # A meter that streams takes seconds to repeat itself, while the sample cools.
            step_K = _BELIEVABLE_STEP_K + _FASTEST_K_PER_S * max(clock.now_s() - previous_s, 0.0)
            if isinstance(reading, str):
                if isinstance(previous, str):
                    raise SensorFaultError(f"{self._who} reports a sensor fault: {reading}.")
            elif not isinstance(previous, str) and abs(reading - previous) <= step_K:
                self._last_K = reading
                return reading
            previous, previous_s = reading, asked_s
        raise LinkError(
            f"{self._who} gives a different temperature at every reading (last: {previous}). "
            "Check the sensor's leads and the cable."
        )

    def check_ready_to_control(self) -> None:
        """Raise SettingRefusedError if its setup would make it misread a setpoint."""
        setpoint, _ = self._controls()
        if problem := self._failed(setpoint.checks):
            raise SettingRefusedError(f"{self._who} is not ready for a setpoint: {problem}.")

    def read_setpoint_K(self) -> float | None:
        """None if the profile has no query for it, or it is off the profile's scale."""
        setpoint, _ = self._controls()
        if setpoint.query is None:
            return None
        match = self._query_matching(setpoint.query, reply_pattern(setpoint.reply))
        return setpoint.to_kelvin(as_float(match["number"]))

    def heater_is_on(self) -> bool | None:
        """None if the profile cannot tell."""
        _, heater = self._controls()
        if heater.is_off and not self._denial(heater.is_off):
            return False
        if heater.is_on and not self._denial(heater.is_on):
            return True
        return None

    def set_setpoint_K(self, temperature_K: float) -> None:
        """Send the setpoint, and read it back where the profile can."""
        setpoint, _ = self._controls()
        number = setpoint.from_kelvin(temperature_K)
        if number is None or not setpoint.min_K <= temperature_K <= setpoint.max_K:
            raise SettingRefusedError(
                f"{temperature_K:g} K is outside the {setpoint.min_K:g} to {setpoint.max_K:g} K "
                f"that the profile of the {self.name} allows."
            )
        self.check_ready_to_control()
        text = f"{number:0{setpoint.width or 1}.{setpoint.decimals}f}"
        self._setpoint_sent = None
        self._command([command.replace("{value}", text) for command in setpoint.command])
        if reply := self._other_setpoint(float(text)):
            raise SettingRefusedError(
                f"{self._who} was sent the setpoint {text}, but reads it back as {reply!r}. "
                "Check its setpoint limit, and that it is in remote control."
            )
        self._setpoint_sent = float(text)
        fitting = (heater for up_to_K, heater in self._bands if temperature_K <= up_to_K)
        self._band = next(fitting, None)

    def heater_on(self) -> None:
        """Start controlling, and confirm it where the profile can."""
        _, heater = self._controls()
        self._heating = False
        self.verify()
        self._command(heater.on)
        if reply := self._heater_stopped(heater, should_heat=True):
            raise SettingRefusedError(
                f"{self._who} would not switch its heater on ({reply}). Check heater_range, its "
                "temperature limit, and that it is in remote control."
            )
        self._heating = True

    def heater_off(self) -> bool:
        """Switch off before asking anything. Return whether the profile could confirm it."""
        _, heater = self._controls()
        self._heating = False
        with self._state.uninterrupted():
            with suppress(LinkError):  # the commands may go down a dead link, then opened anew
                if not self._switch_off(heater):
                    return bool(heater.is_off)
            if reply := self._switch_off(heater):
                raise InstrumentError(
                    f"{self._who} was told twice to stop, but its HEATER IS STILL ON ({reply}). "
                    "Switch it off on the front panel."
                )
        return bool(heater.is_off)

    def verify(self) -> None:
        """Raise on a heater fault, or if the setpoint or heater are no longer as we left them."""
        heater = self._band or self.profile.heater
        if heater is None:
            return
        evidence = self._heater_stopped(heater, self._heating)
        if not evidence and self._setpoint_sent is not None:
            reply = self._other_setpoint(self._setpoint_sent)
            evidence = reply and f"the setpoint reads {reply!r}"
        if evidence:
            raise SettingsLostError(
                f"{self._who} has lost its settings ({evidence}). "
                "It lost power, or someone used its keys."
            )

    def _controls(self) -> tuple[Setpoint, Heater]:
        if self.profile.setpoint is None or self.profile.heater is None:
            raise SettingRefusedError(
                f"The {self.name} only reads: its profile has no [setpoint]. "
                "List it under [thermometer] in the bench file."
            )
        return self.profile.setpoint, self._band or self.profile.heater

    def _read_once(self) -> float | str:
        """The temperature, or a description of the fault."""
        table = self.profile.temperature
        reply = self._query(table.request) if table.request else self._listen()
        for pattern, meaning in table.faults.items():
            if reply_pattern(pattern).fullmatch(reply):
                return f"{meaning} (reply {reply!r})"
        if table.frame:
            number = table.frame.number(bytes.fromhex(reply))
        elif match := self._reading.fullmatch(reply):
            number = as_float(match["number"])
        else:
            raise self._garbled(table.query or "", reply)
        kelvin = None if number is None else table.to_kelvin(number)
        if kelvin is None or not 0 < kelvin <= _HIGHEST_BELIEVABLE_K:
            return f"{reply!r} is off the scale. Check the sensor's leads and the profile's unit"
        return kelvin

    def _listen(self) -> str:
        if self._link:
            self._link.skip_backlog()
        if not self._state.in_step:
            self._hear()  # joined in mid-sentence
            self._state.in_step = True
        ignore = self.profile.temperature.ignore
        for _ in range(_MOST_IGNORED_LINES):
            reply = self._hear()
            if not (ignore and reply_pattern(ignore).fullmatch(reply)):
                break
        return reply

    def _switch_off(self, heater: Heater) -> str | None:
        """Return the evidence if the heater is still on."""
        for command in heater.off:
            self._send(command)
        if self.profile.messages.acknowledgement is not None:
            self._state.in_step = False  # the answers are still to come
            if not heater.is_off:
                self._command(heater.off)
        elif not heater.is_off:
            self._query(self.profile.temperature.query or "")  # at least the link is alive
        return self._denial(heater.is_off)

    def _other_setpoint(self, sent: float) -> str | None:
        """The reply, if the setpoint is not the one sent."""
        setpoint, _ = self._controls()
        if setpoint.query is None:
            return None
        pattern = reply_pattern(setpoint.reply)

        def agrees(reply: str) -> bool:
            match = pattern.fullmatch(reply)
            return match is not None and _same_setpoint(setpoint, match["number"], sent)

        if agrees(self._query(setpoint.query)):
            return None
        # During a ramp the instrument reports the moving setpoint, not its target.
        if setpoint.ramping and not self._denial([setpoint.ramping]):
            return None
        return self._objection(setpoint.query, agrees)

    def _heater_stopped(self, heater: Heater, should_heat: bool) -> str | None:
        """Raise on a heater fault; else return the evidence if it is off when it should be on."""
        reported = [
            check
            for check in heater.checks
            if not reply_pattern(check.reply).fullmatch(self._query(check.query))
        ]
        problem = self._failed(reported)
        evidence = self._denial(heater.is_on) if should_heat and not problem else None
        # Some controllers report a fault only once, having switched the heater off.
        if reported and (problem or evidence):
            problem = problem or reported[0].problem
            raise SensorFaultError(f"{self._who} reports a heater fault: {problem}.")
        return evidence


def _same_setpoint(setpoint: Setpoint, number: str, sent: float) -> bool:
    """Instruments round a setpoint to their display, which shows at least a tenth of a kelvin."""
    read_K, sent_K = setpoint.to_kelvin(as_float(number)), setpoint.to_kelvin(sent)
    if read_K is None or sent_K is None:
        return as_float(number) == sent
    return abs(read_K - sent_K) <= 0.1001
