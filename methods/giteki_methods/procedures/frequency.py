"""Frequency error of the unmodulated carrier, by counter."""

import math
import statistics
from collections.abc import Iterable

from giteki_methods.case import Case
from giteki_methods.limits import PpmLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.counter import Counter
from giteki_plugins.roles.radio import Mode

_BURSTS = 100
_GATE_S = 0.5


class Frequency(Procedure):
    name = "frequency"
    tolerance: PpmLimit

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        burst = planner.campaign.equipment.burst
        for point in planner.points():
            route = planner.route(point, Counter)
            counter = planner.instrument(Counter, route)
            if float(point["frequency_hz"]) > counter.high_hz:
                raise Missing("the counter has no input that reaches the carrier's frequency")
            if burst and not counter.counts_bursts:
                raise Missing("the counter cannot measure bursts")
            estimate_s = 0.15 + (_BURSTS * burst.period_s if burst else _GATE_S)
            yield planner.step(point, route, modes=[Mode.CARRIER], estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        counter, burst = step.use(Counter), step.campaign.equipment.burst
        async with step.radio_in(Mode.CARRIER):
            if burst:
                # The gate covers the burst but for its ramps.
                gate = {"delay_s": 0.1 * burst.length_s, "gate_s": 0.8 * burst.length_s}
                readings_hz = await counter.count_bursts_hz(_BURSTS, burst.period_s, **gate)
            else:
                readings_hz = [await counter.count_hz(step.frequency_hz, _GATE_S)]
        if not all(map(math.isfinite, readings_hz)):
            raise Invalid("no carrier: the counter saw no signal")
        step.values["readings_hz"] = readings_hz

    def judge(self, case: Case) -> Findings:
        measured_hz = statistics.fmean(case.values["readings_hz"])
        error_ppm = (measured_hz / case.frequency_hz - 1) * 1e6
        yield case.judged("frequency error", error_ppm, self.tolerance, at_hz=measured_hz)
