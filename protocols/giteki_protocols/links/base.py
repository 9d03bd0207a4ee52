"""What every link offers to a driver."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal

from giteki_protocols.scpi import decode_reply, encode_command

Reply = Literal["none", "line", "block"]


class Link(ABC):
    """One exchange at a time, each with a deadline. A reply never reaches a later command."""

    def __init__(self, address: str, timeout_s: float) -> None:
        self.address = address
        self.timeout_s = timeout_s
        self.terminator = b"\n"
        self.observer: Callable[[str, bytes], None] | None = None
        """Told of each command and its reply."""

    @abstractmethod
    async def exchange(self, command: bytes, reply: Reply, timeout_s: float) -> bytes:
        """Send the bytes once, connecting first if need be, and wait for that kind of reply."""

    @abstractmethod
    async def close(self) -> None: ...

    async def write(self, text: str) -> None:
        await self._send(text, "none", None)

    async def query(self, text: str, timeout_s: float | None = None) -> str:
        return decode_reply(await self._send(text, "line", timeout_s))

    async def query_block(self, text: str, timeout_s: float | None = None) -> bytes:
        return await self._send(text, "block", timeout_s)

    async def _send(self, text: str, reply: Reply, timeout_s: float | None) -> bytes:
        received = await self.exchange(encode_command(text, self.terminator), reply, timeout_s or self.timeout_s)
        if self.observer:
            self.observer(text, received)
        return received
