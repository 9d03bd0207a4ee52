"""Antenna power from a meter, as a deviation from the rated power."""

import math
from collections.abc import Iterable

from giteki_methods.analysis.spectrum import to_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import PercentLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import dwell_s, proof_time_s, proven_carrier, read_carrier
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Mode

_ZEROING_S = 10.0
_PERIODS_AVERAGED = 100


class Power(Procedure):
    """The meter reads a mean over time, so the analyzer first measures what share of the time the radio sends."""

    name = "power"
    tolerance: PercentLimit

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign, modes = planner.campaign, [Mode.MODULATED]
        equipment = campaign.equipment
        for point in planner.points():
            route = planner.route(point, PowerMeter)
            peak = equipment.power_kind == "peak" and planner.instrument(PowerMeter, route).measures_peak
            if equipment.power_kind == "peak" and not peak and equipment.peak_factor is None:
                raise Missing("peak power needs a peak meter, or a peak_factor in the equipment file")
            watching = planner.route(point, Analyzer)
            duty = planner.step(point, watching, part="duty", modes=modes, estimate_s=proof_time_s(campaign))
            yield duty
            estimate_s = _ZEROING_S + _averaging_s(campaign) + 0.15
            yield planner.step(point, route, after=[duty], modes=modes, params={"peak": peak}, estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        if step.plan.part == "duty":
            async with proven_carrier(step):
                return
        meter = step.use(PowerMeter)
        await meter.zero()
        async with step.radio_in(Mode.MODULATED):
            reading_dbm = await meter.read_dbm(step.frequency_hz, _averaging_s(step.campaign), step.plan.params["peak"])
        if not math.isfinite(reading_dbm):
            raise Invalid("no carrier: the meter gave no reading")
        step.values.update(reading_dbm=reading_dbm, floor_dbm=meter.floor_dbm)

    def judge(self, case: Case) -> Findings:
        if case.plan.part == "duty":
            return
        equipment, reading_dbm = case.campaign.equipment, case.values["reading_dbm"]
        duty = read_carrier(case.earlier[0]).duty
        if reading_dbm < case.values["floor_dbm"]:
            raise Invalid(f"no carrier: the meter read {reading_dbm:.1f} dBm, which is below its range")
        power_dbm = reading_dbm + case.loss_db(PowerMeter, case.frequency_hz)
        if not case.plan.params["peak"]:
            peak_factor = (equipment.peak_factor or 1.0) if equipment.power_kind == "peak" else 1.0
            power_dbm = burst_power_dbm(power_dbm, duty, peak_factor)
        deviation_percent = 100 * (10 ** ((power_dbm - equipment.power_dbm) / 10) - 1)
        yield case.judged(
            "power deviation",
            deviation_percent,
            self.tolerance,
            at_hz=case.frequency_hz,
            note=f"{equipment.power_kind} power {10 ** (power_dbm / 10):.4g} mW",
            details={"power_dbm": power_dbm, "duty": duty},
        )


def burst_power_dbm(mean_dbm: float, duty: float, peak_factor: float = 1.0) -> float:
    return mean_dbm + to_dbm(peak_factor / duty)


def _averaging_s(campaign: Campaign) -> float:
    burst = campaign.equipment.burst
    return dwell_s(campaign, min(20.0, max(0.5, _PERIODS_AVERAGED * burst.period_s if burst else 0.0)))
