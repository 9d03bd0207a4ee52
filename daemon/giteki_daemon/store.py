"""Runs and their evidence in SQLite. All its work is done on one thread, off the event loop."""

import asyncio
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from giteki_methods.records import RunHeader, StepRecord, run_verdict
from giteki_methods.results import Result
from giteki_protocols import rpc
from giteki_protocols.errors import InputError, StoreError

STORE_FORMAT = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (id INTEGER PRIMARY KEY AUTOINCREMENT, listing BLOB NOT NULL, header BLOB NOT NULL);
CREATE TABLE steps (
    run INTEGER NOT NULL REFERENCES runs, key TEXT NOT NULL, results BLOB NOT NULL, record BLOB NOT NULL,
    UNIQUE (run, key)
);
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""
Value = TypeVar("Value")


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "giteki.sqlite"
        self._thread = ThreadPoolExecutor(1, "store")
        self._database: sqlite3.Connection

    async def _do(self, work: Callable[[], Value]) -> Value:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"{self.path}: {error}") from None

    async def open(self) -> None:
        await self._do(self._open)

    def _open(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._database = sqlite3.connect(self.path)
        (found,) = self._database.execute("PRAGMA user_version").fetchone()
        if found > STORE_FORMAT:
            raise StoreError(f"{self.path}: written in format {found} by a newer Giteki; this one reads {STORE_FORMAT}")
        self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
        if found == 0:
            self._database.executescript(_SCHEMA)

    async def close(self) -> None:
        if hasattr(self, "_database"):
            await self._do(self._database.close)
        self._thread.shutdown(wait=False)

    async def save_header(self, header: RunHeader, results: list[Result]) -> int:
        """A header with no id gets the next one."""
        listing = header.model_dump(include={"state", "standard", "simulated", "started", "ended", "operator"})
        listing |= {"equipment": header.equipment["name"], "verdict": run_verdict(header, results)}
        row = (header.id or None, rpc.pack(listing), rpc.pack(header))

        def save() -> int:
            with self._database:
                return self._database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?)", row).lastrowid or 0

        return await self._do(save)

    async def save_step(self, run_id: int, record: StepRecord) -> None:
        def save() -> None:
            with self._database:
                row = (run_id, record.plan.key, rpc.pack(record.results), rpc.pack(record))
                self._database.execute("INSERT INTO steps VALUES (?, ?, ?, ?)", row)

        await self._do(save)

    async def _select(self, query: str, *arguments: object) -> list[Any]:
        return await self._do(lambda: self._database.execute(query, arguments).fetchall())

    async def list_runs(self, limit: int) -> list[dict[str, Any]]:
        rows = await self._select("SELECT id, listing FROM runs ORDER BY id DESC LIMIT ?", limit)
        return [{"id": run_id, **rpc.unpack(listing)} for run_id, listing in rows]

    async def header(self, run_id: int) -> RunHeader:
        for (header,) in await self._select("SELECT header FROM runs WHERE id = ?", run_id):
            return RunHeader.model_validate(rpc.unpack(header) | {"id": run_id})
        raise InputError(f"there is no run {run_id}")

    async def results(self, run_id: int) -> list[Result]:
        rows = await self._select("SELECT results FROM steps WHERE run = ? ORDER BY rowid", run_id)
        return [Result.model_validate(result) for (results,) in rows for result in rpc.unpack(results)]

    async def step_keys(self, run_id: int) -> list[str]:
        return [key for (key,) in await self._select("SELECT key FROM steps WHERE run = ? ORDER BY rowid", run_id)]

    async def step(self, run_id: int, key: str) -> StepRecord:
        for (record,) in await self._select("SELECT record FROM steps WHERE run = ? AND key = ?", run_id, key):
            return StepRecord.model_validate(rpc.unpack(record))
        raise InputError(f"run {run_id} has no finished step {key!r}")
