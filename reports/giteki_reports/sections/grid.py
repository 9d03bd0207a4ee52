"""Every item against the test frequencies and voltages."""

from collections import Counter

from giteki_methods.results import Result
from giteki_protocols.quantities import format_quantity
from giteki_reports import wording
from giteki_reports.document import Block, Cell, Column, Section, Table, Text
from giteki_reports.subject import Subject

_MOST_COLUMNS = 3
Point = tuple[float, float]


def grid(subject: Subject) -> Section:
    """One table for each frequency, or one for all where they fit side by side."""
    label = subject.label
    cells: dict[Point, dict[tuple[str, str], list[Result]]] = {}
    rows: dict[tuple[str, str], None] = {}
    for result in subject.results:
        if "frequency_hz" in result.conditions and result.verdict != "skipped":
            point = float(result.conditions["frequency_hz"]), float(result.conditions.get("voltage_v", 0))
            cells.setdefault(point, {}).setdefault((result.item, result.quantity), []).append(result)
            rows[result.item, result.quantity] = None
    several = Counter(item for item, _ in rows)
    tables: dict[float, list[Point]] = {}
    for point in sorted(cells):
        tables.setdefault(point[0] if len(cells) > _MOST_COLUMNS else 0, []).append(point)
    remark = "Each cell gives the worst result at that frequency and voltage." if cells else "Nothing was measured."
    blocks: list[Block] = [Text(label(remark), "small")]
    for points in tables.values():
        columns = [Column(label("Item")), Column(label("Quantity") * (max(several.values()) > 1))]
        for hz, volts in points:
            columns += [Column(format_quantity(hz, "Hz") + f", {volts:g} V" * bool(volts), "figure"), Column("")]
        lines, previous = [], None
        for item, quantity in (row for row in rows if any(row in cells[point] for point in points)):
            title = Cell(subject.title_of(item), link=subject.anchor_of(item)) if item != previous else Cell()
            line, previous = [title, Cell(subject.say(quantity) if several[item] > 1 else "")], item
            for point in points:
                line += _cells(subject, cells[point].get((item, quantity), []))
            lines.append(line)
        blocks.append(Table(columns, lines))
    return Section(label("Results by frequency and voltage"), "grid", blocks)


def _cells(subject: Subject, results: list[Result]) -> list[Cell]:
    if not results:
        return [Cell("–"), Cell()]
    worst = min(results, key=wording.gravity)
    return [Cell(wording.value_text(worst, subject.listing_of(worst.item))), subject.verdict_cell(worst)]
