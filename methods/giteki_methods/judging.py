"""From evidence to results, the same during a run as years later."""

from collections.abc import Mapping
from typing import Any

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.records import ItemRecord, RunHeader, StepRecord
from giteki_methods.results import Invalid, Plot, Result
from giteki_methods.uncertainty import read_uncertainty
from giteki_protocols.files.losses import OutsideTable

EXEMPT, NOT_RUN = "exempt", "not-run"


def judge_step(case: Case, bench_time_s: float = 0.0, uncertainty: dict[str, Any] | None = None) -> StepRecord:
    """`uncertainty` is the run header's. It bears only on steps that use an instrument."""
    findings: list[Result | Plot] = []
    item = case.plan.item
    try:
        if case.plan.part == EXEMPT:
            findings.append(case.stated(item, "skipped", f"exempt under {case.plan.params['cause']}"))
        elif case.plan.part == NOT_RUN:
            raise Invalid(f"not run: {case.plan.params['cause']}")
        elif case.evidence.invalid:
            raise Invalid(case.evidence.invalid)
        else:
            # One at a time, so that what was judged before a doubt is kept.
            for finding in case.campaign.items[item].assess(case):
                findings.append(finding)
    except (Invalid, OutsideTable) as doubt:
        findings.append(case.stated(item, "invalid", str(doubt)))
    results = [each for each in findings if isinstance(each, Result)]
    if uncertainty and any(each.plan.instruments for each in (case, *case.earlier)):
        results = list(map(read_uncertainty(uncertainty, "the bench file").applied_to, results))
    return StepRecord(
        plan=case.plan,
        evidence=case.evidence,
        results=results,
        plots=[each for each in findings if isinstance(each, Plot)],
        bench_time_s=bench_time_s,
    )


def judge_again(
    campaign: Campaign, header: RunHeader, step: StepRecord, by_key: Mapping[str, StepRecord]
) -> StepRecord:
    """A stored step from its evidence alone. Its stored results are not read."""
    earlier = [Case(campaign, by_key[key].plan, by_key[key].evidence, header.paths) for key in step.plan.after]
    case = Case(campaign, step.plan, step.evidence, header.paths, earlier)
    return judge_step(case, step.bench_time_s, header.uncertainty)


def describe_campaign(campaign: Campaign) -> dict[str, Any]:
    """The fields of a run's header that follow from its equipment file and its standard."""
    standard = campaign.standard
    return {
        "standard": campaign.equipment.standard,
        "standard_title": standard.title,
        "standard_title_ja": standard.title_ja,
        "method": standard.method,
        "edition": standard.edition,
        "chosen": campaign.chosen,
        "standard_data": campaign.standard_data,
        "equipment": campaign.equipment.model_dump(exclude={"control", "limits"}),
        "equipment_text": campaign.equipment_text,
        "items": {
            name: ItemRecord(**item.model_dump(include=set(ItemRecord.model_fields)))
            for name, item in campaign.items.items()
        },
    }
