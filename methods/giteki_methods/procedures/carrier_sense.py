"""Listen before talk: the level that silences the radio, and how long it listens."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from giteki_methods.analysis.timing import longest_silence_s
from giteki_methods.case import Case
from giteki_methods.limits import DbmLimit, Limit, SecondsLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import envelope_sweep
from giteki_methods.procedures.traffic import (
    bursts_in,
    check_silence,
    interfere,
    on_first_burst,
    prove_silence,
    proven_bursts_in,
    start_traffic,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.pulse_generator import PulseGenerator
from giteki_plugins.roles.radio import Mode
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_protocols.files.settings import Seconds
from giteki_protocols.quantities import format_quantity

_SEARCH_RANGE_DB, _HALVINGS = 24.0, 7
_WAIT_TRIALS = 3
_SHORT_GAP_SHARE, _SHORT_GAPS = 0.98, 10
_FIRST_BURST_WAIT_S = 60.0
_CLEAR_WATCH_S, _LONGEST_WATCH_S = 20.0, 1500.0  # Long enough to see a radio rest to keep its hourly sum.
_TYPICAL_SENDS, _TYPICAL_OVERHEAD_S = 37, 5.0  # All the watches, for a radio that rests briefly.


@dataclass
class Rhythm:
    """How the radio sends on a clear channel. It sets how long a silence must last to mean anything."""

    finish_s: float
    """Time enough to end a transmission that has begun."""
    rest_s: float
    """Its longest silence."""

    @property
    def watch_s(self) -> float:
        return 2 * (self.finish_s + self.rest_s)


def _sent_in(case: Case, name: str) -> bool:
    """A trial of the search changes the level under a running radio, which may first finish what it had begun."""
    excused_s = case.values["finish_s"] if name.startswith("level-") else -math.inf
    return any(burst.end_s > excused_s for burst in bursts_in(case, name))


class CarrierSense(Procedure):
    """One step for each unit channel. The letters are those of the clause: ア a, イ b, ウ c."""

    name = "carrier-sense"
    level: DbmLimit = DbmLimit()
    time: SecondsLimit = SecondsLimit()
    send_s: Seconds = 1.0
    """The longest lawful transmission."""

    @property
    def level_dbm(self) -> float:
        return -80.0 if self.level.high is None else self.level.high

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign = planner.campaign
        for point in planner.points():
            route = planner.route(point, Analyzer, SignalGenerator)
            if not planner.instrument(SignalGenerator, route).takes_gate:
                raise Missing(f"{route.name_of(SignalGenerator)} cannot be gated")
            for unit_hz in campaign.standard.channel_plan.units_hz(
                float(point["frequency_hz"]), campaign.equipment.channels
            ):
                low_hz, high_hz = planner.instrument(SignalGenerator, route).generator_range_hz
                if not low_hz <= unit_hz <= high_hz:
                    raise Missing(f"the generator does not reach {format_quantity(unit_hz, 'Hz')}")
                yield planner.step(
                    point,
                    route,
                    part=format_quantity(unit_hz, "Hz") if campaign.equipment.channels > 1 else "",
                    instruments=planner.find(PulseGenerator),
                    modes=[Mode.TRAFFIC],
                    params={"unit_hz": unit_hz},
                    estimate_s=_CLEAR_WATCH_S + _TYPICAL_OVERHEAD_S + _TYPICAL_SENDS * self.send_s,
                )

    async def measure(self, step: Step) -> None:
        await prove_silence(step)
        rhythm = await self._learn_rhythm(step)
        silenced = await self._hold_off_from_the_start(step, rhythm)
        threshold_dbm = await self._find_threshold(step, rhythm, silenced)
        if threshold_dbm is None:
            return
        # A radio that needs more than the prescribed level has failed already, but its timing is still of use.
        await self._interfere(step, "gated", self.level_dbm if silenced else threshold_dbm + 1, gated=True)
        await self._time_the_wait(step, rhythm)
        await self._offer_short_gaps(step, rhythm)

    async def _learn_rhythm(self, step: Step) -> Rhythm:
        watch_s = _CLEAR_WATCH_S
        await start_traffic(step, "clear", on_first_burst(step, sweep_time_s=watch_s), _FIRST_BURST_WAIT_S)
        while True:
            bursts = proven_bursts_in(step, "clear", " on a clear channel")
            rest_s = longest_silence_s(bursts, 0.0, watch_s)
            if 3 * rest_s <= watch_s:
                await step.set_radio(Mode.OFF)
                return Rhythm(1.1 * max(self.send_s, *(burst.end_s - burst.start_s for burst in bursts)), rest_s)
            watch_s *= 4
            if watch_s > _LONGEST_WATCH_S:
                raise Invalid("the radio sends too seldom for its silence to prove anything")
            await step.capture("clear", envelope_sweep(step, sweep_time_s=watch_s))

    async def _interfere(self, step: Step, name: str, level_dbm: float, gated: bool = False) -> None:
        await interfere(step, name, step.plan.params["unit_hz"], level_dbm, gated)

    async def _hold_off_from_the_start(self, step: Step, rhythm: Rhythm) -> bool:
        """(a) The carrier is there before the radio is released, and when it goes the radio must send."""
        await self._interfere(step, "blocked", self.level_dbm)
        if await start_traffic(step, "blocked", on_first_burst(step, sweep_time_s=rhythm.finish_s), rhythm.watch_s):
            return False
        await step.capture("blocked", envelope_sweep(step, sweep_time_s=rhythm.watch_s))
        if bursts_in(step, "blocked"):
            return False
        await self._release(step, "released", rhythm)
        return True

    async def _release(self, step: Step, name: str, rhythm: Rhythm) -> None:
        sweep = on_first_burst(step, sweep_time_s=rhythm.finish_s)
        await step.capture_if_triggered(name, sweep, rhythm.watch_s, step.use(SignalGenerator).silence)

    async def _find_threshold(self, step: Step, rhythm: Rhythm, silenced: bool) -> float | None:
        """The lowest level that silences it, by halving. None if none does."""
        low_dbm = self.level_dbm - (_SEARCH_RANGE_DB if silenced else 0.0)
        high_dbm = low_dbm + _SEARCH_RANGE_DB
        step.values["finish_s"] = rhythm.finish_s
        for trial in range(1, _HALVINGS + 1):
            middle_dbm, name = (low_dbm + high_dbm) / 2, f"level-{trial}"
            await self._interfere(step, name, middle_dbm)
            await step.capture(name, envelope_sweep(step, sweep_time_s=rhythm.watch_s))
            if _sent_in(step, name):
                low_dbm = middle_dbm
            else:
                high_dbm, silenced = middle_dbm, True
        return high_dbm if silenced else None

    async def _time_the_wait(self, step: Step, rhythm: Rhythm) -> None:
        """(b) The pulse that ends the carrier also triggers the analyzer."""
        high_s = rhythm.finish_s + rhythm.rest_s
        gap_s = 4 * max(self.time.low or 0.0, step.campaign.equipment.sense_time_s or 0.0)
        while True:
            await step.use(PulseGenerator).pulse(high_s, gap_s)
            await step.sleep(high_s / 2)
            sweep = envelope_sweep(step, sweep_time_s=gap_s, points=10_001, trigger="external", trigger_slope="falling")
            for trial in range(1, _WAIT_TRIALS + 1):
                if not await step.capture_if_triggered(f"wait-{trial}", sweep, 2 * (high_s + gap_s)):
                    raise Invalid("no trigger came: is the pulse generator wired to the analyzer's trigger input?")
            if any(bursts_in(step, name) for name in step.named("wait-")) or gap_s > rhythm.watch_s:
                return
            gap_s *= 4

    async def _offer_short_gaps(self, step: Step, rhythm: Rhythm) -> None:
        """(c) Gaps just shorter than the sense time."""
        if self.time.low is None:
            return
        high_s, step.values["gap_s"] = await step.use(PulseGenerator).pulse(
            self.send_s, _SHORT_GAP_SHARE * self.time.low
        )
        await step.sleep(rhythm.finish_s)
        await step.capture("short-gaps", envelope_sweep(step, sweep_time_s=max(rhythm.watch_s, _SHORT_GAPS * high_s)))
        await self._release(step, "released-again", rhythm)

    def judge(self, case: Case) -> Findings:
        check_silence(case)
        proven_bursts_in(case, "clear", " on a clear channel")
        yield self._judge_level(case)
        yield Plot(title="Under a carrier at the sense level", traces=["blocked"])
        if "gated" not in case.values["generator_dbm"]:
            return
        yield from self._judge_wait(case)
        if self.time.low is not None:
            bursts = bursts_in(case, "short-gaps")
            if not bursts:
                proven_bursts_in(case, "released-again", " once the short gaps ended")
            none = Limit(high=0, confidence=self.time.confidence, source=self.time.source)
            note = f"gaps of {format_quantity(case.values['gap_s'], 's')}"
            yield case.judged("bursts in short gaps", len(bursts), none, at_hz=case.plan.params["unit_hz"], note=note)

    def _judge_level(self, case: Case) -> Result:
        unit_hz = case.plan.params["unit_hz"]
        loss_db = case.loss_db(SignalGenerator, unit_hz)
        trials = {name: case.values["generator_dbm"][name] - loss_db for name in ["blocked", *case.named("level-")]}
        sent_dbm = max((level for name, level in trials.items() if _sent_in(case, name)), default=-math.inf)
        silent_dbm = [level for level in trials.values() if level > sent_dbm]
        if not bursts_in(case, "blocked"):
            proven_bursts_in(case, "released", " once the carrier was removed")
        if not silent_dbm:
            return case.judged("sense level", sent_dbm, self.level, at_hz=unit_hz, note="it still sent at this level")
        return case.judged("sense level", min(silent_dbm), self.level, at_hz=unit_hz)

    def _judge_wait(self, case: Case) -> Findings:
        waits_s = {name: bursts[0].start_s for name in case.named("wait-") if (bursts := bursts_in(case, name))}
        if not waits_s:
            raise Invalid("the radio never sent in the gaps: is the pulse generator wired to the signal generator?")
        name = min(waits_s, key=waits_s.__getitem__)
        trace, wait_s = case.trace(name), waits_s[name]
        # The resolution filter delays the envelope, which flatters the radio.
        between = (wait_s - trace.interval_s - 1 / (trace.settings.rbw_hz or 1.0), wait_s + trace.interval_s)
        yield case.judged("sense time", wait_s, self.time, between=between, at_hz=case.plan.params["unit_hz"])
        yield Plot(title="From the end of the carrier", traces=[name], marks=[self.time.low or 0.0])
