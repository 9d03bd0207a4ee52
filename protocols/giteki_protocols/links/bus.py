"""What carries one exchange at a time: a connection, a serial port or a GPIB board. Links may share one."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import TypeVar

from giteki_protocols.errors import Cancelled
from giteki_protocols.links.turns import Turns, is_urgent

Result = TypeVar("Result")
GRACE_S = 0.3
"""How long a safety command waits for the exchange before it."""


class Bus(ABC):
    """Whoever has the turn waits only through `wait`, so that a deadline or a safety command can end any wait."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.turns = Turns(name)
        self.epoch = 0
        """Goes up whenever it is no longer certain who answers, or to which command."""
        self.hang_ups = 0
        """How often the far end has closed it."""
        self.late_until_s = 0.0
        """Not zero while a reply that nobody waits for may come. By this time it probably has."""
        self.echoes = 0
        """How many of those may look like the answer to a check."""
        self.users: dict[object, Callable[[], None]] = {}
        """Each link on it, and how to tell that link of a new epoch."""
        self._loop: asyncio.AbstractEventLoop | None = None
        self._waiter: asyncio.Future[None] | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._allowed_at_s = self._deadline_s = self._timer_s = 0.0
        self._expired = self._interrupted = self._held_urgently = False

    @abstractmethod
    async def disconnect(self) -> None: ...

    async def close(self) -> None:
        self.interrupt()
        if self._timer and not self.turns.taken:
            self._timer.cancel()
            self._timer = None
        await self.disconnect()

    def doubt(self) -> None:
        self.epoch += 1
        for tell in self.users.values():
            tell()

    def take_free_turn(self) -> bool:
        if self.turns.taken:
            return False
        self.turns.taken, self._interrupted, self._held_urgently = True, False, is_urgent.get()
        return True

    async def take_turn(self) -> None:
        urgent = is_urgent.get()
        patience = asyncio.get_running_loop().call_later(GRACE_S, self.interrupt) if urgent else None
        try:
            await self.turns.take()
        finally:
            if patience:
                patience.cancel()
        self._interrupted, self._held_urgently = False, urgent

    def interrupt(self) -> None:
        if not self._held_urgently:
            self._interrupted = True
            self.wake()

    def allow(self, timeout_s: float) -> float:
        """Set the deadline, and return the time. One timer serves many exchanges: ringing early, it is set again."""
        self._allowed_at_s = now_s = time.monotonic()
        self._deadline_s, self._expired = now_s + timeout_s, False
        if self._timer is None or self._deadline_s < self._timer_s:
            self._set_timer()
        return now_s

    @property
    def held_s(self) -> float:
        return time.monotonic() - self._allowed_at_s

    @property
    def left_s(self) -> float:
        return self._deadline_s - time.monotonic()

    def _set_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_s, self._loop = self._deadline_s, asyncio.get_running_loop()
        self._timer = self._loop.call_later(self._deadline_s - time.monotonic(), self._ring)

    def _ring(self) -> None:
        self._timer = None
        if self._deadline_s <= self._timer_s:
            self._expired = True
            self.wake()
        elif self.turns.taken:
            self._set_timer()

    def wait(self) -> asyncio.Future[None]:
        """Until something happens. Call it in a loop: it raises once the time is up."""
        if self._interrupted:
            raise Cancelled(f"{self.name}: the exchange was cut short to make the instrument safe")
        if self._expired:
            raise TimeoutError
        self._waiter = asyncio.Future(loop=self._loop)
        return self._waiter

    def wake(self, _: object = None) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    async def wait_until(self, moment_s: float) -> None:
        """As `wait`, but no later than that."""
        timer = asyncio.get_running_loop().call_later(moment_s - time.monotonic(), self.wake)
        try:
            await self.wait()
        finally:
            timer.cancel()

    async def sleep_until(self, moment_s: float) -> None:
        while time.monotonic() < moment_s:
            await self.wait_until(moment_s)

    async def finish(self, work: Awaitable[Result]) -> Result:
        future = asyncio.ensure_future(work)
        future.add_done_callback(self.wake)
        try:
            while not future.done():
                await self.wait()
        except BaseException:
            if not future.cancel() and not future.cancelled():
                future.exception()  # Nobody wants it now, and asyncio would log it.
            raise
        return future.result()
