"""Finding the strongest peak power in a band: a max hold, narrowed down wherever it comes near the limit."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from giteki_methods.analysis.lobes import peaks_above, without_images
from giteki_methods.analysis.spectrum import Levels, peak, to_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import Row
from giteki_methods.procedures.search import Band, Emission
from giteki_methods.results import Invalid, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep

_PIECE_HZ, _PIECE_POINTS = 10e9, 5001
_SPANS_HZ = (1e9, 100e6, 10e6)
_NEAR_LIMIT_DB, _NOISE_CLEARANCE_DB = 3.0, 6.0
_SWEEPS_A_HOLD, _FEWEST_HOLDS, _MOST_HOLDS, _SAME_DB = 3, 2, 6, 1.0
_MOST_NARROWED, _MOST_LISTED = 16, 100
_ABOVE_NOISE_DB = 3.0
_ZERO_SPAN_S, _OVERHEAD_S = 0.1, 0.03


def burst_period_s(campaign: Campaign) -> float | None:
    return campaign.equipment.burst.period_s if campaign.equipment.burst else None


def held_sweep(low_hz: float, high_hz: float, rbw_hz: float, points: int, period_s: float | None, **more: Any) -> Sweep:
    """A peak sweep. With bursts, the filter stays on every frequency for a whole period."""
    span_hz = high_hz - low_hz
    timing = {"sweep_time_s": max(points, span_hz / rbw_hz) * period_s} if period_s else {}
    tuning = {"center_hz": low_hz + span_hz / 2, "span_hz": span_hz, "rbw_hz": rbw_hz, "vbw_hz": 3 * rbw_hz}
    return Sweep.model_validate(tuning | {"points": points} | timing | more)


def sweeping_s(sweep: Sweep) -> float:
    automatic_s = 1.2 * sweep.span_hz / (sweep.rbw_hz or 1.0) ** 2
    return sweep.max_hold_sweeps * ((sweep.sweep_time_s or automatic_s) + 0.004) + _OVERHEAD_S


def _pieces(band: Band, rbw_hz: float, period_s: float | None, longest_s: float, **more: Any) -> Iterator[Sweep]:
    # Half the longest sweep, since an analyzer may round the points up.
    piece_hz = min(_PIECE_HZ, rbw_hz * longest_s / 2 / period_s) if period_s else _PIECE_HZ
    edges_hz = np.linspace(band.low_hz, band.high_hz, math.ceil((band.high_hz - band.low_hz) / piece_hz) + 1)
    points = min(_PIECE_POINTS, max(401, math.ceil((edges_hz[1] - edges_hz[0]) / rbw_hz) + 1))
    for low_hz, high_hz in itertools.pairwise(edges_hz):
        yield held_sweep(low_hz, high_hz, rbw_hz, points, period_s, **_holding(period_s), **more)


def _holding(period_s: float | None) -> dict[str, int]:
    return {"max_hold_sweeps": 1 if period_s else _SWEEPS_A_HOLD}


def peak_search_time_s(band: Band, row: Row, period_s: float | None, mixer: bool) -> float:
    return (_FEWEST_HOLDS + 1 + mixer) * sum(map(sweeping_s, _pieces(band, row.per_hz, period_s, math.inf)))


@dataclass
class PeakSearch:
    """One band's search. A look is one span: a few plain max holds, and on a mixer one more without images."""

    case: Case
    band: Band
    row: Row

    def names(self, stage: str) -> list[str]:
        """Traces to draw. On a mixer they are those without images."""
        looks = self._looks(stage)
        return [name for look in looks for name in self.case.named(f"{look}/id") or self.case.named(f"{look}/hold")]

    def _looks(self, stage: str) -> list[str]:
        names = self.case.named(f"{self.band.low_hz:.0f}-{stage}-")
        return list(dict.fromkeys(name.partition("/")[0] for name in names))

    def _next_look(self, stage: str) -> str:
        return f"{self.band.low_hz:.0f}-{stage}-{len(self._looks(stage)) + 1}"

    async def measure(self, step: Step, period_s: float | None, **settings: Any) -> None:
        able = step.use(Analyzer).capabilities
        rbw_hz = able.fit(Sweep(center_hz=1, span_hz=0, rbw_hz=self.row.per_hz)).rbw_hz or self.row.per_hz
        for sweep in _pieces(self.band, rbw_hz, period_s, able.longest_sweep_s, **settings):
            await step.rig.pause_point()
            await self._look(step, "search", sweep)
        while len(self._looks("zero")) < _MOST_NARROWED and (at_hz := self._next_to_narrow()) is not None:
            await self._narrow(step, at_hz, rbw_hz, period_s, settings)

    async def measure_background(self, step: Step) -> None:
        """The noise floor is the same search with the radio off."""
        for look in self._looks("search"):
            await step.capture(self._next_look("noise"), step.evidence.captures[f"{look}/hold1"].asked)

    async def _look(self, step: Step, stage: str, sweep: Sweep) -> str:
        look, highest_dbm = self._next_look(stage), -math.inf
        for count in range(1, _MOST_HOLDS + 1):
            top_dbm = float((await step.capture(f"{look}/hold{count}", sweep, self.row.high)).levels_dbm.max())
            if count >= _FEWEST_HOLDS and top_dbm < highest_dbm + _SAME_DB:
                break
            highest_dbm = max(highest_dbm, top_dbm)
        if step.path.mixer_band:
            await step.capture(f"{look}/id", sweep.model_copy(update={"image_rejection": True}), self.row.high)
        return look

    async def _narrow(
        self, step: Step, at_hz: float, rbw_hz: float, period_s: float | None, settings: dict[str, Any]
    ) -> None:
        found_hz = at_hz
        for span_hz in _SPANS_HZ:
            # Only the last look follows the peak, so that the others are sure to hold the point that was found.
            center_hz = found_hz if span_hz == _SPANS_HZ[-1] else at_hz
            low_hz, high_hz = center_hz - span_hz / 2, center_hz + span_hz / 2
            low_hz, high_hz = max(low_hz, self.band.low_hz), min(high_hz, self.band.high_hz)
            sweep = held_sweep(low_hz, high_hz, rbw_hz, 1001, period_s, **_holding(period_s), **settings)
            found_hz = self._top(await self._look(step, f"span{span_hz:.0f}", sweep)).at_hz
        timing = {"sweep_time_s": max(_ZERO_SPAN_S, 4 * (period_s or 0.0)), "max_hold_sweeps": 1}
        zero_span = sweep.model_copy(update={"center_hz": found_hz, "span_hz": 0.0} | timing)
        await step.capture(self._next_look("zero"), zero_span, self.row.high)

    def _per_reference_dbm(self, name: str) -> Levels:
        """Through a filter narrower than the reference bandwidth, this is an upper bound."""
        return self.case.levels_dbm(name) + max(
            0.0, to_dbm(self.row.per_hz / (self.case.trace(name).settings.rbw_hz or 1))
        )

    def _levels(self, look: str) -> tuple[Levels, Levels]:
        holds = self.case.named(f"{look}/hold")
        frequencies_hz, plain_dbm = self.case.trace(holds[0]).frequencies_hz, list(map(self._per_reference_dbm, holds))
        if self.case.path.mixer_band:
            return frequencies_hz, without_images(plain_dbm, self._per_reference_dbm(f"{look}/id"))
        return frequencies_hz, np.max(plain_dbm, axis=0)

    def _top(self, look: str) -> Emission:
        return Emission(*peak(*self._levels(look)))

    def _searched(self) -> tuple[Levels, Levels]:
        frequencies_hz, levels_dbm = zip(*map(self._levels, self._looks("search")), strict=True)
        return np.concatenate(frequencies_hz), np.concatenate(levels_dbm)

    def _narrowed(self) -> tuple[list[tuple[Emission, str]], Levels, Levels]:
        """Each emission that was narrowed down, with its route, and the search less the parts that they settle."""
        frequencies_hz, levels_dbm = self._searched()
        found, stages = [], (f"span{_SPANS_HZ[1]:.0f}", f"span{_SPANS_HZ[2]:.0f}", "zero")
        for wide, narrow, zero in zip(*map(self._looks, stages), strict=False):
            settings = self.case.trace(f"{wide}/hold1").settings
            settled = np.abs(frequencies_hz - settings.center_hz) <= settings.span_hz / 2 + 1.0
            searched = Emission(*peak(frequencies_hz, np.where(settled, levels_dbm, -np.inf)))
            tops = [self._top(wide), self._top(narrow)]
            steady = Emission(tops[1].at_hz, float(self._per_reference_dbm(zero).max()))
            still = abs(tops[0].at_hz - tops[1].at_hz) <= self.row.per_hz / 2
            # What the search saw may have gone, and left a weaker emission that does stand still.
            same = searched.level_dbm <= steady.level_dbm + _NEAR_LIMIT_DB
            if still and same and all(abs(top.level_dbm - steady.level_dbm) <= _SAME_DB for top in tops):
                found.append((steady, "zero span"))
            else:
                found.append((max([searched, *tops], key=lambda each: each.level_dbm), "max hold of a moving emission"))
            levels_dbm = np.where(settled, -np.inf, levels_dbm)
        return found, frequencies_hz, levels_dbm

    def _strongest(self) -> tuple[Emission, str]:
        narrowed, frequencies_hz, open_dbm = self._narrowed()
        return max([*narrowed, (Emission(*peak(frequencies_hz, open_dbm)), "search peak")], key=lambda each: each[0][1])

    def _next_to_narrow(self) -> float | None:
        emission, route = self._strongest()
        near_limit = self.row.high is not None and emission.level_dbm > self.row.high - _NEAR_LIMIT_DB
        return emission.at_hz if near_limit and route == "search peak" else None

    def judge(self) -> Result:
        if len(self._looks("noise")) < len(self._looks("search")):
            raise Invalid("the noise floor was not measured")
        floors_dbm = [self._per_reference_dbm(name) for name in self._looks("noise")]
        noise_dbm = max(float(each.max()) for each in floors_dbm)
        emission, route = self._strongest()
        route = route if emission.level_dbm > noise_dbm + _ABOVE_NOISE_DB else "noise floor"
        band = {"above_hz": self.band.low_hz, "upto_hz": self.band.high_hz, "per_hz": self.row.per_hz}
        result = self.case.judged(
            "emission",
            emission.level_dbm,
            self.row,
            at_hz=emission.at_hz,
            details=band | {"route": route, "detector": "peak", "noise_dbm": noise_dbm},
            emissions=[] if route == "noise floor" else self._listed(emission, noise_dbm),
            note="nothing above the noise floor" if route == "noise floor" else "",
        )
        if result.high is None or noise_dbm <= result.high - _NOISE_CLEARANCE_DB:
            return result
        # Peaks add as voltages. A failure stands if it is one even with all the noise taken off.
        if 10 ** (emission.level_dbm / 20) - 10 ** (noise_dbm / 20) > 10 ** (result.high / 20):
            return result
        return in_doubt(result, f"the noise floor, {noise_dbm:.1f} dBm, is less than 6 dB under the limit")

    def _listed(self, strongest: Emission, noise_dbm: float) -> list[tuple[float, float]]:
        """The strongest, with the others that are over the limit, or with all if the clause may want them."""
        (frequencies_hz, levels_dbm), least_dbm = self._searched(), noise_dbm + _ABOVE_NOISE_DB
        if self.case.campaign.items[self.case.plan.item].listing.all_above is None:
            least_dbm = max(least_dbm, math.inf if self.row.high is None else self.row.high)
        tops = peaks_above(levels_dbm, least_dbm)[:_MOST_LISTED]
        found = [(float(frequencies_hz[top]), float(levels_dbm[top])) for top in tops]
        own = min(found, key=lambda each: abs(each[0] - strongest.at_hz), default=None)
        return sorted([(strongest.at_hz, strongest.level_dbm), *(each for each in found if each is not own)])
