"""A source meter's interlock: finding whether it is armed, which a reset would undo."""

from typing import ClassVar

from pymeasure.adapters import Adapter

from drivers.dialogue import Dialogue, Fingerprint
from drivers.errors import InterlockError
from drivers.link import NoReplyError
from drivers.scpi_settings import as_switch

_UNDEFINED_HEADER = "-113"
_MOST_ASKINGS = 5


def are_two_switches(reply: str) -> bool:
    return [as_switch(part) is not None for part in reply.split(";")] == [True, True]


class Interlocked(Dialogue):
    interlock_headers: ClassVar[tuple[str, ...]]  # what its firmwares call the setting

    def __init__(self, adapter: Adapter, name: str, fingerprint: Fingerprint) -> None:
        super().__init__(adapter, name, fingerprint)
        self._interlock_headers = self.interlock_headers
        self._interlock: str | None = None  # the setting's header, once it is known to be armed

    def _note_interlock(self) -> None:
        """Find whether the interlock is armed, or was before the meter lost power."""
        for header in self._interlock_headers:
            if (state := self._read_optional_switch(f"{header}:STAT?")) != _UNDEFINED_HEADER:
                self._interlock_headers = (header,)
                remembered = self._state.wiring.armed_interlocks
                if state == "1":
                    remembered.add(self._who)
                self._interlock = header if self._who in remembered else None
                return
        self._interlock_headers = ()

    def _read_optional_switch(self, query: str) -> str:
        """Return 0, 1 or the error of a firmware that lacks it, once two answers agree."""
        message = f"*CLS;*OPC?;{query}"  # *OPC? spares the wait for a reply that never comes
        previous = None
        for _ in range(_MOST_ASKINGS):
            try:
                reply = self._query(message)
            except NoReplyError:
                reply = ""
            if are_two_switches(reply):
                answer = "1" if as_switch(reply.partition(";")[2]) else "0"
            else:
                answer = self._query(":SYST:ERR?").partition(",")[0]
                answer = answer if answer == _UNDEFINED_HEADER else ""
            if answer and answer == previous:
                return answer
            previous = answer
        raise self._garbled(message, reply)

    def _check_interlock(self) -> None:
        # The manuals call the interlock "tripped" when it is shut, and allows the output.
        if self._interlock and as_switch(self._query(f"{self._interlock}:TRIP?")) is False:
            raise InterlockError(
                f"{self._who} keeps its output off because its interlock is open. "
                "Shut the lid or the test fixture, and check the interlock's cable."
            )
