"""A whole campaign's steps, in the order that costs the fewest changes to the bench."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from giteki_methods.campaign import Campaign
from giteki_methods.judging import EXEMPT, NOT_RUN
from giteki_methods.paths import RfPath
from giteki_methods.planner import Missing, Planner
from giteki_methods.ports import total_steps
from giteki_methods.records import StepPlan
from giteki_methods.rig import Fittings
from giteki_plugins.radio_commands import fill_template
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown

_RECABLING_S = 30.0


@dataclass
class Plan:
    steps: list[StepPlan]
    not_run: dict[str, str]
    """Items that the bench cannot do, with what it lacks."""


def make_plan(campaign: Campaign, fittings: Fittings, only: Sequence[str] = ()) -> Plan:
    steps: list[StepPlan] = []
    not_run: dict[str, str] = {}
    for item in _with_needs(campaign, only or list(campaign.items)):
        procedure = campaign.items[item]
        planner = Planner(campaign, fittings, item, [step for step in steps if step.item in procedure.needs])
        try:
            if exemption := procedure.exemption(campaign):
                steps.append(planner.step({}, part=EXEMPT, params={"cause": exemption}))
                continue
            for needed in not_run.keys() & procedure.needs:
                raise Missing(f"it needs {needed}, but {not_run[needed]}")
            own = list(procedure.plan(planner))
            if procedure.across_ports != "each":
                own += list(total_steps(planner, own, steps))
            steps += own
        except Missing as missing:
            not_run[item] = str(missing)
            steps.append(planner.step({}, part=NOT_RUN, params={"cause": str(missing)}))
    assert len({step.key for step in steps}) == len(steps), "two steps share a key"
    _check_templates(campaign, steps)
    return Plan(list(_with_recabling(_ordered(steps), fittings)), not_run)


def _with_needs(campaign: Campaign, wanted: Sequence[str], through: tuple[str, ...] = ()) -> list[str]:
    """The items, each after those that it needs."""
    items: list[str] = []
    for item in wanted:
        if item not in campaign.items:
            raise InputError(f"{campaign.equipment.standard}: {unknown('item', item, list(campaign.items))}")
        if item in through:
            raise InputError(f"standard {campaign.equipment.standard}: items.{item}.needs: it needs itself")
        items += [*_with_needs(campaign, campaign.items[item].needs, (*through, item)), item]
    return list(dict.fromkeys(items))


def _check_templates(campaign: Campaign, steps: list[StepPlan]) -> None:
    equipment = campaign.equipment
    for step in steps:
        for mode in step.modes:
            for template in equipment.control.commands.get(mode, []):
                try:
                    fill_template(template, {"channels": equipment.channels} | step.conditions)
                except ValueError as error:
                    raise InputError(f"{campaign.origin}: control.commands.{mode}: {error}") from None


def _ordered(steps: list[StepPlan]) -> list[StepPlan]:
    """Stage by stage, one set-up at a time: the one that stands, or else one that can be finished in one visit."""
    ordered: list[StepPlan] = []
    done: set[str] = set()
    waiting = list(steps)
    while waiting:
        stage = min(step.stage for step in waiting)
        groups: dict[tuple[str | None, str], list[StepPlan]] = {}
        for step in waiting:
            if step.stage == stage:
                groups.setdefault((step.path, step.arrangement), []).append(step)
        last_path = next((step.path for step in reversed(ordered) if step.path), None)
        visits = [
            (set_up != (last_path, ""), len(ready) < len(group), set_up[0] not in (None, last_path), ready)
            for set_up, group in groups.items()
            if (ready := _ready(group, done))
        ]
        *_, ready = min(visits, key=lambda visit: visit[:3])
        ordered += ready
        done.update(step.key for step in ready)
        waiting = [step for step in waiting if step.key not in done]
    return ordered


def _with_recabling(steps: list[StepPlan], fittings: Fittings) -> Iterator[StepPlan]:
    """A step's estimate includes moving a cable to its path, or back from the last."""
    previous: RfPath | None = None
    for step in steps:
        path = fittings.paths[step.path] if step.path else previous
        by_hand = path is not previous and any(each.manual for each in (path, previous) if each)
        yield step.model_copy(update={"estimate_s": step.estimate_s + _RECABLING_S}) if by_hand else step
        previous = path


def _ready(group: list[StepPlan], done: set[str]) -> list[StepPlan]:
    """As much of the group as can run now, with one voltage finished before the next."""
    voltages = list(dict.fromkeys(step.conditions.get("voltage_v") for step in group))
    ready, known = [], set(done)
    for step in sorted(group, key=lambda step: voltages.index(step.conditions.get("voltage_v"))):
        if known.issuperset(step.after):
            ready.append(step)
            known.add(step.key)
    return ready
