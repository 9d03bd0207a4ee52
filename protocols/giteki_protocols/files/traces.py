"""A trace that an analyzer or a spreadsheet saved."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from giteki_protocols.errors import InputError
from giteki_protocols.files.cells import TO_MW, TO_V, Mark, fold
from giteki_protocols.files.columns import Numbers, choose
from giteki_protocols.files.sheets import ChoiceNeeded
from giteki_protocols.files.text import read_bytes
from giteki_protocols.files.trace_formats import Found, find_traces
from giteki_protocols.quantities import normalise

_ONE_VOLT_DBM = 30 - 10 * math.log10(50)
_TO_DBM = {"dbm": 0.0, "dbmw": 0.0, "dbw": 30.0, "dbuw": -30.0, "dbpw": -90.0}
_TO_DBM |= {"dbv": _ONE_VOLT_DBM, "dbmv": _ONE_VOLT_DBM - 60, "dbuv": _ONE_VOLT_DBM - 120}
_LARGEST_DB = 400.0
_DETECTORS = {
    "peak": r"(max|pos(itive)?|auto)?peak|pos(itive)?|ポジティブピーク",
    "rms": r"rms|rmsaverage",
    "sample": r"sample|サンプル",
}


@dataclass(frozen=True)
class SavedTrace:
    origin: str
    x_unit: str
    """Hz, or s in zero span."""
    x: Numbers
    levels_db: Numbers
    level_unit: str
    """dBm if the levels could be converted to that, at 50 Ω."""
    rbw_hz: float | None = None
    detector: str | None = None
    offset: bool = False
    """The analyzer had already added a correction."""

    def require_dbm(self) -> None:
        if not self.level_unit:
            raise InputError(f"{self.origin}: the file names no level unit; give --unit dBm, dBuV or dBmV")
        if self.level_unit != "dBm":
            raise InputError(f"{self.origin}: its levels are in {self.level_unit}, which is no power at an input")


def read_trace(
    path: Path,
    *,
    trace: str | None = None,
    unit: str | None = None,
    x_unit: str | None = None,
    sheet: str | None = None,
    decimal: Mark | None = None,
) -> SavedTrace:
    """The keywords settle what the file leaves open. None may contradict it."""
    try:
        traces = find_traces(read_bytes(path), sheet, decimal)
        live = {name: each for name, each in traces.items() if not np.all(each.column.values < -_LARGEST_DB)}
        live = {name: each for name, each in live.items() if len(set(each.column.values)) > 1} or live
        if not live:
            raise ValueError("it holds no trace that was measured")
        found = choose(live, trace, "trace")
        axis_unit, x, order = found.table.axis(found.x_unit, x_unit, "x_unit")
        levels_db, level_unit = _levels_db(found, fold(normalise(unit or "")))
    except ChoiceNeeded as choice:
        raise InputError(f"{path}: {choice.advice(on_command_line=True)}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    detector = detector_named(found.detector)
    return SavedTrace(str(path), axis_unit, x, levels_db[order], level_unit, found.rbw_hz, detector, found.offset)


def detector_named(text: str) -> str | None:
    squeezed = re.sub(r"[\s_-]", "", fold(text))
    return next((name for name, pattern in _DETECTORS.items() if re.fullmatch(pattern, squeezed)), text or None)


def _levels_db(found: Found, given: str) -> tuple[Numbers, str]:
    values, named = found.column.checked(), np.array([unit or found.level_unit for unit in found.column.units])
    if given and given not in _TO_DBM | TO_MW | TO_V:
        raise ValueError(f"--unit {given!r:.20} is none of dBm, dBW, dBuV, dBmV, W, mW, uW, nW, V, mV, uV")
    units = set(named.tolist())
    if given and units - {"", "db", given}:
        raise ValueError(f"the file says that its levels are in {max(units):.20}, not {given}")
    levels_db, converted = values.copy(), set()
    for written in units:
        rows, unit = named == written, given or written
        if unit in TO_MW | TO_V:
            if values[rows].min() < 0:
                raise ValueError(f"it has negative levels, which cannot be in {unit}")
            power_mw = (
                values[rows] * TO_MW[unit] if unit in TO_MW else (values[rows].clip(max=1e99) * TO_V[unit]) ** 2 / 0.05
            )
            levels_db[rows] = 10 * np.log10(np.maximum(power_mw, 1e-30))
        elif unit and not unit.startswith("db"):
            raise ValueError(f"its levels are in {unit!r:.20}, which is not supported")
        levels_db[rows] += _TO_DBM.get(unit, 0.0)
        converted.add("dBm" if unit in _TO_DBM | TO_MW | TO_V else "" if unit == "db" else unit)
    if len(converted) > 1:
        raise ValueError("its levels are not all in one kind of unit")
    for row in np.flatnonzero(np.abs(levels_db) > _LARGEST_DB)[:1]:
        raise ValueError(f"line {found.table.lines[row]}: {values[row]:g} is no level; was the sweep finished?")
    return levels_db, converted.pop()
