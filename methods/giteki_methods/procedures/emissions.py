"""Unwanted emissions, of the transmitter and of the receiver."""

from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from typing import Any, ClassVar, Literal

from pydantic import Field

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import Row
from giteki_methods.planner import Planner, Route
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, Carrier, proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.peak_search import PeakSearch, burst_period_s, peak_search_time_s
from giteki_methods.procedures.search import Band, Search, assign_bands, close_look_s, search_time_s
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Hertz

AnySearch = Search | PeakSearch
_HOLD_RATIO, _HOLD_MARGIN_S = 1.5, 10.0
_ADJOINING_CHANNELS = 2


class TableSearch(Procedure):
    """A search against a table of limits, with one step for each path that it needs."""

    rows: list[Row] = Field(default_factory=list)

    def table(self, campaign: Campaign, point: Conditions | None = None) -> list[Row]:
        return self.rows

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float] | None:
        return None

    def period_s(self, campaign: Campaign) -> float | None:
        return None

    def plan_point(self, planner: Planner, point: Conditions, modes: list[str], **options: Any) -> Iterable[StepPlan]:
        campaign = planner.campaign
        rows, excluded_hz = self.table(campaign, point), self.excluded_hz(campaign, float(point["frequency_hz"]))
        for route, bands in assign_bands(planner, point, rows, excluded_hz, **options):
            search_s = sum(self.search_s(campaign, route, band, rows[band.row]) for band in bands)
            search_s += self.looking_closer_s(campaign, point, bands, rows)
            yield planner.step(
                point,
                route,
                part=route.path.name,
                modes=modes,
                params={"bands": [list(band) for band in bands]},
                estimate_s=proof_time_s(campaign) + search_s,
            )

    def search_s(self, campaign: Campaign, route: Route, band: Band, row: Row) -> float:
        return search_time_s(band, row, self.period_s(campaign))

    def looking_closer_s(self, campaign: Campaign, point: Conditions, bands: list[Band], rows: list[Row]) -> float:
        return 0.0

    def findings(self, searches: Sequence[AnySearch]) -> Findings:
        yield from (search.judge() for search in searches)
        lines = [(each.band.low_hz, each.band.high_hz, each.row.high) for each in searches if each.row.high is not None]
        traces = [name for search in searches for name in search.names("search")]
        yield Plot(title="Peak search", traces=traces, limit_lines=lines)


