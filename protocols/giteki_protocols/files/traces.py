"""Spectrum traces saved by Keysight X-Series and ESA analyzers, or as two plain columns."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from giteki_protocols.errors import InputError
from giteki_protocols.files.text import read_text
from giteki_protocols.quantities import normalise

_TO_DBM_INTO_50_OHMS = {"dbm": 0.0, "dbuv": -10 * math.log10(50) - 90, "dbmv": -10 * math.log10(50) - 30}
_TO_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FILLER_BELOW = -800.0


@dataclass(frozen=True)
class SavedTrace:
    origin: str
    frequencies_hz: NDArray[np.float64]
    levels: NDArray[np.float64]
    level_unit: str | None

    def levels_dbm(self, unit: str | None = None) -> NDArray[np.float64]:
        """`unit` serves when the file names none."""
        name = (self.level_unit or unit or "").lower().replace("μ", "u").replace("µ", "u")
        if name not in _TO_DBM_INTO_50_OHMS:
            problem = f"level unit {name!r} is not supported" if name else "the file names no level unit"
            raise InputError(f"{self.origin}: {problem}; give --unit dBm, dBuV or dBmV")
        return self.levels + _TO_DBM_INTO_50_OHMS[name]


def read_trace(path: Path) -> SavedTrace:
    rows = [[cell.strip() for cell in line.split(",")] for line in normalise(read_text(path)).split("\n")]
    rows = [row for row in rows if any(row)]
    first = next((index for index, row in enumerate(rows) if _point(row)), None)
    if first is None:
        raise InputError(f"{path}: found no rows of frequency and level")
    points = [_point(row) for row in rows[first:]]
    if None in points:
        raise InputError(f"{path}: the row {','.join(rows[first + points.index(None)])!r:.80} is not two numbers")
    table = np.array(sorted(point for point in points if point))
    if len(table) < 3 or table[:, 1].max() < _FILLER_BELOW:
        raise InputError(f"{path}: the trace is empty")
    settings = {row[0]: row[1] for row in rows[:first] if len(row) > 1}
    headings = rows[first - 1] if first and len(rows[first - 1]) > 1 else ["", ""]
    frequency_unit = re.search(r"[kmg]?hz", settings.get("X Axis Units", headings[0]), re.IGNORECASE)
    level_unit = re.search(r"dB[\w/]+", settings.get("Y Axis Units", headings[1]), re.IGNORECASE)
    if not frequency_unit:
        raise InputError(f"{path}: the file names no frequency unit; add a heading such as 'Frequency (Hz)'")
    scale = _TO_HZ[frequency_unit[0].lower()]
    return SavedTrace(str(path), table[:, 0] * scale, table[:, 1], level_unit[0] if level_unit else None)


def _point(row: list[str]) -> tuple[float, float] | None:
    try:
        point = float(row[0]), float(row[1])
    except (ValueError, IndexError):
        return None
    return point if all(map(math.isfinite, point)) else None
