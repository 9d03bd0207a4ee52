"""The asyncio client."""

import asyncio
import math
import time
from collections.abc import AsyncGenerator, AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any, Self

from giteki.async_connection import AsyncConnection
from giteki.calls import LONG_POLL_S, Awaiting, BenchCalls, RunCalls, run_params
from giteki.roles import AsyncInstrument
from giteki.values import Event, Topic, event_from, snapshot_events
from giteki_protocols.errors import AccessDenied, CallTimeout, Cancelled, DaemonUnavailable
from giteki_protocols.rpc import QUIET_S


class AsyncClient(BenchCalls, Awaiting):
    """One connection to a daemon, for any number of tasks. Cancelling a task cancels its call in the daemon."""

    _connection: AsyncConnection | None = None

    async def connect(self) -> Self:
        await self.close()
        self._connection = await AsyncConnection.open(self._endpoint, self.timeout_s)
        return self

    async def __aenter__(self) -> Self:
        return await self.connect()

    async def __aexit__(self, failure: object, *_: object) -> None:
        if self._connection:
            await self._connection.close(orderly=failure is None)

    async def close(self) -> None:
        """Leases end. An output that was switched on outside a lease stays on."""
        await self.__aexit__(None)

    def _ask(self, method: str, params: Sequence[Any], extra_s: float = 0.0, /) -> Any:
        if not self._connection:
            raise DaemonUnavailable("this client is not connected: use `async with`, or await its `connect()`")
        return self._connection.call(method, params, self.timeout_s + extra_s)

    def __getitem__(self, name: str) -> AsyncInstrument:
        return AsyncInstrument(self, name)

    @asynccontextmanager
    async def lease(self, *names: str, wait_s: float = 0.0) -> AsyncIterator[None]:
        """Hold all of the instruments or none, for the whole client. They are made safe at the end."""
        gained = await self._ask("lease.acquire", (names, wait_s), wait_s)
        try:
            yield
        except BaseException:
            with suppress(AccessDenied, Cancelled, DaemonUnavailable):  # The lease has gone with the connection.
                await self._ask("lease.release", (gained,))
            raise
        await self._ask("lease.release", (gained,))

    async def run(self, equipment: str | Path, only: Sequence[str] = (), **options: Any) -> "AsyncRunHandle":
        """Queue a run. It goes on if this client leaves."""
        params = await asyncio.to_thread(run_params, equipment, only, options)
        return AsyncRunHandle(self, await self._ask("run.start", params))

    async def resume(self, run_id: int | None = None) -> "AsyncRunHandle":
        """Go on with a paused or interrupted run."""
        return AsyncRunHandle(self, await self._ask("run.resume", (run_id,)))

    async def subscribe(self, *topics: Topic) -> AsyncGenerator[Event, None]:
        """A snapshot and then changes. It has a connection of its own, so that its events delay no call."""
        connection = await AsyncConnection.open(self._endpoint, self.timeout_s)
        try:
            for event in snapshot_events(await connection.call("events.subscribe", (topics,), self.timeout_s)):
                yield event
            while notification := await connection.notification(QUIET_S):
                if notification[1] != "ping":
                    yield event_from(notification)
            raise self._endpoint.lost(f"it has been silent for {QUIET_S:g} s")
        finally:
            await connection.close()


class AsyncRunHandle(RunCalls, Awaiting):
    async def wait(self, timeout_s: float = math.inf) -> dict[str, Any]:
        """The content of `result.json`, once the run has ended."""
        deadline_s = time.monotonic() + timeout_s
        while not await self.ended(min(LONG_POLL_S, max(0.0, deadline_s - time.monotonic()))):
            if time.monotonic() >= deadline_s:
                raise CallTimeout(f"run {self.id} did not end in {timeout_s:g} s")
        return await self.result()
