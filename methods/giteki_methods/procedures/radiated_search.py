"""A search on a test site. Each emission is measured from the direction in which it is strongest."""

import itertools
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

from giteki_methods.analysis.lobes import peaks_above, smoothed_db
from giteki_methods.analysis.spectrum import Levels
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import DbmLimit, Row
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.carrier import Carrier
from giteki_methods.procedures.emissions import ProvenSearch, noted
from giteki_methods.procedures.peak_search import held_sweep, sweeping_s
from giteki_methods.procedures.search import Band
from giteki_methods.procedures.site import (
    ANY_CARRIER_DB,
    Position,
    Stand,
    eirp_dbm,
    facing_s,
    orient_prompt,
    positioner_of,
    turning_s,
)
from giteki_methods.procedures.substitution import (
    SUBSTITUTION,
    Target,
    matched,
    plan_substitution,
    substitute,
    substitute_for,
    substituted_cases,
)
from giteki_methods.procedures.wide_search import WideSecondary, WideSpurious
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.positioner import POLARISATIONS
from giteki_plugins.roles.radio import Conditions

_SURVEY_POINTS, _SURVEY_RBW_HZ = 5001, 1e6
_ABOVE_NOISE_DB, _NOISE_SPREAD_DB = 6.0, 15.0
_MAXIMISED_WITHIN_DB, _FAINT_WITHIN_DB, _SUBSTITUTED_WITHIN_DB = 20.0, 12.0, 6.0
_MOST_DIRECTIONS = 8
"""In one band."""
_TYPICAL_TURNS = 1.9
"""The survey's, and the travel to its start, to what it finds and back to the carrier."""


class Survey(NamedTuple):
    frequencies_hz: Levels
    levels_dbm: Levels
    """The most at any stop."""
    stops: list[Position]
    """For each point, the stop that gave it."""
    tops: list[int]
    """The points that stand out of the noise, strongest first."""


