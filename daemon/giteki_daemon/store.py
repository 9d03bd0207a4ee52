"""Runs and their evidence in SQLite. All its work is done on one thread, off the event loop."""

import asyncio
import contextlib
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel

from giteki_daemon.database import FILE_NAME, explained, open_database, seal, unseal
from giteki_methods.records import RunHeader, StepRecord, run_verdict
from giteki_methods.results import Result
from giteki_protocols.errors import InputError, StoreError

log = logging.getLogger(__name__)
Value = TypeVar("Value")
_PROGRESS = "progress"
_LARGEST_ID = 2**63 - 1


class Progress(BaseModel):
    """What a run must remember besides its finished steps. All but the time belongs to the step named."""

    bench_time_s: float = 0.0
    step: str = ""
    checkpoint: dict[str, Any] | None = None
    clock_zero_s: float = 0.0
    """The date at which the clock that timed the checkpoint read zero."""
    failure: str = ""
    """What the evidence showed when the step was last cut short, if that was a failure."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._lock = FileLock(folder / "giteki.lock", thread_local=False)
        self._thread = ThreadPoolExecutor(1, "store")
        self._database: sqlite3.Connection
        # What a full disk would not take. Clients must still learn how a run ended, and a resume what it had seen.
        self._runs_owed: dict[int, tuple[bytes, bytes]] = {}
        self._notes_owed: dict[tuple[str, str], bytes | None] = {}

    async def _do(self, work: Callable[[], Value]) -> Value:
        with explained(self.path):
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def claim(self) -> None:
        """Become the folder's only daemon. The system ends the claim when this process dies."""

        def claim() -> None:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            try:
                self._lock.acquire(blocking=False)
            except Timeout:
                raise InputError(f"{self.path.parent} is in use by another daemon: stop it, or give --data") from None

        await self._do(claim)

    async def open(self) -> None:
        self._database = await self._do(lambda: open_database(self.path))

    async def close(self) -> None:
        try:
            if hasattr(self, "_database"):
                with contextlib.suppress(StoreError):
                    await self._do(self._commit)
                await self._do(self._database.close)
        finally:
            self._lock.release(force=True)
            self._thread.shutdown(wait=False)

    def _commit(self, step: tuple[int, str, bytes, bytes] | None = None, progress: bytes | None = None) -> None:
        """One transaction, with all that the disk would not take before."""
        with self._database as database:
            database.executemany("REPLACE INTO runs VALUES (?, ?, ?)", [(k, *v) for k, v in self._runs_owed.items()])
            notes = dict(self._notes_owed)
            if step:
                database.execute("INSERT INTO steps VALUES (?, ?, ?, ?)", step)
                notes[_PROGRESS, str(step[0])] = progress
            for (topic, key), sealed in notes.items():
                if sealed:
                    database.execute("REPLACE INTO notes VALUES (?, ?, ?)", (topic, key, sealed))
                else:
                    database.execute("DELETE FROM notes WHERE topic = ? AND key = ?", (topic, key))
        self._runs_owed.clear()
        self._notes_owed.clear()

    async def save_header(self, header: RunHeader, results: list[Result]) -> int:
        """A header with no id gets the next one."""
        listing = header.model_dump(include={"state", "standard", "simulated", "started", "ended", "operator"})
        listing |= {"equipment": header.equipment["name"], "verdict": run_verdict(header, results)}
        snapshot = header.model_copy(update={"journal": list(header.journal)})

        def save() -> int:
            row = (seal(listing), seal(snapshot))
            if not snapshot.id:
                with self._database:
                    return self._database.execute("INSERT INTO runs VALUES (NULL, ?, ?)", row).lastrowid or 0
            self._runs_owed[snapshot.id] = row
            self._commit()
            return snapshot.id

        return await self._do(save)

    async def save_step(self, run_id: int, record: StepRecord, progress: Progress) -> None:
        """In one transaction. A step cannot be stored twice."""
        key = record.plan.key
        await self._do(lambda: self._commit((run_id, key, seal(record.results), seal(record)), seal(progress)))

    async def save_progress(self, run_id: int, progress: Progress) -> None:
        await self.save_note(_PROGRESS, str(run_id), progress)

    async def progress(self, run_id: int) -> Progress:
        def read() -> Progress:
            key = (_PROGRESS, str(run_id))
            (stored,) = self._database.execute(
                "SELECT max(value) FROM notes WHERE topic = ? AND key = ?", key
            ).fetchone()
            sealed = self._notes_owed.get(key, stored)
            return Progress() if sealed is None else Progress.model_validate(unseal(sealed))

        return await self._do(read)

    async def save_note(self, topic: str, key: str, value: Any) -> None:
        """Something small that must outlive the process. None removes it."""
        await self._do(lambda: self._write_note(topic, key, value))

    def save_note_soon(self, topic: str, key: str, value: Any) -> None:
        """In its turn among the writes, for a caller that a full or slow disk must not hold up."""

        def write() -> None:
            try:
                with explained(self.path):
                    self._write_note(topic, key, value)
            except StoreError as error:
                log.warning("%s", error)

        self._thread.submit(write)

    def _write_note(self, topic: str, key: str, value: Any) -> None:
        self._notes_owed[topic, key] = None if value is None else seal(value)
        self._commit()

    async def notes(self, topic: str) -> list[Any]:
        return await self._do(lambda: self._values("SELECT value FROM notes WHERE topic = ? ORDER BY rowid", topic))

    def _values(self, query: str, *arguments: object) -> list[Any]:
        return [unseal(value) for (value,) in self._database.execute(query, arguments)]

    async def list_runs(self, limit: int = -1) -> list[dict[str, Any]]:
        def read() -> list[dict[str, Any]]:
            rows = self._database.execute("SELECT id, listing FROM runs ORDER BY id DESC LIMIT ?", (limit,))
            return [{"id": key, **unseal(self._runs_owed.get(key, [listing])[0])} for key, listing in rows]

        return await self._do(read)

    async def header(self, run_id: int) -> RunHeader:
        def read() -> RunHeader:
            for (header,) in self._database.execute("SELECT header FROM runs WHERE id = ?", (_checked(run_id),)):
                return RunHeader.model_validate(unseal(self._runs_owed.get(run_id, [header])[-1]) | {"id": run_id})
            raise InputError(f"there is no run {run_id}")

        return await self._do(read)

    async def results(self, run_id: int) -> list[Result]:
        def read() -> list[Result]:
            steps = self._values("SELECT results FROM steps WHERE run = ? ORDER BY rowid", _checked(run_id))
            return [Result.model_validate(result) for results in steps for result in results]

        return await self._do(read)

    async def step_keys(self, run_id: int) -> list[str]:
        query, arguments = "SELECT key FROM steps WHERE run = ? ORDER BY rowid", (_checked(run_id),)
        return await self._do(lambda: [key for (key,) in self._database.execute(query, arguments)])

    async def step(self, run_id: int, key: str) -> StepRecord:
        def read() -> StepRecord:
            for record in self._values("SELECT record FROM steps WHERE run = ? AND key = ?", _checked(run_id), key):
                return StepRecord.model_validate(record)
            raise InputError(f"run {run_id} has no finished step {key!r}")

        return await self._do(read)


def _checked(run_id: int) -> int:
    if not 0 < run_id <= _LARGEST_ID:
        raise InputError(f"there is no run {run_id}")
    return run_id
