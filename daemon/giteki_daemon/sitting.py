"""One unbroken stretch of measuring. A pause or a crash ends it, and the next one assumes nothing about the bench."""

import asyncio
import contextlib
import copy
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any

from giteki_daemon.changes import identify_again, require_same_instruments
from giteki_daemon.config import RADIO
from giteki_daemon.failures import FailureWatch
from giteki_daemon.instrument import Instrument
from giteki_daemon.logbook import Logbook
from giteki_daemon.preparation import Prepared
from giteki_daemon.room import read_room, require_dry, require_normal
from giteki_daemon.safety import describe_unsafe, make_safe
from giteki_daemon.workshop import Workshop
from giteki_methods.case import Case
from giteki_methods.judging import EXEMPT, NOT_RUN, judge_step
from giteki_methods.records import Evidence, StepPlan
from giteki_methods.results import Invalid
from giteki_methods.rig import Rig, together
from giteki_methods.step import Step
from giteki_plugins.roles.chamber import Chamber
from giteki_plugins.roles.radio import Mode, Radio
from giteki_plugins.roles.supply import Supply
from giteki_protocols.errors import BenchError, InstrumentError, LinkError
from giteki_protocols.files.losses import OutsideTable

WAITS_S = (2.0, 15.0, 60.0)
"""Before each further attempt at a step, so that an instrument has time to restart."""


class Paused(BaseException):
    """Not an `Exception`, so that no procedure catches it by mistake."""


