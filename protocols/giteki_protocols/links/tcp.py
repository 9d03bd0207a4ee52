"""A raw TCP socket to an instrument."""

import asyncio
import os
import socket

from giteki_protocols.errors import InstrumentTimeout, LinkError
from giteki_protocols.links.base import Link, Reply
from giteki_protocols.scpi import ReplyBuffer

_READ_BYTES = 2**20


class TcpLink(Link):
    def __init__(self, address: str, timeout_s: float, host: str, port: int) -> None:
        super().__init__(address, timeout_s)
        self._host, self._port = host, port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._replies = ReplyBuffer()
        self._turn = asyncio.Lock()

    async def exchange(self, command: bytes, reply: Reply, timeout_s: float) -> bytes:
        async with self._turn:
            try:
                async with asyncio.timeout(timeout_s):
                    return await self._exchange(command, reply)
            except BaseException as error:
                # A raw socket has no device clear, so only a new connection is surely back in step.
                await self.close()
                if isinstance(error, TimeoutError):
                    sent = command.decode().strip()
                    raise InstrumentTimeout(f"{self.address}: no answer to {sent!r:.80} in {timeout_s:g} s") from None
                if isinstance(error, OSError):
                    cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
                    raise LinkError(f"{self.address}: {cause}") from None
                raise

    async def _exchange(self, command: bytes, reply: Reply) -> bytes:
        if self._streams is None or self._streams[0].at_eof():
            await self.close()
            self._streams = await asyncio.open_connection(self._host, self._port, limit=_READ_BYTES)
            self._streams[1].get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        reader, writer = self._streams
        self._replies.clear()
        writer.write(command)
        await writer.drain()
        if reply == "none":
            return b""
        take = self._replies.take_line if reply == "line" else self._replies.take_block
        while (received := take()) is None:
            data = await reader.read(_READ_BYTES)
            if not data:
                raise LinkError(f"{self.address}: the instrument closed the connection")
            self._replies.feed(data)
        return received

    async def close(self) -> None:
        if self._streams:
            self._streams[1].close()
            self._streams = None
