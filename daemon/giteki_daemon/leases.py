"""Who holds which instruments. A lease covers all that it names, or none."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Protocol

from giteki_protocols.errors import Busy


class Holder(Protocol):
    @property
    def who(self) -> str: ...


@dataclass(eq=False)
class _Request:
    holder: Holder
    names: list[str]
    woken: asyncio.Event = field(default_factory=asyncio.Event)


class Leases:
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._holders: dict[str, Holder] = {}
        self._waiting: list[_Request] = []

    def holder(self, name: str) -> Holder | None:
        return self._holders.get(name)

    def holder_of(self, name: str) -> str | None:
        return self._holders[name].who if name in self._holders else None

    def held_by(self, holder: Holder) -> list[str]:
        return [name for name, each in self._holders.items() if each is holder]

    def check(self, holder: Holder, name: str) -> None:
        if self._holders.get(name, holder) is not holder:
            raise Busy(f"{name} is held by {self.holder_of(name)}")

    async def acquire(self, holder: Holder, names: Collection[str], wait_s: float) -> list[str]:
        """In order of arrival, so that small leases cannot starve a large one. Returns those not held before."""
        request = _Request(holder, list(dict.fromkeys(names)))
        self._waiting.append(request)
        try:
            async with asyncio.timeout(wait_s):
                while self._obstacle(request):
                    request.woken.clear()
                    await request.woken.wait()
        except TimeoutError:
            if obstacle := self._obstacle(request):
                raise Busy(obstacle) from None
        finally:
            self._waiting.remove(request)
            self._wake()
        gained = [name for name in request.names if name not in self._holders]
        self.assign(holder, gained)
        return gained

    def _obstacle(self, request: _Request) -> str:
        for name in request.names:
            if self._holders.get(name, request.holder) is not request.holder:
                return f"{name} is held by {self.holder_of(name)}"
        if not self.held_by(request.holder):  # A holder goes first, since those in front may be waiting for it.
            for earlier in self._waiting[: self._waiting.index(request)]:
                if earlier.holder is not request.holder and (wanted := set(earlier.names) & set(request.names)):
                    return f"{min(wanted)} goes next to {earlier.holder.who}"
        return ""

    def assign(self, holder: Holder, names: Collection[str]) -> None:
        """At once, whoever holds them or waits for them."""
        self._holders |= dict.fromkeys(names, holder)
        self._wake()
        self._changed()

    def release(self, holder: Holder, names: Collection[str]) -> None:
        for name in self.held_by(holder):
            if name in names:
                del self._holders[name]
        self._wake()
        self._changed()

    def _wake(self) -> None:
        for request in self._waiting:
            request.woken.set()
