"""Emissions near a time-slotted carrier, as power sums relative to the carrier's own."""

from collections.abc import Iterable, Iterator
from typing import Literal

from pydantic import Field

from giteki_methods.analysis.slots import on_burst_scale_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.search import Band
from giteki_methods.procedures.slotted import (
    CAPTURE_S,
    burst_dbm,
    frame_objection,
    power_steps,
)
from giteki_methods.procedures.staged import POINTS, SUM_DRIVE_DB, SummedSearch, burst_sweep, summed_dbm
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Hertz
from giteki_protocols.quantities import format_quantity


class OffsetRow(Row):
    offsets_hz: tuple[Hertz, Hertz] | None = None
    """With these, it holds on each side of the carrier, between the two offsets and as far as its band reaches."""

    def sides_hz(self, carrier_hz: float) -> dict[str, tuple[float, float]]:
        """A side that has vanished does not end above its start."""
        if self.offsets_hz is None:
            return {"": (self.above_hz, self.upto_hz)}
        near_hz, far_hz = self.offsets_hz
        sides_hz = {"lower": (-far_hz, -near_hz), "upper": (near_hz, far_hz)}
        return {
            side: (max(self.above_hz, carrier_hz + from_hz), min(self.upto_hz, carrier_hz + to_hz))
            for side, (from_hz, to_hz) in sides_hz.items()
        }


class NearCarrier(Procedure):
    name = "near-carrier"
    across_ports = "sum"
    rows: list[OffsetRow] = Field(min_length=1)
    rbw_hz: Hertz = Field(gt=0)
    vanishes_under: str = ""
    """The clause that excuses a side which lies outside its row's band."""
    sum_detector: Literal["rms", "peak"] = "rms"
    """A peak detector overstates the modulated carrier, and so understates a line beside it by several dB."""

    def objection(self, campaign: Campaign) -> str | None:
        return frame_objection(campaign)

    def _bands(self, carrier_hz: float) -> list[Band]:
        every = (Band(index, *hz) for index, row in enumerate(self.rows) for hz in row.sides_hz(carrier_hz).values())
        return sorted((band for band in every if band.low_hz < band.high_hz), key=lambda band: band.low_hz)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for point in planner.points():
            carrier_hz, half_hz = float(point["frequency_hz"]), planner.campaign.channel_width_hz / 2
            bands = self._bands(carrier_hz)
            ends_hz = [carrier_hz - half_hz, carrier_hz + half_hz, *(hz for band in bands for hz in band[1:])]
            route = planner.route(point, Analyzer, band_hz=(min(ends_hz), max(ends_hz)))
            sweeps_s = (len(bands) + 1) * (POINTS * planner.campaign.frame.length_s + CAPTURE_S)
            estimate_s, after = proof_time_s(planner.campaign) + sweeps_s, power_steps(planner, point)
            yield planner.step(point, route, after=after, modes=[Mode.MODULATED], estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        settings = {"detector": self.sum_detector, "attenuation_db": step.attenuation_db(SUM_DRIVE_DB)}
        span_hz, period_s = step.campaign.channel_width_hz, step.campaign.frame.length_s
        async with proven_carrier(step):
            await step.capture("channel", burst_sweep(step.frequency_hz, span_hz, self.rbw_hz, period_s, **settings))
            searches = self._searches(step)
            for search in searches:
                await search.measure(step, period_s)
        for search in searches:
            await search.measure_background(step)

    def _searches(self, case: Case) -> list[SummedSearch]:
        carrier = read_carrier(case, names=("carrier",))
        channel_dbm = summed_dbm(case, "channel", carrier.duty)
        metered_dbm = burst_dbm(case, channel_dbm if self.sum_detector == "rms" else carrier.level_dbm)
        scale_db = on_burst_scale_dbm(metered_dbm, channel_dbm, 0.0)
        return [
            SummedSearch(
                case,
                band,
                self.rows[band.row],
                carrier.duty,
                rbw_hz=self.rbw_hz,
                scale_db=scale_db,
                detector=self.sum_detector,
            )
            for band in self._bands(case.frequency_hz)
        ]

    def judge(self, case: Case) -> Findings:
        read_carrier(case)
        searches = self._searches(case)
        yield from (search.judge() for search in searches)
        for row in self.rows:
            for side, (low_hz, high_hz) in row.sides_hz(case.frequency_hz).items():
                if high_hz <= low_hz and row.offsets_hz:
                    quantity = f"{side} side from {format_quantity(row.offsets_hz[0], 'Hz')}"
                    yield case.stated(quantity, "skipped", f"exempt under {self.vanishes_under or self.clause}")
        traces = [name for search in searches for name in search.names("search")]
        yield Plot(title="Peak search", traces=traces, limit_lines=list(_limit_lines(searches)))


def _limit_lines(searches: list[SummedSearch]) -> Iterator[tuple[float, float, float]]:
    for search in searches:
        if (limit_dbm := search.limit_dbm(search.case.trace(search.names("search")[0]).settings)) is not None:
            yield search.band.low_hz, search.band.high_hz, limit_dbm
