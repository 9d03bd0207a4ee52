"""What the environmental tests share: the declared surroundings, and measuring another item again inside a step."""

from collections.abc import AsyncIterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar, Self

from pydantic import Field, StrictBool, model_validator

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case, in_doubt
from giteki_methods.judging import judge_step
from giteki_methods.plan import make_plan
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import Evidence, StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.base import Role
from giteki_protocols.files.losses import OutsideTable
from giteki_protocols.files.settings import Celsius, Percent, Settings


class Ratings(Settings):
    temperature_celsius: tuple[Celsius, Celsius] | None = None
    humidity_percent: tuple[Percent, Percent] | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if any(ends and ends[0] >= ends[1] for ends in (self.temperature_celsius, self.humidity_percent)):
            raise ValueError("write each range as its lowest value, then its highest")
        return self


class Environment(Ratings):
    """The `[environment]` table of an equipment file."""

    fixed: StrictBool = False
    """It is mounted on something that neither moves nor vibrates."""
    parts: dict[str, Ratings] = Field(default_factory=dict)
    """Separately housed parts with ratings of their own, such as `indoor` and `outdoor`."""


class Exposure(Procedure):
    """The repeated item's steps run inside one step, so that none can be measured apart from its exposure."""

    declares: ClassVar[Mapping[str, type[Settings]]] = {"environment": Environment}
    repeats: str
    operation_check: bool = False

    def exemption(self, campaign: Campaign) -> str | None:
        return self.exempt or (f"{self.clause} 4(1)" if campaign.equipment.purpose != "design" else None)

    def plan_check(
        self,
        planner: Planner,
        point: dict[str, Any],
        instruments: dict[str, list[str]],
        estimate_s: float,
        params: dict[str, Any],
        **fields: Any,
    ) -> StepPlan:
        paths = planner.fittings.paths
        if "coupled" in {str(path.kind) for path in paths.values()}:  # The radio is not on the test site now.
            paths = {name: path for name, path in paths.items() if path.kind != "radiated"}
        inner = make_plan(planner.campaign, replace(planner.fittings, paths=paths), [self.repeats])
        for cause in inner.not_run.values():
            raise Missing(cause)
        for step in inner.steps:
            instruments = instruments | {
                role: list(dict.fromkeys(instruments.get(role, []) + names)) for role, names in step.instruments.items()
            }
        plan = planner.step(
            point,
            instruments=instruments,
            params=params | {"inner": [step.model_dump() for step in inner.steps]},
            estimate_s=estimate_s + sum(step.estimate_s for step in inner.steps),
            **fields,
        )
        # Cabled before a soak, while someone is still there to do it.
        return plan.model_copy(update={"path": next((step.path for step in inner.steps if step.path), None)})

    async def measure_again(self, step: Step) -> AsyncIterator[None]:
        """Yields after each inner step. The radio ends unpowered."""
        rig, done = step.rig, step.values.setdefault("inner", [])
        for index, plan in enumerate(_inner_plans(step)):
            earlier = [case for case in _inner_cases(step) if case.plan.key in plan.after]
            inner = Step(step.campaign, plan, Evidence(), step.paths, earlier, rig=rig)
            try:
                await inner.prepare()
                await step.campaign.items[plan.item].measure(inner)
            except (Invalid, OutsideTable) as doubt:
                inner.evidence.invalid = str(doubt)
            await rig.radio.make_safe()
            for name in {name for names in plan.instruments.values() for name in names}:
                if not (instrument := rig.fittings.instrument(Role, name)).holds_between_steps:
                    await instrument.make_safe()
            done.append(inner.evidence.model_dump(exclude={"captures"}))
            step.evidence.captures |= {f"{index}.{name}": each for name, each in inner.evidence.captures.items()}
            yield
        await rig.unpower()

    def judge_again(self, case: Case, doubt: str | None = None) -> Findings:
        """With a doubt about the exposure, nothing passes, but a failure stands."""
        inner_cases = _inner_cases(case)
        if len(inner_cases) < len(_inner_plans(case)):
            raise Invalid(f"{self.repeats} was not measured in full")
        worked = True
        for index, inner in enumerate(inner_cases):
            record = judge_step(inner)
            worked = worked and all(result.verdict != "invalid" for result in record.results)
            for result in record.results:
                if inner.plan.item == self.repeats or result.verdict == "invalid":
                    conditions = case.plan.conditions | result.conditions
                    mine = {
                        "item": case.plan.item,
                        "clause": self.clause,
                        "step": case.plan.key,
                        "conditions": conditions,
                    }
                    result = result.model_copy(update=mine)
                    yield in_doubt(result, doubt) if doubt and result.verdict != "fail" else result
            for plot in record.plots if index == 0 else ():
                yield plot.model_copy(update={"traces": [f"{index}.{name}" for name in plot.traces]})
        if self.operation_check and worked and not doubt:
            yield case.stated("operation", "pass", "it took its commands and transmitted; nothing else was exercised")


def _inner_plans(case: Case) -> list[StepPlan]:
    return [StepPlan.model_validate(plan) for plan in case.plan.params["inner"]]


def _inner_cases(case: Case) -> list[Case]:
    cases: list[Case] = []
    for index, (plan, kept) in enumerate(zip(_inner_plans(case), case.values.get("inner", []), strict=False)):
        prefix = f"{index}."
        captures = {
            name.removeprefix(prefix): each for name, each in case.evidence.captures.items() if name.startswith(prefix)
        }
        earlier = [each for each in cases if each.plan.key in plan.after]
        cases.append(Case(case.campaign, plan, Evidence(captures=captures, **kept), case.paths, earlier))
    return cases
