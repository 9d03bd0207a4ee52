"""The daemon's parts, put together."""

from pathlib import Path
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import load_bench_file
from giteki_daemon.events import Events
from giteki_daemon.leases import Leases
from giteki_daemon.prompts import Prompts
from giteki_daemon.runner import Workshop
from giteki_daemon.runs import Runs
from giteki_daemon.safety import make_safe
from giteki_daemon.store import Store
from giteki_methods.registry import Registry


class Daemon:
    def __init__(self, bench_file: Path, data_folder: Path, registry: Registry) -> None:
        self.registry = registry
        self.events = Events(self.status)
        self.prompts = Prompts(self.events.status_changed)
        self.leases = Leases(self.events.status_changed)
        self.bench = Bench(load_bench_file(bench_file), registry, self.prompts, self.events)
        self.store = Store(data_folder)
        self.runs = Runs(Workshop(self.bench, self.store, self.leases, self.prompts, self.events))

    async def open(self) -> None:
        await self.store.open()
        await self.bench.connect()
        await self._make_bench_safe()

    async def stop(self, who: str, reason: str = "stopped") -> dict[str, str]:
        """End every run and switch everything off, whoever holds it. Returns what could not be made safe."""
        self.runs.abort_all(who, reason)
        return await self._make_bench_safe()

    async def _make_bench_safe(self) -> dict[str, str]:
        return await make_safe(each for each in self.bench.instruments.values() if each.online or each.hazard)

    async def close(self) -> None:
        self.runs.abort_all("the daemon's shutdown", "stopped")
        await self.runs.drain()
        await self._make_bench_safe()
        await self.bench.close()
        await self.store.close()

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
            "run": runs[0] if runs else None,
            "queue": runs[1:],
            "prompts": self.prompts.status(),
            "warnings": self.registry.warnings,
        }
