"""One run, from its first step until the bench is safe again."""

import asyncio
import datetime
import logging
from dataclasses import dataclass
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import RADIO
from giteki_daemon.events import Events
from giteki_daemon.leases import Leases
from giteki_daemon.preparation import Prepared
from giteki_daemon.prompts import Prompts
from giteki_daemon.room import read_room, require_normal
from giteki_daemon.safety import describe_unsafe, make_safe
from giteki_daemon.store import Store
from giteki_methods.case import Case
from giteki_methods.judging import EXEMPT, NOT_RUN, judge_step
from giteki_methods.records import Evidence, JournalEntry, RunState, StepPlan
from giteki_methods.results import Invalid, Result
from giteki_methods.rig import Rig
from giteki_methods.step import Step
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.radio import Radio
from giteki_plugins.roles.supply import Supply
from giteki_protocols.errors import BenchError, GitekiError, LinkError
from giteki_protocols.files.losses import OutsideTable

log = logging.getLogger(__name__)
_LEASE_WAIT_S = 24 * 3600


@dataclass
class Workshop:
    """The parts of the daemon that runs use."""

    bench: Bench
    store: Store
    leases: Leases
    prompts: Prompts
    events: Events


def timestamp() -> str:
    return datetime.datetime.now().astimezone().isoformat(timespec="seconds")


class Runner:
    def __init__(self, prepared: Prepared, workshop: Workshop) -> None:
        self.header, self._prepared, self._workshop = prepared.header, prepared, workshop
        self.results: list[Result] = []
        self.ended = asyncio.Event()
        self._done: set[str] = set()
        self._current: StepPlan | None = None
        self._work: asyncio.Task[None] | None = None
        self._abort_reason = ""

    @property
    def who(self) -> str:
        return f"run {self.header.id}"

    def note(self, event: str, who: str = "", text: str = "") -> None:
        self.header.journal.append(JournalEntry(time=timestamp(), event=event, who=who, text=text))

    def abort(self, who: str, reason: str) -> None:
        """Only the measuring is cancelled, so a second abort cannot cut the clean-up short."""
        if not self._abort_reason:
            self._abort_reason = f"{reason} by {who}"
            self.note(reason, who)
            if self._work:
                self._work.cancel()

    async def run(self) -> None:
        try:
            self.header.state, self.header.message = await self._outcome()
            await self._clean_up()
            self.header.ended = timestamp()
            await self._workshop.store.save_header(self.header, self.results)
        except GitekiError as error:
            log.error("%s: %s", self.who, error)
        finally:
            self.ended.set()

    async def _outcome(self) -> tuple[RunState, str]:
        if self._abort_reason:
            return "aborted", self._abort_reason
        self._work = asyncio.create_task(self._measure_all())
        await asyncio.wait([self._work])
        if self._work.cancelled():
            return "aborted", self._abort_reason
        error = self._work.exception()
        if error is None:
            return "finished", ""
        where = f"{self._current.key}: " if self._current else ""
        if isinstance(error, GitekiError):
            if isinstance(error, LinkError):
                self._doubt_links(str(error))
            return "faulted", f"{where}{error}"
        log.error("%s met a bug", self.who, exc_info=error)
        return "faulted", f"{where}a procedure or driver has a bug: {type(error).__name__}: {error}"

    def _doubt_links(self, problem: str) -> None:
        for instrument in self._prepared.instruments.values():
            if instrument.link and instrument.link.address in problem:
                instrument.mark_lost(problem)

    async def _clean_up(self) -> None:
        workshop, instruments = self._workshop, self._prepared.instruments
        if held := workshop.leases.held_by(self):
            if failures := await make_safe(instruments.values()):
                self.header.state = "faulted" if self.header.state == "finished" else self.header.state
                self.header.message = "; ".join(filter(None, [self.header.message, describe_unsafe(failures)]))
            workshop.prompts.on_answer = None
            workshop.leases.release(self, held)
        await instruments[RADIO].driver.close()

    async def _measure_all(self) -> None:
        workshop, instruments, header = self._workshop, self._prepared.instruments, self.header
        bench = workshop.bench
        await workshop.leases.acquire(self, instruments, _LEASE_WAIT_S)
        workshop.prompts.on_answer = lambda prompt, answer, who: self.note("answered", who, f"{prompt.text} {answer}")
        header.state, header.started = "running", timestamp()
        await workshop.store.save_header(header, self.results)
        for instrument in instruments.values():
            async with instrument.transaction() as driver:  # Waits for any call that was under way.
                driver.forget()
        await self._require_safe(list(instruments))
        started_s = await bench.clock.now_s()
        header.room = await read_room(bench)
        require_normal(header.room)
        radio, supply = instruments[RADIO].driver, instruments[self._prepared.supply].driver
        assert isinstance(radio, Radio) and isinstance(supply, Supply)
        equipment = self._prepared.campaign.equipment
        rig = Rig(bench.fittings(), equipment, bench.clock, workshop.prompts, radio, supply, self._publish)
        for plan in header.plan:
            self._current = plan
            workshop.events.status_changed()
            await self._perform(plan, rig)
            header.bench_time_s = await bench.clock.now_s() - started_s
        self._current = None

    async def _perform(self, plan: StepPlan, rig: Rig) -> None:
        campaign, store, paths = self._prepared.campaign, self._workshop.store, self.header.paths
        records = [await store.step(self.header.id, key) for key in plan.after]
        earlier = [Case(campaign, record.plan, record.evidence, paths) for record in records]
        step = Step(campaign, plan, Evidence(), paths, earlier, rig=rig)
        started_s = await rig.clock.now_s()
        if plan.part not in (EXEMPT, NOT_RUN):
            try:
                await step.prepare()
                await campaign.items[plan.item].measure(step)
            except (Invalid, OutsideTable) as doubt:
                step.evidence.invalid = str(doubt)
            used = {name for names in plan.instruments.values() for name in names}
            await self._require_safe(
                [RADIO, *(n for n in used if not rig.fittings.instrument(Role, n).holds_between_steps)]
            )
        record = await asyncio.to_thread(judge_step, step, await rig.clock.now_s() - started_s)
        await store.save_step(self.header.id, record)
        self._done.add(plan.key)
        self.results += record.results
        self._publish("results", {"step": plan.key, "results": record.results})

    async def _require_safe(self, names: list[str]) -> None:
        if failures := await make_safe(self._prepared.instruments[name] for name in names):
            raise BenchError(describe_unsafe(failures))

    def _publish(self, topic: str, payload: dict[str, Any]) -> None:
        self._workshop.events.publish(topic, {"run": self.header.id, **payload})

    def status(self) -> dict[str, Any]:
        header = self.header
        return {
            **header.model_dump(include={"id", "state", "standard", "simulated", "operator", "bench_time_s"}),
            "equipment": header.equipment["name"],
            "step": self._current.key if self._current else None,
            "steps_done": len(self._done),
            "steps": len(header.plan),
            "left_s": sum(step.estimate_s for step in header.plan if step.key not in self._done),
        }
