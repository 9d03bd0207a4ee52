"""How long the radio sends, how long it pauses, and how much of an hour it uses."""

import math
from collections.abc import Iterable

import numpy as np

from giteki_methods.analysis.spectrum import mean_dbm
from giteki_methods.analysis.timing import Burst, air_time, find_bursts, group_transmissions, interior
from giteki_methods.case import Case
from giteki_methods.limits import SecondsLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import envelope_sweep
from giteki_methods.procedures.traffic import (
    bursts_in,
    check_silence,
    on_air_dbm,
    on_first_burst,
    prove_silence,
    proven_bursts_in,
    start_traffic,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Mode

_HOUR_S = 3600.0
_HOUR_POINTS = 90_001  # 40 ms each.
_CYCLES = 5
_CLOSE_LOOKS = 10
_POINTS_PER_PAUSE = 500
_FIRST_BURST_WAIT_S = 60.0


class TransmitTime(Procedure):
    name = "transmit-time"
    send: SecondsLimit = SecondsLimit()
    pause: SecondsLimit = SecondsLimit()
    resend: bool = False
    """It may send again without a pause, if it ends within `send` of the first emission."""
    hourly: SecondsLimit | None = None

    @property
    def cycle_s(self) -> float:
        return (self.send.high or 1.0) + (self.pause.low or 0.1)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        estimate_s = 0.4 + _CYCLES * self.cycle_s + (_HOUR_S + _CYCLES * self.cycle_s if self.hourly else 0.0)
        for point in planner.points():
            yield planner.step(point, planner.route(point, Analyzer), modes=[Mode.TRAFFIC], estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        await prove_silence(step)
        watch_s = _CYCLES * self.cycle_s
        points = math.ceil(_POINTS_PER_PAUSE * watch_s / (self.pause.low or 0.1)) + 1
        await start_traffic(
            step, "timing", on_first_burst(step, sweep_time_s=watch_s, points=points), _FIRST_BURST_WAIT_S
        )
        proven_bursts_in(step, "timing")
        if not self.resend and self._judge_pause(step).verdict == "invalid" and len(bursts_in(step, "timing")) > 1:
            await self._look_at_pauses(step)
        if self.hourly:
            await step.set_radio(Mode.OFF)
            await self._watch_an_hour(step, points)

    async def _look_at_pauses(self, step: Step) -> None:
        """An analyzer with few points cannot resolve a short pause beside long bursts, so each gets its own sweep."""
        pause_s = self.pause.low or 0.0
        sweep = on_first_burst(step, sweep_time_s=3 * pause_s, trigger_slope="falling")
        close = sweep.model_copy(update={"trigger_delay_s": max(-pause_s / 2, sweep.trigger_delay_s)})
        for look in range(1, _CLOSE_LOOKS + 1):
            await step.capture_if_triggered(f"pause-{look}", close, _FIRST_BURST_WAIT_S)

    async def _watch_an_hour(self, step: Step, fine_points: int) -> None:
        """The RMS detector weighs each point by its time on air, once a fine trace has given a burst's power."""
        fine = on_first_burst(step, sweep_time_s=_CYCLES * self.cycle_s, points=fine_points, detector="rms")
        await start_traffic(step, "burst-power", fine, _HOUR_S)
        proven_bursts_in(step, "burst-power", " a second time")
        most_points = step.use(Analyzer).capabilities.most_points(_HOUR_S / (_HOUR_POINTS - 1))
        pieces = math.ceil((_HOUR_POINTS - 1) / (most_points - 1))
        points = math.ceil((_HOUR_POINTS - 1) / pieces) + 1
        sweep = envelope_sweep(step, sweep_time_s=_HOUR_S / pieces, points=points, detector="rms")
        started_s = await step.rig.clock.now_s()
        for piece in range(1, pieces + 1):
            await step.capture(f"hour-{piece}", sweep)
        # The host's clock only bounds what went unseen between sweeps, and that counts against the radio.
        step.values["dead_time_s"] = max(0.0, await step.rig.clock.now_s() - started_s - _HOUR_S) if pieces > 1 else 0.0

    def judge(self, case: Case) -> Findings:
        check_silence(case)
        longest = max(self._transmissions(case)[0], key=_length_s)
        note = "still sending when the sweep ended" if longest.end_s == case.trace("timing").times_s[-1] else ""
        yield self._timed(case, "transmit", longest, self.send, note)
        yield self._judge_pause(case)
        yield Plot(title="Transmit time", traces=["timing"], marks=list(longest))
        if self.hourly:
            yield from self._judge_hour(case, self.hourly)

    def _transmissions(self, case: Case) -> tuple[list[Burst], list[Burst]]:
        window_s = (self.send.high or 0.0) if self.resend else 0.0
        bursts, interval_s = proven_bursts_in(case, "timing"), case.trace("timing").interval_s
        return group_transmissions(bursts, self.pause.low or 0.0, window_s, interval_s)

    def _judge_pause(self, case: Case) -> Result:
        trace, (transmissions, gaps) = case.trace("timing"), self._transmissions(case)
        if not gaps:
            trailing = Burst(transmissions[-1].end_s, float(trace.times_s[-1]))
            if _length_s(trailing) <= (self.pause.low or 0.0):
                return case.stated("pause", "invalid", "the radio never paused")
            return self._timed(case, "pause", trailing, self.pause, "at least: it did not send again during the sweep")
        shortest, name = min(gaps, key=_length_s), "timing"
        looks = {look: gap for look in case.named("pause-") if (gap := _first_gap(bursts_in(case, look)))}
        closest = min(looks, key=lambda look: _length_s(looks[look]), default=None)
        # The close looks saw other pauses, so they count only if one was as short as the shortest in the long sweep.
        if closest and _length_s(looks[closest]) <= _length_s(shortest) + trace.interval_s:
            shortest, name = looks[closest], closest
        return self._timed(case, "pause", shortest, self.pause, name=name)

    def _timed(
        self, case: Case, quantity: str, span: Burst, limit: SecondsLimit, note: str = "", name: str = "timing"
    ) -> Result:
        length_s, doubt_s = _length_s(span), case.trace(name).interval_s
        between = (length_s - doubt_s, length_s + doubt_s)
        return case.judged(quantity, length_s, limit, between=between, at_hz=case.frequency_hz, note=note)

    def _judge_hour(self, case: Case, limit: SecondsLimit) -> Findings:
        fine_dbm = case.levels_dbm("burst-power")
        inside = interior(fine_dbm > on_air_dbm(case))
        if not inside.any():
            raise Invalid("the bursts are too short to measure their power")
        names = [name for name in case.evidence.captures if name.startswith("hour-")]
        if not any(bursts_in(case, name) for name in names):
            raise Invalid("no carrier: the radio did not transmit during the hour")
        levels_dbm = np.concatenate([case.levels_dbm(name)[:-1] for name in names])
        interval_s = case.trace(names[0]).interval_s
        least_s, likely_s, most_s = air_time(levels_dbm, interval_s, mean_dbm(fine_dbm[inside]), on_air_dbm(case))
        between = (least_s, most_s + case.values["dead_time_s"])
        yield case.judged("hourly sum", likely_s, limit, between=between, at_hz=case.frequency_hz)
        # The hour is too coarse to pass a transmission's length, but it can still fail one.
        if self.send.high and 2 * interval_s <= (self.pause.low or 0.0):
            times_s = interval_s * np.arange(len(levels_dbm), dtype=float)
            longest_s = max(map(_length_s, find_bursts(times_s, levels_dbm, on_air_dbm(case))), default=0.0)
            if longest_s - interval_s > self.send.high:
                yield case.judged("transmit", longest_s, self.send, at_hz=case.frequency_hz, note="during the hour")
        yield Plot(title="One hour of traffic", traces=names[:1])


def _first_gap(bursts: list[Burst]) -> Burst | None:
    return Burst(bursts[0].end_s, bursts[1].start_s) if len(bursts) > 1 else None


def _length_s(span: Burst) -> float:
    return span.end_s - span.start_s
