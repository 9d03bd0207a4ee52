"""A receiver's emissions in its own band: searches and stepped scans, of which any one may pass it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from giteki_methods.analysis.spectrum import Levels, mean_dbm, to_mw
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import DbmLimit, Limit, Row
from giteki_methods.planner import ASKING_STAGE, Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import proof_time_s
from giteki_methods.procedures.level_check import CHECK_S, check_level, level_check_plan, level_error_db
from giteki_methods.procedures.receiving import PROOF, Receiver, check_path, prove_path, with_proof
from giteki_methods.procedures.search import assign_bands, search_sweeps
from giteki_methods.procedures.slotted import frame_objection, frame_sweep
from giteki_methods.procedures.staged import POINTS
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Hertz, Settings
from giteki_protocols.quantities import format_quantity

_LEVEL = "level"
_STEP_POINTS = 101
_BACKGROUND_DB = 6.0


class Scan(Settings):
    """Two routes: a peak search, and failing that the mean at every step."""

    first_hz: Hertz
    step_hz: Hertz = Field(gt=0)
    points: int = Field(ge=2, le=10_000)
    per_hz: Hertz = Field(gt=0)
    search_video_hz: Hertz = Field(gt=0)
    step_video_hz: Hertz = Field(gt=0)
    search: DbmLimit
    limit: DbmLimit
    excepted: int = Field(ge=1)
    """So many of the highest points need only meet `exception`."""
    exception: DbmLimit
    consecutive: bool = False

    @property
    def frequencies_hz(self) -> Levels:
        return self.first_hz + self.step_hz * np.arange(self.points, dtype=float)

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.first_hz, self.first_hz + self.step_hz * (self.points - 1)

    def name(self, stage: str) -> str:
        return f"{stage}-{self.per_hz:.0f}"

    def route(self, stepped: bool) -> str:
        return f"{'scan' if stepped else 'search'} in {format_quantity(self.per_hz, 'Hz')}"


class Reading(NamedTuple):
    """At each frequency. The bounds allow for the analyzer's level error, and for ports that were only searched."""

    frequencies_hz: Levels
    levels_dbm: Levels
    least_dbm: Levels
    most_dbm: Levels


