"""Occupied bandwidth, from a max hold that has stopped growing."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from pydantic import Field

from giteki_methods.analysis.spectrum import Levels, occupied_band_hz
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import HertzLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import (
    WEAKEST_CARRIER_DB,
    peak_sweep_time_s,
    proof_time_s,
    proven_carrier,
    read_carrier,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Decibels

_POINTS = 1001
_FEWEST_SWEEPS, _MOST_SWEEPS = 3, 20
_STABLE_SHARE = 0.005
_SAMPLES_PER_POINT = 5
_CONTAINED_DB = 20.0


class Edges(NamedTuple):
    lower_hz: float
    upper_hz: float
    traces: list[str]
    details: dict[str, float | str]
    doubt: str | None = None

    @property
    def figures(self) -> dict[str, float | str]:
        return {"lower_hz": self.lower_hz, "upper_hz": self.upper_hz} | self.details


class OccupiedBandwidth(Procedure):
    name = "occupied-bandwidth"
    across_ports = "worst"
    per_channel: HertzLimit
    span_ratio: float = Field(default=2.5, ge=1.5)
    above_noise_db: Decibels = 40.0

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for point in planner.points():
            sweep = self._sweep(planner.campaign, float(point["frequency_hz"]))
            route = planner.route(point, Analyzer, band_hz=(sweep.start_hz, sweep.stop_hz))
            estimate_s = proof_time_s(planner.campaign) + _FEWEST_SWEEPS * (sweep.sweep_time_s or 0.0)
            yield planner.step(point, route, modes=[Mode.MODULATED], estimate_s=estimate_s)

    def _sweep(self, campaign: Campaign, center_hz: float) -> Sweep:
        width_hz = self.per_channel.scaled(campaign.equipment.channels).high or campaign.channel_width_hz
        rbw_hz = width_hz / 100
        sweep_time_s = max(peak_sweep_time_s(campaign, _POINTS) or 0.0, _POINTS * _SAMPLES_PER_POINT / rbw_hz)
        span_hz = self.span_ratio * width_hz
        return Sweep(
            center_hz=center_hz,
            span_hz=span_hz,
            rbw_hz=rbw_hz,
            vbw_hz=rbw_hz,
            points=_POINTS,
            sweep_time_s=sweep_time_s,
        )

    async def measure(self, step: Step) -> None:
        async with proven_carrier(step):
            await hold_until_stable(step, self._sweep(step.campaign, step.frequency_hz))

    def weakest_carrier_db(self) -> float:
        return WEAKEST_CARRIER_DB

    def noise_doubt(self, clear_db: float) -> str | None:
        doubt = f"the carrier is {clear_db:.0f} dB above the noise, not {self.above_noise_db:g}"
        return doubt if clear_db < self.above_noise_db else None

    def edges(self, case: Case) -> Edges:
        names, carrier = held_names(case), read_carrier(case, self.weakest_carrier_db())
        clear_db = float(held_dbm(case, names).max()) - carrier.noise_dbm(case.trace(names[0]).settings.rbw_hz or 0)
        return Edges(*_band_hz(case, names), names, {"route": "max hold"}, self.noise_doubt(clear_db))

    def width_limit(self, case: Case) -> HertzLimit:
        return self.per_channel.scaled(case.campaign.equipment.channels)

    def results(self, case: Case, edges: Edges) -> list[Result]:
        width_hz, limit = edges.upper_hz - edges.lower_hz, self.width_limit(case)
        return [case.judged("bandwidth", width_hz, limit, at_hz=case.frequency_hz, details=edges.figures)]

    def judge(self, case: Case) -> Findings:
        read_carrier(case, self.weakest_carrier_db())
        edges = self.edges(case)
        levels_dbm = held_dbm(case, edges.traces)
        cut_off = max(levels_dbm[0], levels_dbm[-1]) > levels_dbm.max() - _CONTAINED_DB
        for result in self.results(case, edges):
            if edges.doubt:
                yield in_doubt(result, edges.doubt)
            elif cut_off and result.verdict != "fail":
                yield in_doubt(result, "the spectrum runs off the end of the sweep")
            else:
                yield result
        yield Plot(title="Occupied bandwidth", traces=edges.traces, marks=[edges.lower_hz, edges.upper_hz])


async def hold_until_stable(step: Step, sweep: Sweep, prefix: str = "sweep") -> None:
    for count in range(1, _MOST_SWEEPS + 1):
        await step.capture(f"{prefix}-{count}", sweep)
        if _is_stable(step, step.named(f"{prefix}-")):
            return


def held_names(case: Case, prefix: str = "sweep") -> list[str]:
    """The traces of a max hold. Raises `Invalid` if it never settled."""
    names = case.named(f"{prefix}-")
    if not _is_stable(case, names):
        raise Invalid(f"the max hold was still changing after {len(names)} sweeps")
    return names


def held_dbm(case: Case, names: list[str]) -> Levels:
    levels_dbm: Levels = np.max([case.levels_dbm(name) for name in names], axis=0)
    return levels_dbm


def _band_hz(case: Case, names: list[str]) -> tuple[float, float]:
    return occupied_band_hz(case.trace(names[0]).frequencies_hz, held_dbm(case, names))


def _is_stable(case: Case, names: list[str]) -> bool:
    """The last two sweeps moved neither edge by more than a point or half a per cent."""
    if len(names) < _FEWEST_SWEEPS:
        return False
    now_hz, before_hz = np.array(_band_hz(case, names)), np.array(_band_hz(case, names[:-2]))
    settings = case.trace(names[0]).settings
    allowed_hz = max(1.01 * settings.span_hz / (settings.points - 1), _STABLE_SHARE * (now_hz[1] - now_hz[0]))
    return bool(np.abs(now_hz - before_hz).max() <= allowed_hz)
