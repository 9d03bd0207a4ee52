"""Lays curves out as strokes and labels, which SVG and PDF then draw alike."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from giteki_protocols.quantities import format_quantity
from giteki_reports.plots import Curves, thinned

WIDTH, HEIGHT, FONT_SIZE = 560, 230, 12
_LEFT, _RIGHT, _TOP, _BOTTOM = 42, 528, 20, 208
_MOST_RANGE_DB = 130
_MOST_TICKS = 5
_DIAMOND = ((0, -4), (4, 0), (0, 4), (-4, 0), (0, -4))
_INK, _GRID, _LIMIT, _MARK = "#4a5565", "#dde2e8", "#b3261e", "#8a5300"
_SERIES = ("#3f7fd6", "#12805c", "#7a3fb0", "#4a5565")


@dataclass
class Stroke:
    points: list[tuple[float, float]]
    colour: str
    width: float = 1.0
    dashed: bool = False


@dataclass
class Label:
    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "start"
    colour: str = _INK


@dataclass
class Drawing:
    """Its y runs downwards."""

    title: str
    strokes: list[Stroke] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    key: list[str] = field(default_factory=list)
    """Sentences that explain its marks."""


def draw(curves: Curves, stamp: str = "") -> Drawing:
    """The stamp stays with the picture when someone copies it out of a report."""
    drawing, plot = Drawing(curves.plot.title), curves.plot
    lines = [(x[np.isfinite(y)], y[np.isfinite(y)]) for x, y in curves.lines]
    xs = [float(end) for x, _ in lines if len(x) for end in (x[0], x[-1])] or [0.0]
    x_low, x_high = min(xs), max(xs) if max(xs) > min(xs) else min(xs) + 1
    limits = [line for line in plot.limit_lines if line[0] <= x_high and line[1] >= x_low]
    judged = [(x, y) for x, y in curves.points if x_low <= x <= x_high]
    in_view = [each[-1] for each in (*limits, *judged)]
    y_low, y_high = _vertical_range([y for _, y in lines if len(y)], in_view, curves.y_unit)
    logarithmic = curves.x_unit == "Hz" and x_high > 10 * x_low > 0
    warp = np.log10 if logarithmic else np.asarray

    def across(x: Any) -> Any:
        return np.interp(warp(np.clip(x, x_low, x_high)), warp([x_low, x_high]), [_LEFT, _RIGHT]).round(1).tolist()

    def up(y: Any) -> Any:
        return np.interp(y, [y_low, y_high], [_BOTTOM, _TOP]).round().tolist()

    x_ticks = _decades(x_low, x_high) if logarithmic else _ticks(x_low, x_high)
    for tick, text in _x_labels(x_ticks, x_low, x_high, curves.x_unit):
        drawing.strokes.append(Stroke([(across(tick), _TOP), (across(tick), _BOTTOM)], _GRID))
        drawing.labels.append(Label(across(tick), _BOTTOM + 16, text, "middle"))
    for tick in _ticks(y_low, y_high, 7):
        drawing.strokes.append(Stroke([(_LEFT, up(tick)), (_RIGHT, up(tick))], _GRID))
        drawing.labels.append(Label(_LEFT - 5, up(tick) + 4, f"{tick:g}", "end"))
    frame = [(_LEFT, _TOP), (_RIGHT, _TOP), (_RIGHT, _BOTTOM), (_LEFT, _BOTTOM), (_LEFT, _TOP)]
    drawing.strokes.append(Stroke([(float(x), float(y)) for x, y in frame], "#aab3bf"))
    for index, (x, y) in enumerate(lines):
        if len(x):
            x, y = thinned(x, y, max(2, round(across(x[-1]) - across(x[0]))))
            points = list(zip(across(x), up(y), strict=True))
            drawing.strokes.append(Stroke(points, _SERIES[index % len(_SERIES) if curves.names else 0]))
    for start, end, level in limits:
        drawing.strokes.append(
            Stroke([(across(start), up(level)), (max(across(end), across(start) + 1), up(level))], _LIMIT, 2)
        )
    for at, level in judged:
        drawing.strokes.append(Stroke([(across(at) + dx, up(level) + dy) for dx, dy in _DIAMOND], "#000000", 1.4))
    for mark in plot.marks:
        if x_low <= mark <= x_high:
            drawing.strokes.append(Stroke([(across(mark), _TOP), (across(mark), _BOTTOM)], _MARK, dashed=True))
    for index, name in enumerate(curves.names or [curves.y_unit]):
        colour = _SERIES[index % len(_SERIES)] if curves.names else _INK
        drawing.labels.append(Label(_LEFT + 120 * index, _TOP - 6, name, colour=colour))
    drawing.key = ["Red lines are limits."] * bool(limits)
    drawing.key += ["Diamonds are the values judged. A peak search can read higher."] * bool(judged)
    if stamp:
        drawing.labels.append(Label(_RIGHT, _TOP - 6, stamp, "end", _MARK))
    return drawing


def _vertical_range(columns: list[Any], limits: list[float], unit: str) -> tuple[float, float]:
    levels = unit.startswith("dB")
    # The deepest nulls of noise would waste half the picture.
    low = min([*limits, *(float(np.percentile(y, 2 if levels else 0)) for y in columns)], default=0.0)
    high = max([*limits, *(float(y.max()) for y in columns)], default=0.0)
    if not levels:
        room = 0.08 * (high - low) or 1.0
        return low - room, high + room
    high = 10 * math.ceil((high + 2) / 10)
    return 10 * math.floor((min([max(low, high - _MOST_RANGE_DB), *limits]) - 2) / 10), high


def _x_labels(ticks: list[float], low: float, high: float, unit: str) -> list[tuple[float, str]]:
    if unit == "s" and high > 1000:
        size_s, name = (3600, "h") if high > 4 * 3600 else (60, "min")
        return [(tick * size_s, f"{tick:g} {name}") for tick in _ticks(low / size_s, high / size_s)]
    return [(tick, format_quantity(tick, unit)) for tick in ticks]


def _ticks(low: float, high: float, most: int = _MOST_TICKS) -> list[float]:
    rough = (high - low) / most
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** math.floor(math.log10(rough))) >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _decades(low: float, high: float) -> list[float]:
    factors = (1, 3) if high < 1000 * low else (1,)
    return [tick for power in range(13) for factor in factors if low <= (tick := factor * 10.0**power) <= high]
