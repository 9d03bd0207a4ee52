"""A report as a workbook. It has no plots."""

import io
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
from openpyxl.utils import get_column_letter

from giteki_protocols.quantities import printable
from giteki_reports.compose import compose
from giteki_reports.document import Section, Table, Text
from giteki_reports.flat import Value, flat_rows, looks_like_a_formula
from giteki_reports.subject import Subject

Row = Sequence[tuple[Value, str]]
"""Each value with the name of its style."""
_AMBER = {"color": "8A5300", "bold": True}
_FONTS: dict[str, dict[str, Any]] = {
    "section": {"bold": True},
    "heading": {"bold": True},
    "title": {"bold": True},
    "pass": {"color": "146C2E"},
    "fail": {"color": "B3261E", "bold": True},
    **dict.fromkeys(["invalid", "measured", "caution", "notice"], _AMBER),
}
_WIDEST = 48
_LONGEST_CELL = 32_767


def render_xlsx(subject: Subject) -> bytes:
    label, document, book = subject.label, compose(subject, with_plots=False), Workbook(write_only=True)
    for name, font in _FONTS.items():
        style = NamedStyle(f"giteki {name}", Font("Calibri", 14 if name == "section" else 11, **font))
        if name == "title":
            style.fill, style.alignment = PatternFill("solid", fgColor="EEF1F5"), Alignment(vertical="top")
        book.add_named_style(style)
    titles, *results = flat_rows(subject)
    flat: list[Row] = [[(each, "title") for each in titles], *([(each, "") for each in row] for row in results)]
    sheets = {
        "Summary": list(_rows([document.summary, document.grid], "")),
        "Results": flat,
        "Items": list(_rows(document.items, document.stamp)),
        "Records": list(_rows(document.records, document.stamp)),
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(label(name))
        for index, width in _widths(rows).items():
            sheet.column_dimensions[get_column_letter(index)].width = width
        if rows is flat:
            sheet.freeze_panes, sheet.auto_filter.ref = "A2", f"A1:{get_column_letter(len(titles))}{len(rows)}"
        for row in rows:
            sheet.append([_cell(sheet, value, style) for value, style in row])
    book.properties.creator, book.properties.title = "Giteki", printable(document.title)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _rows(sections: Sequence[Section], stamp: str) -> Iterator[Row]:
    if stamp:
        yield [(stamp, "notice")]
    for section in sections:
        yield [(section.title, "section")]
        for block in section.blocks:
            if isinstance(block, Text):
                yield [(block.text, block.style)]
            elif isinstance(block, Table):
                yield [(column.title, "title") for column in block.columns] if block.titled else []
                yield from (
                    [(cell.text.replace("\n", ", ").strip(", "), cell.tone) for cell in row] for row in block.rows
                )
                yield []


def _widths(rows: list[Row]) -> dict[int, int]:
    """The last cell of a row can run on over its empty neighbours."""
    widths: dict[int, int] = {}
    for index, text in {(index, str(value or "")) for row in rows for index, (value, _) in enumerate(row[:-1], 1)}:
        width = sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text[:_WIDEST])
        widths[index] = max(widths.get(index, 10), min(width + 2, _WIDEST))
    return widths


def _cell(sheet: Any, value: Value, style: str) -> Any:
    if not isinstance(value, str) or not value:
        return value if value != "" else None
    cell = WriteOnlyCell(sheet, printable(value)[:_LONGEST_CELL])
    cell.data_type = "s"  # The library takes any text that starts with "=" for a formula.
    if style in _FONTS:
        cell.style = f"giteki {style}"
    if looks_like_a_formula(value):
        cell.quotePrefix = True  # It then stays text when someone edits the cell.
    return cell
