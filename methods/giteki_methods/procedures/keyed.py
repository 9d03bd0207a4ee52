"""A carrier keyed at gigabits a second: band edges with its line spectra set aside, and its peak power."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, StrictBool

from giteki_methods.analysis.lobes import main_lobe_hz, outermost_hz, possible_lines, smoothed_db
from giteki_methods.analysis.spectrum import Levels, occupied_band_hz, peak, to_dbm, to_mw
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.procedures.band_edges import BandEdges
from giteki_methods.procedures.bandwidth import Edges, held_dbm, held_names, hold_until_stable
from giteki_methods.procedures.carrier import peak_sweep_time_s
from giteki_methods.procedures.peak_search import burst_period_s, held_sweep, sweeping_s
from giteki_methods.procedures.power import Power
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Sweep
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Decibels, Settings, in_unit

_RBW_HZ, _LINE_RBW_HZ, _WIDE_RBW_HZ = 1e6, 100e3, 10e6
_POINTS, _POINTS_FOR_LINES, _SAMPLES_PER_POINT = 10_001, 10_000, 100
_LINE_FALLS_DB, _MOST_LINES = 3.0, 12
_DIM_DB, _DOWN_DB = 35.0, 23.0
_UNSEEN_LOBE_HZ = 5e9
_WIDENED_SHARE = 0.01
_RISES_PER_SYMBOL = 10


class Keying(Settings):
    """The `[keying]` table of an equipment file."""

    sinc_spectrum: StrictBool = False
    """Its spectrum has the shape of sin(x)/x."""
    symbol_rate_hz: Annotated[float, in_unit("Hz"), Field(gt=0)] | None = None
    """The highest. Without it, no peak meter is known to be fast enough."""
    carrier_is_peak: StrictBool = False
    """Its unmodulated carrier has the peak power."""


class KeyedEdges(BandEdges):
    name = "keyed-band-edges"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"keying": Keying}
    span_ratio: float = Field(default=2.0, ge=2.0)
    above_noise_db: Decibels = 25.0

    def _sweep(self, campaign: Campaign, center_hz: float) -> Sweep:
        dwelling_s = _POINTS * _SAMPLES_PER_POINT / _RBW_HZ
        changes = {"rbw_hz": _RBW_HZ, "vbw_hz": _RBW_HZ, "points": _POINTS}
        timing = {"sweep_time_s": max(peak_sweep_time_s(campaign, _POINTS) or 0.0, dwelling_s)}
        return super()._sweep(campaign, center_hz).model_copy(update=changes | timing)

    def sweeps_s(self, campaign: Campaign, sweep: Sweep) -> float:
        return super().sweeps_s(campaign, sweep) + sweeping_s(sweep)

    async def measure(self, step: Step) -> None:
        await step.capture("noise-sweep", self.sweep_of(step, step.frequency_hz))
        await super().measure(step)
        if step.has("wide-1"):
            await step.capture("noise-wide", step.evidence.captures["wide-1"].asked)

    async def trace_spectrum(self, step: Step) -> None:
        sweep, period_s = self.sweep_of(step, step.frequency_hz), burst_period_s(step.campaign)
        await hold_until_stable(step, sweep)
        trace = step.trace("sweep-1")
        reach_hz = 5 * max(_RBW_HZ, sweep.span_hz / len(trace.levels_dbm))
        for index, top in enumerate(possible_lines(held_dbm(step, held_names(step)))[:_MOST_LINES]):
            ends_hz = trace.frequencies_hz[top] - reach_hz, trace.frequencies_hz[top] + reach_hz
            for name, rbw_hz in {"line": _RBW_HZ, "narrowed": _LINE_RBW_HZ}.items():
                look = held_sweep(*ends_hz, rbw_hz, 401, period_s, image_rejection=sweep.image_rejection)
                await step.capture(f"{name}-{index}", look)
        if step.campaign.declared(Keying).sinc_spectrum and self.above_noise_db <= _clear_db(step) <= _DIM_DB:
            wide = sweep.model_copy(update={"rbw_hz": _WIDE_RBW_HZ, "vbw_hz": _WIDE_RBW_HZ})
            await hold_until_stable(step, wide, "wide")

    def edges(self, case: Case) -> Edges:
        prefix = "wide" if case.has("wide-1") else "sweep"
        names, clear_db = held_names(case, prefix), _clear_db(case)
        frequencies_hz = case.trace(names[0]).frequencies_hz
        levels_dbm, details = _with_lines_ruled(case, prefix)
        ends_hz, route, doubt = occupied_band_hz(frequencies_hz, levels_dbm), "max hold", self.noise_doubt(clear_db)
        if not doubt and prefix == "wide" and _noise_widens(frequencies_hz, levels_dbm, case.levels_dbm("noise-wide")):
            continuous_dbm, route = _continuous_dbm(case, prefix), "23 dB down"
            ends_hz = outermost_hz(frequencies_hz, continuous_dbm, _DOWN_DB)
            if case.levels_dbm("noise-wide").max() > continuous_dbm.max() - _DOWN_DB - 1:
                doubt = "the noise reaches the level 23 dB below the top"
        return Edges(*ends_hz, names, details | {"route": route, "above_noise_db": clear_db}, doubt)


def _lines_hz(case: Case) -> list[float]:
    """A line loses no more than 3 dB when the filter is made ten times narrower."""
    found_hz = []
    for wide, narrow in zip(case.named("line-"), case.named("narrowed-"), strict=False):
        at_hz, level_dbm = peak(case.trace(narrow).frequencies_hz, case.levels_dbm(narrow))
        if case.levels_dbm(wide).max() - level_dbm <= _LINE_FALLS_DB:
            found_hz.append(at_hz)
    return found_hz


def _skirt(case: Case, prefix: str, line_hz: float) -> NDArray[np.intp]:
    """The points that a line lifts."""
    trace = case.trace(f"{prefix}-1")
    reach_hz = 2.5 * (trace.settings.rbw_hz or 0.0) + trace.settings.span_hz / (trace.settings.points - 1)
    return np.flatnonzero(np.abs(trace.frequencies_hz - line_hz) <= reach_hz)


def _continuous_dbm(case: Case, prefix: str) -> Levels:
    levels_dbm = held_dbm(case, held_names(case, prefix))
    points, kept = np.arange(len(levels_dbm)), np.ones(len(levels_dbm), dtype=bool)
    for line_hz in _lines_hz(case):
        kept[_skirt(case, prefix, line_hz)] = False
    return np.interp(points, points[kept], levels_dbm[kept])


def _clear_db(case: Case) -> float:
    """The top of the modulation over the noise under it, both as the peak detector shows them."""
    signal_dbm, noise_dbm = smoothed_db(_continuous_dbm(case, "sweep")), smoothed_db(case.levels_dbm("noise-sweep"))
    return float((signal_dbm - noise_dbm)[np.argmax(signal_dbm)])


def _with_lines_ruled(case: Case, prefix: str) -> tuple[Levels, dict[str, float | str]]:
    """A line is left out, or if it stands over 10 log(main lobe / RBW) above the modulation, is lowered by as much."""
    trace, held = case.trace(f"{prefix}-1"), held_dbm(case, held_names(case, prefix))
    levels_dbm, lines_hz = _continuous_dbm(case, prefix), _lines_hz(case)
    top_dbm, lobe_hz = levels_dbm.max(), main_lobe_hz(trace.frequencies_hz, levels_dbm) or _UNSEEN_LOBE_HZ
    allowed_db, lowered = to_dbm(lobe_hz / (trace.settings.rbw_hz or _RBW_HZ)), 0
    for skirt in (_skirt(case, prefix, line_hz) for line_hz in lines_hz):
        if held[skirt].max() - top_dbm > allowed_db and trace.settings.points >= _POINTS_FOR_LINES:
            levels_dbm[skirt] = np.maximum(levels_dbm[skirt], held[skirt] - allowed_db)
            lowered += 1
    return levels_dbm, {"main_lobe_hz": lobe_hz, "lines_left_out": len(lines_hz) - lowered, "lines_lowered": lowered}


def _noise_widens(frequencies_hz: Levels, levels_dbm: Levels, noise_dbm: Levels) -> bool:
    quiet_dbm = 10 * np.log10(np.maximum(to_mw(levels_dbm) - to_mw(smoothed_db(noise_dbm)), 1e-30))
    noisy_hz, quiet_hz = (np.ptp(occupied_band_hz(frequencies_hz, each)) for each in (levels_dbm, quiet_dbm))
    return bool(noisy_hz > (1 + _WIDENED_SHARE) * quiet_hz)


class KeyedPower(Power):
    name = "keyed-power"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"keying": Keying}
    usual_peak_factor: float = Field(ge=1)

    def reads_peak(self, campaign: Campaign, meter: PowerMeter) -> bool:
        keying = campaign.declared(Keying)
        fast = keying.symbol_rate_hz and meter.rise_time_s <= 1 / (_RISES_PER_SYMBOL * keying.symbol_rate_hz)
        return meter.measures_peak and bool(fast) and not keying.carrier_is_peak

    def peak_factor(self, campaign: Campaign) -> float:
        if campaign.declared(Keying).carrier_is_peak:
            return 1.0
        return campaign.equipment.peak_factor or self.usual_peak_factor

    def metered_mode(self, campaign: Campaign) -> str:
        by_carrier = campaign.equipment.power_kind == "peak" and campaign.declared(Keying).carrier_is_peak
        return Mode.CARRIER if by_carrier else Mode.MODULATED
