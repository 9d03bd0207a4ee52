"""Finding the table of numbers among a sheet's titles, settings and notes. Everything here raises ValueError."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from giteki_protocols.files.cells import (
    TO_HZ,
    TO_S,
    Mark,
    count_numbers,
    fold,
    is_number,
    readings,
    unit_alone,
    unit_in,
)
from giteki_protocols.files.sheets import ChoiceNeeded, Row, Sheet

Numbers = NDArray[np.float64]
Option = TypeVar("Option")
_FREQUENCY, _TIME = re.compile(r"fr[eé]q|周波数"), re.compile(r"time|時間")
_INDEX = re.compile(r"(no\.?|#|n|id|index|point|番号|項番)")
_DATA_MARKER = re.compile(r"data|trace data.*|データ")
_LOOK_ROWS = 1000


@dataclass(frozen=True)
class Column:
    heading: str
    values: Numbers
    units: list[str]
    """Of each value: its own, or else the heading's."""
    problem: str = ""
    """The first cell that is no number. It matters only if the column is used."""

    @property
    def unit(self) -> str:
        return self.units[0]

    def checked(self) -> Numbers:
        if self.problem:
            raise ValueError(self.problem)
        return self.values


@dataclass(frozen=True)
class Table:
    above: list[Row]
    lines: list[int]
    x: Column
    """Frequency, or time."""
    others: list[Column]

    def setting(self, *names: str) -> list[str]:
        """The cells that follow a name in the rows above, its unit last if it has one in brackets."""
        for row in self.above:
            cells = [part.strip() for cell in row.cells for part in re.split(r"[:=]", cell.lstrip("#! ").rstrip(":"))]
            for index, cell in enumerate(cells):
                if fold(re.split(r"[(\[]", cell)[0]).strip() in names:
                    return [*cells[index + 1 :], *filter(None, [unit_in(cell)])]
        return []

    def axis(self, named_unit: str, given_unit: str | None, option: str) -> tuple[str, Numbers, NDArray[np.intp]]:
        """Its unit, which is Hz or s; its values, rising; and the order that puts another column beside them."""
        in_file = next(filter(None, self.x.units), named_unit)
        if given_unit and in_file and fold(given_unit) != in_file:
            raise ValueError(f"the file says that its first column is in {in_file}, not {given_unit}")
        units = [unit or named_unit or fold(given_unit or "") for unit in self.x.units]
        scales = TO_S if units[0] in TO_S else TO_HZ
        if not set(units) <= scales.keys():
            raise ChoiceNeeded("the file names no frequency unit", option, ["Hz", "kHz", "MHz", "GHz"])
        values = self.x.checked().clip(-1e99, 1e99) * [scales[unit] for unit in units]
        for row in np.flatnonzero((np.abs(values) >= 1e15) | ((values < 0) & (scales is TO_HZ)))[:1]:
            raise ValueError(f"line {self.lines[row]}: the first column is out of range")
        values = values.round(4) if scales is TO_HZ else values
        order = np.argsort(values, kind="stable")
        for repeat in np.flatnonzero(np.diff(values[order]) == 0)[:1]:
            lines = " and ".join(str(self.lines[order[repeat + step]]) for step in (0, 1))
            raise ValueError(f"lines {lines} have the same {'time' if scales is TO_S else 'frequency'}")
        return "s" if scales is TO_S else "Hz", values[order], order


def read_table(sheet: Sheet, decimal: Mark | None) -> Table:
    first = _first_data_row(sheet.rows)
    above, headings = sheet.rows[:first], _headings(sheet.rows[:first])
    rows = _data_rows(sheet.rows[first:], above[-2:])
    places = sorted({place for row in rows[:20] for place, cell in enumerate(row.cells) if is_number(cell)})
    if len(rows) < 2:
        raise ValueError("it has fewer than two rows of numbers")
    for row in rows:
        if count_numbers(row.cells[max(len(headings), 0 if headings else places[-1] + 1) :]):
            raise ValueError(f"line {row.line} has more numbers than there are columns; is a comma inside a number?")
    cells = {place: [readings(row.cell(place)) for row in rows] for place in places}
    mark = decimal or _decimal_mark(rows, cells, sheet.delimiter)
    columns = [_column(rows, place, cells[place], Row(0, headings).cell(place), mark) for place in places]
    if len(columns) > 2:
        columns = [each for each in columns if not _is_index(each, each is columns[0])] or columns
    x = max(columns, key=_likeness_to_axis)
    return Table(above, [row.line for row in rows], x, [each for each in columns if each is not x])


def choose(options: dict[str, Option], wanted: str | None, option: str) -> Option:
    """By name, by the number or letter that ends the name, or without asking if there is only one."""
    if wanted is None and len(options) == 1:
        return next(iter(options.values()))
    key = fold(wanted or "").replace(" ", "")
    for pattern in (re.escape(key), rf"(trace|column)?{re.escape(key)}([(\[].*)?"):
        found = [each for name, each in options.items() if re.fullmatch(pattern, fold(name).replace(" ", ""))]
        if wanted and len(found) == 1:
            return found[0]
    cause = f"it has no {option} {wanted!r:.40} with values" if wanted else f"it holds {len(options)} {option}s"
    raise ChoiceNeeded(cause, option, list(options))


