"""The rate of each modulation: a link with a tester or a partner radio, or the rate that a tester measures."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from pydantic import StrictBool

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.equipment import Modulation
from giteki_methods.limits import PpmLimit
from giteki_methods.planner import ASKING_STAGE, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import proof_time_s, proven_carrier, read_carrier
from giteki_methods.records import StepPlan
from giteki_methods.results import Verdict
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Settings
from giteki_protocols.quantities import format_quantity

_ANSWER_S = 5.0
_INSTRUMENT_SHARE = 0.1


class Tester(Settings):
    measures_rate: StrictBool = False


class BitRate(Procedure):
    name = "bit-rate"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"tester": Tester}
    tolerance: PpmLimit

    def objection(self, campaign: Campaign) -> str | None:
        modulations, measures = campaign.equipment.modulations, campaign.declared(Tester).measures_rate
        if not modulations:
            return 'modulations: declare at least one, such as [{ name = "GFSK", bit_rate = "1152 kbit/s" }]'
        for each in modulations:
            if (measures or each.submitted_rate_bps) and each.bit_rate_bps is None:
                return f"modulations: {each.name} needs its nominal bit_rate, to compare a measured one with"
        return None

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        estimate_s = proof_time_s(planner.campaign) + _ANSWER_S
        for point in planner.points(each_port=False):
            if _modulation(planner.campaign, point).submitted_rate_bps:
                yield planner.step(point)
            else:
                route, modes = planner.route(point, Analyzer), [Mode.MODULATED, Mode.TRAFFIC]
                yield planner.step(point, route, modes=modes, stage=ASKING_STAGE, estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        modulation = _modulation(step.campaign, step.plan.conditions)
        if modulation.submitted_rate_bps:
            return
        async with proven_carrier(step):  # So that a link is not refused, or granted, to a radio that is dead.
            pass
        async with step.radio_in(Mode.TRAFFIC):
            step.values["linked"] = await step.ask(_link_prompt(step, modulation))
            if step.values["linked"] and modulation.bit_rate_bps and step.campaign.declared(Tester).measures_rate:
                step.values["rate_bps"] = await step.ask(_rate_prompt(modulation.name, modulation.bit_rate_bps))

    def judge(self, case: Case) -> Findings:
        modulation = _modulation(case.campaign, case.plan.conditions)
        rate_bps, route = modulation.submitted_rate_bps, "submitted data"
        if rate_bps is None:
            read_carrier(case)
            verdict: Verdict = "pass" if case.values["linked"] else "fail"
            yield case.stated("link", verdict, "stated by the operator", details={"route": "link check"})
            rate_bps, route = case.values.get("rate_bps"), "tester"
        if rate_bps and modulation.bit_rate_bps:
            details: dict[str, float | str] = {"rate_bps": rate_bps, "route": route}
            if self.tolerance.high is not None:
                details["uncertainty_max"] = _INSTRUMENT_SHARE * self.tolerance.high
            error_ppm = (rate_bps / modulation.bit_rate_bps - 1) * 1e6
            yield case.judged("rate error", error_ppm, self.tolerance, details=details)


def _modulation(campaign: Campaign, conditions: Conditions) -> Modulation:
    return next(each for each in campaign.equipment.modulations if each.name == conditions["modulation"])


def _link_prompt(step: Step, modulation: Modulation) -> Prompt:
    at = format_quantity(step.frequency_hz, "Hz")
    return Prompt(
        topic="link",
        text=f"Does the tester, or a partner radio, link with the radio in {modulation.name} at {at}?",
        text_ja=f"外部試験装置又は対向機は、{at}、{modulation.name} で受験機器と回線接続できますか。",
        kind="yes-no",
        details={"modulation": modulation.name},
    )


def _rate_prompt(name: str, nominal_bps: float) -> Prompt:
    example = f"{nominal_bps / 1e3:.3f} kbit/s"
    return Prompt(
        topic="bit-rate",
        text=f"What rate does the tester measure for {name}? Type it as {example}.",
        text_ja=f"外部試験装置で測定した {name} の送信速度を入力してください（例 {example}）。",
        kind="number",
        unit="bit/s",
        low=nominal_bps / 2,
        high=nominal_bps * 2,
        details={"modulation": name},
    )
