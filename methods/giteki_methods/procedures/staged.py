"""Searches whose own reading stands while it is under the limit, with a second stage for whatever is over."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels, power_sum_dbm, strongest_window, to_dbm, to_mw
from giteki_methods.case import Case
from giteki_methods.procedures.search import Emission, Search, search_sweeps
from giteki_methods.procedures.slotted import Window, frame_sweep, less_noise, noise_dbm
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, AnalyzerCapabilities, Detector, Sweep

POINTS = 401
SUM_DRIVE_DB = 5.0
"""An RMS sum counts the noise between bursts too, so it is taken with this much less attenuation."""
_NOISE_PEAK_DB = 12.0  # Over the noise's mean.
_NOISE_SPREAD_DB = 5.5  # Over the median of its peaks, with a whole frame to each point.
_SUM_RBW_SHARE = 0.03
_EDGE_SHARE = 0.02
_SKIRT_RBWS = 2.5


def burst_sweep(center_hz: float, span_hz: float, rbw_hz: float, period_s: float, **settings: Any) -> Sweep:
    """Exactly one burst to each point."""
    shape = {"rbw_hz": rbw_hz, "vbw_hz": rbw_hz, "points": POINTS, "sweep_time_s": (POINTS - 1) * period_s}
    return Sweep.model_validate({"center_hz": center_hz, "span_hz": span_hz} | shape | settings)


def summed_dbm(case: Case, name: str, duty: float) -> float:
    """The power in a trace's whole span, inside the burst."""
    trace = case.trace(name)
    settings, factor = trace.settings, trace.noise_bandwidth_factor
    total_dbm = power_sum_dbm(case.levels_dbm(name), settings.span_hz, settings.rbw_hz or 1.0, factor)
    return total_dbm - (to_dbm(duty) if settings.detector == "rms" else 0.0)


@dataclass(kw_only=True)
class StagedSearch(Search):
    most_close_looks: ClassVar[int] = 48
    rbw_hz: float
    scale_db: float = 0.0
    """Added to a second-stage reading, to bring it to the metered power's scale."""

    def _search_sweeps(self, able: AnalyzerCapabilities, period_s: float | None) -> Iterator[Sweep]:
        band, most_points = self.band, able.most_points(period_s)
        return search_sweeps(band.low_hz, band.high_hz, self.rbw_hz, most_points, period_s, vbw_hz=self.rbw_hz)

    def _conversion_db(self, search: Sweep) -> float:
        return round(super()._conversion_db(search), 1)  # As the clauses print it.

    def _next_to_resolve(self) -> float | None:
        (highest, _), best = self._unresolved(), self._resolved()
        if highest is None or not self._over_limit(highest, self.case.campaign.port_share_db):
            return None
        settled = best and self._over_limit(best) and highest.level_dbm <= best.level_dbm + 0.5
        return None if settled else highest.at_hz


@dataclass(kw_only=True)
class SummedSearch(StagedSearch):
    """The second stage sums the power in one reference bandwidth, which never reaches out of the band."""

    detector: Detector

    def _centre_hz(self, at_hz: Levels | float) -> Levels:
        half_hz = self._span_hz() / 2
        return np.asarray(np.clip(at_hz, self.band.low_hz + half_hz, self.band.high_hz - half_hz))

    def _span_hz(self) -> float:
        return min(self.row.per_hz, self.band.high_hz - self.band.low_hz)

    async def _look_closely(self, step: Step, at_hz: float, period_s: float | None, settings: dict[str, Any]) -> None:
        assert period_s is not None
        settings = settings | {"detector": self.detector, "attenuation_db": step.attenuation_db(SUM_DRIVE_DB)}
        sweep = burst_sweep(float(self._centre_hz(at_hz)), self._span_hz(), self.rbw_hz, period_s, **settings)
        await step.capture(self._next_name("close"), sweep)

    def _settled_by(self, name: str, frequencies_hz: Levels) -> NDArray[np.bool_]:
        apart_hz = self._centre_hz(frequencies_hz) - self.case.trace(name).settings.center_hz
        return np.asarray(np.abs(apart_hz) <= self.row.per_hz / 4)

    def _is_noise(self, raw_dbm: Levels, point: int) -> bool:
        """These bands can be filled by the carrier's skirt, so their own lowest points say nothing of the noise."""
        name = self.names("search")[0]
        level_dbm = raw_dbm[point] + self.case.loss_db(Analyzer, self.band.low_hz)
        return bool(level_dbm <= noise_dbm(self.case, name, self.rbw_hz) + _NOISE_PEAK_DB)

    def _sum(self, name: str) -> Emission:
        trace, level_dbm = self.case.trace(name), summed_dbm(self.case, name, self.duty) + self.scale_db
        floor_dbm = noise_dbm(self.case, name, trace.settings.span_hz / self.duty) + self.scale_db
        at_hz = float(trace.frequencies_hz[np.argmax(trace.levels_dbm)])
        if self.detector == "peak":
            return Emission(at_hz, level_dbm, "power sum of peaks")
        return Emission(at_hz, level_dbm, between_dbm=less_noise(level_dbm, floor_dbm))


