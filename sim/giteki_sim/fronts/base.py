"""What a front needs of a device, and gives to the simulator."""

from collections.abc import Awaitable, Callable
from typing import NamedTuple, Protocol


class Port(Protocol):
    @property
    def greeting(self) -> bytes: ...

    async def exchange(self, line: str) -> bytes | None:
        """Raising ConnectionError makes the front hang up."""


class Front(NamedTuple):
    address: str
    """As a bench file writes it."""
    close: Callable[[], Awaitable[None]]
