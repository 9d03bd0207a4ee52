"""A TCP port for devices whose messages are not lines."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import Any

from giteki_sim.fronts import Front


async def open_framed(answer_one: Callable[[asyncio.StreamReader], Awaitable[bytes]]) -> Front:
    """`answer_one` reads one request and returns its reply."""
    clients: set[asyncio.Task[Any]] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError), contextlib.closing(writer):
            while True:
                writer.write(await answer_one(reader))
                await writer.drain()

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve(reader, writer))
        clients.add(task)
        task.add_done_callback(clients.discard)

    async def close() -> None:
        server.close()
        for task in clients:
            task.cancel()
        await asyncio.gather(*clients, return_exceptions=True)

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    return Front(f"TCPIP::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET", close)
