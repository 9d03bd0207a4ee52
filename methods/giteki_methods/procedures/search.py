"""Finding the strongest emission in a band: a peak search, then a power sum around what it finds."""

import asyncio
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels, noise_peak_dbm, strongest_window, to_dbm, to_mw
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import Row
from giteki_methods.planner import Planner, Route
from giteki_methods.procedures.carrier import mean_sweep
from giteki_methods.results import Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, AnalyzerCapabilities, Sweep
from giteki_plugins.roles.radio import Conditions

_TYPICAL_NOISE_PEAK_DBM_PER_HZ = -140.0
_WANTED_CLEARANCE_DB = 12.0
_LEAST_CLEARANCE_DB = 3.0
_FAR_BELOW_DB = 10.0
_PADDING_DB = 10.0
_CLOSE_LOOK_SPAN = 3.2  # Reference bandwidths. It settles the middle two.
_CLOSE_LOOK_POINTS, _CLOSE_LOOK_SAMPLES = 1001, 10


class Band(NamedTuple):
    """Part of a table's row, as a step's params hold it."""

    row: int
    low_hz: float
    high_hz: float


def assign_bands(
    planner: Planner,
    point: Conditions,
    rows: list[Row],
    excluded_hz: tuple[float, float] | None,
    receiving: bool = False,
    **options: Any,
) -> list[tuple[Route, list[Band]]]:
    """Share the rows among the paths: for each part, the first that is quiet enough, or else the quietest."""
    carrier_hz = None if receiving else float(point["frequency_hz"])
    tables = [table for path in planner.fittings.paths.values() for table in path.losses.values()]
    cuts_hz = {table.frequencies_hz[end] for table in tables for end in (0, -1)} | set(excluded_hz or ())
    assigned: dict[str, tuple[Route, list[Band]]] = {}
    for index, row in enumerate(rows):
        edges_hz = [row.above_hz, *sorted(hz for hz in cuts_hz if row.above_hz < hz < row.upto_hz), row.upto_hz]
        spare_db = (row.high or 0.0) - _TYPICAL_NOISE_PEAK_DBM_PER_HZ - to_dbm(row.per_hz) - _WANTED_CLEARANCE_DB
        for low_hz, high_hz in itertools.pairwise(edges_hz):
            if excluded_hz and excluded_hz[0] <= low_hz and high_hz <= excluded_hz[1]:
                continue
            routes = planner.routes(point, Analyzer, band_hz=(low_hz, high_hz), **options)
            costs_db = [max(route.dullness_db(carrier_hz, (low_hz, high_hz)), spare_db) for route in routes]
            route = routes[costs_db.index(min(costs_db))]
            bands = assigned.setdefault(route.path.name, (route, []))[1]
            joins = bands and bands[-1].row == index and bands[-1].high_hz == low_hz
            bands.append(Band(index, bands.pop().low_hz if joins else low_hz, high_hz))
    return list(assigned.values())


def search_sweeps(
    low_hz: float, high_hz: float, rbw_hz: float, max_points: int, period_s: float | None, **settings: Any
) -> Iterator[Sweep]:
    """Peak sweeps with no more than one RBW, and no less than one burst period, to a point: nothing slips between."""
    pieces = math.ceil((high_hz - low_hz) / rbw_hz / (max_points - 1))
    span_hz = (high_hz - low_hz) / pieces
    points = min(max_points, max(401, math.ceil(span_hz / rbw_hz) + 1))
    for piece in range(pieces):
        yield Sweep.model_validate(
            {"center_hz": low_hz + (piece + 0.5) * span_hz, "span_hz": span_hz, "rbw_hz": rbw_hz, "vbw_hz": 3 * rbw_hz}
            | {"points": points, "sweep_time_s": points * period_s if period_s else None}
            | settings
        )


def search_time_s(band: Band, row: Row, period_s: float | None) -> float:
    span_hz = band.high_hz - band.low_hz
    return max(401, span_hz / row.per_hz) * period_s if period_s else 1.2 * span_hz / row.per_hz**2 + 0.03


def _close_rbw_hz(row: Row) -> float:
    return row.per_hz / (100 if row.per_hz >= 1e6 else 33.3)


def close_look_s(row: Row, period_s: float | None) -> float:
    least_s = _CLOSE_LOOK_SAMPLES / _close_rbw_hz(row)
    return _CLOSE_LOOK_POINTS * (math.ceil(least_s / period_s) * period_s if period_s else least_s)


class Emission(NamedTuple):
    at_hz: float
    level_dbm: float
    route: str = "power sum"
    between_dbm: tuple[float, float] | None = None


