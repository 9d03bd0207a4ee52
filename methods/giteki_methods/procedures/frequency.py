"""Frequency error of the unmodulated carrier, by counter."""

import math
import statistics
from collections.abc import Iterable

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.equipment import BurstPattern
from giteki_methods.limits import PpmLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.counter import Counter
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Ppm

_BURSTS = 100
_GATE_S = 0.5


def _carrier_bursts(campaign: Campaign) -> BurstPattern | None:
    burst = campaign.equipment.burst
    return None if burst and burst.continuous_carrier else burst


class Frequency(Procedure):
    name = "frequency"
    tolerance: PpmLimit
    accuracy_ppm: Ppm | None = None
    """The most uncertainty that the clause allows the counter."""

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        burst = _carrier_bursts(planner.campaign)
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
        counter, burst = step.use(Counter), _carrier_bursts(step.campaign)
        async with step.radio_in(Mode.CARRIER):
            if burst:
                # The gate covers the burst but for its ramps.
                gate = {"delay_s": 0.05 * burst.length_s, "gate_s": 0.9 * burst.length_s}
                readings_hz = await counter.count_bursts_hz(_BURSTS, burst.period_s, **gate)
            else:
                readings_hz = [await counter.count_hz(step.frequency_hz, _GATE_S)]
        if not all(map(math.isfinite, readings_hz)):
            raise Invalid("no carrier: the counter saw no signal")
        step.values["readings_hz"] = readings_hz
        await step.show_reading(Counter, frequency_hz=statistics.fmean(readings_hz))

    def judge(self, case: Case) -> Findings:
        readings_hz = case.values["readings_hz"]
        measured_hz = statistics.fmean(readings_hz)
        error_ppm = (measured_hz / case.frequency_hz - 1) * 1e6
        details = {"bursts": float(len(readings_hz))} if len(readings_hz) > 1 else {}
        if self.accuracy_ppm is not None:
            details["uncertainty_max"] = self.accuracy_ppm
            scatter_hz = 2 * statistics.pstdev(readings_hz) / math.sqrt(len(readings_hz))
            if (scatter_ppm := scatter_hz / case.frequency_hz * 1e6) > self.accuracy_ppm:
                raise Invalid(f"the readings scatter by {scatter_ppm:.2g} ppm: is the carrier unmodulated?")
        yield case.judged("frequency error", error_ppm, self.tolerance, at_hz=measured_hz, details=details)
