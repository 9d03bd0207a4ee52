"""The usual measurements, of a relay whose input is driven."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from typing import Any

import numpy as np

from giteki_methods.analysis.lobes import outermost_hz
from giteki_methods.analysis.spectrum import peak, power_sum_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.judging import judge_step
from giteki_methods.limits import HertzLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.band_edges import BandEdges
from giteki_methods.procedures.bandwidth import hold_until_stable
from giteki_methods.procedures.carrier import (
    Carrier,
    mean_sweep,
    peak_sweep_time_s,
    proof_time_s,
    proven_carrier,
    read_carrier,
)
from giteki_methods.procedures.drive import Driven, load_of, output_dbm
from giteki_methods.procedures.frequency import Frequency
from giteki_methods.procedures.power import Power
from giteki_methods.procedures.search import Band
from giteki_methods.procedures.wide_search import WideSecondary, WideSpurious
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.radio import Mode
from giteki_protocols.quantities import format_quantity

_NARROWING_SPANS_HZ = (3e6, 100e3)
_LINE_WIDTH_DB = 10.0
_LOADED_WITHIN_DB, _WEAKEST_CHANNEL_DB = 10.0, -40.0


class CountedOrSwept(Frequency):
    """With no counter that reaches the carrier, the analyzer finds it in ever narrower spans."""

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        try:
            return list(super().plan(planner))
        except Missing:
            fields: dict[str, Any] = {"modes": [Mode.CARRIER], "estimate_s": proof_time_s(planner.campaign) + 0.3}
            return [planner.step(point, planner.route(point, Analyzer), **fields) for point in planner.points()]

    async def measure(self, step: Step) -> None:
        if Analyzer.role not in step.plan.instruments:
            await super().measure(step)
            return
        async with proven_carrier(step, Mode.CARRIER):
            at_hz = step.trace("carrier").settings.center_hz
            for span_hz in _NARROWING_SPANS_HZ:
                timing: dict[str, Any] = {"sweep_time_s": peak_sweep_time_s(step.campaign, 1001)}
                trace = await step.capture(
                    "line", Sweep(center_hz=at_hz, span_hz=span_hz, rbw_hz=span_hz / 100, **timing)
                )
                at_hz = peak(trace.frequencies_hz, trace.levels_dbm)[0]

    def judge(self, case: Case) -> Findings:
        if Analyzer.role not in case.plan.instruments:
            return super().judge(case)
        carrier, trace, levels_dbm = read_carrier(case), case.trace("line"), case.levels_dbm("line")
        at_hz, level_dbm = peak(trace.frequencies_hz, levels_dbm)
        if level_dbm < carrier.level_dbm - _LINE_WIDTH_DB:
            raise Invalid("the carrier is not a steady line")
        error_ppm = (at_hz / case.frequency_hz - 1) * 1e6
        return [case.judged("frequency error", error_ppm, self.tolerance, at_hz=at_hz, details={"route": "analyzer"})]


class RelayedFrequency(Driven, CountedOrSwept):
    name = "relayed-frequency"
    modulated = False


class RelayedBandwidth(Driven, BandEdges):
    name = "relayed-bandwidth"
    by_modulation: dict[str, HertzLimit]

    def width_limit(self, case: Case) -> HertzLimit:
        return self.by_modulation.get(str(case.plan.conditions["modulation"]), HertzLimit())

    async def trace_spectrum(self, step: Step) -> None:
        """A lawful frequency error is wider than the channel, so the sweep follows the signal."""
        found = step.trace("locate")
        center_hz = float(np.mean(outermost_hz(found.frequencies_hz, found.levels_dbm, _LINE_WIDTH_DB)))
        await hold_until_stable(step, self.sweep_of(step, center_hz))


class RelayedPower(Driven, Power):
    name = "relayed-power"


class RelayedSpurious(Driven, WideSpurious):
    name = "relayed-spurious"
    load = "all at once"

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        counted = [step for step in planner.planned if isinstance(planner.campaign.items[step.item], Frequency)]
        for step in super().plan(planner):
            same = [each.key for each in counted if each.conditions["voltage_v"] == step.conditions.get("voltage_v")]
            if step.modes and not same:
                raise Missing("it needs the frequency item")
            yield step.model_copy(update={"after": [*step.after[:-1], *same[:1], *step.after[-1:]]})

    def bands(self, case: Case) -> list[Band]:
        """Less each channel by itself, since intermodulation falls in the gaps between them."""
        bands = super().bands(case)
        for low_hz, high_hz in _channels_hz(case).values():
            below = (band._replace(high_hz=min(band.high_hz, low_hz)) for band in bands)
            above = (band._replace(low_hz=max(band.low_hz, high_hz)) for band in bands)
            bands = sorted(band for band in (*below, *above) if band.low_hz < band.high_hz)
        return bands

    def route_options(self, campaign: Campaign) -> dict[str, Any]:
        return {"carrier_dbm": output_dbm(campaign, {"input": "loaded"})} if load_of(campaign) else {}

    def weakest_carrier_db(self) -> float:
        return _WEAKEST_CHANNEL_DB

    @asynccontextmanager
    async def proving(self, step: Step) -> AsyncIterator[None]:
        async with super().proving(step):
            ends_hz = [hz for channel_hz in _channels_hz(step).values() for hz in channel_hz]
            low_hz, high_hz = min(ends_hz), max(ends_hz)
            points = max(401, round((high_hz - low_hz) / 100e3) + 1)
            await step.capture("load", mean_sweep(step, (low_hz + high_hz) / 2, high_hz - low_hz, 100e3, points, 20))
            yield

    def carrier(self, case: Case, *names: str) -> Carrier:
        """Every channel must be seen to be loaded."""
        carrier = super().carrier(case, *names)
        seen = case.earlier[0] if case.plan.params.get("blind") else case
        trace, width_hz = seen.trace("load"), case.campaign.channel_width_hz
        for at_hz, (low_hz, high_hz) in _channels_hz(case).items():
            rated_dbm = load_of(case.campaign).get(at_hz, case.campaign.carrier_dbm)
            levels_dbm = seen.levels_dbm("load")[(low_hz <= trace.frequencies_hz) & (trace.frequencies_hz <= high_hz)]
            sent_dbm = power_sum_dbm(levels_dbm, width_hz, trace.settings.rbw_hz or 1, trace.noise_bandwidth_factor)
            if sent_dbm - 10 * np.log10(carrier.duty) < rated_dbm - _LOADED_WITHIN_DB:
                raise Invalid(f"the channel at {format_quantity(at_hz, 'Hz')} is not loaded")
        return carrier


def _channels_hz(case: Case) -> dict[float, tuple[float, float]]:
    """Where each channel really lies, by its declared centre. A lawful frequency error is wider than a channel."""
    counted = judge_step(case.recall(case.earlier[-2].plan.key)).results[0]
    if counted.value is None:
        raise Invalid(f"it needs frequency, but {counted.note}")
    off_hz, half_hz = round(case.frequency_hz * counted.value / 1e6), case.campaign.channel_width_hz / 2
    return {hz: (hz + off_hz - half_hz, hz + off_hz + half_hz) for hz in load_of(case.campaign) or [case.frequency_hz]}


class RelayedSecondary(Driven, WideSecondary):
    name = "relayed-secondary"
    load = "channels"
