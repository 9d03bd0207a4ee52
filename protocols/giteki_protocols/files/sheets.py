"""A text file or a workbook as rows of cells."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from dataclasses import dataclass
from typing import NamedTuple

from giteki_protocols.files.cells import count_numbers, unit_alone
from giteki_protocols.files.text import MAX_FILE_BYTES, decode_text
from giteki_protocols.quantities import normalise

MAX_ROWS, MAX_CELLS, MAX_LINE_LENGTH = 700_000, 2_000_000, 10_000
_DELIMITERS = "\t;|,、 "
_SAMPLE_LINES = 100
_TOO_BIG = f"it is over the limit of {MAX_ROWS:,} rows, {MAX_CELLS:,} cells or {MAX_LINE_LENGTH:,} characters a line"


class Row(NamedTuple):
    line: int
    cells: list[str]
    """With no empty ones at the end."""

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    """Blank ones are left out."""
    delimiter: str = ""


def read_sheet(data: bytes, name: str | None = None) -> Sheet:
    """`name` picks a workbook's sheet. Raises ValueError."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an .xls file or an encrypted workbook; save it as .xlsx or CSV")
    return _read_workbook(data, name) if data.startswith(b"PK\x03\x04") else split_text(decode_text(data))


def split_text(text: str) -> Sheet:
    if text.count("\n") > MAX_ROWS or max(map(text.count, _DELIMITERS[:-1])) > MAX_CELLS:
        raise ValueError(_TOO_BIG)
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise ValueError(_TOO_BIG)
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    sample = [line for _, line in filled[:: max(1, len(filled) // _SAMPLE_LINES)]]
    delimiter = max(_DELIMITERS, key=lambda each: sum(_fit(_split(line, each)) for line in sample))
    rows, cells = [], 0
    for number, line in filled:
        rows.append(_row(number, _split(line, delimiter)))
        if (cells := cells + len(rows[-1].cells)) > MAX_CELLS:
            raise ValueError(_TOO_BIG)
    return Sheet([row for row in rows if row.cells], delimiter)


def _fit(cells: list[str]) -> float:
    """How much a line, so split, looks like data."""
    filled = [cell for cell in map(str.strip, cells) if cell and not unit_alone(cell)]
    return numbers / len(filled) if (numbers := count_numbers(filled)) >= 2 else 0.0


def _split(line: str, delimiter: str) -> list[str]:
    if not line.isascii():
        line = normalise(f"|{line}|")[1:-1]  # The bars keep a leading tab.
    if delimiter != " ":
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    words: list[str] = []
    for word in line.split():
        words += [f"{words.pop()} {word}"] if words and (word[0] in "([" or unit_alone(word)) else [word]
    if count_numbers(words) or not re.search(r"\S\s\s+\S|[)\]]\s+\S", line):
        return words
    return re.split(r"\s\s+|(?<=[)\]])\s+", line.strip())  # Headings of several words.


def _row(line: int, cells: list[str]) -> Row:
    cells = [cell.strip().strip("\u200b") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells)


def _read_workbook(data: bytes, name: str | None) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _worksheets(data)
    except Exception as error:  # A damaged archive fails in many ways.
        raise ValueError(_TOO_BIG if error.args == (_TOO_BIG,) else "it is not a workbook that can be read") from None
    tables = {title: rows for title, rows in sheets.items() if sum(count_numbers(row.cells) >= 2 for row in rows) >= 2}
    if name in sheets:
        return Sheet(sheets[name])
    if name is not None or len(tables) > 1:
        raise ChoiceNeeded("say which sheet to read", "sheet", list(tables))
    return Sheet(next(iter(tables.values()), []))


def _worksheets(data: bytes) -> dict[str, list[Row]]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise ValueError(_TOO_BIG)
    sheets, cells = {}, 0
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # Some programs write a wrong size.
        rows = []
        for line, values in zip(itertools.count(1), sheet.iter_rows(values_only=True)):
            if line > MAX_ROWS or (cells := cells + len(values)) > MAX_CELLS:
                raise ValueError(_TOO_BIG)
            if values:  # One far-off row number makes a great many empty rows.
                rows.append(_row(line, [_cell_text(value) for value in values]))
        sheets[sheet.title] = [row for row in rows if row.cells]
    return sheets


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # With an exponent, its point cannot be taken for a thousands mark.
    return "" if value is None else normalise(str(value))


class ChoiceNeeded(ValueError):
    """The file is ambiguous. Whoever asked for it says how the option is written."""

    def __init__(self, cause: str, option: str, choices: list[str]) -> None:
        super().__init__(cause)
        self.option, self.choices = option, choices

    def advice(self, on_command_line: bool) -> str:
        choices = " or ".join(f'"{each[:40]}"' for each in self.choices[:12])
        option = f"--{self.option.replace('_', '-')}" if on_command_line else f"{self.option} ="
        return f"{self}; give {option} {choices}"
