"""One item: its results as the clause lists them, its plots, and the analyzer's settings."""

from giteki_methods.records import StepRecord
from giteki_methods.results import Result
from giteki_protocols.files.losses import OutsideTable
from giteki_reports import wording
from giteki_reports.document import Block, Cell, Column, Figures, Section, Table, Text
from giteki_reports.drawing import Drawing, draw
from giteki_reports.entries import entries_of, place_of
from giteki_reports.plots import curves_of, one_per_unit
from giteki_reports.sections.settings import settings_blocks
from giteki_reports.subject import Subject

_SOURCES = {
    "text": "the test method's text",
    "statute": "the regulation's text",
    "secondary": "a second-hand source",
    "draft": "a draft, so provisional",
    "unconfirmed": "unconfirmed, so it decides nothing",
    "user": "supplied by the user",
}
_COLUMNS = {
    "Conditions": "prose",
    "Quantity": "prose",
    "Frequency": "figure",
    "Absolute value": "figure",
    "Value": "figure",
    "U (k = 2)": "figure",
    "Limit": "figure",
    "Margin": "figure",
    "Verdict": "prose",
    "Note": "word",
}


def item_section(subject: Subject, item: str, with_plots: bool) -> Section:
    label, (results, steps), listing = subject.label, subject.by_item[item], subject.listing_of(item)
    clauses = ", ".join(dict.fromkeys(each.clause for each in results))
    remarks = [label("Clause {}.", clauses) if results else label("Nothing was measured.")]
    remarks += [label("Listed as clause {} prescribes.", listing.clause)] * bool(listing.clause and results)
    if listing.all_above:
        rule = "Up to {0} only the largest emission is listed. Above it, all are, with their sum."
        remarks.append(label(rule, listing.all_above.replace("u", "μ")))
    if common := subject.common_conditions[item]:
        remarks.append(label("Throughout: {}.", wording.conditions_text(common, subject.say)))
    blocks: list[Block] = [Text(" ".join(remarks), "small")]
    for confidence, source in dict.fromkeys((each.confidence, each.source) for each in results):
        if confidence:
            cited = label("Limit from: {} ({})", subject.say(source), label(_SOURCES[confidence]))
            blocks.append(Text(cited, "small"))
    if results:
        blocks += _results(subject, item, results)
    in_order = sorted(steps, key=lambda step: place_of(step.plan.conditions))
    if with_plots and (drawings := [drawing for step in in_order for drawing in _drawings(subject, step)]):
        key = dict.fromkeys(label(line) for each in drawings for line in each.key)
        blocks += [Figures(drawings), *[Text(" ".join(key), "small")] * bool(key)]
    return Section(subject.title_of(item), subject.anchor_of(item), blocks + settings_blocks(subject, steps))


def _results(subject: Subject, item: str, results: list[Result]) -> list[Block]:
    """Notes are numbered and set below the table, which keeps each row to a line or two."""
    say, listing = subject.say, subject.listing_of(item)
    notes: dict[str, int] = {}
    rows: list[list[Cell | str]] = []
    previous = None
    for entry in entries_of(results, listing):
        result, absolute = entry.result, wording.absolute_of(entry.result, listing)
        conditions = subject.own_conditions(item, result.conditions)
        repeats_value = result.at_hz == result.value and result.unit == "Hz"
        repeats_conditions = result.at_hz == result.conditions.get("frequency_hz") and result.unit != "ppm"
        unbudgeted = entry.kind == "result" and subject.lacks_budget(result)
        rows.append(
            [
                Cell(conditions, "repeated" * (conditions == previous)),
                subject.own_quantity(result, wording.quantity_text(result, say)),
                "" if repeats_value or repeats_conditions else wording.frequency_text(result, listing),
                absolute[1].text(absolute[0]) if absolute else "",
                wording.value_text(result, listing),
                wording.uncertainty_text(result, listing) or ("–" if unbudgeted else ""),
                wording.limit_text(result, listing, say),
                wording.margin_text(result, listing),
                subject.verdict_cell(result) if entry.kind == "result" else "",
                f"*{notes.setdefault(say(result.note), len(notes) + 1)}" if result.note else "",
            ]
        )
        previous = conditions
    table = Table.of([Column(subject.label(name), kind) for name, kind in _COLUMNS.items()], rows)
    return [table, *(Text(f"*{number} {note}", "small") for note, number in notes.items())]


def _drawings(subject: Subject, step: StepRecord) -> list[Drawing]:
    say, drawings = subject.say, []
    where = [subject.own_conditions(step.plan.item, step.plan.conditions)]
    if len(step.results) == 1 and (only := step.results[0]).at_hz and only.value is None:
        where += [
            say(only.quantity),
            wording.frequency_text(only) * (only.at_hz != only.conditions.get("frequency_hz")),
        ]
    for plot in step.plots:
        try:
            curves = curves_of(plot, step.evidence, subject.header.paths)
        except OutsideTable:  # The step's result is invalid, and says why.
            continue
        if curves.x_unit == "Hz":
            levels = [each for each in step.results if each.unit == "dBm" and "per_hz" in each.details]
            curves.points = [(each.at_hz, each.value) for each in levels if each.at_hz and each.value is not None]
        for each in one_per_unit(curves):
            each.y_unit = say(each.y_unit)
            drawing = draw(each, subject.stamp)
            drawing.title = ": ".join(filter(None, [say(plot.title), ", ".join(filter(None, where))]))
            drawings.append(drawing)
    return drawings