class SteppedReceiver(Procedure):
    name = "stepped-receiver"
    across_ports = "sum"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"receiver": Receiver}
    scans: list[Scan] = Field(min_length=1)

    def objection(self, campaign: Campaign) -> str | None:
        return frame_objection(campaign)

    def _period_s(self, campaign: Campaign) -> float:
        return max(campaign.frame.length_s, campaign.declared(Receiver).period_s or 0.0)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign, checks = planner.campaign, dict[str, StepPlan]()
        if campaign.declared(Receiver).keeps_sending:
            raise Missing(f"the radio keeps sending, and clause {self.clause} needs its transmitter stopped")
        ends_hz = [hz for scan in self.scans for hz in scan.band_hz]
        finest = min(self.scans, key=lambda scan: scan.per_hz)
        row = Row.model_construct(
            above_hz=min(ends_hz), upto_hz=max(ends_hz), per_hz=finest.per_hz, high=finest.search.high
        )
        searches = len(self.scans) if campaign.equipment.antenna_ports > 1 else 1
        estimate_s = proof_time_s(campaign) + searches * POINTS * self._period_s(campaign) + 0.15
        for point in planner.points():
            (route, bands), *others = assign_bands(planner, point, [row], None, receiving=True, or_amplified=True)
            if others or len(bands) > 1:
                raise Missing("no one path covers the receiver's own band")
            if (analyzer := route.name_of(Analyzer)) not in checks:
                middle = {"frequency_hz": (row.above_hz + row.upto_hz) / 2}
                instruments, params = level_check_plan(planner, middle, analyzer)
                fields: dict[str, Any] = {"instruments": instruments, "params": params, "estimate_s": CHECK_S}
                check = planner.step(middle, part=f"{_LEVEL} of {analyzer}", **fields)
                checks[analyzer] = check.model_copy(
                    update={"path": params.get("reference"), "stage": 0 if params else ASKING_STAGE}
                )
                yield checks[analyzer]
            modes, after = [Mode.MODULATED, Mode.RECEIVE], [checks[analyzer]]
            step = planner.step(point, route, after=after, modes=modes, estimate_s=estimate_s)
            yield from with_proof(planner, point, [step])

    async def measure(self, step: Step) -> None:
        if step.plan.part.startswith(_LEVEL):
            await check_level(step, _LEVEL, step.frequency_hz, self.scans[0].per_hz, 0.0)
            return
        await prove_path(step)
        if step.plan.part == PROOF:
            return
        async with step.radio_in(Mode.RECEIVE):
            for scan in self.scans:
                await self._search(step, scan)
                if not self._passes(step, scan, stepped=False):
                    await self._step_through(step, scan)
                # The ports' total may need another route than the one that passes this port.
                if "port" not in step.plan.conditions and self._passes(step, scan, _was_stepped(step, scan)):
                    return
        for scan in self.scans:
            for result in self._route(step, [step], scan, _was_stepped(step, scan)):
                if result.verdict == "fail" and result.unit == "dBm" and result.at_hz:
                    await step.capture(_background(scan, result), self._spot(step, scan, result.at_hz))

    async def _search(self, step: Step, scan: Scan) -> None:
        period_s, settings = self._period_s(step.campaign), {"vbw_hz": scan.search_video_hz, "attenuation_db": 0.0}
        (sweep,) = search_sweeps(*scan.band_hz, scan.per_hz, scan.points + POINTS, period_s, **settings)
        await step.capture(scan.name("search"), sweep, scan.search.high)

    async def _step_through(self, step: Step, scan: Scan) -> None:
        for index, frequency_hz in enumerate(scan.frequencies_hz.tolist()):
            await step.rig.pause_point()
            await step.capture(f"{scan.name('step')}-{index}", self._spot(step, scan, frequency_hz))

    def _spot(self, case: Case, scan: Scan, frequency_hz: float) -> Sweep:
        """RMS, because samples a whole period apart could all fall between the receive slots."""
        intermittent = case.campaign.declared(Receiver).period_s is not None
        sweep_time_s = self._period_s(case.campaign) * (_STEP_POINTS - 1 if intermittent else 1)
        settings: dict[str, Any] = {"points": _STEP_POINTS, "detector": "rms", "attenuation_db": 0.0}
        return frame_sweep(
            case, frequency_hz, scan.per_hz, vbw_hz=scan.step_video_hz, sweep_time_s=sweep_time_s, **settings
        )

    def _passes(self, case: Case, scan: Scan, stepped: bool) -> bool:
        """Alone, or if every port were as strong."""
        ports = [case] * case.campaign.equipment.antenna_ports
        return all(result.verdict == "pass" for result in self._route(case, ports, scan, stepped))

    def _route(self, case: Case, ports: list[Case], scan: Scan, stepped: bool) -> list[Result]:
        reading = _total([_reading(port, scan, stepped) for port in ports])
        details = {"per_hz": scan.per_hz, "route": scan.route(stepped)}
        order = np.argsort(reading.levels_dbm)[::-1]

        def ranked(quantity: str, rank: int, limit: DbmLimit, **fields: Any) -> Result:
            least_dbm, level_dbm, most_dbm = (
                float(np.sort(each)[-1 - rank]) for each in (reading.least_dbm, reading.levels_dbm, reading.most_dbm)
            )
            fields |= {"at_hz": float(reading.frequencies_hz[order[rank]]), "details": details}
            return case.judged(quantity, level_dbm, limit, between=(least_dbm, most_dbm), **fields)

        if not stepped:
            return [ranked("search peak", 0, scan.search)]
        listed = [(float(reading.frequencies_hz[i]), float(reading.levels_dbm[i])) for i in order[: scan.excepted + 1]]
        results = [
            ranked("highest point", 0, scan.exception, emissions=listed),
            ranked("highest point not excepted", scan.excepted, scan.limit),
        ]
        if scan.consecutive and scan.limit.high is not None:
            run, least, most = (_run_over(each, scan.limit.high) for each in reading[1:])
            limit = Limit(high=scan.excepted, confidence=scan.limit.confidence, source=scan.limit.source)
            fields = {"details": {"route": details["route"]}}
            results.append(case.judged("run of excepted points", run, limit, between=(least, most), **fields))
        return results

    def _decide(self, case: Case, ports: list[Case]) -> Findings:
        refused: list[list[Result]] = []
        for scan in self.scans:
            if any(_was_stepped(port, scan) for port in ports):
                results = [_unless_background(ports, scan, each) for each in self._route(case, ports, scan, True)]
            else:
                (searched,) = self._route(case, ports, scan, stepped=False)
                results = [searched if searched.verdict == "pass" else in_doubt(searched, "the scan was not taken")]
            if all(result.verdict == "pass" for result in results):
                return results
            refused.append(results)
        undecided = [results for results in refused if all(result.verdict != "fail" for result in results)]
        return undecided[0] if undecided else [result for results in refused for result in results]

    def judge(self, case: Case) -> Findings:
        if case.plan.part.startswith(_LEVEL):
            return
        check_path(case)
        if case.plan.part != PROOF:
            yield from self._decide(case, [case])
            yield from self._plots(case)

    def judge_ports(self, total: Case, cases: list[Case]) -> Findings:
        for case in cases:
            check_path(case)
        return self._decide(total, [case for case in cases if case.plan.part != PROOF])

    def _plots(self, case: Case) -> Iterator[Plot]:
        for scan in self.scans:
            if case.has(scan.name("search")):
                lines = [] if scan.search.high is None else [(*scan.band_hz, scan.search.high)]
                title = f"Peak search in {format_quantity(scan.per_hz, 'Hz')}"
                yield Plot(title=title, traces=[scan.name("search")], limit_lines=lines)


