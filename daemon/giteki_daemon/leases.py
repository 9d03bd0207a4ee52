"""Who holds which instruments. A lease covers all that it names, or none."""

import asyncio
from collections.abc import Callable, Collection
from typing import Protocol

from giteki_protocols.errors import Busy


class Holder(Protocol):
    @property
    def who(self) -> str: ...


class Leases:
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._holders: dict[str, Holder] = {}
        self._released = asyncio.Event()

    def holder_of(self, name: str) -> str | None:
        return self._holders[name].who if name in self._holders else None

    def held_by(self, holder: Holder) -> list[str]:
        return [name for name, each in self._holders.items() if each is holder]

    def check(self, holder: Holder, name: str) -> None:
        if self._holders.get(name, holder) is not holder:
            raise Busy(f"{name} is held by {self.holder_of(name)}")

    async def acquire(self, holder: Holder, names: Collection[str], wait_s: float) -> None:
        try:
            async with asyncio.timeout(wait_s):
                while any(self._holders.get(name, holder) is not holder for name in names):
                    self._released.clear()
                    await self._released.wait()
        except TimeoutError:
            for name in names:
                self.check(holder, name)
        self._holders |= dict.fromkeys(names, holder)
        self._changed()

    def release(self, holder: Holder, names: Collection[str]) -> None:
        self._holders = {name: each for name, each in self._holders.items() if each is not holder or name not in names}
        self._released.set()
        self._changed()
