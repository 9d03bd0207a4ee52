"""One run, from its place in the queue until the bench is safe again."""

import asyncio
import logging
from typing import Any

from giteki_daemon.config import RADIO
from giteki_daemon.logbook import Logbook, timestamp
from giteki_daemon.preparation import Prepared
from giteki_daemon.safety import describe_unsafe
from giteki_daemon.sitting import Paused, Sitting
from giteki_daemon.workshop import Workshop
from giteki_methods.calibration import require_calibration
from giteki_methods.records import RunState
from giteki_plugins.roles.operator import Answer, Prompt
from giteki_protocols.errors import GitekiError, StoreError

log = logging.getLogger(__name__)
_LEASE_WAIT_S = 24 * 3600
_CANCEL_EVERY_S, _CANCELS = 0.5, 6
_YES_NO = {True: ("yes", "はい"), False: ("no", "いいえ")}
Outcome = tuple[RunState, str]


class Runner:
    def __init__(self, prepared: Prepared, book: Logbook, workshop: Workshop) -> None:
        self.header, self.book, self.prepared, self._workshop = book.header, book, prepared, workshop
        self.ended = asyncio.Event()
        self.pausing = False
        self._sitting: Sitting | None = None
        self._holding = False
        self._work: asyncio.Task[Outcome] | None = None
        self._abort: asyncio.Future[Outcome] = asyncio.get_running_loop().create_future()
        self._woken = asyncio.Event()

    @property
    def who(self) -> str:
        return f"run {self.header.id}"

    def abort(self, who: str, reason: str, state: RunState = "aborted") -> None:
        """Only the measuring is cancelled, so a second abort cannot cut the clean-up short."""
        if not self._abort.done():
            self._abort.set_result((state, f"{reason} by {who}"))
            self.book.note(reason, who)
            self._woken.set()
            if self._work:
                self._work.cancel()

    def pause(self, who: str) -> None:
        if not self.pausing and not self._abort.done():
            self.pausing = True
            self._woken.clear()
            self.book.note("pause asked", who)
            self._workshop.events.status_changed()

    def resume(self, who: str) -> None:
        self.pausing = False
        self.book.note("resumed", who)
        self._woken.set()
        self._workshop.events.status_changed()

    async def run(self) -> None:
        """Raises nothing, so that the queue goes on."""
        header = self.header
        try:
            while (outcome := await self._sit())[0] == "paused":
                await self._wait_while_paused()
        except Exception as error:
            outcome = self._fault(error)
        header.state, header.message, header.ended = *outcome, timestamp()
        try:
            await self.prepared.instruments[RADIO].driver.close()
            # An abort may have come just as a step was being stored.
            self.book.results = await self.book.store.results(header.id)
        except Exception as error:
            log.error("%s: %s", self.who, error)
        try:
            await self.book.save()
        except StoreError as error:
            log.error("%s: %s", self.who, error)
        log.info("%s %s", self.who, ": ".join(filter(None, [header.state, header.message])))
        self.ended.set()

    async def _wait_while_paused(self) -> None:
        if self.pausing and not self._abort.done():
            self.header.state = "paused"
            self.book.note("paused")
            self._workshop.events.status_changed()
            await self.book.save()
            await self._woken.wait()

    async def _sit(self) -> Outcome:
        if self._abort.done():
            return self._abort.result()
        self._sitting = sitting = Sitting(self.prepared, self.book, self._workshop, lambda: self.pausing)
        self._work = work = asyncio.create_task(self._measure(sitting))
        await asyncio.wait([work, self._abort], return_when=asyncio.FIRST_COMPLETED)
        for _ in range(_CANCELS):  # A plugin may swallow a cancellation, or hang in its own clean-up.
            if not work.done() and not (await asyncio.wait([work], timeout=_CANCEL_EVERY_S))[0]:
                work.cancel()
        if work.done() and not work.cancelled() and (work.result()[0] == "finished" or not self._abort.done()):
            state, message = work.result()
        else:
            state, message = self._abort.result() if self._abort.done() else ("faulted", "a plugin cancelled the run")
        if unsafe := await self._clean_up():
            state = "faulted" if state in ("finished", "paused") else state
            message = "; ".join(filter(None, [message, unsafe]))
        try:
            await sitting.note_unfinished_step()
        except StoreError as error:
            log.error("%s: %s", self.who, error)
        return state, message

    async def _measure(self, sitting: Sitting) -> Outcome:
        workshop, header = self._workshop, self.header
        try:
            await workshop.guard.require_clear()
            await workshop.leases.acquire(self, self.prepared.instruments, _LEASE_WAIT_S)
            self._holding, workshop.guard.radio_supply = True, self.prepared.supply
            workshop.prompts.on_answer = self._note_answer
            header.state, header.started = "running", header.started or timestamp()
            require_calibration(header, self.book.left_s)
            await self.book.save()
            await sitting.measure()
        except Paused:
            return "paused", ""
        except asyncio.CancelledError:
            raise
        except BaseException as error:  # Even a plugin's `sys.exit()` must not end the daemon.
            return self._fault(error)
        return "finished", ""

    def _note_answer(self, prompt: Prompt, answer: Answer, who: str) -> None:
        said, said_ja = _YES_NO[answer] if isinstance(answer, bool) else (answer, answer)
        self.book.note("answered", who, f"{prompt.text} {said}", f"{prompt.text_ja or prompt.text} {said_ja}")

    def _fault(self, error: BaseException) -> Outcome:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        where = f"{self._step}: " if self._step else ""
        if isinstance(error, GitekiError):
            return "faulted", f"{where}{error}"
        log.error("%s met a bug", self.who, exc_info=error)
        return "faulted", f"{where}a procedure or driver has a bug: {type(error).__name__}: {error}"

    async def _clean_up(self) -> str:
        """Says what could not be made safe."""
        if not self._holding:
            return ""
        workshop, instruments = self._workshop, self.prepared.instruments
        try:
            return describe_unsafe(await workshop.guard.make_safe(instruments.values()))
        finally:
            self._holding, workshop.prompts.on_answer = False, None
            workshop.leases.release(self, instruments)

    @property
    def _step(self) -> str | None:
        return self._sitting.current.key if self._sitting and self._sitting.current else None

    def status(self) -> dict[str, Any]:
        header = self.header
        return {
            **header.model_dump(include={"id", "state", "standard", "simulated", "operator", "bench_time_s"}),
            "equipment": header.equipment["name"],
            "pausing": self.pausing and header.state != "paused",
            "step": self._step,
            "attempt": self._sitting.attempt if self._sitting else 1,
            "steps_done": len(self.book.done),
            "steps": len(header.plan),
            "left_s": self.book.left_s,
        }
