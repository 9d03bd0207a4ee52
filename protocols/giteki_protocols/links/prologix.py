"""A GPIB instrument behind a Prologix adapter. All on one adapter share its wire, a whole query at a time."""

import re
import time

from giteki_protocols.links.base import Reply
from giteki_protocols.links.stream import Connection, StreamLink, Wire

ADAPTER_BAUD = 115200
_READ_TIMEOUT_S = 3.0
"""The longest that the adapter listens after one `++read`."""
_SET_UP = b"++mode 1\n++auto 0\n++eoi 1\n++eos 3\n++eot_enable 0\n++read_tmo_ms %d\n"
_READ = b"++read eoi\n"
_SPECIAL = re.compile(rb"[\r\n\x1b+]")


class PrologixLink(StreamLink):
    def __init__(self, address: str, timeout_s: float, wire: Wire, gpib_address: str) -> None:
        super().__init__(address, timeout_s, "prologix", wire)
        self._select = f"++addr {gpib_address}\n".encode()
        self._needs_clear = False
        self._asked_s = 0.0

    async def _open(self) -> None:
        is_new = await self._wire.open()
        assert self._wire.connection is not None
        transport = self._wire.connection.transport
        if is_new:
            transport.write(_SET_UP % (_READ_TIMEOUT_S * 1000))
        if self._needs_clear:
            transport.write(self._select + b"++clr\n")
            self._needs_clear = False

    def _abandon(self, stuck: bool) -> None:
        super()._abandon(stuck)
        self._needs_clear = True

    def _frame(self, command: bytes, reply: Reply) -> bytes:
        self._asked_s = time.monotonic()
        return self._select + _SPECIAL.sub(b"\x1b\\g<0>", command) + b"\n" + (b"" if reply == "none" else _READ)

    async def _wait_for_reply(self, connection: Connection) -> None:
        given_up_s = max(self._asked_s, connection.heard_s) + 1.05 * _READ_TIMEOUT_S
        if time.monotonic() < given_up_s:
            await self._wire.wait_until(given_up_s)
        else:
            self._asked_s = time.monotonic()
            connection.transport.write(_READ)
