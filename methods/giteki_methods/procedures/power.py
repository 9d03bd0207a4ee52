"""Antenna power from a meter, as a deviation from the rated power."""

import math
from collections.abc import Iterable
from typing import Any

from giteki_methods.analysis.spectrum import sum_dbm, to_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import PercentLimit
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import dwell_s, proof_time_s, proven_carrier, read_carrier
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Result
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Mode

_ZEROING_S = 10.0
_PERIODS_AVERAGED = 100


class Power(Procedure):
    """The meter reads a mean over time, so the analyzer first measures what share of the time the radio sends."""

    name = "power"
    across_ports = "sum"
    tolerance: PercentLimit
    per_slot: bool = False
    """The rated power is one slot's mean over the whole frame, not the power inside a burst."""

    def reads_peak(self, campaign: Campaign, meter: PowerMeter) -> bool:
        return meter.measures_peak

    def peak_factor(self, campaign: Campaign) -> float | None:
        return campaign.equipment.peak_factor

    def metered_mode(self, campaign: Campaign) -> str:
        return Mode.MODULATED

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign = planner.campaign
        wants_peak = campaign.equipment.power_kind == "peak"
        for point in planner.points():
            route = planner.route(point, PowerMeter)
            peak = wants_peak and self.reads_peak(campaign, planner.instrument(PowerMeter, route))
            if wants_peak and not peak and self.peak_factor(campaign) is None:
                raise Missing("peak power needs a peak meter, or a peak_factor in the equipment file")
            watching = planner.route(point, Analyzer)
            duty = planner.step(point, watching, part="duty", modes=[Mode.MODULATED], estimate_s=proof_time_s(campaign))
            yield duty
            modes, estimate_s = [self.metered_mode(campaign)], _ZEROING_S + _averaging_s(campaign) + 0.15
            yield planner.step(point, route, after=[duty], modes=modes, params={"peak": peak}, estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        if step.plan.part == "duty":
            async with proven_carrier(step):
                return
        meter = step.use(PowerMeter)
        await meter.zero()
        async with step.radio_in(self.metered_mode(step.campaign)):
            reading_dbm = await meter.read_dbm(step.frequency_hz, _averaging_s(step.campaign), step.plan.params["peak"])
        if not math.isfinite(reading_dbm):
            raise Invalid("no carrier: the meter gave no reading")
        step.values.update(reading_dbm=reading_dbm, floor_dbm=meter.floor_dbm)
        await step.show_reading(PowerMeter, power_dbm=reading_dbm)

    def measured(self, case: Case) -> dict[str, Any]:
        """`power_dbm` at one port, in the terms of the rated power, with the figures behind it."""
        reading_dbm, duty = case.values["reading_dbm"], read_carrier(case.earlier[0]).duty
        if reading_dbm < case.values["floor_dbm"]:
            raise Invalid(f"no carrier: the meter read {reading_dbm:.1f} dBm, which is below its range")
        power_dbm = reading_dbm + case.loss_db(PowerMeter, case.frequency_hz)
        if case.plan.params["peak"]:
            return {"power_dbm": power_dbm, "duty": duty, "route": "peak meter"}
        if self.per_slot:
            power_dbm -= to_dbm(float(case.plan.conditions.get("slots", 1)))
            return {"power_dbm": power_dbm, "duty": duty, "route": "mean per slot"}
        factor = self.peak_factor(case.campaign) if case.campaign.equipment.power_kind == "peak" else None
        details = {"power_dbm": burst_power_dbm(power_dbm, duty, factor or 1.0), "duty": duty}
        return details | ({"peak_factor": factor, "route": "mean × peak factor"} if factor else {"route": "mean"})

    def judge(self, case: Case) -> Findings:
        if case.plan.part == "duty":
            return
        details = self.measured(case)
        if "port" in case.plan.conditions:
            fields = {"value": details["power_dbm"], "unit": "dBm", "at_hz": case.frequency_hz, "details": details}
            yield case.stated("port power", "measured", "the sum of the ports is judged", **fields)
        else:
            yield self._deviation(case, details)

    def judge_ports(self, total: Case, cases: list[Case]) -> Findings:
        ports_dbm = {
            f"port_{case.plan.conditions['port']}_dbm": self.measured(case)["power_dbm"]
            for case in cases
            if case.plan.part != "duty"
        }
        power_dbm = sum_dbm(list(ports_dbm.values()))
        yield self._deviation(total, {"power_dbm": power_dbm, "route": "sum of ports", **ports_dbm})

    def _deviation(self, case: Case, details: dict[str, Any]) -> Result:
        equipment, power_dbm = case.campaign.equipment, details["power_dbm"]
        return case.judged(
            "power deviation",
            100 * (10 ** ((power_dbm - equipment.power_dbm) / 10) - 1),
            self.tolerance,
            at_hz=case.frequency_hz,
            note=f"{equipment.power_kind} power {10 ** (power_dbm / 10):.4g} mW",
            details=details,
        )


def burst_power_dbm(mean_dbm: float, duty: float, peak_factor: float = 1.0) -> float:
    return mean_dbm + to_dbm(peak_factor / duty)


def _averaging_s(campaign: Campaign) -> float:
    burst = campaign.equipment.burst
    return dwell_s(campaign, min(20.0, max(0.5, _PERIODS_AVERAGED * burst.period_s if burst else 0.0)))
