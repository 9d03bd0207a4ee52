"""What a time-slotted radio leaks on its own channel, in the slots where it does not send."""

from collections.abc import Iterable

from giteki_methods.analysis.slots import idle_slots, on_burst_scale_dbm, strongest_mean_dbm
from giteki_methods.analysis.timing import Burst
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import DbmLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.slotted import (
    CAPTURE_S,
    burst_dbm,
    capture_frame,
    frame_objection,
    less_noise,
    noise_dbm,
    power_steps,
    sent_bursts,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Mode

_ABOVE_NOISE_DB = 20.0
_SECOND_LEVEL_DB = 8.0


class CarrierOff(Procedure):
    name = "carrier-off"
    across_ports = "sum"
    limit: DbmLimit

    def objection(self, campaign: Campaign) -> str | None:
        return frame_objection(campaign)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        estimate_s = proof_time_s(planner.campaign) + 2 * (planner.campaign.frame.length_s + CAPTURE_S)
        for point in planner.points():
            route, after = planner.route(point, Analyzer), power_steps(planner, point)
            yield planner.step(point, route, after=after, modes=[Mode.MODULATED], estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        async with proven_carrier(step):
            await capture_frame(step)
            if max(self._slots_dbm(step, "frame")[1:]) < _floor_dbm(step, "frame") + _ABOVE_NOISE_DB:
                await capture_frame(step, "frame-low", attenuation_db=step.attenuation_db(_SECOND_LEVEL_DB))

    def _slots_dbm(self, case: Case, name: str) -> list[float]:
        """The mean in each slot, from the one that is sent."""
        frame, levels_dbm, interval_s = case.campaign.frame, case.levels_dbm(name), case.trace(name).interval_s
        slots = [Burst(0.0, frame.slot_s), *idle_slots(frame.length_s, frame.slots, frame.guard_s)]
        start_s = sent_bursts(case, name)[0].start_s
        return [strongest_mean_dbm(levels_dbm, interval_s, [slot], start_s) for slot in slots]

    def judge(self, case: Case) -> Findings:
        metered_dbm = burst_dbm(case, read_carrier(case).level_dbm)
        name = min(case.named("frame"), key=lambda name: _floor_dbm(case, name))
        on_dbm, idle_dbm = self._slots_dbm(case, "frame")[0], self._slots_dbm(case, name)[1:]
        off_dbm = max(idle_dbm)
        scale_db = on_burst_scale_dbm(metered_dbm, on_dbm, 0.0)
        details = {
            "on_off_db": on_dbm - off_dbm,
            "slot": idle_dbm.index(off_dbm) + 1,
            "route": "one reference level" if name == "frame" else "two reference levels",
        }
        between = less_noise(off_dbm + scale_db, _floor_dbm(case, name) + scale_db)
        yield case.judged(
            "leakage", off_dbm + scale_db, self.limit, between=between, at_hz=case.frequency_hz, details=details
        )
        frame = case.campaign.frame
        idle_s = (frame.slot_s + frame.guard_s, frame.length_s - frame.guard_s)
        lines = [] if self.limit.high is None else [(*idle_s, self.limit.high)]
        yield Plot(title="One frame", traces=[name], offset_db=scale_db, limit_lines=lines)


def _floor_dbm(case: Case, name: str) -> float:
    trace = case.trace(name)
    return noise_dbm(case, name, (trace.settings.rbw_hz or 1.0) * trace.noise_bandwidth_factor)
