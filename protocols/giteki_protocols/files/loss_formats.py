"""Files that give a cable's, an amplifier's or an antenna's figures. Everything here raises ValueError."""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from giteki_protocols.files.cells import Mark, fold
from giteki_protocols.files.columns import Column, Numbers, Table, choose, read_table
from giteki_protocols.files.settings import Settings
from giteki_protocols.files.sheets import ChoiceNeeded, Sheet, read_sheet
from giteki_protocols.files.text import decode_text, read_bytes
from giteki_protocols.quantities import normalise

Kind = Literal["loss", "gain", "antenna-factor"]
MAX_LOSS_FILE_BYTES = 16 * 2**20
_HEADINGS: dict[Kind, str] = {
    "antenna-factor": r"antenna.?factor|\baf\b|アンテナ(係数|ファクタ)|空中線係数|db/m",
    "loss": r"loss|atten|損失|ロス|減衰",
    "gain": r"gain|s21|dbi|利得|ゲイン",
}
_DIPOLE_DBI = 2.15
_TOUCHSTONE = re.compile(
    r"^[ \t]*(\[version\]|#(?:[ \t]+(?:[kmg]?hz|[syzgh]|db|ma|ri|r|[\d.]+)){2,}[ \t]*(!|$))", re.I | re.M
)


class LossFile(Settings):
    """A file, and what settles anything that it leaves open."""

    file: str
    values: Kind | None = None
    column: str | None = None
    frequency_unit: str | None = None
    sheet: str | None = None
    decimal: Mark | None = None


@dataclass(frozen=True)
class Figures:
    frequencies_hz: Numbers
    values_db: Numbers
    kind: Kind
    logarithmic: bool = False
    """Interpolated against the logarithm of frequency."""


def read_figures(path: Path, asked: LossFile) -> Figures:
    data = read_bytes(path, MAX_LOSS_FILE_BYTES)
    text = "" if data.startswith(b"PK") else decode_text(data)
    if _TOUCHSTONE.search(text) or re.fullmatch(r"\.s\d+p", path.suffix.lower()):
        return _touchstone(normalise(text), path.suffix.lower(), asked)
    sheet = read_sheet(data, asked.sheet)
    firsts = [fold(row.cells[0]) for row in sheet.rows]
    if "[tx]" in firsts or "[rx]" in firsts:
        return _anritsu_cable(sheet, firsts, asked)
    table = read_table(sheet, asked.decimal)
    return _keysight_correction(table, asked) if "amplitude correction" in firsts[:5] else _plain(table, asked)


def _touchstone(text: str, suffix: str, asked: LossFile) -> Figures:
    from skrf.io.touchstone import Touchstone  # Not `Network`, which would try to unpickle the file.

    ports = re.search(r"\[number of ports\]\s*(\d+)", text, re.IGNORECASE) or re.fullmatch(r"\.s(\d+)p", suffix)
    if not 2 <= (count := int(ports[1][:9]) if ports else 2) <= 9:
        raise ValueError("a path needs a Touchstone file of 2 to 9 ports")
    if not re.search(r"^\s*#", text, re.MULTILINE):
        raise ValueError("it has no option line, such as '# MHZ S DB R 50'")
    stream = io.StringIO(text + "\n")
    stream.name = f"file.s{count}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            touchstone = Touchstone(stream)
            frequencies_hz, s = touchstone.get_sparameter_arrays()
    except Exception as error:  # Its parser fails in many ways.
        raise ValueError(f"it is not a valid Touchstone file: {error!s:.200}") from None
    if not len(frequencies_hz) or not np.allclose(touchstone.z0, 50):
        raise ValueError("it has no network data referred to 50 Ω")
    if touchstone.noise is not None and np.shape(touchstone.noise)[-1] != 5:
        raise ValueError("its frequencies must rise")
    paths = {f"S{to + 1}{of + 1}": s[:, to, of] for of in range(count) for to in range(count) if to != of}
    magnitudes = np.abs(choose(paths, asked.column or ("S21" if count == 2 else None), "column"))
    with np.errstate(over="ignore"):  # A frequency that large is refused later.
        frequencies_hz = frequencies_hz.round(4)
    return _known(Figures(frequencies_hz, 20 * np.log10(np.maximum(magnitudes, 1e-15)), "gain"), asked)


