"""Unwanted emissions at the antenna port, of the transmitter and of the receiver."""

from collections.abc import Iterable
from typing import Any

from pydantic import Field

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.search import Band, Search, assign_bands, search_time_s
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot
from giteki_methods.step import Step
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Hertz


class TableSearch(Procedure):
    """A search against a table of limits, with one step for each path that it needs."""

    rows: list[Row] = Field(default_factory=list)

    def table(self, campaign: Campaign) -> list[Row]:
        return self.rows

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float] | None:
        return None

    def period_s(self, campaign: Campaign) -> float | None:
        return None

    def plan_point(
        self, planner: Planner, point: Conditions, modes: list[str], arrangement: str = "", **options: Any
    ) -> Iterable[StepPlan]:
        campaign = planner.campaign
        rows, excluded_hz = self.table(campaign), self.excluded_hz(campaign, float(point["frequency_hz"]))
        for route, bands in assign_bands(planner, point, rows, excluded_hz, **options):
            search_s = sum(search_time_s(band, rows[band.row], self.period_s(campaign)) for band in bands)
            yield planner.step(
                point,
                route,
                part=route.path.name,
                modes=modes,
                arrangement=arrangement,
                params={"bands": [list(band) for band in bands]},
                estimate_s=proof_time_s(campaign) + search_s,
            )

    def searches(self, case: Case, duty: float = 1.0) -> list[Search]:
        rows = self.table(case.campaign)
        return [Search(case, band, rows[band.row], duty) for band in map(Band._make, case.plan.params["bands"])]

    def findings(self, searches: list[Search]) -> Findings:
        yield from (search.judge() for search in searches)
        lines = [(each.band.low_hz, each.band.high_hz, each.row.high) for each in searches if each.row.high is not None]
        traces = [name for search in searches for name in search.names("search")]
        yield Plot(title="Peak search", traces=traces, limit_lines=lines)


class Spurious(TableSearch):
    name = "spurious"
    excluded_beyond_edge_hz: Hertz = 0.0
    """How far outside the radio's channel the search starts."""

    def objection(self, campaign: Campaign) -> str | None:
        return None if self.table(campaign) else f"limits: {self.title} has no rows to search"

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float]:
        offset_hz = campaign.channel_width_hz / 2 + self.excluded_beyond_edge_hz
        return carrier_hz - offset_hz, carrier_hz + offset_hz

    def period_s(self, campaign: Campaign) -> float | None:
        return campaign.equipment.burst.period_s if campaign.equipment.burst else None

    def weakest_carrier_db(self) -> float:
        return WEAKEST_CARRIER_DB

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for point in planner.points():
            yield from self.plan_point(planner, point, [Mode.MODULATED])

    async def measure(self, step: Step) -> None:
        async with proven_carrier(step, weakest_db=self.weakest_carrier_db()):
            searches = self.searches(step, read_carrier(step, self.weakest_carrier_db(), ("carrier",)).duty)
            for search in searches:
                await search.measure(step, self.period_s(step.campaign))
        for search in searches:
            await search.measure_background(step)

    def judge(self, case: Case) -> Findings:
        return self.findings(self.searches(case, read_carrier(case, self.weakest_carrier_db()).duty))


class Secondary(TableSearch):
    """The radio first sends for a moment, because an unplugged cable would pass this test."""

    name = "secondary"

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for point in planner.points():
            yield from self.plan_point(planner, point, [Mode.MODULATED, Mode.RECEIVE], receiving=True)

    async def measure(self, step: Step) -> None:
        async with proven_carrier(step):
            pass
        searches = self.searches(step)
        async with step.radio_in(Mode.RECEIVE):
            for search in searches:
                await search.measure(step, None, attenuation_db=0.0)
        for search in searches:
            await search.measure_background(step)

    def judge(self, case: Case) -> Findings:
        read_carrier(case)
        return self.findings(self.searches(case))
