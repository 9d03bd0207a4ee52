"""What leaks to the edges of the radio's channel, and into the channels beside it."""

import math
from collections.abc import Iterable

import numpy as np

from giteki_methods.analysis.spectrum import mean_dbm, power_sum_dbm, to_dbm, to_mw
from giteki_methods.case import Case, in_doubt
from giteki_methods.limits import DbmLimit, DecibelLimit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import dwell_s, mean_sweep, proof_time_s, proven_carrier, read_carrier
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode

_SIDES = {"lower": -1, "upper": 1}
_RBW_HZ = 3e3
_POINTS = 401
_SAMPLES_PER_POINT = 20
_SPOT_S = 1.0
_NOISE_CLEARANCE_DB = 6.0


def _plan(planner: Planner, estimate_s: float) -> Iterable[StepPlan]:
    campaign = planner.campaign
    reach_hz = campaign.channel_width_hz / 2 + campaign.standard.channel_plan.width_hz
    for point in planner.points():
        center_hz = float(point["frequency_hz"])
        route = planner.route(point, Analyzer, band_hz=(center_hz - reach_hz, center_hz + reach_hz))
        yield planner.step(point, route, modes=[Mode.MODULATED], estimate_s=estimate_s + proof_time_s(campaign))


def _in_burst_sum_dbm(case: Case, name: str, duty: float) -> float:
    trace = case.trace(name)
    span_hz, rbw_hz = trace.settings.span_hz, trace.settings.rbw_hz or _RBW_HZ
    return power_sum_dbm(case.levels_dbm(name), span_hz, rbw_hz, trace.noise_bandwidth_factor) - to_dbm(duty)


def _clear_of_noise(result: Result, noise: float) -> Result:
    if result.high is not None and noise > result.high - _NOISE_CLEARANCE_DB:
        return in_doubt(result, f"the noise floor, {noise:.1f} {result.unit}, is too near the limit")
    return result


class ChannelMask(Procedure):
    """The text names no bandwidth. Each edge is compared with the top of the spectrum in the same 3 kHz,
    and that ratio, applied to the carrier's whole power, gives the absolute level."""

    name = "channel-mask"
    edge: DbmLimit
    relative: DecibelLimit | None = None

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign = planner.campaign
        channel_s = _channel_points(campaign.channel_width_hz) * dwell_s(campaign, _SAMPLES_PER_POINT / _RBW_HZ)
        return _plan(planner, channel_s + 3 * dwell_s(campaign, _SPOT_S))

    async def measure(self, step: Step) -> None:
        width_hz = step.campaign.channel_width_hz
        span_hz = width_hz + step.campaign.standard.channel_plan.width_hz / 2
        async with proven_carrier(step):
            sweep = mean_sweep(step, step.frequency_hz, span_hz, _RBW_HZ, _channel_points(width_hz), _SAMPLES_PER_POINT)
            channel = await step.capture("channel", sweep)
            smoothed_mw = np.convolve(to_mw(channel.levels_dbm), np.hanning(7), "same")
            spots_hz = {side: step.frequency_hz + sign * width_hz / 2 for side, sign in _SIDES.items()}
            spots_hz["top"] = float(channel.frequencies_hz[np.argmax(smoothed_mw)])
            for name, spot_hz in spots_hz.items():
                spot_s = dwell_s(step.campaign, _SPOT_S)
                spot = Sweep(center_hz=spot_hz, span_hz=0, rbw_hz=_RBW_HZ, sweep_time_s=spot_s, detector="rms")
                await step.capture(name, spot)

    def judge(self, case: Case) -> Findings:
        carrier = read_carrier(case)
        top_dbm, carrier_dbm = mean_dbm(case.levels_dbm("top")), _in_burst_sum_dbm(case, "channel", carrier.duty)
        noise_db = carrier.noise_dbm(_RBW_HZ) - top_dbm
        edges_hz = [case.trace(side).settings.center_hz for side in _SIDES]
        for side, edge_hz in zip(_SIDES, edges_hz, strict=True):
            ratio_db = mean_dbm(case.levels_dbm(side)) - top_dbm
            level = case.judged(f"{side} edge", carrier_dbm + ratio_db, self.edge, at_hz=edge_hz)
            yield _clear_of_noise(level, carrier_dbm + noise_db)
            if self.relative:
                ratio = case.judged(f"{side} edge ratio", ratio_db, self.relative, at_hz=edge_hz)
                yield _clear_of_noise(ratio, noise_db)
        settings = case.trace("channel").settings
        outside_hz = [(settings.start_hz, edges_hz[0]), (edges_hz[1], settings.stop_hz)]
        lines = [(*ends_hz, self.edge.high) for ends_hz in outside_hz if self.edge.high is not None]
        title = "Channel mask, scaled to the carrier's power"
        yield Plot(title=title, traces=["channel"], offset_db=carrier_dbm - top_dbm, limit_lines=lines, marks=edges_hz)


def _channel_points(width_hz: float) -> int:
    return max(_POINTS, math.ceil(1.5 * width_hz / _RBW_HZ) + 1)


class AdjacentChannel(Procedure):
    name = "adjacent-channel"
    limit: DbmLimit

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        return _plan(planner, 2 * _POINTS * dwell_s(planner.campaign, _SAMPLES_PER_POINT / _RBW_HZ))

    async def measure(self, step: Step) -> None:
        unit_hz = step.campaign.standard.channel_plan.width_hz
        async with proven_carrier(step):
            for side, sign in _SIDES.items():
                center_hz = step.frequency_hz + sign * (step.campaign.channel_width_hz + unit_hz) / 2
                await step.capture(side, mean_sweep(step, center_hz, unit_hz, _RBW_HZ, _POINTS, _SAMPLES_PER_POINT))

    def judge(self, case: Case) -> Findings:
        carrier = read_carrier(case)
        lines, offset_db = [], 0.0
        for side in _SIDES:
            settings, power_dbm = case.trace(side).settings, _in_burst_sum_dbm(case, side, carrier.duty)
            details = {"per_hz": settings.span_hz}
            result = case.judged(f"{side} channel", power_dbm, self.limit, at_hz=settings.center_hz, details=details)
            yield _clear_of_noise(result, carrier.noise_dbm(settings.span_hz / carrier.duty))
            offset_db = power_dbm - mean_dbm(case.levels_dbm(side))
            if self.limit.high is not None:
                lines.append((settings.start_hz, settings.stop_hz, self.limit.high))
        title = "Adjacent channels, scaled to a channel's width"
        yield Plot(title=title, traces=list(_SIDES), offset_db=offset_db, limit_lines=lines)