class OnSite(ProvenSearch):
    """Rows are turned into EIRP. Results near their limits wait for substitution, where the bench offers it."""

    def gain_dbi_for(self, campaign: Campaign) -> float:
        return campaign.equipment.antenna_gain_dbi

    def table(self, campaign: Campaign, point: Conditions | None = None) -> list[Row]:
        return [row.shifted(self.gain_dbi_for(campaign)) for row in super().table(campaign, point)]

    def reported(self, case: Case, result: Result) -> Result:
        """As power into the antenna, which is what the limits speak of."""
        if result.value is None:
            return result
        return _shifted(case, result, -self.gain_dbi_for(case.campaign), True, eirp_dbm=result.value)

    def weakest_carrier_db(self) -> float:
        return ANY_CARRIER_DB

    def route_options(self, campaign: Campaign) -> dict[str, Any]:
        return {"kind": "radiated", "carrier_dbm": eirp_dbm(campaign)}

    def points(self, planner: Planner) -> Iterable[Conditions]:
        points = [each for each in super().points(planner) if each.get("port", 1) == 1]
        for polarisation, point in itertools.product(POLARISATIONS, points):
            yield {name: value for name, value in point.items() if name != "port"} | {"polarisation": polarisation}

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        steps = [self._on_site(planner, step) if step.path else step for step in super().plan(planner)]
        if steps[0].path and not self.receiving:
            steps[0].estimate_s += facing_s(planner, planner.fittings.paths[steps[0].path])
        yield from steps
        groups: dict[object, list[StepPlan]] = {}
        for step in (each for each in steps if "substituted_hz" in each.params):
            groups.setdefault((step.path, step.conditions["frequency_hz"]), []).append(step)
        for group in groups.values():
            proofs = [step for step in steps if any(step.key in each.after for each in group)]
            yield plan_substitution(planner, group, proofs, sure=False)

    def _on_site(self, planner: Planner, step: StepPlan) -> StepPlan:
        path, params, estimate_s = planner.fittings.paths[step.path or ""], dict(step.params), step.estimate_s
        if "bands" in params:
            estimate_s += _TYPICAL_TURNS * turning_s(
                planner, path, sweeping_s(self._survey_sweep(planner.campaign, step))
            )
            if any(each.site == path.name for each in planner.fittings.paths.values()):
                params["substituted_hz"] = list(substitute_for(planner, path.name)[2:])
        changes = {"instruments": step.instruments | positioner_of(planner, path), "estimate_s": estimate_s}
        arrangement = "" if path.positioner else step.conditions["polarisation"]
        return step.model_copy(update=changes | {"params": params, "arrangement": arrangement})

    def _survey_sweep(self, campaign: Campaign, plan: StepPlan, **settings: Any) -> Sweep:
        ends_hz = [hz for band in plan.params["bands"] for hz in band[1:]]
        return held_sweep(
            min(ends_hz), max(ends_hz), _SURVEY_RBW_HZ, _SURVEY_POINTS, self.period_s(campaign), **settings
        )

    async def measure(self, step: Step) -> None:
        if SUBSTITUTION in step.plan.params:
            await substitute(step, {name: target for name, target, _ in self._waiting(step)})
            return
        if step.plan.arrangement:
            await step.arrange(orient_prompt(step.plan.arrangement))
        await super().measure(step)

    @asynccontextmanager
    async def proving(self, step: Step) -> AsyncIterator[None]:
        """The carrier is compared with itself, so the table faces it both before and after."""
        if not step.path.positioner:
            async with super().proving(step):
                yield
            return
        stand, key = Stand(step), f"facing {step.path.name}"
        if key not in step.rig.memory:
            step.rig.memory[key] = await stand.face_carrier(self.sending_mode(step.plan.conditions))
        await stand.move(step.rig.memory[key])
        async with super().proving(step):
            yield
            await Stand(step).move(step.rig.memory[key])

    async def search(self, step: Step, carrier: Carrier) -> None:
        if not step.path.positioner:
            await super().search(step, carrier)
            return
        stand, rows = Stand(step), self.table(step.campaign, step.plan.conditions)
        survey, refined = await self._survey(step, stand), {}
        parts: list[tuple[Band, Position | None]] = []
        for band in map(Band._make, step.plan.params["bands"]):
            for part, top, matters in _divided(survey, band, rows[band.row]):
                if top is not None and matters and top not in refined:
                    refined[top] = await self._maximise(step, stand, survey, top)
                parts.append((part, None if top is None else refined.get(top, survey.stops[top])))
        here = stand.position or survey.stops[0]
        positions = [position or here for _, position in parts]
        step.values.update(bands=[list(band) for band, _ in parts], positions=[list(each) for each in positions])
        searches = zip(positions, self.searches(step, carrier), strict=True)
        for position, search in sorted(searches, key=lambda each: abs(each[0].azimuth_deg - here.azimuth_deg)):
            await stand.move(position)
            await search.measure(step, self.period_s(step.campaign), **self.settings(step))

    async def _survey(self, step: Step, stand: Stand) -> Survey:
        """Only the latest sweep is kept: the survey chooses directions, and gives no result."""
        sweep, seen_dbm = self._survey_sweep(step.campaign, step.plan, **self.settings(step)), []
        stops = stand.revolution(next(each for each in POLARISATIONS if each == step.plan.conditions["polarisation"]))
        for stop in stops:
            await stand.move(stop)
            trace = await step.capture("survey", sweep)
            seen_dbm.append(step.levels_dbm("survey"))
        most_dbm = np.max(seen_dbm, axis=0)
        floor_dbm = np.minimum(smoothed_db(most_dbm), smoothed_db(np.min(seen_dbm, axis=0)) + _NOISE_SPREAD_DB)
        tops = peaks_above(most_dbm, floor_dbm + _ABOVE_NOISE_DB)
        return Survey(trace.frequencies_hz, most_dbm, [stops[each] for each in np.argmax(seen_dbm, axis=0)], tops)

    async def _maximise(self, step: Step, stand: Stand, survey: Survey, top: int) -> Position:
        at_hz, reach_hz = float(survey.frequencies_hz[top]), _reach_hz(survey)
        facing: Position | None = step.rig.memory.get(f"facing {step.path.name}")
        if facing and not self.receiving and abs(at_hz - step.frequency_hz) <= reach_hz:
            return facing._replace(polarisation=survey.stops[top].polarisation)
        low_hz, high_hz = (
            max(at_hz - reach_hz, survey.frequencies_hz[0]),
            min(at_hz + reach_hz, survey.frequencies_hz[-1]),
        )
        read = stand.looking((low_hz + high_hz) / 2, high_hz - low_hz, **self.settings(step))
        return await stand.refine(read, survey.stops[top])

    def _waits(self, case: Case, result: Result) -> bool:
        low_hz, high_hz = case.plan.params.get("substituted_hz", (0.0, -1.0))
        near = result.margin is not None and result.margin < _SUBSTITUTED_WITHIN_DB
        real = result.verdict != "invalid" and result.details.get("route") != "noise floor"
        return near and real and low_hz <= (result.at_hz or 0.0) <= high_hz

    def _found(self, case: Case) -> Findings:
        positions = iter(case.values.get("positions", []))
        for found in super().judge(case):
            if isinstance(found, Result) and (position := next(positions, None)):
                where = {"azimuth_deg": position[0], "rise_m": position[1]}
                yield found.model_copy(update={"details": found.details | where})
            elif isinstance(found, Result):
                yield noted(found, "the operator chose one direction for the whole search")
            else:
                yield found

    def _waiting(self, case: Case) -> Iterator[tuple[str, Target, Result]]:
        for site in substituted_cases(case):
            with suppress(Invalid):  # The step itself reports it.
                for found in self._found(site):
                    if isinstance(found, Result) and self._waits(site, found) and found.at_hz:
                        received_dbm = (found.value or 0.0) - site.loss_db(Analyzer, found.at_hz)
                        polarisation = next(each for each in POLARISATIONS if each == found.conditions["polarisation"])
                        name = f"{site.plan.key}, {found.details['above_hz']}"
                        yield name, Target(found.at_hz, polarisation, received_dbm), found

    def judge(self, case: Case) -> Findings:
        if SUBSTITUTION not in case.plan.params:
            for found in self._found(case):
                if not isinstance(found, Result):
                    yield found
                elif not self._waits(case, found):
                    yield self.reported(case, found)
            return
        for name, target, result in self._waiting(case):
            try:
                figures = matched(case, name, target)
            except Invalid as doubt:
                yield self.reported(case, in_doubt(result, str(doubt)))
            else:
                moved_db = figures["eirp_dbm"] - (result.value or 0.0)
                yield self.reported(case, _shifted(case, result, moved_db, False, route=SUBSTITUTION, **figures))


