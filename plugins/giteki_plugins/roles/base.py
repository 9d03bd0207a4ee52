"""What all roles share."""

import inspect
from abc import ABC, abstractmethod
from typing import ClassVar


class Role(ABC):
    """The public coroutines of a role are what procedures and clients may call."""

    role: ClassVar[str]
    holds_between_steps: ClassVar[bool] = False
    """Left as it is after each step, and made safe only when the run ends."""
    max_input_dbm: float | None = None
    """The RF level that damages it. A bench file can state another."""

    @abstractmethod
    async def make_safe(self) -> None:
        """Stop everything that could do harm, and confirm that. It must work in any state, any number of times."""


def roles_of(driver: type) -> dict[str, type[Role]]:
    return {each.role: each for each in driver.__mro__ if issubclass(each, Role) and "role" in vars(each)}


def calls_of(role: type[Role]) -> list[str]:
    return [name for name, _ in inspect.getmembers(role, inspect.iscoroutinefunction) if not name.startswith("_")]
