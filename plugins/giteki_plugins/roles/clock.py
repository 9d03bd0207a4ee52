"""Time, as the bench provides it."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable

_FIRST_POLL_S, _SLOWEST_POLL_S = 0.002, 0.5
_POLLED_S, _SPUN_S = 0.002, 0.0003


class Clock(ABC):
    @abstractmethod
    async def now_s(self) -> float:
        """Monotonic: only differences mean anything."""

    @abstractmethod
    async def sleep(self, duration_s: float) -> None:
        """Never returns early."""

    async def wait_until(self, done: Callable[[], Awaitable[bool]], *, expected_s: float, timeout_s: float) -> bool:
        """Sleep for the expected time, then poll, ever more slowly. False if the time ran out."""
        await self.sleep(expected_s)
        waited_s, pause_s = expected_s, _FIRST_POLL_S
        while not await done():
            if waited_s >= timeout_s:
                return False
            await self.sleep(pause_s)
            waited_s += pause_s
            pause_s = min(2 * pause_s, _SLOWEST_POLL_S)
        return True


class RealClock(Clock):
    async def now_s(self) -> float:
        return time.monotonic()

    async def sleep(self, duration_s: float) -> None:
        """The loop's timers ring up to a millisecond late, so the last stretch is polled, and its very end is spun."""
        deadline_s = time.perf_counter() + duration_s
        await asyncio.sleep(duration_s - _POLLED_S)
        while (left_s := deadline_s - time.perf_counter()) > 0:
            if left_s > _SPUN_S:
                await asyncio.sleep(left_s - _POLLED_S)
