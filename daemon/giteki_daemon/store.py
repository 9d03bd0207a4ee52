"""Runs and their evidence in SQLite. All its work is done on one thread, off the event loop."""

import asyncio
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
from giteki_protocols.errors import InputError

Value = TypeVar("Value")
_PROGRESS = "progress"
_LARGEST_ID = 2**63 - 1


class Progress(BaseModel):
    """What a run must remember besides its finished steps. All but the time belongs to the next step."""

    bench_time_s: float = 0.0
    checkpoint: dict[str, Any] | None = None
    failure: str = ""
    """What the evidence showed when the step was last cut short, if that was a failure."""


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._lock = FileLock(folder / "giteki.lock", thread_local=False)
        self._thread = ThreadPoolExecutor(1, "store")
        self._database: sqlite3.Connection
        self._unsaved: dict[int, tuple[bytes, bytes]] = {}
        """Headers that the disk would not take. Clients must still learn how their runs ended."""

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
                await self._do(self._database.close)
        finally:
            self._lock.release(force=True)
            self._thread.shutdown(wait=False)

    async def save_header(self, header: RunHeader, results: list[Result]) -> int:
        """A header with no id gets the next one."""
        listing = header.model_dump(include={"state", "standard", "simulated", "started", "ended", "operator"})
        listing |= {"equipment": header.equipment["name"], "verdict": run_verdict(header, results)}
        snapshot = header.model_copy(update={"journal": list(header.journal)})

        def save() -> int:
            row = (seal(listing), seal(snapshot))
            if snapshot.id:
                self._unsaved[snapshot.id] = row
            with self._database:
                saved = self._database.execute("REPLACE INTO runs VALUES (?, ?, ?)", (snapshot.id or None, *row))
            self._unsaved.pop(snapshot.id, None)
            return saved.lastrowid or 0

        return await self._do(save)

    async def save_step(self, run_id: int, record: StepRecord, progress: Progress | None = None) -> None:
        """In one transaction. A step cannot be stored twice."""

        def save() -> None:
            with self._database:
                row = (run_id, record.plan.key, seal(record.results), seal(record))
                self._database.execute("INSERT INTO steps VALUES (?, ?, ?, ?)", row)
                if progress:
                    self._write_note(_PROGRESS, str(run_id), seal(progress))

        await self._do(save)

    async def save_progress(self, run_id: int, progress: Progress) -> None:
        await self.save_note(_PROGRESS, str(run_id), progress)

    async def progress(self, run_id: int) -> Progress:
        found = await self._values("SELECT value FROM notes WHERE topic = ? AND key = ?", _PROGRESS, str(run_id))
        return Progress.model_validate(found[0]) if found else Progress()

    async def save_note(self, topic: str, key: str, value: Any) -> None:
        """Something small that must outlive the process. None removes it."""
        sealed = None if value is None else seal(value)

        def save() -> None:
            with self._database:
                self._write_note(topic, key, sealed)

        await self._do(save)

    def _write_note(self, topic: str, key: str, sealed: bytes | None) -> None:
        if sealed:
            self._database.execute("REPLACE INTO notes VALUES (?, ?, ?)", (topic, key, sealed))
        else:
            self._database.execute("DELETE FROM notes WHERE topic = ? AND key = ?", (topic, key))

    async def notes(self, topic: str) -> list[Any]:
        return await self._values("SELECT value FROM notes WHERE topic = ? ORDER BY rowid", topic)

    async def _values(self, query: str, *arguments: object) -> list[Any]:
        return await self._do(lambda: [unseal(value) for (value,) in self._database.execute(query, arguments)])

    async def list_runs(self, limit: int = -1) -> list[dict[str, Any]]:
        def read() -> list[dict[str, Any]]:
            rows = self._database.execute("SELECT id, listing FROM runs ORDER BY id DESC LIMIT ?", (limit,))
            return [{"id": key, **unseal(self._unsaved.get(key, [listing])[0])} for key, listing in rows]

        return await self._do(read)

    async def header(self, run_id: int) -> RunHeader:
        def read() -> RunHeader:
            for (header,) in self._database.execute("SELECT header FROM runs WHERE id = ?", (_checked(run_id),)):
                return RunHeader.model_validate(unseal(self._unsaved.get(run_id, [header])[-1]) | {"id": run_id})
            raise InputError(f"there is no run {run_id}")

        return await self._do(read)

    async def results(self, run_id: int) -> list[Result]:
        steps = await self._values("SELECT results FROM steps WHERE run = ? ORDER BY rowid", _checked(run_id))
        return [Result.model_validate(result) for results in steps for result in results]

    async def step_keys(self, run_id: int) -> list[str]:
        query, arguments = "SELECT key FROM steps WHERE run = ? ORDER BY rowid", (_checked(run_id),)
        return await self._do(lambda: [key for (key,) in self._database.execute(query, arguments)])

    async def step(self, run_id: int, key: str) -> StepRecord:
        for record in await self._values("SELECT record FROM steps WHERE run = ? AND key = ?", _checked(run_id), key):
            return StepRecord.model_validate(record)
        raise InputError(f"run {run_id} has no finished step {key!r}")


def _checked(run_id: int) -> int:
    if not 0 < run_id <= _LARGEST_ID:
        raise InputError(f"there is no run {run_id}")
    return run_id
