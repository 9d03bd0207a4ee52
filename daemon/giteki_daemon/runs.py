"""The queue of runs. There is one radio on the bench, so they go one at a time."""

import asyncio

from giteki_daemon.preparation import Prepared
from giteki_daemon.runner import Runner, Workshop
from giteki_protocols.errors import BenchError, Busy, InputError

_MAX_QUEUED = 64


class Runs:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
        self.queue: list[Runner] = []
        """The first is under way."""
        self._worker: asyncio.Task[None] | None = None

    async def start(self, prepared: Prepared, who: str, operator: str) -> int:
        header = prepared.header
        if header.not_run and (header.only or not any(step.instruments for step in header.plan)):
            raise BenchError("the bench cannot run " + "; ".join(f"{k}: {v}" for k, v in header.not_run.items()))
        if len(self.queue) >= _MAX_QUEUED:
            raise Busy(f"{_MAX_QUEUED} runs are queued already")
        runner = Runner(prepared, self._workshop)
        header.operator = operator or who
        runner.note("started", who)
        header.id = await self._workshop.store.save_header(header, [])
        self.queue.append(runner)
        if not self._worker or self._worker.done():
            self._worker = asyncio.create_task(self._work())
        self._workshop.events.status_changed()
        return header.id

    async def _work(self) -> None:
        while self.queue:
            await self.queue[0].run()
            del self.queue[0]
            self._workshop.events.status_changed()

    def find(self, run_id: int) -> Runner | None:
        return next((runner for runner in self.queue if runner.header.id == run_id), None)

    async def abort(self, run_id: int | None, who: str, reason: str = "aborted") -> int:
        """Returns at once, while a run that is under way goes on to make the bench safe."""
        runner = self.find(run_id) if run_id else next(iter(self.queue), None)
        if runner is None:
            raise InputError(f"run {run_id} is not under way" if run_id else "no run is under way")
        runner.abort(who, reason)
        if runner is not self.queue[0]:
            self.queue.remove(runner)
            self._workshop.events.status_changed()
            await runner.run()
        return runner.header.id

    def abort_all(self, who: str, reason: str) -> None:
        for runner in self.queue:
            runner.abort(who, reason)

    async def drain(self) -> None:
        """Each clean-up has deadlines of its own, so this ends."""
        if self._worker:
            await asyncio.wait([self._worker])
