"""A step's plot as curves, ready for any renderer."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from giteki_methods.analysis.spectrum import Levels
from giteki_methods.case import corrected_dbm
from giteki_methods.paths import RfPath
from giteki_methods.records import Evidence
from giteki_methods.results import Plot

_LOGGED_UNITS = {"celsius": "°C", "percent": "%", "hz": "Hz", "mm": "mm", "dbm": "dBm", "v": "V", "deg": "°", "m": "m"}


@dataclass
class Curves:
    plot: Plot
    x_unit: str
    y_unit: str
    lines: list[tuple[Levels, Levels]]
    names: list[str] = field(default_factory=list)
    """Of the lines, where each shows a different thing."""
    points: list[tuple[float, float]] = field(default_factory=list)
    """The values that were judged."""


def curves_of(plot: Plot, evidence: Evidence, paths: Mapping[str, RfPath]) -> Curves:
    if plot.log:
        (_, times_s), *columns = evidence.logs[plot.log].items()
        names = [name for name, _ in columns]
        logged = [(np.array(times_s, float), np.array(values, float)) for _, values in columns]
        return Curves(plot, "s", ", ".join(names), logged, names)
    captures = [evidence.captures[name] for name in plot.traces]
    swept = not captures or bool(captures[0].trace.settings.span_hz)
    lines: list[tuple[Levels, Levels]] = []
    for capture in captures:
        x, y = (
            capture.trace.frequencies_hz if swept else capture.trace.times_s,
            corrected_dbm(capture, paths) + plot.offset_db,
        )
        if lines and np.array_equal(lines[-1][0], x):  # Sweeps of one span are a max hold.
            y = np.maximum(y, lines.pop()[1])
        lines.append((x, y))
    return Curves(plot, "Hz" if swept else "s", "dBm", lines)


def one_per_unit(curves: Curves) -> list[Curves]:
    """A log's columns have different units, so each gets a chart. The limit lines are the first one's."""
    if not curves.plot.log:
        return [curves]
    bare = curves.plot.model_copy(update={"limit_lines": []})
    return [
        Curves(bare if index else curves.plot, curves.x_unit, _column_title(name), [line])
        for index, (name, line) in enumerate(zip(curves.names, curves.lines, strict=True))
    ]


def _column_title(name: str) -> str:
    what, _, unit = name.rpartition("_")
    return f"{what.replace('_', ' ')} ({_LOGGED_UNITS[unit]})" if unit in _LOGGED_UNITS else name


def thinned(x: Levels, y: Levels, columns: int) -> tuple[Levels, Levels]:
    """The lowest and highest value in each column, so that a one-point spur or gap survives."""
    if len(x) <= 2 * columns:
        return x, y
    starts = np.linspace(0, len(x), columns, endpoint=False).astype(int)
    extremes = np.column_stack([np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)])
    return np.repeat(x[(starts + np.append(starts[1:], len(x)) - 1) // 2], 2), extremes.ravel()
