"""A time-slotted receiver's emissions: the mean in its worst slot."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from giteki_methods.analysis.timing import Burst
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.emissions import TableSearch
from giteki_methods.procedures.narrowing import NarrowedSearch
from giteki_methods.procedures.receiving import PROOF, Receiver, check_path, prove_path, with_proof
from giteki_methods.procedures.search import Band
from giteki_methods.procedures.slotted import (
    Window,
    capture_frame,
    check_trigger,
    frame_objection,
    sent_window,
)
from giteki_methods.records import StepPlan
from giteki_methods.step import Step
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Hertz, Settings

_SLIDE_S = 2e-6


class SlotReceiver(TableSearch):
    name = "slot-receiver"
    across_ports = "sum"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"receiver": Receiver}
    rows: list[Row] = Field(min_length=1)
    spans_hz: list[Hertz] = Field(min_length=1)

    def objection(self, campaign: Campaign) -> str | None:
        if campaign.declared(Receiver).keeps_sending and self.period_s(campaign) > campaign.frame.length_s:
            return "receiver.period: a radio that keeps sending must receive in every frame"
        return frame_objection(campaign)

    def period_s(self, campaign: Campaign) -> float:
        return max(campaign.frame.length_s, campaign.declared(Receiver).period_s or 0.0)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        sending = planner.campaign.declared(Receiver).keeps_sending
        options: dict[str, Any] = {"burst_trigger": True} if sending else {"receiving": True, "or_amplified": True}
        for point in planner.points():
            steps = self.plan_point(planner, point, [Mode.MODULATED, Mode.RECEIVE], **options)
            yield from with_proof(planner, point, list(steps))

    async def measure(self, step: Step) -> None:
        await prove_path(step)
        if step.plan.part == PROOF:
            return
        sending = step.campaign.declared(Receiver).keeps_sending
        async with step.radio_in(Mode.RECEIVE):
            if sending:
                await capture_frame(step)
            searches = self._searches(step)
            for search in searches:
                await search.measure(step, self.period_s(step.campaign), **({} if sending else {"attenuation_db": 0.0}))
        for search in searches:
            await search.measure_background(step)

    def _searches(self, case: Case) -> list[NarrowedSearch]:
        """The window slides, so an emission that straddles two of the frame's divisions is not halved."""
        frame, sending = case.campaign.frame, case.campaign.declared(Receiver).keeps_sending
        window = Window([Burst(0.0, frame.slot_s)])
        if sending:
            check_trigger(case, sent_window(case))
            starts_s = np.arange(frame.slot_s + frame.guard_s, frame.length_s - frame.slot_s, _SLIDE_S)
            window = Window([Burst(0.0, frame.slot_s - frame.guard_s)], starts_s.tolist())
        return [
            NarrowedSearch(
                case,
                band,
                self.rows[band.row],
                rbw_hz=self.rows[band.row].per_hz,
                spans_hz=self.spans_hz,
                window=window,
                triggered=sending,
                route="worst slot, transmitter gated out" if sending else "worst slot",
            )
            for band in map(Band._make, case.plan.params["bands"])
        ]

    def judge(self, case: Case) -> Findings:
        check_path(case)
        return [] if case.plan.part == PROOF else self.findings(list(self._searches(case)))
