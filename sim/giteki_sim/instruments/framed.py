"""A TCP port for devices whose messages are not lines."""

import asyncio
from collections.abc import Awaitable, Callable

from giteki_sim.fronts import Front
from giteki_sim.fronts.tcp import listen


async def open_framed(answer_one: Callable[[asyncio.StreamReader], Awaitable[bytes]]) -> Front:
    """`answer_one` reads one request and returns its reply."""

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while True:
            writer.write(await answer_one(reader))
            await writer.drain()

    return await listen(serve)
