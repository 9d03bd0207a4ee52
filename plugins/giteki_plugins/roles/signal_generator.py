"""An RF signal generator."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class SignalGenerator(Role):
    role = "signal-generator"
    generator_range_hz: tuple[float, float]
    takes_gate: bool = True

    @abstractmethod
    async def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        """Switch on a plain carrier, and return its level as read back.

        Gated, it is on only while the pulse input is high.
        """

    @abstractmethod
    async def rehearse_carrier(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        """All that `generate` does, but with the output off."""

    @abstractmethod
    async def silence(self) -> None: ...
