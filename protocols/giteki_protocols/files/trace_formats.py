"""Where each maker keeps the traces and their settings. Everything here raises ValueError."""

import itertools
import re
from dataclasses import dataclass, replace

from giteki_protocols.files.cells import TO_HZ, Mark, count_numbers, fold, is_number, readings, unit_alone, unit_in
from giteki_protocols.files.columns import Column, Table, read_table
from giteki_protocols.files.sheets import Row, Sheet, read_sheet, split_text
from giteki_protocols.files.text import decode_text

_NOT_A_TRACE = re.compile(r"limit|margin|phase|規格|許容|限度|マージン")
_ANRITSU_BLOCK = re.compile(r"^\"?# Begin TRACE (\w) (Setup|Data)[^\n]*\n(.*?)(?=^\"?#|\Z)", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Found:
    """One trace as the file has it. A unit is empty if the file names none."""

    table: Table
    column: Column
    x_unit: str = ""
    level_unit: str = ""
    rbw_hz: float | None = None
    detector: str = ""
    offset: bool = False
    """The analyzer had already added a correction."""


def find_traces(data: bytes, sheet_name: str | None, decimal: Mark | None) -> dict[str, Found]:
    """By name. The format is told from the content."""
    if not data.startswith(b"PK") and _ANRITSU_BLOCK.search(text := decode_text(data)):
        return _anritsu(text, decimal)
    sheet = read_sheet(data, sheet_name)
    if any(fold(row.cells[0]) == "values" and is_number(row.cell(1)) for row in sheet.rows[:1000]):
        return _rohde_schwarz(sheet, decimal)
    return _one_table(read_table(sheet, decimal))


def _one_table(table: Table) -> dict[str, Found]:
    """Keysight X-Series, ESA and handheld, Rigol, and plain tables: settings above, then a column for each trace."""
    counted = table.setting("number of points", "num points")
    _check_count(table, counted)
    stop = table.setting("stop freq")  # The handheld gives no count.
    if stop and (stop_hz := readings(stop[0])[0].get("point")) and table.x.checked().max() < 0.999999 * stop_hz:
        raise ValueError("the trace ends before its stop frequency: the file is cut short")
    named = [each for each in table.others if not _NOT_A_TRACE.search(fold(each.heading)) and each.unit not in TO_HZ]
    columns = [each for each in named if each.unit] or named
    in_marker = [unit_in(row.cells[0]) for row in table.above if fold(row.cells[0]).startswith("trace data")]
    names, detectors = table.setting("trace name"), table.setting("detector", "検波", "検波モード")
    found = {}
    for index, column in enumerate(columns):
        name = column.heading or (names[index] if len(names) == len(columns) else "")
        found[name if name and name not in found else f"column {index + 1}"] = Found(
            table,
            column,
            x_unit=_first(table.setting("x axis units", "x axis unit")),
            level_unit=_first(table.setting("y axis units", "y axis unit") or in_marker),
            rbw_hz=_rbw_hz(table, bare_is_hz=bool(counted or stop)),
            detector=_first(detectors[index:] if len(detectors) >= len(columns) else detectors),
            offset=_has_offset(table, "ref level offset", "external gain", "ref offset"),
        )
    return found


def _rohde_schwarz(sheet: Sheet, decimal: Mark | None) -> dict[str, Found]:
    """Settings, then for each trace a few more, "Values;N" and N rows."""
    rows, found = sheet.rows, {}
    for row in rows[:1000]:
        if fold(row.cells[0]) == "frames" or (fold(row.cells[0]) == "mode" and "spurious" in fold(" ".join(row.cells))):
            raise ValueError("this is a spectrogram or a list of peaks; export the trace itself")
    starts = [n for n, row in enumerate(rows) if re.fullmatch(r"trace ?\d*:?", fold(row.cells[0]))] or [0]
    shared = rows[: starts[0]]
    for start, end in itertools.pairwise([*starts, len(rows)]):
        block = rows[start:end]
        count = next((n for n, row in enumerate(block) if fold(row.cells[0]) == "values"), None)
        if count is None:
            continue
        table = read_table(Sheet(block[count + 1 :], sheet.delimiter), decimal)
        table = replace(table, above=block[: count + 1] + shared)
        _check_count(table, table.setting("values"))
        # A receiver's scans may each have an RBW of their own.
        one_rbw = len({row.cell(1) for row in table.above if fold(row.cells[0]) == "rbw"}) == 1
        found[" ".join(block[0].cells).rstrip(":")] = Found(
            table,
            max(table.others, key=lambda each: each.checked().sum()),  # Auto peak gives the highest and the lowest.
            x_unit=_first(table.setting("x-unit")),
            level_unit=_first(table.setting("y-unit")),
            rbw_hz=_rbw_hz(table, bare_is_hz=True) if one_rbw else None,
            detector=_first(table.setting("detector")),
            offset=_has_offset(table, "level offset") or bool(table.setting("transducer")),
        )
    return found


def _anritsu(text: str, decimal: Mark | None) -> dict[str, Found]:
    """Spectrum Master: "P_0=level , frequency MHz". Its RBW may be a manual setting not in use, so it is not read."""
    setups, found = {}, {}
    for block in _ANRITSU_BLOCK.finditer(text):
        letter, kind, body = block.groups()
        lines_before = "\n" * text.count("\n", 0, block.start(3))
        if kind == "Setup":
            setups[letter] = [Row(0, re.split(r"\s*[=,]\s*", line.strip())) for line in body.split("\n")]
        elif body.strip():
            sheet = split_text(lines_before + re.sub(r"(?m)^P_\d+ *[=,;\t]", "", body))
            if sheet.rows and count_numbers(sheet.rows[0].cells) >= 2:
                table = replace(read_table(sheet, decimal), above=setups.get(letter, []))
                _check_count(table, table.setting("ui_data_points"))
                in_dbm = readings(_first(table.setting("units")))[0].get("point") == 0
                found[f"Trace {letter}"] = Found(table, table.others[0], level_unit="dbm" if in_dbm else "")
    return found


def _first(cells: list[str]) -> str:
    return fold(cells[0]) if cells else ""


def _setting_value(cells: list[str]) -> tuple[float | None, str]:
    values, unit = readings(_first(cells))
    agreed = set(values.values())
    return agreed.pop() if len(agreed) == 1 else None, unit or unit_alone(_first(cells[1:]))


def _check_count(table: Table, cells: list[str]) -> None:
    if (count := _setting_value(cells)[0]) and count != len(table.lines):
        raise ValueError(f"it has {len(table.lines)} points, and its header says {count:g}: is it cut short?")


def _rbw_hz(table: Table, bare_is_hz: bool) -> float | None:
    value, unit = _setting_value(table.setting("rbw", "resolution bandwidth", "分解能帯域幅"))
    scale = TO_HZ.get(unit or ("hz" if bare_is_hz else ""))
    return value * scale if value and scale and 0 < value < 1e12 else None


def _has_offset(table: Table, *names: str) -> bool:
    return any(_setting_value(table.setting(name))[0] for name in names)