def _was_stepped(case: Case, scan: Scan) -> bool:
    return case.has(f"{scan.name('step')}-0")


def _reading(case: Case, scan: Scan, stepped: bool) -> Reading:
    error_db = level_error_db(case.earlier[0], _LEVEL)
    frequencies_hz: Levels = case.trace(scan.name("search")).frequencies_hz
    levels_dbm = case.levels_dbm(scan.name("search"))
    if stepped and _was_stepped(case, scan):
        names = [f"{scan.name('step')}-{index}" for index in range(scan.points)]
        frequencies_hz, levels_dbm = scan.frequencies_hz, np.array([mean_dbm(case.levels_dbm(each)) for each in names])
    elif stepped:  # A peak is no lower than a mean.
        levels_dbm = np.interp(scan.frequencies_hz, frequencies_hz, levels_dbm)
        return Reading(scan.frequencies_hz, levels_dbm, levels_dbm - 200, levels_dbm - min(0.0, error_db))
    return Reading(frequencies_hz, levels_dbm, levels_dbm - max(0.0, error_db), levels_dbm - min(0.0, error_db))


def _total(readings: list[Reading]) -> Reading:
    sums_dbm = 10 * np.log10(to_mw([reading[1:] for reading in readings]).sum(axis=0))
    return Reading(readings[0].frequencies_hz, *sums_dbm)


def _run_over(levels_dbm: Levels, limit_dbm: float) -> int:
    """Steps from the first point over the limit to the last, both counted."""
    over = np.flatnonzero(levels_dbm > limit_dbm)
    return int(over[-1] - over[0] + 1) if len(over) else 0


def _background(scan: Scan, result: Result) -> str:
    return f"{scan.name('background')}-{result.at_hz:.0f}"


def _unless_background(ports: list[Case], scan: Scan, result: Result) -> Result:
    if result.verdict == "fail" and result.at_hz and result.value is not None:
        for port in ports:
            name = _background(scan, result)
            if port.has(name) and (off_dbm := mean_dbm(port.levels_dbm(name))) > result.value - _BACKGROUND_DB:
                return in_doubt(result, f"{off_dbm:.1f} dBm is there with the radio off")
    return result
