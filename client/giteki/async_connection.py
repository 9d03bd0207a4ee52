"""An asyncio msgpack-RPC connection, with any number of calls in flight."""

import asyncio
from collections import deque
from collections.abc import Sequence
from typing import Any, Self, cast

from giteki.endpoint import CALL_IDS, CONNECT_TIMEOUT_S, GOODBYE, PING, Endpoint, cancellation, request
from giteki_protocols import host, rpc
from giteki_protocols.address import UnixAddress
from giteki_protocols.errors import CallTimeout, GitekiError, ProtocolError, error_from_wire

_MAX_UNREAD = 8
_CLOSE_TIMEOUT_S = 1.0


class AsyncConnection(asyncio.BufferedProtocol):
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint, self._loop = endpoint, asyncio.get_running_loop()
        self._decoder, self._pack = rpc.Decoder(rpc.MAX_RESPONSE_BYTES), rpc.packer()
        self._buffer = memoryview(bytearray(rpc.READ_BYTES))
        self._transport: asyncio.Transport
        self._calls: dict[int, asyncio.Future[list[Any] | None]] = {}
        self._last_id = 0
        self._unread: deque[list[Any]] = deque()
        self._arrived, self._gone = asyncio.Event(), asyncio.Event()
        self._failure: GitekiError | None = None
        self._next_ping: asyncio.TimerHandle | None = None

    @classmethod
    async def open(cls, endpoint: Endpoint, timeout_s: float) -> Self:
        self, address = cls(endpoint), endpoint.address
        try:
            async with asyncio.timeout(CONNECT_TIMEOUT_S):
                if isinstance(address, UnixAddress):
                    connected = host.connect_private_socket(address.path, timeout_s=0)
                    await self._loop.create_connection(lambda: self, sock=connected)
                else:
                    await self._loop.create_connection(lambda: self, address.host, address.port, ssl=endpoint.tls())
        except OSError as error:
            raise endpoint.unreachable(error) from None
        try:
            welcome = await self.call("daemon.hello", endpoint.greeting(), max(timeout_s, CONNECT_TIMEOUT_S))
        except BaseException as error:
            await self.close()
            raise endpoint.ungreeted(error) from None
        self._ping(welcome["ping_s"])
        return self

    def _ping(self, every_s: float) -> None:
        if not self._failure:
            self._transport.write(PING)
            self._next_ping = self._loop.call_later(every_s, self._ping, every_s)

    async def call(self, method: str, params: Sequence[Any], timeout_s: float) -> Any:
        if self._failure:
            raise self._failure.with_traceback(None)
        call_id = self._last_id = (self._last_id + 1) % CALL_IDS
        self._transport.write(request(self._pack, call_id, method, params))
        reply = self._calls[call_id] = self._loop.create_future()
        deadline = self._loop.call_later(timeout_s, _settle, reply, None)
        try:
            message = await reply
        finally:
            deadline.cancel()
            if self._calls.pop(call_id, None) and not self._failure:
                self._transport.write(cancellation(call_id))
        if message is None:
            raise self._failure or CallTimeout(f"{method} got no answer in {timeout_s:g} s")
        if message[2] is not None:
            raise error_from_wire(message[2])
        return message[3]

    async def notification(self, timeout_s: float) -> list[Any] | None:
        try:
            async with asyncio.timeout(timeout_s):
                while not self._unread:
                    if self._failure:
                        raise self._failure
                    self._arrived.clear()
                    self._transport.resume_reading()
                    await self._arrived.wait()
        except TimeoutError:
            return None
        return self._unread.popleft()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        try:
            for message in self._decoder.feed(self._buffer[:nbytes]):
                if message[0] == rpc.RESPONSE:
                    if reply := self._calls.pop(message[1], None):
                        _settle(reply, message)
                elif message[1] == "closing":
                    self._fail(error_from_wire(message[2][0]))
                else:
                    self._unread.append(message)
                    self._arrived.set()
        except ProtocolError as error:
            self._fail(self._endpoint.lost(error))
            self._transport.abort()
        if len(self._unread) > _MAX_UNREAD and not self._calls:
            self._transport.pause_reading()  # The daemon then drops events, and says how many.

    def connection_lost(self, error: Exception | None) -> None:
        self._fail(self._endpoint.lost(error or "it closed the connection"))
        self._gone.set()

    def _fail(self, error: GitekiError) -> None:
        self._failure = self._failure or error
        if self._next_ping:
            self._next_ping.cancel()
        for reply in self._calls.values():
            _settle(reply, None)
        self._arrived.set()

    async def close(self, orderly: bool = False) -> None:
        if orderly and not self._failure:
            self._transport.write(GOODBYE)
        self._fail(self._endpoint.lost("this client is closed"))
        if self._gone.is_set():
            return
        (self._transport.close if orderly else self._transport.abort)()
        deadline = self._loop.call_later(_CLOSE_TIMEOUT_S, self._transport.abort)
        await self._gone.wait()
        deadline.cancel()


def _settle(reply: "asyncio.Future[list[Any] | None]", message: list[Any] | None) -> None:
    if not reply.done():
        reply.set_result(message)
