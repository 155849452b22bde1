"""Let the guardian free a port that a frozen program holds, without ending that program.

An instrument takes one client. So the runner hands over a copy of each connection's descriptor,
with which the guardian can cut it. Windows passes no descriptors, and goes without.
"""

import os
import socket
import stat
import sys
import threading
from contextlib import suppress

_LONGEST_ADDRESS_BYTES = 4096


class KeyGiver:
    """The runner's side. An instance is a `Wiring.on_port`."""

    def __init__(self) -> None:
        self._keys: dict[str, int] = {}
        self._channel: socket.socket | None = None
        self._lock = threading.Lock()

    def __call__(self, address: str, descriptor: int | None) -> None:
        with self._lock, suppress(OSError):
            if (old := self._keys.pop(address, None)) is not None:
                _cut(old)  # The guardian's copy would keep it open.
            if descriptor is not None and self._channel:
                self._keys[address] = os.dup(descriptor)
                self._give(address)

    def new_channel(self) -> socket.socket | None:
        """The end for a new guardian to inherit, with the keys so far waiting in it."""
        if sys.platform == "win32":
            return None
        with self._lock:
            if self._channel:
                self._channel.close()
            self._channel, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
            self._channel.setblocking(False)
            for address in self._keys:
                self._give(address)
        return theirs

    def close(self) -> None:
        with self._lock:
            if self._channel:
                self._channel.close()
            self._channel = None

    def _give(self, address: str) -> None:
        if sys.platform != "win32" and self._channel:
            with suppress(OSError):
                socket.send_fds(self._channel, [address.encode()], [self._keys[address]])


class KeyKeeper:
    """The guardian's side."""

    def __init__(self, channel: int | None) -> None:
        self._keys: dict[bytes, int] = {}
        self._lock = threading.Lock()
        self._channel = None if channel is None else socket.socket(fileno=channel)
        if self._channel:
            self._channel.setblocking(False)

    def collect(self) -> None:
        with self._lock, suppress(OSError):
            while sys.platform != "win32" and self._channel:
                address, keys, _, _ = socket.recv_fds(self._channel, _LONGEST_ADDRESS_BYTES, 1)
                if not keys:
                    return
                if address in self._keys:
                    os.close(self._keys[address])
                self._keys[address] = keys[0]

    def free_ports(self) -> None:
        self.collect()
        with self._lock:
            while self._keys:
                _cut(self._keys.popitem()[1])


def _cut(descriptor: int) -> None:
    """End the connection, or unlock the serial port, for every process that shares it."""
    if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
        with suppress(OSError), socket.socket(fileno=descriptor) as connection:
            connection.shutdown(socket.SHUT_RDWR)
    elif sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)
