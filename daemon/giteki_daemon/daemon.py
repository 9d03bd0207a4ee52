"""The daemon's parts, put together."""

import asyncio
import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.callers import Callers
from giteki_daemon.config import load_bench_file
from giteki_daemon.events import Events
from giteki_daemon.guard import Guard
from giteki_daemon.instrument import Instrument
from giteki_daemon.leases import Leases
from giteki_daemon.logfile import logging_to
from giteki_daemon.prompts import Prompts
from giteki_daemon.runs import Runs
from giteki_daemon.safety import BY_HAND, make_safe
from giteki_daemon.store import Store
from giteki_daemon.workshop import Workshop
from giteki_methods.registry import Registry

_RUN_END_WAIT_S = 3.0


class Daemon:
    def __init__(self, bench_file: Path, data_folder: Path, registry: Registry) -> None:
        self.registry = registry
        self.events = Events(self.status)
        self.prompts = Prompts(self.events.status_changed)
        self.leases = Leases(self.events.status_changed)
        self.bench = Bench(load_bench_file(bench_file), registry, self.prompts, self.events)
        self.store = Store(data_folder)
        self.guard = Guard(self.bench, self.store, self.leases, self.events.status_changed)
        self.runs = Runs(Workshop(self.bench, self.store, self.leases, self.prompts, self.events, self.guard, registry))
        self.callers = Callers()
        self._closing = contextlib.AsyncExitStack()

    async def open(self) -> None:
        """The bench is made safe before the database is trusted, but only once no other daemon can be using it."""
        self._closing.push_async_callback(self.store.close)
        await self.store.claim()
        self._closing.enter_context(logging_to(self.store.path.parent))
        self._closing.push_async_callback(self.bench.close)
        await self.bench.connect()
        failures = await make_safe(tried := self._reachable())
        await self.store.open()
        self._closing.push_async_callback(self.guard.close)
        await self.guard.open(tried, failures)
        await self.runs.open()
        self._closing.push_async_callback(lambda: self.guard.make_safe(self._reachable()))
        self._closing.push_async_callback(self.runs.close)

    def _reachable(self) -> list[Instrument]:
        """All that has ever answered. One that has since gone quiet may be on all the same."""
        known = self.bench.instruments.values()
        return [
            each for each in known if each.online or each.hazard or each.driver.identity.model
        ] + self.guard.unsafe()

    async def stop(self, who: str, reason: str = "stopped") -> dict[str, str]:
        """End every run and switch everything off, whoever holds it. Returns what could not be made safe."""
        ending = self.runs.queue[:1]
        with self.callers.halted(who):
            self.runs.abort_all(who, reason)
            failures = await self.guard.make_safe(self._reachable())
        for runner in ending:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(runner.ended.wait(), _RUN_END_WAIT_S)
        by_hand = self.bench.hazards.keys() - self.bench.instruments.keys()
        return dict.fromkeys(sorted(by_hand), BY_HAND) | failures

    async def make_safe(self, names: Iterable[str]) -> dict[str, str]:
        """Returns what could not be made safe, which also raises an alarm."""
        return await self.guard.make_safe(self.bench[name] for name in names)

    async def close(self) -> None:
        with self.callers.halted("the daemon's shutdown"):
            await self._closing.aclose()

    def status(self) -> dict[str, Any]:
        runs = [runner.status() for runner in self.runs.queue]
        return {
            "bench": self.bench.file.settings.name,
            "simulated": self.bench.simulated,
            "instruments": [
                instrument.status() | {"holder": self.leases.holder_of(name)}
                for name, instrument in self.bench.instruments.items()
            ],
            "hazards": dict(self.bench.hazards),
            "alarms": list(self.guard.alarms.values()),
            "interrupted": self.runs.interrupted,
            "run": runs[0] if runs else None,
            "queue": runs[1:],
            "prompts": self.prompts.status(),
            "warnings": self.registry.warnings,
        }
