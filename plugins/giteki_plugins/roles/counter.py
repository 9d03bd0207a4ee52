"""A frequency counter."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class Counter(Role):
    role = "counter"
    high_hz: float
    counts_bursts: bool = False

    @abstractmethod
    async def count_hz(self, expected_hz: float, gate_s: float = 0.1) -> float:
        """A continuous carrier's frequency, or NaN if there is no signal."""

    @abstractmethod
    async def count_bursts_hz(self, bursts: int, period_s: float, delay_s: float, gate_s: float) -> list[float]:
        """One reading for each burst, gated from `delay_s` after its start. NaN where none came."""
