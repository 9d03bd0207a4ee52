"""Searches around a designated band and up through the waveguide bands, less the ranges that the applicant excuses."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, Self

from pydantic import Field, StrictBool, model_validator

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.judging import judge_step
from giteki_methods.limits import DbmLimit, Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.band_edges import BandEdges
from giteki_methods.procedures.emissions import ProvenSearch, noted
from giteki_methods.records import StepPlan
from giteki_methods.results import Result
from giteki_methods.step import Step
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Hertz, Settings, unknown

_BELOW_CUTOFF = 0.7
_OMITTED, _UNMODULATED = "omitted", {"signal": "unmodulated"}
_RECEIVER_LEAKS_DBM = -10.0


class Omission(Settings):
    above_hz: Hertz = Field(ge=0)
    upto_hz: Hertz
    reason: str = Field(min_length=1, max_length=500)
    """The document that proves enough attenuation."""
    items: list[str] = Field(min_length=1)
    """A transmit filter excuses nothing of the receiver, so they are named."""

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.above_hz >= self.upto_hz:
            raise ValueError("above must be lower than upto")
        return self


class SearchRange(Settings):
    """The `[search]` table of an equipment file."""

    cutoff_hz: Hertz | None = Field(default=None, gt=0)
    """Of the waveguide that feeds the antenna."""
    omit: list[Omission] = Field(default_factory=list, max_length=50)
    runs_unmodulated: StrictBool = True


class Receiver(Settings):
    """The `[receiver]` table of an equipment file."""

    present: StrictBool = True
    keeps_sending: StrictBool = False
    """It has no receive-only state."""
    port: int | None = Field(default=None, ge=2, strict=True)
    """The bench paths that start at this port lead from the receiver's own terminal."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if sum([not self.present, self.keeps_sending, self.port is not None]) > 1:
            raise ValueError("give only one of present = false, keeps_sending = true and port")
        return self


class OutOfBand(DbmLimit):
    """The limit between the designated band and the spurious domain."""

    per_hz: Hertz = Field(gt=0)
    beyond_hz: Hertz | None = Field(default=None, gt=0)
    """From each edge. By default the spurious domain starts 2.5 bandwidths from the centre."""
    unmodulated: bool = False


def without(rows: Iterable[Row], low_hz: float, high_hz: float) -> list[Row]:
    parts = [
        row.model_copy(update=ends)
        for row in rows
        for ends in ({"upto_hz": min(row.upto_hz, low_hz)}, {"above_hz": max(row.above_hz, high_hz)})
    ]
    return [row for row in parts if row.above_hz < row.upto_hz]


class WideSearch(ProvenSearch):
    declares: ClassVar[Mapping[str, type[Settings]]] = {"search": SearchRange}
    designated_by: str = "frequency"
    """The item that holds the designated bands."""
    out_of_band: OutOfBand | None = None
    """With it, the designated band is left out."""

    def objection(self, campaign: Campaign) -> str | None:
        search = campaign.declared(SearchRange)
        searches = [name for name, item in campaign.items.items() if isinstance(item, WideSearch)]
        if search.cutoff_hz and search.cutoff_hz >= min(campaign.equipment.frequencies_hz):
            return "search.cutoff: a waveguide's cut-off lies below the frequencies that it carries"
        for name in {name for each in search.omit for name in each.items} - set(searches):
            return f"search.omit: {unknown('item', name, searches)}"
        if self.out_of_band and not isinstance(campaign.items.get(self.designated_by), BandEdges):
            return f"limits: {self.title} has an out-of-band limit, but there is no designated band"
        return super().objection(campaign)

    def omissions(self, campaign: Campaign) -> list[tuple[float, float, str]]:
        search, own = campaign.declared(SearchRange), [name for name, item in campaign.items.items() if item is self]
        lowest_hz = round(_BELOW_CUTOFF * (search.cutoff_hz or 0.0), 0)
        below = [(0.0, lowest_hz, "below 0.7 times the cut-off")] if lowest_hz else []
        named = (each for each in search.omit if set(own) & set(each.items))
        return below + [(each.above_hz, each.upto_hz, f"omitted as declared; {each.reason}") for each in named]

    def table(self, campaign: Campaign, point: Conditions | None = None) -> list[Row]:
        point, rows = point or {"frequency_hz": campaign.equipment.frequencies_hz[0]}, self.rows
        edges = campaign.items.get(self.designated_by)
        band = edges.band_of(float(point["frequency_hz"])) if isinstance(edges, BandEdges) else None
        if self.out_of_band and band and band.low and band.high:
            beyond_hz = self.out_of_band.beyond_hz or 2 * (band.high - band.low)
            ends_hz, limit = (band.low - beyond_hz, band.high + beyond_hz), dict(self.out_of_band)
            limit = {name: value for name, value in limit.items() if name in Row.model_fields}
            near = without([Row.model_construct(above_hz=ends_hz[0], upto_hz=ends_hz[1], **limit)], band.low, band.high)
            rows = without(rows, *ends_hz)
            if not self.out_of_band.unmodulated:
                rows = sorted(rows + near, key=lambda row: row.above_hz)
            elif self.sending_mode(point) == Mode.CARRIER:
                rows = near
        for low_hz, high_hz, _ in self.omissions(campaign):
            rows = without(rows, low_hz, high_hz)
        return rows

    def sending_mode(self, point: Conditions) -> str:
        return Mode.CARRIER if _UNMODULATED.items() <= point.items() else Mode.MODULATED

    def points(self, planner: Planner) -> Iterable[Conditions]:
        points = list(super().points(planner))
        yield from points
        if (
            self.out_of_band
            and self.out_of_band.unmodulated
            and planner.campaign.declared(SearchRange).runs_unmodulated
        ):
            yield from (
                {**each, **_UNMODULATED} for each in points if each.get("modulation") == points[0].get("modulation")
            )

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        yield from super().plan(planner)
        if list(self._skipped(planner.campaign)):
            yield planner.step({}, part=_OMITTED)

    def _skipped(self, campaign: Campaign) -> Iterable[tuple[str, dict[str, float]]]:
        for low_hz, high_hz, reason in self.omissions(campaign):
            if within := [row for row in self.rows if row.above_hz < high_hz and low_hz < row.upto_hz]:
                low_hz = max(low_hz, min(row.above_hz for row in within))
                yield reason, {"above_hz": low_hz, "upto_hz": min(high_hz, max(row.upto_hz for row in within))}
        if self.out_of_band and self.out_of_band.unmodulated and not campaign.declared(SearchRange).runs_unmodulated:
            yield "it never runs unmodulated, so the out-of-band domain is not tested", {}

    async def measure(self, step: Step) -> None:
        if step.plan.part != _OMITTED:
            await super().measure(step)

    def judge(self, case: Case) -> Findings:
        if case.plan.part != _OMITTED:
            return super().judge(case)
        return [case.stated("not searched", "skipped", why, details=ends) for why, ends in self._skipped(case.campaign)]