@dataclass(kw_only=True)
class NarrowedSearch(StagedSearch):
    """The second stage narrows the span onto the emission, then averages part of a frame in zero span."""

    spans_hz: Sequence[float]
    window: Window
    triggered: bool
    route: str
    boundaries_hz: Sequence[float] = ()
    """The centre stays half a reference bandwidth inside these."""
    summed_within_hz: float = 0.0
    """This near the carrier, a power sum overrules a reading that may be the analyzer's own skirt."""

    def _conversion_db(self, search: Sweep) -> float:
        return super()._conversion_db(search) + self.scale_db

    def _searched(self) -> tuple[Levels, Levels]:
        """Once an emission is measured, a lawful reading on its skirt is not reported as another."""
        frequencies_hz, levels_dbm = super()._searched()
        lawful = levels_dbm <= (self.row.high or 0.0) - self.case.campaign.port_share_db
        for _, found_hz in self._looks.values():
            levels_dbm[lawful & (np.abs(frequencies_hz - found_hz) <= _SKIRT_RBWS * self.rbw_hz)] = -np.inf
        return frequencies_hz, levels_dbm

    def _is_noise(self, raw_dbm: Levels, point: int) -> bool:
        return bool(raw_dbm[point] <= np.median(raw_dbm) + _NOISE_SPREAD_DB)

    def _next_to_resolve(self) -> float | None:
        return None if self._unresolved()[1] else super()._next_to_resolve()

    @property
    def _looks(self) -> dict[str, list[float]]:
        """By centre frequency: the point that the search picked, and where the emission was then found."""
        looks: dict[str, list[float]] = self.case.values.get(f"{self.band.low_hz:.0f}-looks", {})
        return looks

    def _look_of(self, name: str) -> list[float]:
        return self._looks[f"{self.case.evidence.captures[name].asked.center_hz:.0f}"]

    async def _look_closely(self, step: Step, at_hz: float, period_s: float | None, settings: dict[str, Any]) -> None:
        assert period_s is not None
        found_hz = await self._narrow(step, at_hz, period_s, settings)
        (low_hz, high_hz), (least_hz, most_hz) = self._edges_hz(), self._bounds_hz(self.row.per_hz / 2)
        centre_hz = min(max(found_hz, least_hz), most_hz)
        name, sum_rbw_hz = self._next_name("close"), _SUM_RBW_SHARE * self.row.per_hz
        if low_hz < centre_hz <= high_hz:
            trigger = "external" if self.triggered else "free"
            sweep = frame_sweep(step, centre_hz, self.rbw_hz, period_s, trigger=trigger, **settings)
        else:  # It belongs to the next band. A narrower filter shows what lies beside it in this one.
            half_hz = 2 * self.row.per_hz
            centre_hz, found_hz = min(max(at_hz, least_hz + half_hz), most_hz - half_hz), at_hz
            sweep = burst_sweep(centre_hz, 2 * half_hz, sum_rbw_hz, period_s, **settings)
        step.values[f"{self.band.low_hz:.0f}-looks"] = self._looks | {f"{centre_hz:.0f}": [at_hz, found_hz]}
        await step.capture(name, sweep)
        if abs(found_hz - step.frequency_hz) <= self.summed_within_hz and self._over_limit(self._sum(name)):
            step.evidence.captures[self._next_name("overruled")] = step.evidence.captures.pop(name)
            await step.capture(name, burst_sweep(centre_hz, self.row.per_hz, sum_rbw_hz, period_s, detector="rms"))

    def _bounds_hz(self, inset_hz: float = 0.0) -> tuple[float, float]:
        """How far a look may go: to a boundary, or else as far as the loss is known."""
        (_, low_hz, high_hz), known_hz = self.band, self.case.known_band_hz(Analyzer)
        return (
            low_hz + inset_hz if low_hz in self.boundaries_hz else known_hz[0],
            high_hz - inset_hz if high_hz in self.boundaries_hz else known_hz[1],
        )

    def _edges_hz(self) -> tuple[float, float]:
        """An emission on an edge belongs to the band above."""
        return self.band.low_hz - _EDGE_SHARE * self.row.per_hz, self.band.high_hz - _EDGE_SHARE * self.row.per_hz

    async def _narrow(self, step: Step, at_hz: float, period_s: float, settings: dict[str, Any]) -> float:
        (low_hz, high_hz), reach_hz = self._bounds_hz(), self.rbw_hz
        for span_hz in self.spans_hz:
            from_hz, to_hz = max(low_hz, at_hz - span_hz / 2), min(high_hz, at_hz + span_hz / 2)
            most_points = step.use(Analyzer).capabilities.most_points(period_s)
            sweep = next(search_sweeps(from_hz, to_hz, self.rbw_hz, most_points, period_s, vbw_hz=self.rbw_hz))
            trace = await step.capture(self._next_name("narrow"), sweep.model_copy(update=settings))
            frequencies_hz, spacing_hz = trace.frequencies_hz, sweep.span_hz / (trace.settings.points - 1)
            # Smoothed over the filter's flat top. Uncorrected, since a sloping loss would move the peak.
            reach = round(self.rbw_hz / 4 / spacing_hz)
            powers_mw = np.convolve(np.pad(to_mw(trace.levels_dbm), reach, "edge"), np.ones(2 * reach + 1), "valid")
            near = np.abs(frequencies_hz - at_hz) <= reach_hz + spacing_hz
            for name in self.names("close"):
                near &= ~self._settled_by(name, frequencies_hz)
            if near.any():
                at_hz = float(frequencies_hz[near][np.argmax(powers_mw[near])])
            reach_hz = spacing_hz + self.rbw_hz / 2
        return at_hz

    def _settled_by(self, name: str, frequencies_hz: Levels) -> NDArray[np.bool_]:
        settings, (picked_hz, _) = self.case.trace(name).settings, self._look_of(name)
        inside = np.abs(frequencies_hz - settings.center_hz) <= max(self.row.per_hz, settings.span_hz / 2) / 2 + 1
        return np.asarray(inside | (frequencies_hz == picked_hz))

    def _sum(self, name: str) -> Emission:
        case, trace, (_, found_hz) = self.case, self.case.trace(name), self._look_of(name)
        settings = trace.settings
        if settings.detector == "rms":
            return Emission(found_hz, summed_dbm(case, name, self.duty) + self.scale_db)
        if settings.span_hz:
            filtering = (settings.rbw_hz or 1.0, trace.noise_bandwidth_factor, self.row.per_hz, self._edges_hz())
            at_hz, level_dbm = strongest_window(trace.frequencies_hz, case.levels_dbm(name), *filtering)
            return Emission(at_hz, level_dbm + self.scale_db)
        # On a filter's slope, an emission beside a clamped centre has lost more than the centre would.
        loss_db = max(case.loss_db(Analyzer, found_hz), case.loss_db(Analyzer, settings.center_hz))
        return Emission(found_hz, self.window.mean_dbm(trace, trace.levels_dbm) + loss_db + self.scale_db, self.route)
