"""One unbroken stretch of measuring. A pause or a crash ends it, and the next one assumes nothing about the bench."""

import asyncio
import contextlib
import copy
import dataclasses
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any

from giteki_daemon.changes import identify_again, require_same_instruments
from giteki_daemon.config import RADIO
from giteki_daemon.logbook import Logbook
from giteki_daemon.preparation import Prepared
from giteki_daemon.room import read_room, require_normal
from giteki_daemon.safety import describe_unsafe, make_safe
from giteki_daemon.workshop import Workshop
from giteki_methods.case import Case
from giteki_methods.judging import EXEMPT, NOT_RUN, judge_step
from giteki_methods.records import Evidence, StepPlan
from giteki_methods.results import Invalid, Result
from giteki_methods.rig import Rig
from giteki_methods.step import Step
from giteki_plugins.roles.radio import Radio
from giteki_plugins.roles.supply import Supply
from giteki_protocols.errors import BenchError, InstrumentError, LinkError, StoreError
from giteki_protocols.files.losses import OutsideTable

_WAITS_S = (2.0, 15.0, 60.0)
"""Before each further attempt at a step, so that an instrument has time to restart."""
_LOOK_EVERY_S = 0.5


class Paused(BaseException):
    """Not an `Exception`, so that no procedure catches it by mistake."""