def _keysight_correction(table: Table, asked: LossFile) -> Figures:
    """A correction is added to the trace, so it is a loss."""
    unit, antenna, interpolation = (
        fold("".join(table.setting(name)[:1])) for name in ("frequency unit", "antenna unit", "frequency interpolation")
    )
    if antenna not in ("", "none", "dbuv/m"):
        raise ValueError(f"its antenna unit, {antenna:.20}, is not supported")
    kind: Kind = "antenna-factor" if antenna == "dbuv/m" else "loss"
    figures = Figures(*_sorted(table, table.others[0], unit or "hz", asked), kind, interpolation.startswith("log"))
    return _known(figures, asked)


def _anritsu_cable(sheet: Sheet, firsts: list[str], asked: LossFile) -> Figures:
    starts = [index for index, first in enumerate(firsts) if re.fullmatch(r"\[\w+\]", first)]
    tables = {}
    for start, end in zip(starts, [*starts[1:], len(firsts)], strict=True):
        if firsts[start] in ("[tx]", "[rx]") and end - start > 2:
            table = read_table(Sheet(sheet.rows[start + 1 : end], sheet.delimiter), asked.decimal)
            tables[firsts[start][1:-1].title()] = _sorted(table, table.others[0], "", asked)
    same = len(tables) == 2 and np.array_equal(tables["Tx"], tables["Rx"])
    return _known(Figures(*choose(tables, asked.column or ("Tx" if same else None), "column"), "loss"), asked)


def _plain(table: Table, asked: LossFile) -> Figures:
    columns = {each.heading or f"column {index + 1}": each for index, each in enumerate(table.others)}
    if len(columns) < len(table.others):
        columns = {f"column {index + 1}": each for index, each in enumerate(table.others)}
    filled = {name: each for name, each in columns.items() if each.values.any()} or columns
    likely = {name: each for name, each in filled.items() if _kinds(each) or each.unit.startswith("db")} or filled
    column = choose(columns if asked.column else likely, asked.column, "column")
    if odd := set(column.units) - {"", "db", "dbi", "dbd", "db/m"}:
        raise ValueError(f"its values are in {min(odd)}, not dB")
    if {"loss", "antenna-factor"} <= set(_kinds(column)):
        raise ValueError("its loss is for each metre: multiply it by the length")
    frequencies_hz, values_db = _sorted(table, column, "", asked)
    kinds = [asked.values] if asked.values else _kinds(column)
    if len(kinds) != 1:
        raise ChoiceNeeded("its heading does not say whether a positive value is a loss", "values", list(_HEADINGS))
    if not asked.values and kinds == ["loss"] and np.median(values_db) < 0:
        raise ChoiceNeeded("its losses are negative, as a gain would be written", "values", ["gain", "loss"])
    return Figures(frequencies_hz, values_db + (_DIPOLE_DBI if column.unit == "dbd" else 0.0), kinds[0])


def _kinds(column: Column) -> list[Kind]:
    kinds = [kind for kind, words in _HEADINGS.items() if re.search(words, fold(f"{column.heading} {column.unit}"))]
    return [] if re.search(r"return|リターン|反射", fold(column.heading)) else kinds


def _sorted(table: Table, column: Column, unit: str, asked: LossFile) -> tuple[Numbers, Numbers]:
    axis_unit, frequencies_hz, order = table.axis(unit, asked.frequency_unit, "frequency_unit")
    if axis_unit != "Hz":
        raise ValueError("its first column is time, not frequency")
    return frequencies_hz, column.checked()[order]


def _known(figures: Figures, asked: LossFile) -> Figures:
    if asked.values not in (None, figures.kind):
        raise ValueError(f"this kind of file gives {figures.kind}; leave out `values`")
    return figures
