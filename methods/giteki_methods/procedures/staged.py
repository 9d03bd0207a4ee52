"""Searches whose own reading stands while it is under the limit, with a second stage for whatever is over."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels, power_sum_dbm, to_dbm
from giteki_methods.case import Case
from giteki_methods.procedures.search import Emission, Search, search_sweeps
from giteki_methods.procedures.slotted import less_noise, noise_dbm
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, AnalyzerCapabilities, Detector, Sweep

POINTS = 401
SETTLED_SHARE = 0.25
"""A second-stage reading answers for the points within this share of its bandwidth from its centre."""
SUM_DRIVE_DB = 5.0
"""An RMS sum counts the noise between bursts too, so it is taken with this much less attenuation."""
_NOISE_PEAK_DB = 12.0  # Over the noise's mean.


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

    def _rms_sum(self, name: str, at_hz: float) -> Emission:
        level_dbm = summed_dbm(self.case, name, self.duty) + self.scale_db
        floor_dbm = noise_dbm(self.case, name, self.case.trace(name).settings.span_hz / self.duty) + self.scale_db
        return Emission(at_hz, level_dbm, between_dbm=less_noise(level_dbm, floor_dbm))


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
        return np.asarray(np.abs(apart_hz) <= SETTLED_SHARE * self.row.per_hz)

    def _is_noise(self, raw_dbm: Levels, point: int) -> bool:
        """These bands can be filled by the carrier's skirt, so their own lowest points say nothing of the noise."""
        name = self.names("search")[0]
        level_dbm = raw_dbm[point] + self.case.loss_db(Analyzer, self.case.trace(name).settings.center_hz)
        return bool(level_dbm <= noise_dbm(self.case, name, self.rbw_hz) + _NOISE_PEAK_DB)

    def _sum(self, name: str) -> Emission:
        trace = self.case.trace(name)
        at_hz = float(trace.frequencies_hz[np.argmax(trace.levels_dbm)])
        if self.detector == "peak":
            return Emission(at_hz, summed_dbm(self.case, name, self.duty) + self.scale_db, "power sum of peaks")
        return self._rms_sum(name, at_hz)
