"""A PyMeasure adapter that waits in slices, shows every byte and raises only LinkError."""

import logging
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from pymeasure.adapters import Adapter

from drivers.addresses import is_serial
from drivers.config import LinkConfig, SerialSettings
from drivers.errors import LinkError
from drivers.frames import Frame, as_hex
from drivers.ports import Port, open_port
from drivers.wiring import WAIT_SLICE_S, Direction, Wiring

# Latin-1 maps every byte to one character, so that noise and degree signs never fail to decode.
ENCODING = "latin-1"
_LONGEST_REPLY_BYTES = 128
_SAFE_BACKLOG_BYTES = 1024
# An instrument whose flow control is on sends these among its replies.
_XON_XOFF = b"\x11\x13"
_LOG = logging.getLogger(__name__)


class NoReplyError(LinkError):
    """The port is open, but no whole reply came in time."""


@dataclass(frozen=True)
class Framing:
    """How messages end. With no `reply_terminator`, CR and LF each end a reply."""

    serial: SerialSettings
    send_terminator: str = "\n"
    reply_terminator: str | None = None
    serial_terminator: str | None = None  # in place of `send_terminator`, on a serial line
    lan_advice: str = ""
    noise_advice: str = ""
    echoes: bool = False
    telltale_echoes: frozenset[str] = frozenset()  # queries that are never their own answer
    frame: Frame | None = None  # replies are binary, and are handed on as hexadecimal text

    @property
    def last_byte(self) -> str:
        return (self.reply_terminator or "\n")[-1]


@dataclass
class LinkState:
    """What all users of one link must agree on."""

    wiring: Wiring
    in_step: bool = True  # no reply to an earlier query can still arrive
    spare_answers: bool = False  # but repeated answers to the fingerprint query can
    last_used_s: float = float("-inf")

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """Keep up the heartbeat, but let no request to stop abandon a wait."""
        wiring = self.wiring

        self.wiring = replace(wiring, on_wait=wiring.quiet_heartbeat)
        try:
            yield
        finally:
            self.wiring = wiring


