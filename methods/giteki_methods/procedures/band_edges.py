"""The edges of the occupied band, judged by how far apart they are or against a designated band."""

from collections.abc import Iterable
from typing import NamedTuple

from pydantic import Field, field_validator

from giteki_methods.analysis.spectrum import Levels, occupied_band_hz
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import HertzLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.bandwidth import OccupiedBandwidth, held_dbm, held_names, hold_until_stable
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.peak_search import sweeping_s
from giteki_methods.procedures.site import ANY_CARRIER_DB, Stand, eirp_dbm, facing_s, positioner_of
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.quantities import format_quantity

_CONTAINED_DB = 20.0
_TYPICAL_SWEEPS = 3


class Edges(NamedTuple):
    lower_hz: float
    upper_hz: float
    traces: list[str]
    details: dict[str, float | str]
    doubt: str | None = None


class BandEdges(OccupiedBandwidth):
    name = "band-edges"
    per_channel: HertzLimit = HertzLimit()
    bands: list[HertzLimit] = Field(default_factory=list)
    """The designated bands. With any, the edges are judged, and not the width."""
    radiated: bool = False

    @field_validator("bands")
    @classmethod
    def _check_ends(cls, bands: list[HertzLimit]) -> list[HertzLimit]:
        if not all(band.low and band.high and 0 < band.low < band.high for band in bands):
            raise ValueError("each band needs a low end below its high end")
        return bands

    def band_of(self, frequency_hz: float) -> HertzLimit | None:
        return next((band for band in self.bands if (band.low or 0) <= frequency_hz <= (band.high or 0)), None)

    def objection(self, campaign: Campaign) -> str | None:
        for frequency_hz in campaign.equipment.frequencies_hz if self.bands else ():
            if not self.band_of(frequency_hz):
                return f"frequencies: {format_quantity(frequency_hz, 'Hz')} is outside the designated band"
        return None

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign, kinds = planner.campaign, {path.kind for path in planner.fittings.paths.values()}
        kind = "coupled" if "coupled" in kinds and "radiated" not in kinds else "radiated"
        options = {"kind": kind, "carrier_dbm": eirp_dbm(campaign)} if self.radiated else {}
        for point in planner.points():
            sweep = self._sweep(campaign, float(point["frequency_hz"]))
            route = planner.route(point, Analyzer, band_hz=(sweep.start_hz, sweep.stop_hz), **options)
            estimate_s = proof_time_s(campaign) + self.sweeps_s(campaign, sweep) + facing_s(planner, route.path)
            instruments = positioner_of(planner, route.path)
            yield planner.step(point, route, instruments=instruments, modes=[Mode.MODULATED], estimate_s=estimate_s)

    def sweeps_s(self, campaign: Campaign, sweep: Sweep) -> float:
        return _TYPICAL_SWEEPS * sweeping_s(sweep)

    def weakest_carrier_db(self) -> float:
        return ANY_CARRIER_DB if self.radiated else WEAKEST_CARRIER_DB

    def sweep_of(self, step: Step, center_hz: float) -> Sweep:
        rejecting = {"image_rejection": bool(step.path.mixer_band)}
        return self._sweep(step.campaign, center_hz).model_copy(update=rejecting)

    async def measure(self, step: Step) -> None:
        if step.path.positioner:
            await Stand(step).face_carrier(Mode.MODULATED)
        async with proven_carrier(step, weakest_db=self.weakest_carrier_db()):
            await self.trace_spectrum(step)

    async def trace_spectrum(self, step: Step) -> None:
        await hold_until_stable(step, self.sweep_of(step, step.frequency_hz))

    def edges(self, case: Case) -> Edges:
        names, carrier = held_names(case), read_carrier(case, self.weakest_carrier_db())
        trace, levels_dbm = case.trace(names[0]), held_dbm(case, names)
        clear_db = float(levels_dbm.max()) - carrier.noise_dbm(trace.settings.rbw_hz or 0)
        doubt = f"the carrier is {clear_db:.0f} dB above the noise, not {self.above_noise_db:g}"
        ends_hz = occupied_band_hz(trace.frequencies_hz, levels_dbm)
        return Edges(*ends_hz, names, {"route": "max hold"}, doubt if clear_db < self.above_noise_db else None)

    def width_limit(self, case: Case) -> HertzLimit:
        return self.per_channel.scaled(case.campaign.equipment.channels)

    def judge(self, case: Case) -> Findings:
        read_carrier(case, self.weakest_carrier_db())
        edges = self.edges(case)
        details = {"lower_hz": edges.lower_hz, "upper_hz": edges.upper_hz} | edges.details
        if band := self.band_of(case.frequency_hz):
            ends = [("lower frequency", edges.lower_hz, "high"), ("upper frequency", edges.upper_hz, "low")]
            results = [
                case.judged(name, hz, band.model_copy(update={far: None}), details=details) for name, hz, far in ends
            ]
        else:
            width_hz, limit = edges.upper_hz - edges.lower_hz, self.width_limit(case)
            results = [case.judged("bandwidth", width_hz, limit, at_hz=case.frequency_hz, details=details)]
        for result in results:
            if edges.doubt:
                yield in_doubt(result, edges.doubt)
            elif result.verdict != "fail" and _cut_off(held_dbm(case, edges.traces)):
                yield in_doubt(result, "the spectrum runs off the end of the sweep")
            else:
                yield result
        yield Plot(title="Occupied bandwidth", traces=edges.traces, marks=[edges.lower_hz, edges.upper_hz])


def _cut_off(levels_dbm: Levels) -> bool:
    return bool(max(levels_dbm[0], levels_dbm[-1]) > levels_dbm.max() - _CONTAINED_DB)
