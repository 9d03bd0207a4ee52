"""The power supply of the radio under test."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class Supply(Role):
    role = "supply"
    holds_between_steps = True
    max_voltage_v: float

    @abstractmethod
    async def power_on(self, voltage_v: float, current_limit_a: float) -> None: ...

    @abstractmethod
    async def power_off(self) -> None: ...

    @abstractmethod
    async def read_voltage_v(self) -> float:
        """Measured at the output, not the set point."""
