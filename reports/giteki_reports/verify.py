"""Checks an exported run: its hashes, and every result computed again from the raw evidence."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from giteki_methods.campaign import Campaign
from giteki_methods.judging import describe_campaign, judge_again
from giteki_methods.loading import load_campaign
from giteki_methods.records import Run, RunHeader, StepRecord
from giteki_methods.registry import Registry
from giteki_methods.standard_files import read_standard
from giteki_protocols.errors import InputError
from giteki_reports.differences import differences, result_differences
from giteki_reports.evidence import FOLDER, HEADER, MANIFEST, REPORT, RESULT, Exported
from giteki_reports.export import result_json
from giteki_reports.formats import render


@dataclass
class Findings:
    problems: list[str]
    remarks: list[str] = field(default_factory=list)
    """What a reader should know, though nothing was changed."""
    digest: str = ""
    verdict: str | None = None
    """As computed again."""
    simulated: bool | None = None
    files: int = 0
    traces: int = 0
    results: int = 0


def verify(folder: Path, registry: Registry, digest: str = "") -> Findings:
    """`digest` is the one on a signed report, or the start of it."""
    exported = Exported(folder)
    run, written, page = exported.read_run(), exported.read_json(RESULT), exported.read(REPORT)
    found = Findings(exported.problems, digest=exported.digest, files=len(exported.found))
    if not exported.digest.startswith(digest):
        found.problems.append(f"the evidence's SHA-256 is {exported.digest}, not {digest}")
    if run is None:
        return found
    header = run.header
    try:
        campaign = stored_campaign(header, registry)
    except InputError as error:
        if not found.problems:  # Most likely, the plugin that ran it is not installed here.
            raise InputError(f"{folder}: the hashes match, but the results cannot be computed again: {error}") from None
        found.problems.append(f"{HEADER}: {error}")
        return found
    found.problems += [*_header_problems(header, campaign), *_plan_problems(run)]
    again = Run(header=header, steps=list(_judge_steps(run, campaign, found.problems)))
    results = again.results
    found.verdict, found.simulated, found.results = again.verdict, header.simulated, len(results)
    found.traces = sum(len(step.evidence.captures) for step in run.steps)
    found.remarks += _remarks(exported, header, registry)
    if written is None:
        return found
    export = written.pop("export", None)
    export = export if isinstance(export, dict) else {}
    same_version = export.get("software") == version("giteki")
    summary: dict[str, Any] = result_json(run) | {"evidence_sha256": exported.digest}
    written["evidence_sha256"] = export.get("evidence_sha256")
    changed = list(result_differences(written.pop("results", None), summary.pop("results"), same_version))
    changed += differences(written, summary, whole=same_version)
    found.problems += (f"{RESULT}: {each}" for each in changed)
    if not same_version:
        found.remarks.append(f"another version of Giteki wrote {REPORT}, so only its hash was checked")
    elif not found.problems and page != render(
        run, "html", "ja" if export.get("language") == "ja" else "en", found.digest
    ):
        found.problems.append(f"{REPORT}: it is not the report that this evidence gives")
    return found


def stored_campaign(header: RunHeader, registry: Registry) -> Campaign:
    return load_campaign(header.equipment_text, "the run's equipment file", registry, header.standard_data)


def _header_problems(header: RunHeader, campaign: Campaign) -> Iterator[str]:
    """What a report prints about the equipment and the standard must be what was judged."""
    described = describe_campaign(campaign)
    described["items"] = {name: item.model_dump() for name, item in described["items"].items()}
    yield from (f"{HEADER}: {each}" for each in differences(header.model_dump(), described, whole=False))
    if not header.simulated and any(each.simulated for each in header.instruments):
        yield f"{HEADER}: simulated is False, but an instrument was simulated"
    planned = {step.item for step in header.plan}
    yield from (
        f"{HEADER}: the plan has no step of {item}" for item in header.only or campaign.items if item not in planned
    )


def _plan_problems(run: Run) -> Iterator[str]:
    planned, counts = {step.key: step for step in run.header.plan}, Counter(step.plan.key for step in run.steps)
    for step in run.steps:
        if step.plan != planned.get(step.plan.key) or counts[step.plan.key] > 1:
            yield f"step {step.plan.key}: it is not a step of the run's plan"
    if run.header.state == "finished":
        yield from (
            f"step {key}: the run is finished, but this step is missing" for key in planned if key not in counts
        )


def _judge_steps(run: Run, campaign: Campaign, problems: list[str]) -> Iterator[StepRecord]:
    by_key = {step.plan.key: step for step in run.steps}
    # Another version may word a note or draw a plot differently. It must still reach the same figures and verdicts.
    reworded = None if run.header.versions.get("giteki") == version("giteki") else {"note"}
    for step in run.steps:
        where = f"step {step.plan.key}"
        try:
            again = judge_again(campaign, run.header, step, by_key)
        except Exception as error:  # A judge is written for evidence that its procedure took, and this may not be.
            problems.append(f"{where}: its evidence cannot be judged ({type(error).__name__}: {error})")
            continue
        was, now = ([result.model_dump(exclude=reworded) for result in each.results] for each in (step, again))
        problems += (f"step {each}" for each in result_differences(was, now))
        if not reworded:
            was, now = ([plot.model_dump() for plot in each.plots] for each in (step, again))
            problems += (f"{where}: {each}" for each in differences(was, now, "plots"))
        yield again


def _remarks(exported: Exported, header: RunHeader, registry: Registry) -> Iterator[str]:
    if header.standard not in registry.standards:
        yield f"the standard {header.standard} is not installed here, so the run's own copy of it was used"
    elif read_standard(header.standard, registry) != header.standard_data:
        yield f"the run's {header.standard} is not the installed one, which `giteki rejudge --installed` uses"
    if (then := header.versions.get("giteki")) != version("giteki"):
        yield f"Giteki {then} judged the run, and this is {version('giteki')}"
    if header.revisions:
        yield f"this is revision {len(header.revisions)}, made from the evidence {header.revisions[-1].previous_digest}"
    files = [*exported.folder.iterdir(), *(exported.folder / FOLDER).iterdir()]
    names = {file.relative_to(exported.folder).as_posix() for file in files} - {MANIFEST, FOLDER.rstrip("/")}
    if others := sorted(names - exported.found.keys()):
        yield f"not checked, since they are no part of the export: {', '.join(others)}"
