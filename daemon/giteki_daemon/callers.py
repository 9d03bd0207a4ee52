"""What clients are doing to instruments, so that a stop or a client's death leaves nothing on."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from giteki_protocols.errors import Cancelled


class Caller:
    """One client, as the instruments see it."""

    def __init__(self, who: str) -> None:
        self.who = who
        self.calls: dict[asyncio.Task[Any], int] = {}
        """Its calls in flight, each with the id that it gave."""
        self.using: dict[asyncio.Task[Any], str] = {}
        """Its instrument calls, in flight or queued, each with the instrument's name."""
        self.cut_short: dict[asyncio.Task[Any], str] = {}
        """Why the daemon cancelled a call."""
        self.leased: dict[str, int] = {}
        """What it holds, each with the id of the call that gained it."""
        self.drives_outputs = False
        """It has held a lease or worked an output, and so may well switch something on."""
        self.pings = False
        """It has sent a ping, and so is expected to go on doing so, and to say goodbye."""
        self.stopped = ""
        """Why it may change nothing, until it has heard so."""

    def cancel(self, why: str, names: Collection[str] | None = None) -> list[asyncio.Task[Any]]:
        """Cancel its calls to these instruments, or to all."""
        calls = [call for call, name in self.using.items() if names is None or name in names]
        for call in calls:
            self.cancel_call(call, why)
        return calls

    def cancel_call(self, call: asyncio.Task[Any], why: str) -> None:
        if call not in self.cut_short and not call.done():
            self.cut_short[call] = why
            call.cancel()

    def require_not_stopped(self) -> None:
        """A script that was between two calls when the stop came hears of it now; in a lease, until that ends."""
        if why := self.stopped:
            self.stopped = why if self.leased else ""
            raise Cancelled(why)


class Callers:
    def __init__(self) -> None:
        self.present: set[Caller] = set()
        self.keepers: dict[str, Caller] = {}
        """Whose call last left each output on."""
        self._halts: list[str] = []

    @contextmanager
    def halted(self, who: str) -> Iterator[None]:
        """Cancels every instrument call at once, and lets none change anything until the block ends."""
        why, stopping = f"the bench was stopped by {who}", asyncio.current_task()
        for caller in self.present:
            if caller.using:
                caller.cancel(why)
            if caller.leased or (caller.drives_outputs and stopping not in caller.calls):
                caller.stopped = why
        self.keepers.clear()
        self._halts.append(why)
        try:
            yield
        finally:
            self._halts.remove(why)

    def allow_change(self, caller: Caller) -> None:
        caller.require_not_stopped()
        if self._halts:
            raise Cancelled(self._halts[0])