class Sitting:
    def __init__(self, prepared: Prepared, book: Logbook, workshop: Workshop, pausing: Callable[[], bool]) -> None:
        self._prepared, self._book, self._workshop, self._pausing = prepared, book, workshop, pausing
        self._instruments, self._supply = prepared.instruments, prepared.instruments[prepared.supply]
        self.current: StepPlan | None = None
        self.attempt = 1
        self._rig: Rig | None = None
        self._zero_s: float | None = None
        """The bench clock's reading at which the run would have begun, had it never stopped."""
        self._breaks: dict[str, int] = {}
        self._watch: FailureWatch | None = None
        """On the step that is begun, until it is stored."""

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
        _honour_abort()
        if self._pausing():
            raise Paused

    async def _persist(self, what: str, work: Callable[[], Awaitable[None]]) -> None:
        """Only a fault of the bench earns another attempt. A verdict never does."""
        for self.attempt, wait_s in enumerate([*WAITS_S, None], 1):
            self._workshop.events.status_changed()
            try:
                if self.attempt > 1:
                    await self._reconnect()
                await work()
                return
            except (LinkError, InstrumentError) as fault:
                _honour_abort()
                self._book.note("fault", text=f"{what}, attempt {self.attempt} of {len(WAITS_S) + 1}: {fault}")
                if wait_s is None:
                    raise BenchError(f"{fault} (tried {self.attempt} times)") from None
            await self._stand_down()
            await self.note_unfinished_step()
            await self._book.save()
            await self._pause_point()
            with contextlib.suppress(LinkError):  # If the clock is at fault, the next attempt says so.
                await self._workshop.bench.clock.sleep(wait_s)

    async def _stand_down(self) -> dict[str, str]:
        """Everything off, but for a climate that is being held and a supply that only a person can switch."""
        guard, supply = self._workshop.guard, self._supply
        if self._rig:
            self._rig.doubt_instruments()
        named = self._passing(self._instruments) + ([supply] if supply.link else [])
        failures = await guard.make_safe(named, hazards_only=True)
        if RADIO in failures and not supply.link:
            del failures[RADIO]
            failures |= await guard.make_safe([self._instruments[RADIO], supply])
        if self._rig and not supply.hazard:
            self._rig.voltage_v = None
        return failures

    def _passing(self, names: Iterable[str]) -> list[Instrument]:
        """Those that are made safe after each step."""
        named = (self._instruments[name] for name in names)
        return [each for each in named if not getattr(each.driver, "holds_between_steps", False)]

    async def _reconnect(self) -> None:
        await identify_again(self._instruments.values())
        self._require_same_instruments()
        if self._rig:
            _require_safe(await self._stand_down())

    def _require_same_instruments(self) -> None:
        for instrument in self._instruments.values():
            if not instrument.online:
                raise LinkError(f"instrument {instrument.name} is unreachable: {instrument.problem}")
        require_same_instruments(self._book.header, self._instruments)

    async def _set_up(self) -> None:
        bench, header = self._workshop.bench, self._book.header
        await together(*map(_take_over, self._instruments.values()))
        self._require_same_instruments()
        _require_safe(await self._workshop.guard.make_safe(self._instruments.values(), hazards_only=True))
        if self._zero_s is None:
            self._zero_s = await bench.clock.now_s() - header.bench_time_s
        room = await read_room(bench)
        if self._book.done or self._book.progress.checkpoint:
            self._book.note("room", text=f"{room['temperature_celsius']:g} °C, {room['humidity_percent']:g} %RH")
        else:
            header.room = room
        await self._book.save()
        require_normal(room)
        first = next((step for step in self._book.remaining() if step.instruments), None)
        if first and Chamber.role not in first.instruments:
            await require_dry(bench)
        resumed = any(entry.event == "resumed" for entry in header.journal)
        radio, supply = self._instruments[RADIO].driver, self._supply.driver
        assert isinstance(radio, Radio) and isinstance(supply, Supply)
        self._require_same_instruments()  # The fittings leave out any that was lost while the operator was asked.
        self._breaks = self._count_breaks()
        self._rig = Rig(
            fittings=bench.fittings(),
            radio=radio,
            supply=supply,
            equipment=self._prepared.campaign.equipment,
            clock=bench.clock,
            operator=self._workshop.prompts,
            publish=self._publish,
            checkpoint=self._checkpoint,
            pause_point=self._pause_point,
            supply_name=self._supply.name,
            supply_by_hand=not self._supply.link,
            handled=resumed and any(header.paths[step.path].manual for step in header.plan if step.path),
        )

    async def _perform(self, plan: StepPlan) -> None:
        book, campaign, rig = self._book, self._prepared.campaign, self._rig
        assert rig is not None
        book.begin(plan.key)
        records = [await book.store.step(book.header.id, key) for key in plan.after]
        earlier = [Case(campaign, record.plan, record.evidence, book.header.paths) for record in records]
        step = Step(campaign, plan, Evidence(), book.header.paths, earlier, rig=rig)
        rig.restored = copy.deepcopy(book.progress.checkpoint)
        started_s = await self._tell_time()
        self._watch = watch = FailureWatch(step, book)
        with watch.looking():
            if plan.part not in (EXEMPT, NOT_RUN):
                await self._measure(step)
                watch.news.set()
                await self._confirm_bench(step)
            took_s = await self._tell_time() - started_s
        record = await asyncio.to_thread(judge_step, step, took_s, book.header.uncertainty)
        if watch.seen_before and not any(result.verdict == "fail" for result in record.results):
            cause = f"an attempt that was cut short showed a failure, which did not recur: {watch.seen_before}"
            step.evidence.invalid = cause
            record = await asyncio.to_thread(judge_step, step, took_s, book.header.uncertainty)
        _honour_abort()
        await book.save_step(record)
        self._watch = None
        self._publish("results", {"step": plan.key, "results": record.results})

    async def _measure(self, step: Step) -> None:
        if self._breaks != (breaks := self._count_breaks()):
            self._breaks = breaks
            step.rig.doubt_instruments()
        try:
            await step.prepare()
            await self._prepared.campaign.items[step.plan.item].perform(step)
        except (Invalid, OutsideTable) as doubt:
            step.evidence.invalid = str(doubt)
            step.rig.memory.clear()
            for instrument in self._instruments.values():
                instrument.driver.forget()  # The cause may be a setting that someone changed at the front panel.
            if self._instruments[RADIO].hazard:
                await step.rig.radio.set_mode(Mode.OFF, {})  # It raises if the cause may be that the radio restarted.

    async def _confirm_bench(self, step: Step) -> None:
        """Evidence counts only if the bench stood as it was set throughout."""
        used = [name for names in step.plan.instruments.values() for name in names]
        _require_safe(await make_safe(self._passing([RADIO, *used])))
        await together(step.rig.confirm_power(), step.rig.confirm_path())
        for name, count in self._count_breaks().items():
            if count != self._breaks[name] and (name in used or not self._passing([name])):
                raise LinkError(f"the link to {name} broke during the step, so it may have restarted")

    def _count_breaks(self) -> dict[str, int]:
        """The radio's port may well go away whenever its power does, so its driver keeps watch on that link."""
        return {name: each.link.breaks for name, each in self._instruments.items() if each.link and name != RADIO}

    async def note_unfinished_step(self) -> None:
        """Once the bench is safe: write down whether the step that was cut short had shown a failure."""
        if watch := self._watch:
            await watch.note_cut_short()
            self._watch = None
            await self._book.save_progress()

    async def _checkpoint(self, data: dict[str, Any]) -> None:
        await self._tell_time()
        await self._book.save_progress(checkpoint=data)

    async def _tell_time(self) -> float:
        self._book.header.bench_time_s = await self._workshop.bench.clock.now_s() - (self._zero_s or 0.0)
        return self._book.header.bench_time_s

    def _publish(self, topic: str, payload: dict[str, Any]) -> None:
        if self._watch:
            self._watch.news.set()
        self._workshop.events.publish(topic, {"run": self._book.header.id, **payload})


async def _take_over(instrument: Instrument) -> None:
    await instrument.connect()
    if instrument.online:
        async with instrument.transaction() as driver:  # Waits for any call that was under way.
            driver.forget()


def _require_safe(failures: dict[str, str]) -> None:
    if failures:
        raise InstrumentError(describe_unsafe(failures))


def _honour_abort() -> None:
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError  # A plugin swallowed it.
