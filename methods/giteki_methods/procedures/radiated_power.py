"""The antenna power of a radio with an integral antenna, by substitution."""

import math
from collections.abc import Iterable

from giteki_methods.analysis.lobes import outermost_hz
from giteki_methods.analysis.spectrum import mean_dbm, peak, sum_dbm
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner, Route
from giteki_methods.procedure import Findings
from giteki_methods.procedures.carrier import dwell_s, envelope_sweep, proof_time_s, proven_carrier, read_carrier
from giteki_methods.procedures.peak_search import burst_period_s, held_sweep
from giteki_methods.procedures.power import Power, burst_power_dbm
from giteki_methods.procedures.site import Stand, eirp_dbm, facing_s, positioner_of
from giteki_methods.procedures.substitution import (
    SUBSTITUTION,
    Target,
    matched,
    plan_substitution,
    substitute,
    substitute_for,
    substituted_cases,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.positioner import POLARISATIONS
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Conditions, Mode

_SEARCH_SHARE, _SPANS_HZ = 0.3, (10e6, 1e6, 200e3)
_WIDTH_RBW_HZ, _WIDTH_DOWN_DB = 100e3, 20.0
_NEGLIGIBLE_DB = 13.0
"""A polarisation this far below the other adds only 0.2 dB, and may be mere cross-talk."""
_ABOVE_FLOOR_DB = 10.0
_READING_S, _SAMPLES_A_BURST = 0.5, 100
_TYPICAL_READINGS_S, _TYPICAL_ZEROING_S = 10.0, 10.0


class RadiatedPower(Power):
    """Both polarisations are read and added, so a circular or slanted one needs no declaring."""

    name = "radiated-power"

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        groups: dict[tuple[str, float], list[StepPlan]] = {}
        for point in planner.points(each_port=False):
            route, frequency_hz = _route(planner, point), float(point["frequency_hz"])
            estimate_s = facing_s(planner, route.path) + proof_time_s(planner.campaign) + _TYPICAL_READINGS_S
            estimate_s += _TYPICAL_ZEROING_S * (PowerMeter.role in route.instruments)
            turntable = positioner_of(planner, route.path)
            step = planner.step(point, route, instruments=turntable, modes=[Mode.MODULATED], estimate_s=estimate_s)
            groups.setdefault((route.path.name, frequency_hz), []).append(step)
        for steps in groups.values():
            yield from [*steps, plan_substitution(planner, steps, [], sure=True)]

    async def measure(self, step: Step) -> None:
        if SUBSTITUTION in step.plan.params:
            await substitute(
                step, {name: each for case in substituted_cases(step) for name, each in _targets(case).items()}
            )
            return
        if PowerMeter.role in step.plan.instruments:
            await step.use(PowerMeter).zero()
        stand = Stand(step)
        facing = await stand.face_carrier(Mode.MODULATED)
        async with proven_carrier(step):
            center_hz, wide = await _find_carrier(step)
            step.values.update(center_hz=center_hz, role=PowerMeter.role if wide else Analyzer.role, readings_dbm={})
            for polarisation in sorted(POLARISATIONS, key=lambda each: each == facing.polarisation):
                await stand.move(facing._replace(polarisation=polarisation))
                reading_dbm = await (self._meter_dbm(step) if wide else _analyzer_dbm(step, polarisation))
                step.values["readings_dbm"][polarisation] = reading_dbm
        strongest_dbm = max(step.values["readings_dbm"].values())
        if wide and strongest_dbm < step.use(PowerMeter).floor_dbm + _ABOVE_FLOOR_DB:
            raise Invalid(f"no carrier: the meter read {strongest_dbm:.1f} dBm, which is below its range")
        read_carrier(step)

    async def _meter_dbm(self, step: Step) -> float:
        if PowerMeter.role not in step.plan.instruments:
            raise Invalid("the signal is too wide for the analyzer's filter, and no power meter is on the path")
        meter, wants_peak = step.use(PowerMeter), step.campaign.equipment.power_kind == "peak"
        step.values["peak"] = wants_peak and meter.measures_peak
        if wants_peak and not meter.measures_peak and self.peak_factor(step.campaign) is None:
            raise Invalid("peak power needs a peak meter, or a peak_factor in the equipment file")
        reading_dbm = await meter.read_dbm(step.frequency_hz, _averaging_s(step), step.values["peak"])
        return reading_dbm if math.isfinite(reading_dbm) else -200.0

    def judge(self, case: Case) -> Findings:
        if SUBSTITUTION not in case.plan.params:
            yield Plot(title="Spectrum", traces=["width"], marks=[case.values["center_hz"]])
            return
        equipment = case.campaign.equipment
        for site in substituted_cases(case):
            parts = {each.polarisation: matched(case, name, each) for name, each in _targets(site).items()}
            power_dbm = sum_dbm([part["eirp_dbm"] for part in parts.values()]) - equipment.antenna_gain_dbi
            if not site.values["peak"]:
                factor = self.peak_factor(case.campaign) if equipment.power_kind == "peak" else None
                power_dbm = burst_power_dbm(power_dbm, read_carrier(site).duty, factor or 1.0)
            azimuth_deg, rise_m, _ = site.values["facing"]
            details = {f"{side}_{name}": value for side, part in parts.items() for name, value in part.items()}
            details |= {"power_dbm": power_dbm, "azimuth_deg": azimuth_deg, "rise_m": rise_m}
            result = self._deviation(site, details | {"route": SUBSTITUTION, "read_by": site.values["role"]})
            yield result.model_copy(update={"step": case.plan.key})


def _route(planner: Planner, point: Conditions) -> Route:
    """A site that has a substitution path, and a power meter if there is such a one."""
    frequency_hz, lacks = float(point["frequency_hz"]), []
    for roles in ((Analyzer, PowerMeter), (Analyzer,)):
        try:
            routes = planner.routes(point, *roles, kind="radiated", carrier_dbm=eirp_dbm(planner.campaign))
        except Missing as missing:
            lacks.append(str(missing))
            continue
        for route in routes:
            try:
                found = substitute_for(planner, route.path.name)
                if found.low_hz <= frequency_hz <= found.high_hz:
                    return route
                lacks.append(f"the generator or the antenna of path '{found.path.name}' does not cover the carrier")
            except Missing as missing:
                lacks.append(str(missing))
    raise Missing(lacks[-1])


async def _find_carrier(step: Step) -> tuple[float, bool]:
    """Where the most power is, and whether the analyzer's widest filter would lose some of it."""
    width_hz, period_s = step.campaign.channel_width_hz, burst_period_s(step.campaign)

    async def look(name: str, center_hz: float, span_hz: float, rbw_hz: float, points: int) -> float:
        ends_hz = center_hz - span_hz / 2, center_hz + span_hz / 2
        trace = await step.capture(name, held_sweep(*ends_hz, rbw_hz, points, period_s, vbw_hz=rbw_hz))
        return peak(trace.frequencies_hz, trace.levels_dbm)[0]

    center_hz = await look("width", step.frequency_hz, width_hz, _WIDTH_RBW_HZ, 1001)
    lower_hz, upper_hz = outermost_hz(step.trace("width").frequencies_hz, step.levels_dbm("width"), _WIDTH_DOWN_DB)
    if upper_hz - lower_hz > (step.trace("carrier").settings.rbw_hz or 0.0) / 2:
        return (lower_hz + upper_hz) / 2, True
    for span_hz in (_SEARCH_SHARE * width_hz, *_SPANS_HZ):
        center_hz = await look(f"span-{span_hz:.0f}", center_hz, span_hz, 1e6, 401)
    return center_hz, False


def _averaging_s(case: Case) -> float:
    burst = case.campaign.equipment.burst
    return dwell_s(case.campaign, max(_READING_S, 10 * burst.period_s if burst else 0.0))


async def _analyzer_dbm(step: Step, polarisation: str) -> float:
    burst, time_s = step.campaign.equipment.burst, _averaging_s(step)
    step.values["peak"] = wants_peak = step.campaign.equipment.power_kind == "peak"
    points = min(10_001, max(1001, round(_SAMPLES_A_BURST * time_s / burst.length_s) + 1)) if burst else 1001
    # Samples could fall in step with short bursts. The RMS detector leaves no gaps.
    detector = "peak" if wants_peak else "rms" if burst else "sample"
    sweep = envelope_sweep(
        step, center_hz=step.values["center_hz"], sweep_time_s=time_s, points=points, detector=detector
    )
    levels_dbm = (await step.capture(polarisation, sweep)).levels_dbm
    return float(levels_dbm.max()) if wants_peak else mean_dbm(levels_dbm)


def _targets(site: Case) -> dict[str, Target]:
    readings_dbm, rbw_hz = site.values["readings_dbm"], site.trace("carrier").settings.rbw_hz or 0.0
    return {
        f"{site.plan.key}, {polarisation}": Target(
            site.values["center_hz"], polarisation, dbm, site.values["role"], rbw_hz
        )
        for polarisation, dbm in readings_dbm.items()
        if dbm > max(readings_dbm.values()) - _NEGLIGIBLE_DB
    }
