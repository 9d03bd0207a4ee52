"""Lays out curves for the report's SVG template."""

import math
from typing import Any

import numpy as np

from giteki_protocols.quantities import format_quantity
from giteki_reports.plots import Curves, thinned

LEFT, RIGHT, TOP, BOTTOM = 48, 620, 10, 210
_MOST_RANGE_DB = 110


def layout(curves: Curves) -> dict[str, Any]:
    x_low, x_high = min(float(x[0]) for x, _ in curves.lines), max(float(x[-1]) for x, _ in curves.lines)
    limits = [level for _, _, level in curves.plot.limit_lines]
    y_high = 10 * math.ceil((max(*limits, *(float(y.max()) for _, y in curves.lines), -math.inf) + 2) / 10)
    lowest = min(*limits, *(float(np.percentile(y, 2)) for _, y in curves.lines), math.inf)
    y_low = max(10 * math.floor((lowest - 2) / 10), y_high - _MOST_RANGE_DB)
    logarithmic = curves.x_unit == "Hz" and x_high > 5 * x_low > 0
    warp = np.log10 if logarithmic else np.asarray

    def across(x: Any) -> Any:
        return np.round(np.interp(warp(x), warp([x_low, x_high]), [LEFT, RIGHT]), 1)

    def up(y: Any) -> Any:
        return np.round(np.interp(y, [y_low, y_high], [BOTTOM, TOP]))

    lines = []
    for x, y in curves.lines:
        x, y = thinned(x, y, max(2, round(float(across(x[-1]) - across(x[0])))))
        lines.append(" ".join(f"{a:g},{b:g}" for a, b in zip(across(x).tolist(), up(y).tolist(), strict=True)))
    x_ticks = _decades(x_low, x_high) if logarithmic else _ticks(x_low, x_high)
    return {
        "lines": lines,
        "limits": [(across(start), across(end), up(level)) for start, end, level in curves.plot.limit_lines],
        "marks": [across(mark) for mark in curves.plot.marks],
        "x_ticks": [(across(tick), format_quantity(tick, curves.x_unit)) for tick in x_ticks],
        "y_ticks": [(up(tick), f"{tick:g}") for tick in _ticks(y_low, y_high)],
        "y_unit": curves.y_unit,
    }


def _ticks(low: float, high: float) -> list[float]:
    rough = max(high - low, 1e-12) / 6
    step = next(size for factor in (1, 2, 5, 10) if (size := factor * 10 ** math.floor(math.log10(rough))) >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _decades(low: float, high: float) -> list[float]:
    return [tick for power in range(3, 12) for factor in (1, 3) if low <= (tick := factor * 10.0**power) <= high]
