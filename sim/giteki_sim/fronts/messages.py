"""The input queue of one session on a port that carries whole messages, and has a device clear."""

import asyncio
from collections.abc import Callable

from giteki_sim.fronts.base import Port

_QUEUED_MESSAGES = 256


class Parser:
    """Works through messages in order, apart from the connection, so that a clear can end one that blocks."""

    def __init__(self, port: Port, answer: Callable[[bytes, int], None], hang_up: Callable[[], None]) -> None:
        """`answer` is given each reply, with the id of the message that asked for it."""
        self._port, self._answer, self._hang_up = port, answer, hang_up
        self._messages: asyncio.Queue[tuple[bytes, int]] = asyncio.Queue(_QUEUED_MESSAGES)
        self._task = asyncio.create_task(self._work())

    async def take(self, message: bytes, message_id: int = 0) -> None:
        await self._messages.put((message, message_id))
        await asyncio.sleep(0)  # Whatever does not block is done before the sender hears back.

    async def _work(self) -> None:
        try:
            while True:
                message, message_id = await self._messages.get()
                for line in message.splitlines():
                    if reply := await self._port.exchange(line.decode("latin-1")):
                        self._answer(reply, message_id)
        except ConnectionError:
            self._hang_up()

    async def clear(self) -> None:
        working, self._messages = self._task, asyncio.Queue(_QUEUED_MESSAGES)
        self._task = asyncio.create_task(self._work())
        working.cancel()
        await asyncio.wait([working])

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
