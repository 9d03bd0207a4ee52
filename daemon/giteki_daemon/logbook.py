"""Everything that one run writes down, in an order that a crash cannot spoil."""

import copy
import datetime
import logging
import time
from dataclasses import dataclass, field
from typing import Any

from giteki_daemon.store import Progress, Store
from giteki_methods.records import JournalEntry, RunHeader, StepPlan, StepRecord
from giteki_methods.results import Result

log = logging.getLogger(__name__)
_CLOCK_DRIFT_S = 60.0


def timestamp() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


def _clock_zero_s() -> float:
    """When the monotonic clock read zero. A restart or a sleep of the computer moves it."""
    return time.time() - time.monotonic()


@dataclass
class Logbook:
    store: Store
    header: RunHeader
    progress: Progress = field(default_factory=Progress)
    results: list[Result] = field(default_factory=list)
    done: set[str] = field(default_factory=set)
    left_s: float = field(init=False)
    _saved_entries: int = 0

    def __post_init__(self) -> None:
        self.left_s = sum(step.estimate_s for step in self.remaining())

    @classmethod
    async def read(cls, store: Store, run_id: int) -> "Logbook":
        header, progress = await store.header(run_id), await store.progress(run_id)
        header.bench_time_s = max(header.bench_time_s, progress.bench_time_s)
        return cls(store, header, progress, await store.results(run_id), set(await store.step_keys(run_id)))

    def drop_stale_checkpoint(self) -> None:
        """Its times cannot show how long the gap was, once the clock that gave them has started afresh."""
        if self.progress.checkpoint and abs(self.progress.clock_zero_s - _clock_zero_s()) > _CLOCK_DRIFT_S:
            self.progress.checkpoint = None
            self.note("begun again", text=f"{self.progress.step}: the computer has restarted, or its clock was set")

    def begin(self, key: str) -> None:
        if self.progress.step != key:
            self.progress = Progress(bench_time_s=self.header.bench_time_s, step=key)

    def remaining(self) -> list[StepPlan]:
        return [step for step in self.header.plan if step.key not in self.done]

    def note(self, event: str, who: str = "", text: str = "", text_ja: str = "") -> None:
        self.header.journal.append(JournalEntry(time=timestamp(), event=event, who=who, text=text, text_ja=text_ja))
        log.info("run %s: %s", self.header.id or "(new)", ", ".join(filter(None, [event, who, text])))

    async def save(self) -> None:
        self._saved_entries = len(self.header.journal)
        self.header.id = await self.store.save_header(self.header, self.results)

    async def save_progress(self, **changes: Any) -> None:
        changes["bench_time_s"] = self.header.bench_time_s
        if "checkpoint" in changes:
            changes["clock_zero_s"] = _clock_zero_s()
        self.progress = self.progress.model_copy(update=copy.deepcopy(changes))
        await self.store.save_progress(self.header.id, self.progress)
        await self._save_journal()

    async def save_step(self, record: StepRecord) -> None:
        """What the operator answered is stored before the step that rests on it."""
        await self._save_journal()
        progress = Progress(bench_time_s=self.header.bench_time_s)
        await self.store.save_step(self.header.id, record, progress)
        self.progress = progress
        self.done.add(record.plan.key)
        self.results += record.results
        self.left_s = max(0.0, self.left_s - record.plan.estimate_s)

    async def _save_journal(self) -> None:
        if len(self.header.journal) != self._saved_entries:
            await self.save()
