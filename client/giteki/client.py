"""The blocking client."""

import math
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from giteki.calls import LONG_POLL_S, BenchCalls, Blocking, RunCalls, run_params
from giteki.connection import Connection
from giteki.roles import Instrument
from giteki.values import Event, Topic, event_from, snapshot_events
from giteki_protocols.errors import AccessDenied, CallTimeout, Cancelled, DaemonUnavailable
from giteki_protocols.rpc import QUIET_S, URGENT_METHODS


class Client(BenchCalls, Blocking):
    """One connection to a daemon. Threads that share it take turns, but a stop, abort or status never waits."""

    def _prepare(self) -> None:
        self._connection = Connection(self._endpoint, self.timeout_s)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self._connection.close(orderly=failure is None)

    def close(self) -> None:
        """Leases end. An output that was switched on outside a lease stays on."""
        self._connection.close(orderly=True)

    def _ask(self, method: str, params: Sequence[Any], extra_s: float = 0.0, /) -> Any:
        if method in URGENT_METHODS and self._connection.busy:
            with closing(Connection(self._endpoint, self.timeout_s)) as spare:
                return spare.call(method, params, self.timeout_s)
        return self._connection.call(method, params, self.timeout_s + extra_s)

    def __getitem__(self, name: str) -> Instrument:
        return Instrument(self, name)

    @contextmanager
    def lease(self, *names: str, wait_s: float = 0.0) -> Iterator[None]:
        """Hold all of the instruments or none. They are made safe at the end."""
        gained = self._ask("lease.acquire", (names, wait_s), wait_s)
        try:
            yield
        except BaseException:
            with suppress(AccessDenied, Cancelled, DaemonUnavailable):  # The lease has gone with the connection.
                self._ask("lease.release", (gained,))
            raise
        self._ask("lease.release", (gained,))

    def run(self, equipment: str | Path, only: Sequence[str] = (), **options: Any) -> "RunHandle":
        """Queue a run. It goes on if this client leaves."""
        return RunHandle(self, self._ask("run.start", run_params(equipment, only, options)))

    def resume(self, run_id: int | None = None) -> "RunHandle":
        """Go on with a paused or interrupted run."""
        return RunHandle(self, self._ask("run.resume", (run_id,)))

    def subscribe(self, *topics: Topic, timeout_s: float = math.inf) -> Generator[Event, None, None]:
        """A snapshot and then changes, from the first `next`. Raises `CallTimeout` after `timeout_s` with no event."""
        with closing(Connection(self._endpoint, self.timeout_s)) as connection:
            yield from snapshot_events(connection.call("events.subscribe", (topics,), self.timeout_s))
            deadline_s = time.monotonic() + timeout_s
            while (left_s := deadline_s - time.monotonic()) > 0:
                notification = connection.notification(min(left_s, QUIET_S))
                if notification is None and left_s > QUIET_S:
                    raise self._endpoint.lost(f"it has been silent for {QUIET_S:g} s")
                if notification and notification[1] != "ping":
                    yield event_from(notification)
                    deadline_s = time.monotonic() + timeout_s
            raise CallTimeout(f"no event came in {timeout_s:g} s")


class RunHandle(RunCalls, Blocking):
    def wait(self, timeout_s: float = math.inf) -> dict[str, Any]:
        """The content of `result.json`, once the run has ended."""
        deadline_s = time.monotonic() + timeout_s
        while not self.ended(min(LONG_POLL_S, max(0.0, deadline_s - time.monotonic()))):
            if time.monotonic() >= deadline_s:
                raise CallTimeout(f"run {self.id} did not end in {timeout_s:g} s")
        return self.result()