class ProvenSearch(TableSearch):
    """The carrier proves that the radio is on the air and on the path.

    A path that does not pass the carrier is blind. A step on another path then proves that the radio sends, and
    keeps sending for longer than the blind search should last.
    """

    across_ports: ClassVar[Literal["each", "sum", "worst"]] = "sum"
    receiving: ClassVar[bool] = False
    power: Literal["mean", "peak"] = "mean"

    def sending_mode(self, point: Conditions) -> str:
        return Mode.MODULATED

    def weakest_carrier_db(self) -> float:
        return WEAKEST_CARRIER_DB

    def period_s(self, campaign: Campaign) -> float | None:
        return None if self.receiving else burst_period_s(campaign)

    def points(self, planner: Planner) -> Iterable[Conditions]:
        return planner.points()

    def route_options(self, campaign: Campaign) -> dict[str, Any]:
        return {}

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign, options = planner.campaign, self.route_options(planner.campaign)
        for point in self.points(planner):
            sending = [self.sending_mode(point)]
            steps = list(self.plan_searches(planner, point, sending + [Mode.RECEIVE] * self.receiving))
            seeing = planner.routes(point, Analyzer, **options)
            blind = [step for step in steps if step.path not in {route.path.name for route in seeing}]
            yield from (step for step in steps if step not in blind)
            if blind:
                longest_s = max(step.estimate_s for step in blind)
                hold_s = 0.0 if self.receiving else _HOLD_RATIO * longest_s + _HOLD_MARGIN_S
                fields: dict[str, Any] = {"params": {"hold_s": hold_s}, "estimate_s": proof_time_s(campaign) + hold_s}
                yield (proof := planner.step(point, seeing[0], part="carrier proof", modes=sending, **fields))
                for step in blind:
                    estimate_s = step.estimate_s - proof_time_s(campaign) + 2 * campaign.equipment.control.settle_s
                    changes = {"after": [proof.key], "params": step.params | {"blind": True}, "estimate_s": estimate_s}
                    yield step.model_copy(update=changes)

    def plan_searches(self, planner: Planner, point: Conditions, modes: list[str]) -> Iterable[StepPlan]:
        return self.plan_point(planner, point, modes, receiving=self.receiving, **self.route_options(planner.campaign))

    def search_s(self, campaign: Campaign, route: Route, band: Band, row: Row) -> float:
        if self.power == "peak":
            return peak_search_time_s(band, row, self.period_s(campaign), bool(route.path.mixer_band))
        return super().search_s(campaign, route, band, row)

    def looking_closer_s(self, campaign: Campaign, point: Conditions, bands: list[Band], rows: list[Row]) -> float:
        """Something is expected in each band that adjoins the carrier, or holds its second or third harmonic."""
        if self.receiving or self.power == "peak":
            return 0.0
        carrier_hz, reach_hz = float(point["frequency_hz"]), _ADJOINING_CHANNELS * campaign.channel_width_hz
        return sum(
            close_look_s(rows[row], self.period_s(campaign))
            for row, low_hz, high_hz in bands
            if low_hz - reach_hz <= carrier_hz <= high_hz + reach_hz
            or any(low_hz < order * carrier_hz <= high_hz for order in (2, 3))
        )

    def carrier(self, case: Case, *names: str) -> Carrier:
        """Raises `Invalid` unless it is proved."""
        if case.plan.params.get("blind"):
            return read_carrier(case.earlier[0], self.weakest_carrier_db())
        return read_carrier(case, self.weakest_carrier_db(), names or ("carrier", "carrier-after"))

    def bands(self, case: Case) -> list[Band]:
        """A measurement may divide the planned bands further."""
        return list(map(Band._make, case.values.get("bands") or case.plan.params["bands"]))

    def searches(self, case: Case, carrier: Carrier) -> list[AnySearch]:
        rows, bands = self.table(case.campaign, case.plan.conditions), self.bands(case)
        if self.power == "peak":
            return [PeakSearch(case, band, rows[band.row]) for band in bands]
        return [Search(case, band, rows[band.row], 1.0 if self.receiving else carrier.duty) for band in bands]

    @asynccontextmanager
    async def proving(self, step: Step) -> AsyncIterator[None]:
        async with proven_carrier(step, self.sending_mode(step.plan.conditions), self.weakest_carrier_db()):
            yield

    async def measure(self, step: Step) -> None:
        blind = step.plan.params.get("blind")
        if not blind:
            async with self.proving(step):
                if "hold_s" in step.plan.params:
                    await step.sleep(step.plan.params["hold_s"])
                    return
                if not self.receiving:
                    await self.search(step, self.carrier(step, "carrier"))
        carrier = self.carrier(step)
        if blind or self.receiving:
            async with step.radio_in(Mode.RECEIVE if self.receiving else self.sending_mode(step.plan.conditions)):
                await self.search(step, carrier)
        for search in self.searches(step, carrier):
            await search.measure_background(step)

    def settings(self, step: Step) -> dict[str, Any]:
        """For every sweep of a search. A peak search deals with images by itself."""
        rejecting = {"image_rejection": True} if step.path.mixer_band and self.power == "mean" else {}
        return rejecting | ({"attenuation_db": 0.0} if self.receiving else {})

    async def search(self, step: Step, carrier: Carrier) -> None:
        for search in self.searches(step, carrier):
            await search.measure(step, self.period_s(step.campaign), **self.settings(step))

    def judge(self, case: Case) -> Findings:
        if "bands" not in case.plan.params:
            return
        note = "the carrier was proved on another path" if case.plan.params.get("blind") else ""
        for found in self.findings(self.searches(case, self.carrier(case))):
            yield noted(found, note) if isinstance(found, Result) else found

    def objection(self, campaign: Campaign) -> str | None:
        return None if self.table(campaign) else f"limits: {self.title} has no rows to search"


class Spurious(ProvenSearch):
    name = "spurious"
    excluded_beyond_edge_hz: Hertz = 0.0
    """How far outside the radio's channel the search starts."""

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float] | None:
        offset_hz = campaign.channel_width_hz / 2 + self.excluded_beyond_edge_hz
        return carrier_hz - offset_hz, carrier_hz + offset_hz


class Secondary(ProvenSearch):
    """The radio first sends for a moment, because an unplugged cable would pass this test."""

    name = "secondary"
    receiving = True


def noted(result: Result, note: str) -> Result:
    return result.model_copy(update={"note": "; ".join(filter(None, [result.note, note]))})
