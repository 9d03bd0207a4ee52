"""A second stage that narrows the span onto an emission, then averages part of a frame in zero span."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels, strongest_window, to_mw
from giteki_methods.procedures.search import Emission, search_sweeps
from giteki_methods.procedures.slotted import Window, frame_sweep
from giteki_methods.procedures.staged import SETTLED_SHARE, SUM_DRIVE_DB, StagedSearch, burst_sweep
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep

_NOISE_SPREAD_DB = 5.5  # Over the median of its peaks, with a whole frame to each point.
# Each of these is in reference bandwidths.
_SUM_RBW, _EDGE_TOLERANCE, _SKIRT = 0.03, 0.02, 2.5


@dataclass(kw_only=True)
class NarrowedSearch(StagedSearch):
    most_close_looks: ClassVar[int] = 128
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

    def _peak_traces(self) -> list[str]:
        return self.names("search") + self.names("narrowest")

    def _searched(self) -> tuple[Levels, Levels]:
        """One point of the search can hold two emissions, so the narrowest spans take its place wherever they reach."""
        frequencies_hz, levels_dbm = super()._searched()
        coarse = np.arange(len(levels_dbm)) < sum(
            len(self.case.trace(name).levels_dbm) for name in self.names("search")
        )
        low_hz, high_hz = self._edges_hz()
        dropped = np.where(
            coarse, self._is_narrowed(frequencies_hz), (frequencies_hz <= low_hz) | (frequencies_hz > high_hz)
        )
        # A lawful reading on the skirt of a measured emission is not reported as another.
        lawful = levels_dbm <= (self.row.high or 0.0) - self.case.campaign.port_share_db
        for found_hz in self._found_hz.values():
            dropped |= lawful & (np.abs(frequencies_hz - found_hz) <= _SKIRT * self.row.per_hz)
        return frequencies_hz, np.where(dropped, -np.inf, levels_dbm)

    def _is_narrowed(self, frequencies_hz: Levels | float) -> NDArray[np.bool_]:
        from_hz, to_hz = (np.clip(frequencies_hz + side * self.rbw_hz / 2, *self._bounds_hz()) for side in (-1, 1))
        narrowed = np.zeros(np.shape(frequencies_hz), dtype=bool)
        for name in self.names("narrowest"):
            settings = self.case.trace(name).settings
            narrowed |= (settings.start_hz - 1 <= from_hz) & (to_hz <= settings.stop_hz + 1)
        return narrowed

    def _is_noise(self, raw_dbm: Levels, point: int) -> bool:
        searched = sum(len(self.case.trace(name).levels_dbm) for name in self.names("search"))
        return bool(raw_dbm[point] <= np.median(raw_dbm[:searched]) + _NOISE_SPREAD_DB)

    def _next_to_resolve(self) -> float | None:
        return None if self._unresolved()[1] else super()._next_to_resolve()

    @property
    def _found_hz(self) -> dict[str, float]:
        """Where each emission was found, by the centre at which it was measured."""
        found_hz: dict[str, float] = self.case.values.get(f"{self.band.low_hz:.0f}-found_hz", {})
        return found_hz

    async def _look_closely(self, step: Step, at_hz: float, period_s: float | None, settings: dict[str, Any]) -> None:
        assert period_s is not None
        found_hz = at_hz if self._is_narrowed(at_hz) else await self._narrow(step, at_hz, period_s, settings)
        (low_hz, high_hz), per_hz, name = self._edges_hz(), self.row.per_hz, self._next_name("close")
        centre_hz = float(np.clip(found_hz, *self._bounds_hz(per_hz / 2)))
        if low_hz < centre_hz <= high_hz:
            trigger = "external" if self.triggered else "free"
            sweep = frame_sweep(step, centre_hz, self.rbw_hz, period_s, trigger=trigger, **settings)
        else:  # It belongs to the next band. A narrower filter shows what lies beside it in this one.
            least_hz, most_hz = step.known_band_hz(Analyzer)
            centre_hz, found_hz = min(max(at_hz, least_hz + 2 * per_hz), most_hz - 2 * per_hz), at_hz
            sweep = burst_sweep(centre_hz, 4 * per_hz, _SUM_RBW * per_hz, period_s, **settings)
        step.values[f"{self.band.low_hz:.0f}-found_hz"] = self._found_hz | {f"{centre_hz:.0f}": found_hz}
        await step.capture(name, sweep)
        if abs(found_hz - step.frequency_hz) <= self.summed_within_hz and self._over_limit(self._sum(name)):
            step.evidence.captures[self._next_name("overruled")] = step.evidence.captures.pop(name)
            settings = {"detector": "rms", "attenuation_db": step.attenuation_db(SUM_DRIVE_DB)}
            await step.capture(name, burst_sweep(centre_hz, per_hz, _SUM_RBW * per_hz, period_s, **settings))

    def _bounds_hz(self, inset_hz: float = 0.0) -> tuple[float, float]:
        """How far a look may go: to a boundary, or else as far as the loss is known."""
        (_, low_hz, high_hz), known_hz = self.band, self.case.known_band_hz(Analyzer)
        return (
            low_hz + inset_hz if low_hz in self.boundaries_hz else known_hz[0],
            high_hz - inset_hz if high_hz in self.boundaries_hz else known_hz[1],
        )

    def _edges_hz(self) -> tuple[float, float]:
        """An emission on the edge between two bands belongs to the upper one."""
        tolerance_hz = _EDGE_TOLERANCE * self.row.per_hz
        return self.band.low_hz - tolerance_hz, self.band.high_hz - tolerance_hz

    async def _narrow(self, step: Step, at_hz: float, period_s: float, settings: dict[str, Any]) -> float:
        (low_hz, high_hz), reach_hz = self._bounds_hz(), self.rbw_hz
        most_points = step.use(Analyzer).capabilities.most_points(period_s)
        for span_hz in self.spans_hz:
            from_hz, to_hz = max(low_hz, at_hz - span_hz / 2), min(high_hz, at_hz + span_hz / 2)
            sweep = next(search_sweeps(from_hz, to_hz, self.rbw_hz, most_points, period_s, vbw_hz=self.rbw_hz))
            name = self._next_name("narrowest" if span_hz == self.spans_hz[-1] else "narrow")
            trace = await step.capture(name, sweep.model_copy(update=settings))
            frequencies_hz, spacing_hz = trace.frequencies_hz, sweep.span_hz / (trace.settings.points - 1)
            # Smoothed over the filter's flat top. Uncorrected, since a sloping loss would move the peak.
            reach = round(self.rbw_hz / 4 / spacing_hz)
            powers_mw = np.convolve(np.pad(to_mw(trace.levels_dbm), reach, "edge"), np.ones(2 * reach + 1), "valid")
            near = np.abs(frequencies_hz - at_hz) <= reach_hz + spacing_hz
            at_hz = float(frequencies_hz[near][np.argmax(powers_mw[near])])
            reach_hz = spacing_hz + self.rbw_hz / 2
        return at_hz

    def _settled_by(self, name: str, frequencies_hz: Levels) -> NDArray[np.bool_]:
        settings, per_hz = self.case.trace(name).settings, self.row.per_hz
        centres_hz = np.clip(frequencies_hz, *self._bounds_hz(per_hz / 2))
        return np.asarray(np.abs(centres_hz - settings.center_hz) <= SETTLED_SHARE * max(per_hz, settings.span_hz))

    def _sum(self, name: str) -> Emission:
        case, trace = self.case, self.case.trace(name)
        settings, found_hz = trace.settings, self._found_hz[f"{case.evidence.captures[name].asked.center_hz:.0f}"]
        if settings.detector == "rms":
            return self._rms_sum(name, found_hz)
        if settings.span_hz:
            filtering = (settings.rbw_hz or 1.0, trace.noise_bandwidth_factor, self.row.per_hz, self._edges_hz())
            at_hz, level_dbm = strongest_window(trace.frequencies_hz, case.levels_dbm(name), *filtering)
            return Emission(at_hz, level_dbm + self.scale_db)
        # On a filter's slope, an emission beside a clamped centre has lost more than the centre would.
        loss_db = max(case.loss_db(Analyzer, found_hz), case.loss_db(Analyzer, settings.center_hz))
        return Emission(found_hz, self.window.mean_dbm(trace, trace.levels_dbm) + loss_db + self.scale_db, self.route)