@dataclass
class Search:
    """One band's search. Measuring and judging read the evidence through the same code."""

    case: Case
    band: Band
    row: Row
    duty: float = 1.0
    most_close_looks: ClassVar[int] = 16

    def names(self, stage: str) -> list[str]:
        prefix = f"{self.band.low_hz:.0f}-{stage}-"
        return [name for name in self.case.evidence.captures if name.startswith(prefix)]

    def _next_name(self, stage: str) -> str:
        return f"{self.band.low_hz:.0f}-{stage}-{len(self.names(stage)) + 1}"

    async def measure(self, step: Step, period_s: float | None, **settings: Any) -> None:
        able = step.use(Analyzer).capabilities
        for sweep in self._search_sweeps(able, period_s):
            await step.rig.pause_point()
            await step.capture(self._next_name("search"), sweep.model_copy(update=settings), self.limit_dbm(sweep))
        for _ in range(self.most_close_looks):
            if (at_hz := await asyncio.to_thread(self._next_to_resolve)) is None:
                break
            await self._look_closely(step, at_hz, period_s, settings)
        if failing := self._failing_look():
            # Distortion made inside the analyzer falls when its input is attenuated. A real emission does not.
            padded = failing.model_copy(update={"attenuation_db": (failing.attenuation_db or 0.0) + _PADDING_DB})
            await step.capture(self._next_name("padded"), padded)

    async def measure_background(self, step: Step) -> None:
        """With the radio off, look again at what failed, in case it is the bench's own or comes from outside."""
        if failing := self._failing_look():
            await step.capture(self._next_name("background"), failing.model_copy(update={"trigger": "free"}))

    def _search_sweeps(self, able: AnalyzerCapabilities, period_s: float | None) -> Iterator[Sweep]:
        rbw_hz = able.fit(Sweep(center_hz=1, span_hz=0, rbw_hz=self.row.per_hz)).rbw_hz or self.row.per_hz
        return search_sweeps(self.band.low_hz, self.band.high_hz, rbw_hz, able.most_points(period_s), period_s)

    def limit_dbm(self, search: Sweep) -> float | None:
        """The limit as it would be drawn across a search's trace."""
        return None if self.row.high is None else self.row.high - self._conversion_db(search)

    def _conversion_db(self, search: Sweep) -> float:
        """From a search's reading to the most that the reference bandwidth can hold."""
        return max(0.0, to_dbm(self.row.per_hz / (search.rbw_hz or 1.0)))

    async def _look_closely(self, step: Step, at_hz: float, period_s: float | None, settings: dict[str, Any]) -> None:
        await step.capture(self._next_name("close"), self._close_look(at_hz, period_s).model_copy(update=settings))

    def _failing_look(self) -> Sweep | None:
        worst = max(self.names("close"), key=lambda name: self._sum(name).level_dbm, default=None)
        return self.case.evidence.captures[worst].asked if worst and self._over_limit(self._sum(worst)) else None

    def _close_look(self, at_hz: float, period_s: float | None) -> Sweep:
        capture = self.case.evidence.captures[self.names("search")[0]]
        known_hz = self.case.paths[capture.path].losses[capture.instrument].frequencies_hz
        half_hz = _CLOSE_LOOK_SPAN * self.row.per_hz / 2
        low_hz, high_hz = max(at_hz - half_hz, known_hz[0]), min(at_hz + half_hz, known_hz[-1])
        tuning = (low_hz + high_hz) / 2, high_hz - low_hz, _close_rbw_hz(self.row)
        sweep = mean_sweep(self.case, *tuning, _CLOSE_LOOK_POINTS, _CLOSE_LOOK_SAMPLES)
        return sweep if period_s else sweep.model_copy(update={"sweep_time_s": close_look_s(self.row, None)})

    def _peak_traces(self) -> list[str]:
        return self.names("search")

    def _searched(self) -> tuple[Levels, Levels]:
        """An upper bound on the power in the reference bandwidth, at every frequency."""
        traces = {name: self.case.trace(name) for name in self._peak_traces()}
        levels_dbm = [self.case.levels_dbm(name) + self._conversion_db(each.settings) for name, each in traces.items()]
        return np.concatenate([trace.frequencies_hz for trace in traces.values()]), np.concatenate(levels_dbm)

    def _sum(self, name: str) -> Emission:
        trace, band_hz = self.case.trace(name), (self.band.low_hz, self.band.high_hz)
        rbw_hz, factor = trace.settings.rbw_hz or 1.0, trace.noise_bandwidth_factor
        levels_dbm = self.case.levels_dbm(name)
        at_hz, mean_dbm = strongest_window(trace.frequencies_hz, levels_dbm, rbw_hz, factor, self.row.per_hz, band_hz)
        if self.duty == 1:
            return Emission(at_hz, mean_dbm)
        # Dividing by the duty overstates what is also emitted between bursts, but nothing exceeds its own peak.
        frequencies_hz, peaks_dbm = self._searched()
        peak_dbm = float(peaks_dbm[np.abs(frequencies_hz - at_hz) <= 2 * self.row.per_hz].max(initial=mean_dbm))
        return Emission(at_hz, min(mean_dbm - to_dbm(self.duty), peak_dbm))

    def _resolved(self) -> Emission | None:
        return max(map(self._sum, self.names("close")), key=lambda found: found.level_dbm, default=None)

    def _unresolved(self) -> tuple[Emission | None, bool]:
        """The highest point that no close look covers, and whether it is only noise."""
        frequencies_hz, levels_dbm = self._searched()
        raw_dbm = np.concatenate([self.case.trace(name).levels_dbm for name in self._peak_traces()])
        open_points = np.isfinite(levels_dbm)
        for name in self.names("close"):
            open_points &= ~self._settled_by(name, frequencies_hz)
        if not open_points.any():
            return None, False
        top = int(np.argmax(np.where(open_points, levels_dbm, -np.inf)))
        return Emission(float(frequencies_hz[top]), float(levels_dbm[top])), self._is_noise(raw_dbm, top)

    def _settled_by(self, name: str, frequencies_hz: Levels) -> NDArray[np.bool_]:
        return np.asarray(np.abs(frequencies_hz - self.case.trace(name).settings.center_hz) <= self.row.per_hz)

    def _is_noise(self, raw_dbm: Levels, point: int) -> bool:
        return bool(raw_dbm[point] <= noise_peak_dbm(raw_dbm) + 3)

    def _over_limit(self, emission: Emission, allowance_db: float = 0.0) -> bool:
        return self.row.high is not None and emission.level_dbm > self.row.high - allowance_db

    def _next_to_resolve(self) -> float | None:
        (highest, is_noise), best = self._unresolved(), self._resolved()
        if highest is None:
            return None
        near_limit = self._over_limit(highest, _LEAST_CLEARANCE_DB)
        if best is None:
            wanted = near_limit or not is_noise
        elif is_noise:
            wanted = False
        elif highest.level_dbm > best.level_dbm + 0.5:
            wanted = self._over_limit(highest, _FAR_BELOW_DB)
        else:
            wanted = near_limit and not self._over_limit(best)
        return highest.at_hz if wanted else None

    def judge(self) -> Result:
        (highest, is_noise), best = self._unresolved(), self._resolved()
        if best and self._over_limit(best):
            result, doubt = self._result(best, best.route), self._doubt_about(best)
            return in_doubt(result, doubt) if doubt else result
        if best and (highest is None or highest.level_dbm <= best.level_dbm + 0.5):
            result = self._result(best, best.route)
        else:
            assert highest is not None
            result = self._result(highest, "noise floor" if is_noise else "search peak")
        if highest and is_noise and self._over_limit(highest, _LEAST_CLEARANCE_DB):
            return in_doubt(result, f"the noise floor, {highest.level_dbm:.1f} dBm, is too near the limit")
        if highest and self._over_limit(highest):
            return in_doubt(result, "too many peaks stand over the limit to measure each one")
        return result

    def _doubt_about(self, failing: Emission) -> str | None:
        for off, padded in zip(self.names("background"), self.names("padded"), strict=True):
            off_dbm = self._sum(off).level_dbm
            if off_dbm > failing.level_dbm - 6:
                return f"{off_dbm:.1f} dBm is there with the radio off"
            # The padding raises the analyzer's noise by as much.
            if to_mw(self._sum(padded).level_dbm) - to_mw(off_dbm + _PADDING_DB) < to_mw(failing.level_dbm) / 2:
                return "the analyzer makes this itself: suppress the carrier with a filter"
        return None

    def _result(self, emission: Emission, route: str) -> Result:
        details = {
            "above_hz": self.band.low_hz,
            "upto_hz": self.band.high_hz,
            "per_hz": self.row.per_hz,
            "route": route,
        }
        note = "nothing above the noise floor" if route == "noise floor" else ""
        fields: dict[str, Any] = {"at_hz": emission.at_hz, "details": details, "between": emission.between_dbm}
        return self.case.judged("emission", emission.level_dbm, self.row, note=note, **fields)
