"""What clients are doing to instruments, so that a stop or a client's death leaves nothing on."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from giteki_protocols.errors import Cancelled


class Caller:
    """One client, as the instruments see it."""

    def __init__(self, who: str) -> None:
        self.who = who
        self.using: dict[asyncio.Task[Any], str] = {}
        """Its instrument calls, in flight or queued, each with the instrument's name."""
        self.cut_short: dict[asyncio.Task[Any], str] = {}
        """Why the daemon cancelled a call."""
        self.drives_outputs = False
        """It has held a lease or switched something on, and so may well do so again."""
        self.stopped = ""
        """A stop that it has yet to hear of."""

    def cancel(self, why: str, names: list[str] | None = None) -> list[asyncio.Task[Any]]:
        """Cancel its calls to these instruments, or to all."""
        calls = [call for call, name in self.using.items() if names is None or name in names]
        for call in calls:
            if call not in self.cut_short:
                self.cut_short[call] = why
                call.cancel()
        return calls


class Callers:
    def __init__(self) -> None:
        self.present: set[Caller] = set()
        self.keepers: dict[str, Caller] = {}
        """Who last did something that may have switched each output on."""
        self._halts: list[str] = []

    @contextmanager
    def halted(self, who: str) -> Iterator[None]:
        """Cancels every instrument call at once, and lets none change anything until the block ends."""
        why = f"the bench was stopped by {who}"
        for caller in self.present:
            caller.cancel(why)
            if caller.drives_outputs:
                caller.stopped = why
        self._halts.append(why)
        try:
            yield
        finally:
            self._halts.remove(why)

    def allow_change(self, caller: Caller, holds_lease: bool) -> None:
        """A script that was between two calls when the stop came hears of it now; in a lease, until that ends."""
        why = caller.stopped or (self._halts[0] if self._halts else "")
        if why:
            caller.stopped = why if holds_lease else ""
            raise Cancelled(why)