def _first_data_row(rows: Sequence[Row]) -> int:
    top = rows[:_LOOK_ROWS]
    marked = [n for n, row in enumerate(top) if len(row.cells) == 1 and _DATA_MARKER.fullmatch(fold(row.cells[0]))]
    headed = [
        n
        for n, row in enumerate(top[:-1])
        if _names_axis(row) and (count_numbers(top[n + 1].cells) >= 2 or _only_units(top[n + 1]))
    ]
    for start in (*marked[:1], *headed[:1], 0):
        for index in range(start, len(top)):
            if count_numbers(top[index].cells) >= 2:
                if index and _is_spoilt(top[index - 1], top[index], index > 1 and _names_axis(top[index - 2])):
                    raise ValueError(f"{_quoted(top[index - 1])} is not a row of numbers")
                return index
    raise ValueError("found no rows of frequency and level" + (f"; {_quoted(rows[-1])} is the last" if rows else ""))


def _is_spoilt(row: Row, following: Row, under_heading: bool) -> bool:
    """A first row with a bad cell must not pass for a title."""
    begins_as_data = is_number(row.cells[0]) or (under_heading and count_numbers(row.cells) > 0)
    return begins_as_data and len(row.cells) <= len(following.cells)


def _quoted(row: Row) -> str:
    return f"line {row.line}, {', '.join(row.cells)!r:.60},"


def _names_axis(row: Row) -> bool:
    named = any(_FREQUENCY.search(fold(cell)) or _TIME.search(fold(cell)) for cell in row.cells)
    return named and len(row.cells) >= 2 and not is_number(row.cells[1])


def _only_units(row: Row) -> bool:
    return all(unit_alone(cell) or not cell for cell in row.cells)


def _headings(above: Sequence[Row]) -> list[str]:
    """The row above the data, joined to the one before if it holds only units."""
    rows = [row for row in above[-2:] if not re.fullmatch(r"[-=:+ ]*", "".join(row.cells))]
    units_last = bool(rows) and (
        _only_units(rows[-1]) or (len(rows) == 2 and _names_axis(rows[0]) and unit_alone(rows[-1].cells[0]))
    )
    rows = [row for row in (rows if units_last else rows[-1:]) if not count_numbers(row.cells[:2])]
    rows = [row for row in rows if len(row.cells) > 1 or _only_units(row)]
    width = max((len(row.cells) for row in rows), default=0)
    joined = [
        " ".join(f"({row.cell(n)})" if _only_units(row) and row.cell(n) else row.cell(n) for row in rows)
        for n in range(width)
    ]
    return [heading.strip() for heading in joined] if width > 1 else []


def _data_rows(rows: Sequence[Row], headings: Sequence[Row]) -> list[Row]:
    """Without comments, repeated headings, and notes or totals at the end."""
    place = next(index for index, cell in enumerate(rows[0].cells) if is_number(cell))
    repeated = [row.cells for row in headings]
    kept = [row for row in rows if row.cells not in repeated and not row.cells[0].startswith(("#", "!", "//", "※"))]
    while kept and not re.match(r"[-+.,]?\d", kept[-1].cell(place)) and _is_note(kept[-1], place):
        kept.pop()
    return kept


def _is_note(row: Row, place: int) -> bool:
    return not count_numbers(row.cells) or any(re.match(r"[^\W\d]", cell) for cell in row.cells[: place + 1])


def _decimal_mark(rows: Sequence[Row], cells: dict[int, list[tuple[dict[Mark, float], str]]], delimiter: str) -> Mark:
    """One mark serves the whole file, so any number that can be read only one way settles it."""
    proofs: dict[Mark, str] = {}
    doubts: dict[bool, str] = {}
    for place, column in cells.items():
        for row, (values, _) in zip(rows, column, strict=True):
            if len(values) == 1 and not proofs.keys() & values.keys():
                proofs[next(iter(values))] = f"{row.cell(place)!r} on line {row.line}"
            elif len(values) == 2 and values["point"] != values["comma"]:
                doubts.setdefault("," in row.cell(place) or delimiter == ";", f"{row.cell(place)!r} on line {row.line}")
    if len(proofs) == 2:
        raise ValueError(f"it mixes decimal points and commas: {' and '.join(proofs.values())}")
    if not proofs and True in doubts:
        raise ChoiceNeeded(f"{doubts[True]} may be a fraction or thousands", "decimal", ["point", "comma"])
    return next(iter(proofs), "point")


def _column(
    rows: Sequence[Row], place: int, cells: list[tuple[dict[Mark, float], str]], heading: str, mark: Mark
) -> Column:
    values, headed = np.array([found.get(mark, np.nan) for found, _ in cells]), unit_in(heading)
    units = [own or unit_alone(row.cell(place + 1)) or headed for row, (_, own) in zip(rows, cells, strict=True)]
    bad = [rows[index] for index in np.flatnonzero(~np.isfinite(values))[:1]]
    problem = "".join(f"line {row.line}, column {place + 1}: {row.cell(place)!r:.60} is not a number" for row in bad)
    return Column(heading, values, units, problem)


def _is_index(column: Column, is_first: bool) -> bool:
    counts = bool(np.all(np.abs(np.diff(column.values)) == 1)) and column.values.min() in (0, 1)
    return bool(_INDEX.fullmatch(fold(column.heading))) or (is_first and counts and not any(_likeness_to_axis(column)))


def _likeness_to_axis(column: Column) -> tuple[bool, ...]:
    varies, heading = len(set(column.values[:9])) > 1, fold(column.heading)
    signs = _FREQUENCY.search(heading), column.unit in TO_HZ, column.unit in TO_S, _TIME.search(heading)
    return tuple(varies and bool(sign) for sign in signs)
