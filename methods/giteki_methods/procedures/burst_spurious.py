"""Spurious emissions of a time-slotted radio: the mean inside the burst, relative to the carrier."""

from collections.abc import Iterable

from pydantic import Field

from giteki_methods.analysis.slots import on_burst_scale_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.carrier import proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.emissions import TableSearch
from giteki_methods.procedures.level_check import check_level, level_check_plan, level_error_db
from giteki_methods.procedures.narrowing import NarrowedSearch
from giteki_methods.procedures.search import Band
from giteki_methods.procedures.slotted import (
    CAPTURE_S,
    burst_dbm,
    capture_frame,
    check_trigger,
    frame_objection,
    power_steps,
    sent_window,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Decibels, Hertz

_CARRIER = "carrier"


class BurstSpurious(TableSearch):
    """The carrier is measured in a step of its own, on a path that does not suppress it."""

    name = "burst-spurious"
    across_ports = "sum"
    rows: list[Row] = Field(min_length=1)
    spans_hz: list[Hertz] = Field(min_length=1)
    boundaries_hz: list[Hertz] = Field(default_factory=list)
    summed_within_hz: Hertz = 0.0
    checked_within_db: Decibels = 0.0
    """A result this near its limit stands only once the analyzer's level has been checked."""

    def objection(self, campaign: Campaign) -> str | None:
        return frame_objection(campaign)

    def period_s(self, campaign: Campaign) -> float:
        return campaign.frame.length_s

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        estimate_s = proof_time_s(planner.campaign) + CAPTURE_S
        for point in planner.points():
            route = planner.route(point, Analyzer)
            carrier = planner.step(point, route, part=_CARRIER, modes=[Mode.MODULATED], estimate_s=estimate_s)
            yield carrier
            after = [step.key for step in (*power_steps(planner, point), carrier)]
            for step in self.plan_point(planner, point, [Mode.MODULATED]):
                instruments, params = level_check_plan(planner, point, step.instruments[Analyzer.role][0])
                yield step.model_copy(
                    update={"after": after, "instruments": instruments, "params": step.params | params}
                )

    async def measure(self, step: Step) -> None:
        async with proven_carrier(step):
            if step.plan.part == _CARRIER or step.path.burst_trigger:
                await capture_frame(step)
            searches = [] if step.plan.part == _CARRIER else self._searches(step)
            for search in searches:
                await search.measure(step, step.campaign.frame.length_s)
        for search in searches:
            await search.measure_background(step)
        for search in searches:
            if self._needs_check(step, result := search.judge()):
                settings = step.trace(search.names("search")[0]).settings
                for name, at_hz in {"level-carrier": step.frequency_hz, _check_name(result): result.at_hz}.items():
                    if at_hz and name not in step.values:
                        await check_level(step, name, at_hz, search.rbw_hz, settings.attenuation_db or 0.0)

    def _searches(self, case: Case) -> list[NarrowedSearch]:
        carrier = case.earlier[-1]
        duty, window = read_carrier(carrier).duty, sent_window(carrier)
        carrier_dbm = window.mean_dbm(carrier.trace("frame"), carrier.levels_dbm("frame"), anywhere=True)
        scale_db = on_burst_scale_dbm(burst_dbm(case, carrier_dbm), carrier_dbm, 0.0)
        if case.path.burst_trigger:
            check_trigger(case, window)
        return [
            NarrowedSearch(
                case,
                band,
                self.rows[band.row],
                duty,
                rbw_hz=self.rows[band.row].per_hz,
                scale_db=scale_db,
                spans_hz=self.spans_hz,
                window=window,
                triggered=case.path.burst_trigger,
                route="zero span" if case.path.burst_trigger else "zero span, untriggered",
                boundaries_hz=self.boundaries_hz,
                summed_within_hz=self.summed_within_hz,
            )
            for band in map(Band._make, case.plan.params["bands"])
        ]

    def _needs_check(self, case: Case, result: Result) -> bool:
        if result.margin is None or result.verdict == "invalid":
            return False
        return -self.checked_within_db <= result.margin <= self.checked_within_db + case.campaign.port_share_db

    def judge(self, case: Case) -> Findings:
        read_carrier(case)
        if case.plan.part != _CARRIER:
            for found in self.findings(list(self._searches(case))):
                if isinstance(found, Result) and self._needs_check(case, found):
                    found = self._checked(case, found)
                yield found

    def _checked(self, case: Case, result: Result) -> Result:
        """The result is a ratio to the carrier, so only the difference between the two errors bears on it."""
        try:
            error_db = level_error_db(case, _check_name(result)) - level_error_db(case, "level-carrier")
        except Invalid as doubt:
            return in_doubt(result, str(doubt))
        assert result.value is not None
        row = next(row for row in self.rows if row.above_hz <= float(result.details["above_hz"]) < row.upto_hz)
        least_dbm, most_dbm = result.between or (result.value, result.value)
        return case.judged(
            result.quantity,
            result.value,
            row,
            between=(least_dbm - max(0.0, error_db), most_dbm - min(0.0, error_db)),
            at_hz=result.at_hz,
            details=result.details | {"level_error_db": error_db},
            note="the level was checked with a generator and a power meter",
        )


def _check_name(result: Result) -> str:
    return f"level-{float(result.details['above_hz']):.0f}"