def _reach_hz(survey: Survey) -> float:
    """How far from its point in the survey an emission may really be."""
    return float(survey.frequencies_hz[1] - survey.frequencies_hz[0]) + 2 * _SURVEY_RBW_HZ


def _divided(survey: Survey, band: Band, row: Row) -> Iterator[tuple[Band, int | None, bool]]:
    """The band in parts, each with its emission, and whether that is strong enough to be worth maximising."""
    reach_hz, at_hz = _reach_hz(survey), survey.frequencies_hz
    tops = [top for top in survey.tops if band.low_hz - reach_hz <= at_hz[top] <= band.high_hz + reach_hz]
    inside = np.flatnonzero((at_hz >= band.low_hz) & (at_hz <= band.high_hz))
    if len(inside) and row.high is not None and survey.levels_dbm[inside].max() > row.high - _FAINT_WITHIN_DB:
        # Noise this near the limit could hide an emission that matters, so the highest point is taken for one.
        tops = list(dict.fromkeys([int(inside[np.argmax(survey.levels_dbm[inside])]), *tops]))
    least_dbm = -np.inf if row.high is None else row.high - _MAXIMISED_WITHIN_DB
    strong = sorted([top for top in tops if survey.levels_dbm[top] > least_dbm][:_MOST_DIRECTIONS])
    cuts_hz = [float(at_hz[left] + at_hz[right]) / 2 for left, right in itertools.pairwise(strong)]
    edges_hz = np.clip([band.low_hz, *cuts_hz, band.high_hz], band.low_hz, band.high_hz).round().tolist()
    chosen: list[int | None] = [*(strong or tops[:1])] or [None]
    for top, (low_hz, high_hz) in zip(chosen, itertools.pairwise(edges_hz), strict=True):
        if low_hz < high_hz:
            yield Band(band.row, low_hz, high_hz), top, bool(strong)


def _shifted(case: Case, result: Result, by_db: float, limit_too: bool, **details: float | str) -> Result:
    limit = DbmLimit.model_construct(high=result.high, confidence=result.confidence, source=result.source)
    moved = case.judged(
        result.quantity,
        (result.value or 0.0) + by_db,
        limit.shifted(by_db if limit_too else 0.0),
        at_hz=result.at_hz,
        conditions=result.conditions,
        details=result.details | details,
        emissions=[(hz, dbm + by_db) for hz, dbm in result.emissions],
    )
    return moved.model_copy(
        update={"note": result.note} | ({"verdict": "invalid"} if result.verdict == "invalid" else {})
    )


class RadiatedSpurious(OnSite, WideSpurious):
    name = "radiated-spurious"


class RadiatedSecondary(OnSite, WideSecondary):
    name = "radiated-secondary"
