"""The power supply of the radio under test."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class Supply(Role):
    role = "supply"
    holds_between_steps = True
    max_voltage_v: float

    @abstractmethod
    async def power_on(self, voltage_v: float, current_limit_a: float) -> None: ...

    async def rehearse_power(self, voltage_v: float, current_limit_a: float) -> tuple[float, float] | None:
        """Apply both with the output off, and return them as read back. None if they cannot be read."""
        return None

    @abstractmethod
    async def power_off(self) -> None: ...

    @abstractmethod
    async def read_voltage_v(self) -> float:
        """Measured at the output, not the set point."""