class WideSpurious(WideSearch):
    name = "wide-spurious"


class WideSecondary(WideSearch):
    name = "wide-secondary"
    receiving = True
    declares: ClassVar[Mapping[str, type[Settings]]] = {**WideSearch.declares, "receiver": Receiver}
    without_receiver: str | None = None
    """The clause that excuses equipment with no receiver."""

    def objection(self, campaign: Campaign) -> str | None:
        receiver, equipment = campaign.declared(Receiver), campaign.equipment
        if not receiver.present and not self.without_receiver:
            return f"receiver.present: {equipment.standard} does not excuse equipment with no receiver"
        if receiver.keeps_sending and not isinstance(self, StandIn):
            return f"receiver.keeps_sending: {equipment.standard} needs a receive-only state, or a port of its own"
        if receiver.port and (equipment.antenna == "integral" or equipment.antenna_ports > 1):
            return "receiver.port: this is for equipment with one transmitting and one receiving terminal"
        return super().objection(campaign)

    def exemption(self, campaign: Campaign) -> str | None:
        return self.exempt or (None if campaign.declared(Receiver).present else self.without_receiver)

    def plan_searches(self, planner: Planner, point: Conditions, modes: list[str]) -> Iterable[StepPlan]:
        if not (port := planner.campaign.declared(Receiver).port):
            return super().plan_searches(planner, point, modes)
        steps = self.plan_point(
            planner, {**point, "port": port}, modes, receiving=True, carrier_dbm=_RECEIVER_LEAKS_DBM
        )
        return [step.model_copy(update={"conditions": dict(point)}) for step in steps]


class StandIn(WideSecondary):
    """With no receive-only state, the results of the item that it `needs` are taken as they are."""

    name = "stand-in"
    across_ports = "each"

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        yield planner.step({}, after=planner.planned, stage=max(step.stage for step in planner.planned))

    async def measure(self, step: Step) -> None:
        """Nothing more is measured."""

    def judge(self, case: Case) -> Findings:
        for earlier in case.earlier:
            for result in judge_step(case.recall(earlier.plan.key)).results:
                mine = {"item": case.plan.item, "clause": self.clause, "step": case.plan.key}
                yield noted(
                    self._by_own_limit(case, result).model_copy(update=mine), "the transmitter's result stands in"
                )

    def _by_own_limit(self, case: Case, result: Result) -> Result:
        if result.value is None or result.verdict == "invalid":
            return result
        rows = [
            row
            for row in self.table(case.campaign, result.conditions)
            if row.above_hz < (result.at_hz or 0) <= row.upto_hz
        ]
        kept = {
            name: getattr(result, name) for name in ("at_hz", "details", "conditions", "emissions", "between", "note")
        }
        return case.judged(result.quantity, result.value, rows[0], **kept) if rows else result