class Link(Adapter):
    """Messages to and from one address. A port that breaks is opened again on the next use.

    `borrow` gives a port that someone else has opened, in place of opening the address.
    """

    def __init__(
        self,
        name: str,
        config: LinkConfig,
        framing: Framing,
        wiring: Wiring,
        borrow: Callable[[], Port] | None = None,
    ) -> None:
        if framing.serial_terminator and is_serial(config.address):
            framing = replace(framing, send_terminator=framing.serial_terminator)
        # Adapter.__init__ would add a handler to a global logger on every reconnection.
        self.log = _LOG
        self.name = name
        self.config = config
        self.state = LinkState(wiring)
        self.users = 1
        self._borrow = borrow
        self._framing = framing
        self._serial = config.serial_settings(framing.serial)
        ending = framing.reply_terminator
        self._ending = re.compile(re.escape(ending.encode(ENCODING)) if ending else rb"[\r\n]")
        self._received = b""
        self._echoes = framing.echoes
        self._unechoed: deque[str] = deque(maxlen=16)
        self._port: Port | None = None
        self._byte_s = 11 / self._serial.baud_rate if is_serial(config.address) else 0.0
        self._unanswered_bytes = 0
        self._open_port()

    def close(self) -> None:
        self.users = max(self.users - 1, 0)
        if not self.users:
            self.drop()
            self._borrow = None

    def drop(self) -> None:
        """Let go of the port; the next message opens it again."""
        port, self._port, self._received = self._port, None, b""
        self.state.in_step = False
        if port is not None:
            self._tell_of_port(None)
            port.close(self.state.wiring.quiet_heartbeat)

    def flush_read_buffer(self) -> None:
        self._take_waiting()
        self._received = b""

    def skip_backlog(self) -> None:
        """Discard whole replies that have piled up, so that the next one read is fresh."""
        self._take_waiting()
        if self._framing.frame:  # which is found again by its start and its checksum
            self._received = b""
        # The system's buffer keeps the oldest bytes when it overflows, and so tears a reply.
        if len(self._received) > _SAFE_BACKLOG_BYTES:
            self.state.in_step = False
        self._received = self._ending.split(self._received)[-1]

    def advice(self) -> str:
        """What to check when nothing sensible comes back."""
        if not is_serial(self.config.address):
            return (
                "Check that it is on, its cable and address, and that no other program uses it."
                + self._lan_advice()
            )
        return (
            f"Check that it is on, its cable, and that it is set to {self._serial} and expects "
            f"the terminator {self._framing.send_terminator!r}; or put its baud_rate and parity "
            "in the bench file."
        )

    def noise_advice(self) -> str:
        return f"{self.advice()} {self._framing.noise_advice}".rstrip()

    def _lan_advice(self) -> str:
        on_socket = self.config.address.upper().endswith("::SOCKET")
        return f" {self._framing.lan_advice}".rstrip() if on_socket else ""

    def _write(self, command: str, **kwargs: Any) -> None:
        self._unechoed.append(command.strip())
        self._write_bytes((command + self._framing.send_terminator).encode(ENCODING))

    def _write_bytes(self, content: bytes, **kwargs: Any) -> None:
        port = self._open_port()
        port.end_abandoned_read(self.state.wiring.heartbeat)
        try:
            port.send(content, self.state.wiring.quiet_heartbeat)
        except Exception as error:  # each bus has exceptions of its own
            raise self._broken(error) from error
        self._unanswered_bytes = min(self._unanswered_bytes + len(content), 1024)
        self._show("sent", content)

    def _read(self, extra_s: float = 0.0, within_s: float | None = None, **kwargs: Any) -> str:
        """Return the next reply, allowing `extra_s` of instrument time on top of the timeout.

        `within_s` takes the place of the timeout.
        """
        extra_s += (self._unanswered_bytes + _LONGEST_REPLY_BYTES) * self._byte_s
        within_s = (within_s or self.config.timeout_s) + extra_s / self.state.wiring.clock.speed
        now = time.monotonic()
        deadline, next_beat = now + within_s, now + WAIT_SLICE_S
        while (reply := self._next_reply()) is None:
            if now >= deadline:
                raise NoReplyError(self._why_no_reply(within_s))
            if now >= next_beat:
                self.state.wiring.heartbeat()
                next_beat = now + WAIT_SLICE_S
            self._receive(deadline - now)
            now = time.monotonic()
        self._unanswered_bytes = 0
        self._unechoed.clear()
        return reply

    def _next_reply(self) -> str | None:
        if self._framing.frame:
            frame, self._received = self._framing.frame.take(self._received)
            return None if frame is None else as_hex(frame)
        while ending := self._ending.search(self._received):
            line, self._received = self._received[: ending.start()], self._received[ending.end() :]
            if reply := self._without_echo(
                line.translate(None, _XON_XOFF).strip().decode(ENCODING)
            ):
                return reply
        return None

    def _without_echo(self, line: str) -> str:
        """An echo may have a line of its own, or stand before the reply."""
        if line in self._framing.telltale_echoes and line in self._unechoed:
            self._echoes = True
        for command in list(self._unechoed) if self._echoes and line else ():
            if line.startswith(command):
                while self._unechoed.popleft() != command:
                    pass  # the echoes of earlier commands were flushed unread
                return self._without_echo(line.removeprefix(command).strip())
        return line

    def _receive(self, patience_s: float | None) -> bool:
        port = self._open_port()
        try:
            data = port.receive_waiting() if patience_s is None else port.receive(patience_s)
        except Exception as error:
            raise self._broken(error) from error
        if data:
            self._received = (self._received + data)[-65536:]
            self._show("received", data)
        return bool(data)

    def _take_waiting(self) -> None:
        for _ in range(1000):  # bounded, in case the other end never pauses
            if not self._receive(None):
                return

    def _open_port(self) -> Port:
        if not self.users:
            raise LinkError(f"The link to the {self.name} is closed.")
        if self._port is None:
            self._port = self._borrow() if self._borrow else self._open_address()
        return self._port

    def _open_address(self) -> Port:
        heartbeat = self.state.wiring.heartbeat
        try:
            port = open_port(self.config, self._serial, self._framing.last_byte, heartbeat)
        except LinkError as error:
            raise LinkError(f"{error}{self._lan_advice()}") from error
        self._tell_of_port(port.held_by)
        return port

    def _tell_of_port(self, descriptor: int | None) -> None:
        if self.state.wiring.on_port is not None:
            self.state.wiring.on_port(self.config.address, descriptor)

    def _show(self, direction: Direction, data: bytes) -> None:
        if self.state.wiring.on_traffic is not None:
            self.state.wiring.on_traffic(self.config.address, direction, data)

    def _broken(self, error: Exception) -> LinkError:
        self.drop()
        return LinkError(
            f"Lost the link to the {self.name} at {self.config.address}: "
            f"{getattr(error, 'strerror', None) or error}. {self.advice()}"
        )

    def _why_no_reply(self, waited_s: float) -> str:
        who = f"The {self.name} at {self.config.address}"
        partial = self._received.lstrip()[-60:]
        if not partial:
            return f"{who} did not answer within {waited_s:.2g} s. {self.advice()}"
        if frame := self._framing.frame:
            return (
                f"{who} sent {as_hex(self._received[-3 * frame.length :])}, which holds no frame "
                f"of {frame.length} bytes that starts with {frame.start} and has the right end and "
                f"checksum. Check [temperature.frame] in its profile, and its {self._serial}."
            )
        if looks_like_noise(partial.decode(ENCODING)):
            return f"{who} sent noise ({partial!r}), as at a wrong baud rate. {self.noise_advice()}"
        expected = self._framing.reply_terminator
        return (
            f"{who} sent {partial!r}, but not the terminator {expected or 'CR or LF'!r}. "
            "Change the terminator on the instrument, or reply_terminator in its profile."
        )


def looks_like_noise(text: str) -> bool:
    """Whether this is what a wrong baud rate or parity makes of text."""
    strange = sum(not (" " <= letter <= "~" or letter in "\r\n\t\x02\x03°") for letter in text)
    return strange > len(text) / 4
