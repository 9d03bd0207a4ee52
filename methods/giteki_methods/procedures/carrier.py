"""Proof that the radio was on the air, and on this path, from before a measurement until after it."""

import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from giteki_methods.analysis.spectrum import mean_dbm, peak, to_dbm
from giteki_methods.analysis.timing import interior, repeating_starts
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.quantities import format_quantity

WEAKEST_CARRIER_DB = -20.0
_ABOVE_NOISE_DB = 15.0
_PERIODS = 4
_CONTINUOUS_WATCH_S = 0.1
_OVERHEAD_S = 0.013
_WIDER_THAN_ANY_RBW_HZ = 5e6
_SLOT_DUTY_TOLERANCE = 0.2
_OFF_FREQUENCY_SHARE, _LOCATING_RBW_HZ = 1e-2, 1e6


class Carrier(NamedTuple):
    level_dbm: float
    """Mean power inside a burst."""
    duty: float
    noise_dbm_per_hz: float

    def noise_dbm(self, bandwidth_hz: float) -> float:
        return self.noise_dbm_per_hz + to_dbm(bandwidth_hz)


def envelope_sweep(case: Case, **settings: object) -> Sweep:
    """Zero span on the carrier, through a filter that passes all of it."""
    rbw_hz = max(3e6, 3 * case.campaign.channel_width_hz)
    return Sweep.model_validate({"center_hz": case.frequency_hz, "span_hz": 0, "rbw_hz": rbw_hz} | settings)


def dwell_s(campaign: Campaign, least_s: float) -> float:
    """At least `least_s`, and a whole number of burst periods, so that an average holds the true duty."""
    burst = campaign.equipment.burst
    return math.ceil(least_s / burst.period_s) * burst.period_s if burst else least_s


def peak_sweep_time_s(campaign: Campaign, points: int) -> float | None:
    """One burst for every point, or the analyzer's own choice for a continuous carrier."""
    burst = campaign.equipment.burst
    return points * burst.period_s if burst else None


def mean_sweep(case: Case, center_hz: float, span_hz: float, rbw_hz: float, points: int, samples: float) -> Sweep:
    """An RMS sweep that averages about `samples` independent values at each point."""
    sweep_time_s = (points - 1) * dwell_s(case.campaign, samples / rbw_hz)
    return Sweep(
        center_hz=center_hz, span_hz=span_hz, rbw_hz=rbw_hz, points=points, sweep_time_s=sweep_time_s, detector="rms"
    )


def proof_time_s(campaign: Campaign) -> float:
    return 3 * (_watch_s(campaign) + _OVERHEAD_S) + 2 * campaign.equipment.control.settle_s


def _watch_s(campaign: Campaign) -> float:
    burst = campaign.equipment.burst
    return _PERIODS * burst.period_s if burst else _CONTINUOUS_WATCH_S


@asynccontextmanager
async def proven_carrier(
    step: Step, mode: str = Mode.MODULATED, weakest_db: float = WEAKEST_CARRIER_DB
) -> AsyncIterator[None]:
    burst = step.campaign.equipment.burst
    points = max(1001, math.ceil(50 * _PERIODS * burst.period_s / burst.length_s) + 1) if burst else 1001
    sweep = envelope_sweep(step, sweep_time_s=_watch_s(step.campaign), points=points, detector="rms")
    await step.capture("silent", sweep)
    async with step.radio_in(mode):
        if step.campaign.channel_width_hz >= _WIDER_THAN_ANY_RBW_HZ:
            sweep = sweep.model_copy(update={"center_hz": await _locate_hz(step)})
        await step.capture("carrier", sweep)
        read_carrier(step, weakest_db, ("carrier",))
        yield
        await step.capture("carrier-after", sweep)


async def _locate_hz(step: Step) -> float:
    """The strongest part of a channel that is too wide to watch whole."""
    known_hz = step.known_band_hz(Analyzer)
    half_hz = (step.campaign.channel_width_hz + _OFF_FREQUENCY_SHARE * step.frequency_hz) / 2
    low_hz, high_hz = max(known_hz[0], step.frequency_hz - half_hz), min(known_hz[-1], step.frequency_hz + half_hz)
    points = max(1001, math.ceil((high_hz - low_hz) / _LOCATING_RBW_HZ) + 1)
    sweep = Sweep(
        center_hz=(low_hz + high_hz) / 2,
        span_hz=high_hz - low_hz,
        rbw_hz=_LOCATING_RBW_HZ,
        points=points,
        sweep_time_s=peak_sweep_time_s(step.campaign, points),
        image_rejection=step.path.mixer_band is not None,
    )
    trace = await step.capture("locate", sweep)
    return peak(trace.frequencies_hz, trace.levels_dbm)[0]


def read_carrier(
    case: Case, weakest_db: float = WEAKEST_CARRIER_DB, names: tuple[str, ...] = ("carrier", "carrier-after")
) -> Carrier:
    """Raises `Invalid` unless each trace shows a steady carrier, sent as declared."""
    silent = case.trace("silent")
    noise_dbm = mean_dbm(case.levels_dbm("silent"))
    passed_db = min(0.0, to_dbm((silent.settings.rbw_hz or 1.0) / case.campaign.channel_width_hz))
    least_dbm = max(case.plan.carrier_dbm + weakest_db + passed_db, noise_dbm + _ABOVE_NOISE_DB)
    (level_dbm, duty), *later = [_read_envelope(case, name, least_dbm) for name in names]
    if any(abs(later_dbm - level_dbm) > 3 for later_dbm, _ in later):
        raise Invalid("the carrier's level changed by over 3 dB during the measurement")
    noise_bandwidth_hz = (silent.settings.rbw_hz or 1.0) * silent.noise_bandwidth_factor
    return Carrier(level_dbm, duty, noise_dbm - to_dbm(noise_bandwidth_hz))


def _read_envelope(case: Case, name: str, least_dbm: float) -> tuple[float, float]:
    levels_dbm, burst = case.levels_dbm(name), case.campaign.equipment.burst
    if levels_dbm.max() < least_dbm:
        when = "" if name == "carrier" else " by the end"
        raise Invalid(f"no carrier{when}: {levels_dbm.max():.1f} dBm seen, at least {least_dbm:.1f} dBm expected")
    lit = levels_dbm > levels_dbm.max() - 10
    if burst is None:
        if not lit.all():
            raise Invalid("the radio sends in bursts: declare them in [burst]")
        return mean_dbm(levels_dbm), 1.0
    slots = int(case.plan.conditions.get("slots", 1))
    starts = repeating_starts(lit, burst.period_s / case.trace(name).interval_s, slots)
    period_s = (starts[-1] - starts[0]) / (len(starts) - 1) * case.trace(name).interval_s if len(starts) > 1 else 0.0
    if abs(period_s / burst.period_s - 1) > 0.02 or not interior(lit).any():
        seen = f"every {format_quantity(period_s, 's')}" if period_s else "not in bursts"
        raise Invalid(f"the radio sends {seen}, but [burst] declares every {format_quantity(burst.period_s, 's')}")
    level_dbm = mean_dbm(levels_dbm[interior(lit)])
    duty = 10 ** ((mean_dbm(levels_dbm[starts[0] - 1 : starts[-1] - 1]) - level_dbm) / 10)
    sent = duty * burst.period_s / burst.length_s
    if case.campaign.equipment.station and abs(sent - slots) > min(_SLOT_DUTY_TOLERANCE * slots, 0.5):
        raise Invalid(f"the radio sends {sent:.1f} slots of the length that [burst] declares, not {slots}")
    return level_dbm, duty
