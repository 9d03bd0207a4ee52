"""A box of RF switches."""

from abc import abstractmethod

from giteki_plugins.roles.base import Role


class Switch(Role):
    role = "switch"
    holds_between_steps = True

    @abstractmethod
    async def route(self, ports: dict[str, int]) -> None:
        """Move each named switch to a port, counted from 1, and confirm it."""

    @abstractmethod
    async def stands_at(self, ports: dict[str, int]) -> bool:
        """Whether each named switch reads back at that port. Nothing moves."""
