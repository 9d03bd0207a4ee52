"""A raw socket."""

import asyncio
import contextlib
from typing import Any

from giteki_sim.fronts.base import Front, Port


async def open_tcp(port: Port) -> Front:
    clients: set[asyncio.Task[Any]] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.current_task()
        assert task is not None
        clients.add(task)
        task.add_done_callback(clients.discard)
        with contextlib.suppress(OSError, ValueError, asyncio.CancelledError), contextlib.closing(writer):
            writer.write(port.greeting)
            while line := await reader.readline():
                if reply := await port.exchange(line.decode("latin-1")):
                    writer.write(reply)
                    await writer.drain()

    async def close() -> None:
        server.close()
        for task in clients:
            task.cancel()
        await asyncio.gather(*clients)

    server = await asyncio.start_server(serve, "127.0.0.1", 0)
    return Front(f"TCPIP::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET", close)
