"""Remembers a failure that a step showed before it was cut short, so that measuring again cannot make it a pass."""

import asyncio
import contextlib
import copy
from collections.abc import Iterator

from giteki_daemon.logbook import Logbook
from giteki_methods.case import Case
from giteki_methods.results import Result
from giteki_protocols.errors import StoreError

_LOOK_EVERY_S = 0.5


class FailureWatch:
    def __init__(self, case: Case, book: Logbook) -> None:
        self._case, self._book = case, book
        self.seen_before = book.progress.failure
        """What an earlier attempt at this step showed."""
        self.news = asyncio.Event()
        """Set whenever there may be more evidence."""

    @contextlib.contextmanager
    def looking(self) -> Iterator[None]:
        """Keeps the store up to date, because a crash gives no time to look."""
        task = asyncio.create_task(self._keep_looking())
        try:
            yield
        finally:
            task.cancel()

    async def _keep_looking(self) -> None:
        while not self.seen_before:
            await self.news.wait()
            await asyncio.sleep(_LOOK_EVERY_S)
            self.news.clear()
            with contextlib.suppress(StoreError):  # The step's own next write reports it.
                await self._look()

    async def note_cut_short(self) -> None:
        if not self.seen_before:
            try:
                await self._look()
            finally:
                if failure := self._book.progress.failure:
                    self._book.note("failure seen", text=f"{self._case.plan.key}, before it was cut short: {failure}")

    async def _look(self) -> None:
        case = self._case
        so_far = case.evidence.model_copy(update={name: copy.copy(value) for name, value in case.evidence})
        failure = await asyncio.to_thread(_failure_in, Case(case.campaign, case.plan, so_far, case.paths, case.earlier))
        if failure != self._book.progress.failure:
            await self._book.save_progress(failure=failure)


def _failure_in(case: Case) -> str:
    # A judge is written for whole evidence, and may stumble in any way over what is missing.
    with contextlib.suppress(Exception, SystemExit):
        for found in case.campaign.items[case.plan.item].assess(case):
            if isinstance(found, Result) and found.verdict == "fail":
                return found.quantity + ("" if found.value is None else f" of {found.value:.6g} {found.unit}".rstrip())
    return ""
