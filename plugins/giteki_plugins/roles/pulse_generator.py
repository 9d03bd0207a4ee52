"""A pulse generator, wired to a signal generator's pulse input and the analyzer's external trigger."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class PulseGenerator(Role):
    role = "pulse-generator"

    @abstractmethod
    async def pulse(self, high_s: float, low_s: float) -> tuple[float, float]:
        """Start a TTL pulse train, and return both times as read back."""

    @abstractmethod
    async def rehearse_pulses(self, high_s: float, low_s: float) -> tuple[float, float]:
        """All that `pulse` does, but with the output off."""

    @abstractmethod
    async def stop_pulses(self) -> None: ...
