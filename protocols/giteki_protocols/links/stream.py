"""Links over a plain stream of bytes, where only a terminator or a block's length shows where a reply ends."""

import asyncio
import contextlib
import time
from abc import abstractmethod
from collections.abc import Awaitable
from typing import Any

from giteki_protocols.links.base import Link, Reply
from giteki_protocols.links.bus import Bus
from giteki_protocols.scpi import ReplyBuffer

SILENCE_S = 0.2
"""With no END signal, this much silence ends a `#0` block or a late reply."""
_CLOSING_S = 2.0


class Connection(asyncio.BufferedProtocol):
    """One opening of a wire. A socket reads straight into its buffer."""

    def __init__(self, wire: "Wire") -> None:
        self._wire = wire
        self.transport: Any = None
        self.replies = ReplyBuffer()
        self.reading = self.congested = False
        self.heard_s = 0.0
        self.problem: OSError | None = None
        self.closed = asyncio.Event()

    def connection_made(self, transport: Any) -> None:
        self.transport = transport
        transport.set_write_buffer_limits(0)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self.replies.space()

    def buffer_updated(self, nbytes: int) -> None:
        self.replies.filled(nbytes)
        self.heard_s = time.monotonic()
        if not self.reading:
            self.note_surplus()
            self.replies.clear()
        elif self.replies.missing:
            self._wire.ask_for_more()
        else:
            self._wire.wake()

    def data_received(self, data: bytes) -> None:
        """What a serial transport calls."""
        self.replies.space(len(data))[: len(data)] = data
        self.buffer_updated(len(data))

    def note_surplus(self) -> None:
        """Bytes that nobody asked for may be followed by more."""
        if self.replies.holds_more and self._wire.connection is self:
            self._wire.late_until_s = self._wire.late_until_s or self.heard_s
            self._wire.doubt()

    def pause_writing(self) -> None:
        self.congested = True

    def resume_writing(self) -> None:
        self.congested = False
        self._wire.wake()

    def eof_received(self) -> None:
        self._end(None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._end(exc)
        self.closed.set()

    def _end(self, cause: Exception | None) -> None:
        if not self.problem:
            self.problem = ConnectionError(f"the connection was lost: {cause or 'the instrument closed it'}")
            if self._wire.connection is self:
                self._wire.hang_ups += 1
                self._wire.doubt()
                self._wire.wake()


class Wire(Bus):
    clears_on_reconnect = False
    """Whether a new connection leaves the replies of the last one behind."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.connection: Connection | None = None

    @abstractmethod
    async def _connect(self, connection: Connection) -> None: ...

    def ask_for_more(self) -> None:
        """Called when part of a reply has come."""

    async def open(self) -> bool:
        """True if the connection is new."""
        if self.connection and not self.connection.problem:
            return False
        await self.finish(self.disconnect())
        connection = Connection(self)
        try:
            await self.finish(self._connect(connection))
        except BaseException:
            if connection.transport:  # It was made just as the caller gave up, and may be the only one on offer.
                self.connection = connection
                self.drop()
            raise
        self.connection = connection
        return True

    def drop(self) -> None:
        if connection := self.connection:
            connection.problem = connection.problem or ConnectionError("the link was closed")
            if not connection.transport.is_closing():
                connection.transport.abort()

    async def disconnect(self) -> None:
        if connection := self.connection:
            self.drop()
            self.wake()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_CLOSING_S):
                    await connection.closed.wait()


class StreamLink(Link):
    def __init__(self, address: str, timeout_s: float, kind: str, wire: Wire) -> None:
        super().__init__(address, timeout_s, kind, wire)
        self._wire = wire
        self._abandoned_s = 0.0

    @property
    def _starts_afresh(self) -> bool:
        connection = self._wire.connection
        return self._wire.clears_on_reconnect and connection is not None and not connection.problem

    async def _open(self) -> None:
        if await self._wire.open() and self._wire.clears_on_reconnect:
            self._wire.echoes = 0

    def _abandon(self, stuck: bool) -> None:
        wire, self._abandoned_s = self._wire, time.monotonic()
        congested = wire.connection and wire.connection.congested
        if congested or (wire.clears_on_reconnect and (stuck or not self._fingerprint)):
            wire.drop()

    async def _await_silence(self, patience_s: float) -> None:
        wire, connection = self._wire, self._wire.connection
        give_up_s = time.monotonic() + patience_s
        wire.allow(patience_s + self.timeout_s)
        while connection and not connection.problem:
            heard = connection.heard_s > self._abandoned_s
            now_s, quiet_s = time.monotonic(), connection.heard_s + SILENCE_S if heard else wire.late_until_s
            if now_s >= min(quiet_s, give_up_s):
                return
            await wire.sleep_until(min(quiet_s, give_up_s, now_s + SILENCE_S))

    def _frame(self, command: bytes, reply: Reply) -> bytes:
        return command

    def _wait_for_reply(self, connection: Connection) -> Awaitable[None]:
        return self._wire.wait()

    async def _transfer(self, command: bytes, reply: Reply) -> bytes:
        wire, connection = self._wire, self._wire.connection
        assert connection is not None
        replies = connection.replies
        if command:
            if connection.problem:
                raise connection.problem
            replies.clear()
            connection.transport.write(self._frame(command, reply))
        if reply == "none":
            # A write that fails closes the transport, and the cause follows a moment later.
            while (connection.congested or connection.transport.is_closing()) and not connection.problem:
                await wire.wait()
            if connection.problem:
                raise connection.problem
            return b""
        connection.reading = True
        try:
            if command:
                await self._wait_for_reply(connection)
            while (received := replies.take_line(self._ends) if reply == "line" else replies.take_block()) is None:
                if connection.problem:
                    raise connection.problem
                wire.ask_for_more()
                if not replies.ends_indefinite_block:
                    await self._wait_for_reply(connection)
                elif time.monotonic() < connection.heard_s + SILENCE_S:
                    await wire.wait_until(connection.heard_s + SILENCE_S)
                else:
                    self._expect_late_reply(command)
                    return replies.take_block(ended=True) or b""
        finally:
            connection.reading = False
        connection.note_surplus()
        return received
