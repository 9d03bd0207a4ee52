"""The simulated bench's time."""

import asyncio
import time


class Clock:
    """With no speed, time moves only when something waits or works, so a seed always gives the same run."""

    def __init__(self, speed: float | None) -> None:
        self._speed = speed
        self._base_s = 0.0
        self._based_at_s = time.monotonic()

    @property
    def now_s(self) -> float:
        return self._base_s + (time.monotonic() - self._based_at_s) * (self._speed or 0.0)

    def set_speed(self, speed: float) -> None:
        self._base_s, self._based_at_s, self._speed = self.now_s, time.monotonic(), speed

    def spend(self, duration_s: float) -> None:
        """Time that an instrument takes over a command."""
        if not self._speed:
            self._base_s += duration_s

    async def wait_until(self, moment_s: float, patience_s: float) -> bool:
        """Gives up after `patience_s` of real time."""
        if not self._speed:
            self._base_s = max(self._base_s, moment_s)
        elif moment_s > self.now_s:
            await asyncio.sleep(min(patience_s, (moment_s - self.now_s) / self._speed))
        return self.now_s >= moment_s
