"""The first page: the verdict, all that qualifies it, and the tightest margins."""

from collections import Counter
from collections.abc import Iterator

from giteki_methods.calibration import OVERRIDDEN
from giteki_methods.results import Result
from giteki_reports import wording
from giteki_reports.document import Block, Cell, Column, Section, Table, Text
from giteki_reports.sections.uncertainty import rule_text
from giteki_reports.subject import Subject

_OVERALL = {"pass": "PASS", "fail": "FAIL"}
_STANDINGS = {
    "draft": "Provisional ({0}): the limits come from a draft. {1}",
    "user": "User's limits ({0}): they were supplied by the user, not by the standard. {1}",
    "secondary": "Second-hand limits ({0}): their source is not the regulation itself. {1}",
}
_LONGEST_CAUSE = 160


def summary(subject: Subject) -> Section:
    label = subject.label
    unsure = subject.verdict == "pass" and set(_marks(subject)) - {"simulated"}
    blocks: list[Block] = [
        Text(label("Overall verdict: {}", overall_text(subject)), "caution" if unsure else subject.verdict)
    ]
    blocks += [Text(each, "notice") for each in notices(subject)]
    blocks += [_facts(subject), Text(label("The tightest margin of each item"), "heading"), _tightest(subject)]
    blocks.append(Text(label("This report gives measurements. It is not a certificate."), "small"))
    return Section(label("Test report"), "summary", blocks)


def overall_text(subject: Subject) -> str:
    label = subject.label
    verdict, marks = label(_OVERALL.get(subject.verdict, "NO VERDICT")), label(", ").join(map(label, _marks(subject)))
    return label("{} ({})", verdict, marks) if marks else verdict


def _marks(subject: Subject) -> list[str]:
    header = subject.header
    confidences = {each.confidence for each in subject.results}
    marks = {
        "simulated": header.simulated,
        "some items only": bool(header.only),
        "provisional": "draft" in confidences,
        "user's limit": "user" in confidences,
        "some results not judged": subject.verdict == "pass" and bool(_unjudged(subject)),
    }
    return [mark for mark, holds in marks.items() if holds]


def notices(subject: Subject) -> Iterator[str]:
    """Everything that a reader must know before relying on the verdict."""
    label, say, header, results = subject.label, subject.say, subject.header, subject.results

    def counted(found: list[Result]) -> tuple[int, str]:
        return len(found), subject.titles_of([each.item for each in found])

    if header.simulated:
        yield label("SIMULATED. These results describe no real radio.")
    if header.state != "finished":
        done = label("The run is {}, after {} of {} steps.", say(header.state), len(subject.steps), len(header.plan))
        yield f"{done} {_short(say(header.message))}".rstrip()
    if failed := [each for each in results if each.verdict == "fail"]:
        yield label("Failed ({0}): {1}", *counted(failed))
    if invalid := [each for each in results if each.verdict == "invalid" and each.item not in header.not_run]:
        yield label("Invalid ({0}): {1}. First cause: {2}", *counted(invalid), _short(say(invalid[0].note)))
    for cause in dict.fromkeys(header.not_run.values()):
        items = [item for item in header.not_run if header.not_run[item] == cause]
        yield label("Not run: {}. Cause: {}", subject.titles_of(items), _short(say(cause)))
    if left_out := [item for item in header.items if item not in subject.by_item]:
        yield label("Not run, since they were not asked for: {}", subject.titles_of(left_out))
    if unjudged := _unjudged(subject):
        yield label("Not judged ({0}): no confirmed limit is known. {1}", *counted(unjudged))
    for confidence, notice in _STANDINGS.items():
        if found := [each for each in results if each.confidence == confidence]:
            yield label(notice, *counted(found))
    for entry in header.journal:
        if entry.event == OVERRIDDEN:
            yield label("Calibration overridden by {}: {}", entry.who, _short(say(entry.text)))
    if undated := [each.name for each in header.instruments if each.address and "due" not in each.calibration]:
        yield label("No calibration due date is recorded for: {}", ", ".join(undated))
    if header.revisions:
        last = header.revisions[-1]
        before = label(_OVERALL.get(last.previous_verdict, "NO VERDICT"))
        yield label(
            "Judged again by {0}. The verdict before was {1}. Reason: {2}", last.who, before, _short(last.reason)
        )


def _unjudged(subject: Subject) -> list[Result]:
    """A figure that is only given for reference, such as one port's share of a total, had no limit to begin with."""
    return [each for each in subject.results if each.verdict == "measured" and each.confidence]


def _short(text: str) -> str:
    """The whole of it stands further on."""
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST_CAUSE else text[:_LONGEST_CAUSE] + "…"


def _facts(subject: Subject) -> Table:
    label, say, header, equipment = subject.label, subject.say, subject.header, subject.header.equipment
    title = (say.code == "ja" and header.standard_title_ja) or header.standard_title
    serial = equipment.get("serial") and label("serial number {}", equipment["serial"])
    english = say.code == "en" and header.standard_data.get("method_en")
    counts = Counter(each.verdict for each in subject.results)
    named = (equipment["name"], equipment.get("maker"), equipment.get("model"), serial)
    facts = {
        "Equipment": label(", ").join(filter(None, named)),
        "Standard": label(", ").join([label("{} ({})", title, header.standard), *map(say, header.chosen.values())]),
        "Test method": label("{} ({})", header.method, english) if english else header.method,
        "Edition": say(header.edition),
        "Purpose": label("Design certification" if equipment["purpose"] == "design" else "Single-unit certificate"),
        "Tested": label(", ").join(filter(None, [subject.run_name, header.started[:10], header.operator])),
        "Results": label(", ").join(label("{1} {0}", label(name), count) for name, count in counts.items()),
        "Decision rule": rule_text(subject),
        "Evidence SHA-256": subject.digest,
    }
    return Table.facts([(label(name), text) for name, text in facts.items()])


def _tightest(subject: Subject) -> Table:
    label, say = subject.label, subject.say
    done = {step.plan.key for step in subject.steps}
    unfinished = {step.item for step in subject.header.plan if step.key not in done}
    rows: list[list[Cell | str]] = []
    for item, (results, _) in subject.by_item.items():
        title, listing = Cell(subject.title_of(item), link=subject.anchor_of(item)), subject.listing_of(item)
        if not results:
            rows.append([title, *[""] * 4, Cell(label("not run"), "invalid")])
            continue
        worst = min(results, key=wording.gravity)
        where = [
            subject.own_quantity(worst, wording.quantity_text(worst, say)),
            subject.own_conditions(item, worst.conditions),
        ]
        # The item's verdict is no firmer than the weakest limit behind it.
        marks = [*dict.fromkeys(filter(None, (wording.standing_text(each, say) for each in results)))]
        marks += [label("unfinished")] * (item in unfinished)
        verdict = label("{} ({})", label(worst.verdict), label(", ").join(marks)) if marks else label(worst.verdict)
        rows.append(
            [
                title,
                ", ".join(filter(None, where)),
                wording.value_text(worst, listing),
                wording.limit_text(worst, listing, say),
                wording.margin_text(worst, listing),
                Cell(verdict, "caution" if marks and worst.verdict == "pass" else worst.verdict),
            ]
        )
    kinds = {"Item": "prose", "Where": "prose", "Value": "figure", "Limit": "figure", "Margin": "figure"}
    return Table.of([Column(label(name), kind) for name, kind in (kinds | {"Verdict": "prose"}).items()], rows)