class Sitting:
    def __init__(self, prepared: Prepared, book: Logbook, workshop: Workshop, pausing: Callable[[], bool]) -> None:
        self._prepared, self._book, self._workshop, self._pausing = prepared, book, workshop, pausing
        self._instruments = prepared.instruments
        self.current: StepPlan | None = None
        self.attempt = 1
        self._rig: Rig
        self._zero_s: float | None = None
        """The bench clock's reading at which the run would have begun, had it never stopped."""
        self._news = asyncio.Event()
        self._unfinished: Step | None = None

    async def measure(self) -> None:
        """Every step that remains. Raises `Paused` at a safe point."""
        await self._pause_point()
        await self._persist("setting up", self._set_up)
        for plan in self._book.remaining():
            await self._pause_point()
            self.current = plan
            await self._persist(plan.key, partial(self._perform, plan))
        self.current = None

    async def _pause_point(self) -> None:
        if (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError  # A plugin swallowed the abort.
        if self._pausing():
            raise Paused

    async def _persist(self, what: str, work: Callable[[], Awaitable[None]]) -> None:
        """Only a fault of the bench earns another attempt. A verdict never does."""
        for self.attempt, wait_s in enumerate([*_WAITS_S, None], 1):
            self._workshop.events.status_changed()
            try:
                if self.attempt > 1:
                    await self._reconnect()
                await work()
                return
            except (LinkError, InstrumentError) as fault:
                self._book.note("fault", text=f"{what}, attempt {self.attempt} of {len(_WAITS_S) + 1}: {fault}")
                if wait_s is None:
                    raise BenchError(f"{fault} (tried {self.attempt} times)") from None
            await self._stand_down()
            await self.note_unfinished_step()
            await self._book.save()
            await self._pause_point()
            with contextlib.suppress(LinkError):  # If the clock is at fault, the next attempt says so.
                await self._workshop.bench.clock.sleep(wait_s)

    async def _stand_down(self) -> None:
        """Everything off, but for a climate that is being held and a supply that only a person can switch."""
        guard, supply = self._workshop.guard, self._instruments[self._prepared.supply]
        names = self._passing(self._instruments) + ([supply.name] if supply.link else [])
        failures = await guard.make_safe((self._instruments[name] for name in names), hazards_only=True)
        if RADIO in failures and not supply.link:
            await guard.make_safe([self._instruments[RADIO], supply])
        if hasattr(self, "_rig"):
            self._rig.doubt_instruments()
            if supply.link or RADIO in failures:
                self._rig.voltage_v = None

    def _passing(self, names: Iterable[str]) -> list[str]:
        """Those that are made safe after each step."""
        return [name for name in names if not getattr(self._instruments[name].driver, "holds_between_steps", False)]

    async def _reconnect(self) -> None:
        await identify_again(self._instruments.values())
        for instrument in self._instruments.values():
            if not instrument.online:
                raise LinkError(f"instrument {instrument.name} is unreachable: {instrument.problem}")
        require_same_instruments(self._book.header, self._instruments)
        if hasattr(self, "_rig"):
            self._rig = dataclasses.replace(self._rig, **self._drivers())
            supply = self._instruments[self._prepared.supply]
            await self._require_safe(self._passing(self._instruments) + ([supply.name] if supply.link else []))

    def _drivers(self) -> dict[str, Any]:
        """Identifying an instrument may give it a new driver."""
        radio, supply = self._instruments[RADIO].driver, self._instruments[self._prepared.supply].driver
        assert isinstance(radio, Radio) and isinstance(supply, Supply)
        return {"fittings": self._workshop.bench.fittings(), "radio": radio, "supply": supply}

    async def _set_up(self) -> None:
        bench, header = self._workshop.bench, self._book.header
        for instrument in self._instruments.values():
            await instrument.connect()
            if not instrument.online:
                raise LinkError(f"instrument {instrument.name} is unreachable: {instrument.problem}")
            async with instrument.transaction() as driver:  # Waits for any call that was under way.
                driver.forget()
        require_same_instruments(header, self._instruments)
        await self._require_safe(self._instruments)
        if self._zero_s is None:
            self._zero_s = await bench.clock.now_s() - header.bench_time_s
        room, resumed = await read_room(bench), bool(self._book.done or self._book.progress.checkpoint)
        if resumed:
            self._book.note("room", text=f"{room['temperature_celsius']:g} °C, {room['humidity_percent']:g} %RH")
        else:
            header.room = room
        await self._book.save()
        require_normal(room)
        earlier = any(entry.event == "resumed" for entry in header.journal)
        self._rig = Rig(
            **self._drivers(),
            equipment=self._prepared.campaign.equipment,
            clock=bench.clock,
            operator=self._workshop.prompts,
            publish=self._publish,
            checkpoint=self._checkpoint,
            pause_point=self._pause_point,
            supply_name=self._prepared.supply,
            handled=earlier and any(header.paths[step.path].manual for step in header.plan if step.path),
        )

    async def _perform(self, plan: StepPlan) -> None:
        book, campaign, rig = self._book, self._prepared.campaign, self._rig
        records = [await book.store.step(book.header.id, key) for key in plan.after]
        earlier = [Case(campaign, record.plan, record.evidence, book.header.paths) for record in records]
        step = Step(campaign, plan, Evidence(), book.header.paths, earlier, rig=rig)
        rig.restored, failed_before = copy.deepcopy(book.progress.checkpoint), book.progress.failure
        started_s = await self._tell_time()
        try:
            if plan.part not in (EXEMPT, NOT_RUN):
                await self._gather(step, failed_before)
            took_s = await self._tell_time() - started_s
            record = await asyncio.to_thread(judge_step, step, took_s, book.header.uncertainty)
        except BaseException:
            self._unfinished = None if failed_before else step
            raise
        if failed_before and not _failures(record.results):
            step.evidence.invalid = (
                f"an attempt that was cut short showed a failure, which did not recur: {failed_before}"
            )
            record = await asyncio.to_thread(judge_step, step, took_s, book.header.uncertainty)
        await book.save_step(record)
        self._publish("results", {"step": plan.key, "results": record.results})

    async def _gather(self, step: Step, failed_before: str) -> None:
        links = {name: each.link for name, each in self._instruments.items() if each.link}
        breaks = {name: getattr(link, "breaks", 0) for name, link in links.items()}
        self._news.clear()
        looking = asyncio.create_task(self._keep_looking(step, failed_before))
        try:
            await step.prepare()
            await self._prepared.campaign.items[step.plan.item].perform(step)
        except (Invalid, OutsideTable) as doubt:
            step.evidence.invalid = str(doubt)
            self._rig.memory.clear()
        finally:
            looking.cancel()
        used = [name for names in step.plan.instruments.values() for name in names]
        await self._require_safe(self._passing([RADIO, *used]))
        if self._prepared.supply in links:
            await self._rig.confirm_power()
        for name, link in links.items():
            # The radio's port may well go away whenever its power does.
            if name != RADIO and getattr(link, "breaks", 0) != breaks[name]:
                raise LinkError(f"the link to {name} broke during the step, so it may have restarted")

    async def _keep_looking(self, step: Step, failed_before: str) -> None:
        """Keeps the store told whether the evidence so far shows a failure, so that a crash cannot hide one."""
        while not failed_before:
            await self._news.wait()
            await asyncio.sleep(_LOOK_EVERY_S)
            self._news.clear()
            with contextlib.suppress(StoreError):  # The step's own next write reports it.
                await self._look_at(step)

    async def _look_at(self, step: Step) -> None:
        evidence = step.evidence
        so_far = evidence.model_copy(update={name: copy.copy(value) for name, value in evidence})
        case = Case(step.campaign, step.plan, so_far, step.paths, step.earlier)
        if (failure := await asyncio.to_thread(_failure_so_far, case)) != self._book.progress.failure:
            await self._book.save_progress(failure=failure)

    async def note_unfinished_step(self) -> None:
        """Once the bench is safe: write down whether the step that was cut short had shown a failure."""
        if step := self._unfinished:
            await self._look_at(step)
            self._unfinished = None
            if failure := self._book.progress.failure:
                self._book.note("failure seen", text=f"{step.plan.key}, before it was cut short: {failure}")
            await self._book.save_progress()

    async def _checkpoint(self, data: dict[str, Any]) -> None:
        await self._tell_time()
        await self._book.save_progress(checkpoint=data)

    async def _tell_time(self) -> float:
        self._book.header.bench_time_s = await self._workshop.bench.clock.now_s() - (self._zero_s or 0.0)
        return self._book.header.bench_time_s

    async def _require_safe(self, names: Iterable[str]) -> None:
        if failures := await make_safe(self._instruments[name] for name in names):
            raise InstrumentError(describe_unsafe(failures))

    def _publish(self, topic: str, payload: dict[str, Any]) -> None:
        self._news.set()
        self._workshop.events.publish(topic, {"run": self._book.header.id, **payload})


def _failures(findings: Iterable[object]) -> list[Result]:
    return [each for each in findings if isinstance(each, Result) and each.verdict == "fail"]


def _failure_so_far(case: Case) -> str:
    # A judge is written for whole evidence, and may stumble in any way over what is missing.
    with contextlib.suppress(Exception):
        for finding in case.campaign.items[case.plan.item].judge(case):
            for failed in _failures([finding]):
                return failed.quantity + (
                    "" if failed.value is None else f" of {failed.value:.6g} {failed.unit}".rstrip()
                )
    return ""
