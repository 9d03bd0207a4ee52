"""A raw socket, and the listener that the other network fronts stand on."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable

from giteki_sim.fronts.base import Front, Port

Serve = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None]]
SOCKET = "TCPIP::127.0.0.1::{port}::SOCKET"


async def listen(serve: Serve, address: str = SOCKET) -> Front:
    """Call `serve` with each connection, and hang up when it returns or the stream fails."""
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    async def serve_quietly(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(OSError, EOFError, ValueError, asyncio.LimitOverrunError):
            await serve(reader, writer)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve_quietly(reader, writer))
        clients[task] = writer
        task.add_done_callback(lambda _: clients.pop(task).close())

    async def close() -> None:
        server.close()
        for task, writer in clients.items():
            task.cancel()
            writer.transport.abort()
        await asyncio.gather(*clients, return_exceptions=True)

    server = await asyncio.start_server(accept, "127.0.0.1", 0)
    return Front(address.format(port=server.sockets[0].getsockname()[1]), close)


async def open_tcp(port: Port) -> Front:
    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.write(port.greeting)
        while line := await reader.readline():
            if reply := await port.exchange(line.decode("latin-1")):
                writer.write(reply)
                await writer.drain()

    return await listen(serve)
