"""The decision rule, and the budgets behind each result's uncertainty."""

from giteki_methods.uncertainty import Uncertainty, read_uncertainty
from giteki_reports.document import Block, Column, Section, Table, Text
from giteki_reports.subject import Subject


def _uncertainty(subject: Subject) -> Uncertainty:
    return read_uncertainty(subject.header.uncertainty, f"run {subject.header.id}")


def rule_text(subject: Subject) -> str:
    label, uncertainty = subject.label, _uncertainty(subject)
    if uncertainty.rule == "guard-band":
        rule = "Guard band: a value passes only if it is inside its limit by {:g} × U (k = 2). Nearer, it is invalid."
        return label(rule, uncertainty.guard_factor)
    rule = label("Simple acceptance: a value passes if it is within its limit, whatever its uncertainty.")
    return rule if uncertainty.budgets else f"{rule} {label('No uncertainty budget was given.')}"


def uncertainty_section(subject: Subject) -> Section:
    label, budgets = subject.label, _uncertainty(subject).budgets
    blocks: list[Block] = [Text(rule_text(subject))]
    rows: list[list[str]] = []
    for name in dict.fromkeys(each.budget for each in subject.results if each.budget):
        budget = budgets[name]
        for index, each in enumerate(budget.contributions):
            standard = f"{each.standard_uncertainty:.3g} {budget.unit}"
            shown = [each.name, each.value, label(each.distribution), f"{each.divisor:.3g}", standard]
            rows.append([name * (index == 0), *shown, ""])
        rows.append(["", label("Root sum of squares, × 2"), "", "", "", "", f"±{budget.expanded:.3g} {budget.unit}"])
    if rows:
        kinds = {"Budget": "prose", "Contribution": "prose", "Size": "figure", "Distribution": "word"}
        kinds |= dict.fromkeys(["Divisor", "Standard uncertainty", "U (k = 2)"], "figure")
        blocks.append(Table.of([Column(label(name), kind) for name, kind in kinds.items()], rows))
    if lacking := [each.item for each in subject.results if subject.lacks_budget(each)]:
        blocks.append(Text(label("No budget was given for the values marked – in: {}", subject.titles_of(lacking))))
    return Section(label("Measurement uncertainty"), "uncertainty", blocks)
