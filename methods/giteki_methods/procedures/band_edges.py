"""The edges of the occupied band, judged by how far apart they are or against a designated band."""

from collections.abc import Iterable

from pydantic import Field, field_validator

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import HertzLimit
from giteki_methods.planner import Planner
from giteki_methods.procedures.bandwidth import Edges, OccupiedBandwidth, hold_until_stable
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, proof_time_s, proven_carrier
from giteki_methods.procedures.peak_search import sweeping_s
from giteki_methods.procedures.site import ANY_CARRIER_DB, Stand, eirp_dbm, facing_s, positioner_of
from giteki_methods.records import StepPlan
from giteki_methods.results import Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.quantities import format_quantity

_TYPICAL_SWEEPS = 3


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

    def results(self, case: Case, edges: Edges) -> list[Result]:
        if not (band := self.band_of(case.frequency_hz)):
            return super().results(case, edges)
        ends = [("lower frequency", edges.lower_hz, "high"), ("upper frequency", edges.upper_hz, "low")]
        return [
            case.judged(name, hz, band.model_copy(update={far: None}), details=edges.figures) for name, hz, far in ends
        ]
