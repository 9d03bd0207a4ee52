"""The queue of runs. There is one radio on the bench, so they go one at a time."""

import asyncio
import contextlib

from giteki_daemon.changes import identify_again, require_same_instruments, require_same_setup, unchanged_equipment
from giteki_daemon.logbook import Logbook
from giteki_daemon.preparation import Prepared, RunOptions, prepare
from giteki_daemon.runner import Runner
from giteki_daemon.workshop import Workshop
from giteki_methods.calibration import require_calibration
from giteki_methods.records import RunHeader, RunState
from giteki_protocols.errors import BenchError, Busy, Cancelled, InputError, StoreError

_MAX_QUEUED = 64
_UNENDED = ("queued", "running", "paused")


class Runs:
    def __init__(self, workshop: Workshop) -> None:
        self._workshop = workshop
        self.queue: list[Runner] = []
        """The first is under way."""
        self.interrupted: list[int] = []
        """Runs that a daemon's end cut short, and that nobody has resumed."""
        self._worker: asyncio.Task[None] | None = None
        self._resuming = asyncio.Lock()
        self._stops = 0
        self._closed = False

    async def open(self) -> None:
        """Mark what the last daemon left unended."""
        store = self._workshop.store
        for run in reversed(await store.list_runs()):
            if run["state"] in _UNENDED:
                book = await Logbook.read(store, run["id"])
                header = book.header
                where = f"after {len(book.done)} of {len(header.plan)} steps"
                header.state, header.message = "interrupted", f"the daemon ended without warning, {where}"
                book.note("interrupted", text=where)
                with contextlib.suppress(StoreError):  # On a full disk, stored runs can still be read.
                    await book.save()
            if run["state"] in (*_UNENDED, "interrupted"):
                self.interrupted.append(run["id"])

    async def start(self, prepared: Prepared, who: str, operator: str) -> int:
        header = prepared.header
        if header.not_run and (header.only or not any(step.instruments for step in header.plan)):
            raise BenchError("the bench cannot run " + "; ".join(f"{k}: {v}" for k, v in header.not_run.items()))
        header.operator = operator or who
        book = Logbook(self._workshop.store, header)
        book.note("started", who)
        require_calibration(header, book.left_s)
        stops = self._stops
        await self._workshop.guard.require_clear()
        return await self._enqueue(prepared, book, stops)

    async def _enqueue(self, prepared: Prepared, book: Logbook, stops: int) -> int:
        if len(self.queue) >= _MAX_QUEUED:
            raise Busy(f"{_MAX_QUEUED} runs are queued already")
        if self._closed:
            raise Cancelled("the daemon is shutting down")

        async def enqueue() -> int:
            runner = Runner(prepared, book, self._workshop)
            try:
                await book.save()
            except StoreError as error:
                if book.header.id:  # The store would otherwise go on showing it as queued.
                    runner.abort(str(error), "refused", "faulted")
                    await runner.run()
                raise
            if stops != self._stops:
                runner.abort("a stop that came as it was being queued", "stopped")
            self.queue.append(runner)
            self.interrupted = [each for each in self.interrupted if each != book.header.id]
            if self._closed:
                runner.abort("the daemon's shutdown", "interrupted", "interrupted")
            if not self._worker or self._worker.done():
                self._worker = asyncio.create_task(self._work())
            self._workshop.events.status_changed()
            return book.header.id

        # A client that leaves now must not leave a run that is stored as queued, but is in no queue.
        return await asyncio.shield(enqueue())

    async def _work(self) -> None:
        while self.queue:
            await self.queue[0].run()
            del self.queue[0]
            self._workshop.events.status_changed()

    def find(self, run_id: int) -> Runner | None:
        return next((runner for runner in self.queue if runner.header.id == run_id), None)

    def _under_way(self, run_id: int | None) -> Runner:
        runner = next(iter(self.queue), None) if run_id is None else self.find(run_id)
        if runner is None:
            raise InputError("no run is under way" if run_id is None else f"run {run_id} is not under way")
        return runner

    def pause(self, run_id: int | None, who: str) -> int:
        runner = self._under_way(run_id)
        runner.pause(who)
        return runner.header.id

    async def resume(self, run_id: int | None, who: str, text: str | None, override: str = "") -> int:
        """`override` is a reason to go on although a calibration has lapsed."""
        async with self._resuming:
            stops = self._stops
            run_id = await self._latest() if run_id is None else run_id
            await self._workshop.guard.require_clear()
            if runner := self.find(run_id):
                if not runner.pausing:
                    raise InputError(f"run {run_id} is {runner.header.state}, not paused")
                await unchanged_equipment(runner.header, text)
                if runner.header.state == "paused":
                    await self._check_instruments(runner.header)
                runner.header.calibration_override = override or runner.header.calibration_override
                require_calibration(runner.header, runner.book.left_s)
                runner.resume(who)
                return run_id
            book = await Logbook.read(self._workshop.store, run_id)
            book.header.calibration_override = override or book.header.calibration_override
            return await self._enqueue(await self._prepare_again(book, who, text), book, stops)

    async def _latest(self) -> int:
        """An aborted run was ended on purpose, so it goes on only if it is named."""
        for runner in self.queue:
            if runner.pausing:
                return runner.header.id
        for run in await self._workshop.store.list_runs():
            if run["state"] in ("interrupted", "faulted"):
                return int(run["id"])
        raise InputError("no run is paused, interrupted or faulted")

    async def _check_instruments(self, header: RunHeader) -> None:
        bench, leases = self._workshop.bench, self._workshop.leases
        names = bench.instruments.keys() & {record.name for record in header.instruments}
        await identify_again(bench[name] for name in names if not leases.holder_of(name))
        require_same_instruments(header, bench.instruments)

    async def _prepare_again(self, book: Logbook, who: str, text: str | None) -> Prepared:
        workshop, header = self._workshop, book.header
        if header.state == "finished":
            raise InputError(f"run {header.id} has finished, so there is nothing to resume")
        text = await unchanged_equipment(header, text)
        await self._check_instruments(header)
        options = RunOptions(only=header.only)
        prepared = await prepare(workshop.bench, workshop.registry, text, header.equipment_file, options)
        require_same_setup(header, prepared.header)
        remarks = [f"it was {header.state}: {header.message}"]
        if text != header.equipment_text:
            remarks.append("the equipment file has changed, but only in its comments, layout or control address")
        if prepared.header.versions != header.versions:
            remarks.append(f"the software is now {prepared.header.versions}")
        if prepared.header.instruments != header.instruments:
            remarks.append("an instrument's address, firmware or calibration record has changed")
            header.instruments = prepared.header.instruments
        require_calibration(header, book.left_s)
        header.state, header.message, header.ended = "queued", "", ""
        book.note("resumed", who, "; ".join(remarks))
        book.drop_stale_checkpoint()
        return prepared

    async def abort(self, run_id: int | None, who: str, reason: str = "aborted") -> int:
        """Returns at once, while a run that is under way goes on to make the bench safe."""
        if run_id is not None and run_id in self.interrupted and not self.find(run_id):
            return await self._give_up(run_id, who)
        runner = self._under_way(run_id)
        runner.abort(who, reason)
        if runner is not self.queue[0]:
            self.queue.remove(runner)
            self._workshop.events.status_changed()
            await asyncio.shield(runner.run())
        return runner.header.id

    async def _give_up(self, run_id: int, who: str) -> int:
        async with self._resuming:
            if run_id not in self.interrupted:
                raise InputError(f"run {run_id} has just been resumed or aborted by someone else")
            book = await Logbook.read(self._workshop.store, run_id)
            book.header.state, book.header.message = "aborted", f"{book.header.message}; then aborted by {who}"
            book.note("aborted", who)
            self.interrupted.remove(run_id)
            self._workshop.events.status_changed()
            await book.save()
        return run_id

    def abort_all(self, who: str, reason: str, state: RunState = "aborted") -> None:
        self._stops += 1
        for runner in self.queue:
            runner.abort(who, reason, state)

    async def close(self) -> None:
        """Each clean-up has deadlines of its own, so this ends."""
        self._closed = True
        self.abort_all("the daemon's shutdown", "interrupted", "interrupted")
        if self._worker:
            await asyncio.wait([self._worker])
