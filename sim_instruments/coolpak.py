"""A simulated Leybold COOLPAK 6000 compressor."""

import re

from sim_instruments.device import Device
from sim_instruments.world import World

_STX = "\x02"
_LOCKED_ROTOR = "1010000000000000"


class Coolpak(Device):
    """Starts out running. A malformed frame gets no reply."""

    baud_rate = 4800
    message_end = re.compile(rb"\r")
    reply_terminator = b"\r"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.running = True
        self.faults = 0

    def answer(self, message: str) -> str | None:
        _, framed, command = message.rpartition(_STX)
        if framed and command in ("SYS0", "SYS1"):
            self.switch(command == "SYS1")
            return f"{_STX}SYS{self._state()}"
        if framed and command == "DAT":
            count, flags = (2, _LOCKED_ROTOR) if self.faults else (0, "0" * 16)
            return (
                f"{_STX}DAT2.08/000000/00000/00.0/00.0/00.0/000/{self._state()}"
                f"/{int(self.running)}/0/0/{count:02d}/{flags}/{count}"
            )
        return None

    def power_on(self) -> None:
        self.switch(False)

    def switch(self, on: bool) -> None:
        on = on and not self.faults
        if on != self.running:
            self.running = self.world.cryostat.cooling = on
            self.world.note("compressor", on)

    def _state(self) -> int:
        return 2 if self.faults else int(self.running)
