"""Taking turns: in order of arrival, with a bounded queue and a way past it for safety commands."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from giteki_protocols.errors import Busy

MAX_WAITING = 1024
is_urgent = ContextVar("is_urgent", default=False)


@contextmanager
def urgent() -> Iterator[None]:
    """Commands sent inside go before all that wait, and cut short an exchange that hangs."""
    token = is_urgent.set(True)
    try:
        yield
    finally:
        is_urgent.reset(token)


class Turns:
    """A fair lock that costs next to nothing while nobody else wants it."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.taken = False
        self._urgent: deque[asyncio.Future[None]] = deque()
        self._ordinary: deque[asyncio.Future[None]] = deque()

    @property
    def waiting(self) -> int:
        return len(self._urgent) + len(self._ordinary)

    def take_if_free(self) -> bool:
        free, self.taken = not self.taken, True
        return free

    async def take(self) -> None:
        if self.take_if_free():
            return
        queue = self._urgent if is_urgent.get() else self._ordinary
        if len(queue) >= MAX_WAITING:
            raise Busy(f"{self._name}: {MAX_WAITING} calls are already waiting")
        turn = asyncio.get_running_loop().create_future()
        queue.append(turn)
        try:
            await turn
        except BaseException:
            if turn in queue:
                queue.remove(turn)
            elif not turn.cancelled():  # The turn came together with the cancellation.
                self.release()
            raise

    def release(self) -> None:
        while queue := self._urgent or self._ordinary:
            if not (turn := queue.popleft()).done():
                turn.set_result(None)
                return
        self.taken = False
