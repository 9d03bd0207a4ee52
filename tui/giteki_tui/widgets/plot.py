"""A chart with axes, limit lines, a peak marker and zoom."""

import math
from typing import ClassVar

import numpy as np
from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.strip import Strip
from textual.widget import Widget

from giteki_methods.analysis.spectrum import Levels, occupied_band_hz
from giteki_protocols.quantities import format_quantity
from giteki_tui.canvas import Canvas, Range, ticks
from giteki_tui.cells import ACCENT, ALARM, BAD, FAINT, GOOD, WARNING, fitted, line, spread
from giteki_tui.charts import Chart, clock_text
from giteki_tui.language import tr

_COLOURS = (FAINT, "#2b3644", BAD, GOOD, "bold #ffffff", WARNING, ACCENT, "#d78fff")
_AXIS, _GRID, _LIMIT, _MARK, _PEAK, *_CURVES = range(len(_COLOURS))
_AXIS_WIDTH, _LABEL_WIDTH = 6, 13
_CLOCK_STEPS_S = (60.0, 120.0, 300.0, 600.0, 900.0, 1800.0, 3600.0, 7200.0, 21600.0)
_CLOCK_FROM_S = 600.0
_DEEPEST_DB, _MOST_ZOOM = 130.0, 2**14


class Plot(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("plus,equals_sign", "zoom(2)", "Zoom in", key_display="+"),
        Binding("minus", "zoom(0.5)", "Zoom out", key_display="-", show=False),
        Binding("left", "pan(-1)", "Pan left", show=False),
        Binding("right", "pan(1)", "Pan right", show=False),
        Binding("b", "bandwidth", "OBW"),
        Binding("h", "hold", "Hold"),
    ]

    def __init__(self, heading: str, id: str | None = None) -> None:
        super().__init__(id=id)
        self.chart: Chart | None = None
        self._newest: Chart | None = None
        self._heading, self._held, self._flips_bandwidth = tr(heading), False, False
        self._zoom, self._centre = 1.0, 0.0
        self._strips: list[Strip] = []
        self.border_title = line(self._heading)

    def show(self, chart: Chart | None) -> None:
        self._newest = chart
        if self._held or chart is self.chart:
            return
        if not (chart and self.chart and _extent(chart) == _extent(self.chart)):
            self._zoom = 1.0
        self.chart = chart
        self.border_title = line(f"{self._heading}: {chart.title}" if chart else self._heading)
        self._redraw()

    def look_at(self, band: Range | None) -> None:
        """Zoom to a stretch with a little to either side, or with None to the whole."""
        self._zoom = 1.0
        if self.chart and band and band[0] < band[1]:
            low, high = _extent(self.chart)
            self._centre = (band[0] + band[1]) / 2
            self._zoom = min(_MOST_ZOOM, max(1.0, math.floor((high - low) / (band[1] - band[0]) / 1.2)))
        self._redraw()

    def _redraw(self) -> None:
        self._strips = []
        self.refresh()

    def on_resize(self) -> None:
        self._redraw()

    def action_hold(self) -> None:
        self._held = not self._held
        self.show(self._newest)
        self._redraw()

    def action_bandwidth(self) -> None:
        self._flips_bandwidth = not self._flips_bandwidth
        self._redraw()

    def action_zoom(self, factor: float) -> None:
        """Zooming in from the whole trace goes to its peak."""
        if self.chart and (lines := _visible(self.chart, self._x_range(self.chart))):
            if self._zoom == 1:
                self._centre = _peak(lines, _extent(self.chart))[0]
            self._zoom = min(_MOST_ZOOM, max(1.0, self._zoom * factor))
        else:
            self._zoom = 1.0
        self._redraw()

    def action_pan(self, direction: int) -> None:
        if self.chart:
            low, high = self._x_range(self.chart)
            self._centre = (low + high) / 2 + direction * (high - low) / 4
            self._redraw()

    def on_mouse_scroll_up(self, _: events.MouseScrollUp) -> None:
        self.action_zoom(2)

    def on_mouse_scroll_down(self, _: events.MouseScrollDown) -> None:
        self.action_zoom(0.5)

    def _x_range(self, chart: Chart) -> Range:
        low, high = _extent(chart)
        half = (high - low) / self._zoom / 2
        centre = min(max(self._centre, low + half), high - half)
        return (low, high) if self._zoom == 1 else (centre - half, centre + half)

    def render_line(self, y: int) -> Strip:
        self._strips = self._strips or self._draw(*self.size)
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width, self.rich_style)

    def _strip(self, text: Text) -> Strip:
        segments = fitted(text, self.size.width).render(self.app.console)
        return Strip(Segment.apply_style(segments, self.rich_style), self.size.width)

    def _draw(self, width: int, height: int) -> list[Strip]:
        chart = self.chart
        if chart is None or height < 4 or width < 2 * _AXIS_WIDTH:
            words = Text(tr("Too small to plot" if chart else "Nothing to plot yet"), FAINT)
            words.align("center", width)
            return [*[self._strip(Text())] * ((height - 1) // 2), self._strip(words)]
        x_range = self._x_range(chart)
        lines = _visible(chart, x_range)
        limits = [each for each in chart.limit_lines if each[1] >= x_range[0] and each[0] <= x_range[1]]
        y_range = _y_range(lines, [each[2] for each in limits])
        canvas = Canvas(width - _AXIS_WIDTH, height - 2, x_range, y_range)
        labels = {canvas.row_of(y): f"{y:g}" for y in ticks(*y_range, min(10, max(3, canvas.height // 2 + 1)))}
        for label in labels.values():
            canvas.level(*x_range, float(label), "┈", _GRID)
        marks, readout = self._marks(chart, lines)
        for x in marks:
            canvas.rule(x, "┊", _MARK)
        for index, (xs, ys) in enumerate(lines):
            canvas.curve(xs, ys, _CURVES[index % len(_CURVES) if chart.names else 0])
        for from_x, to_x, y in limits:
            canvas.level(from_x, to_x, y, "━", _LIMIT)
        if lines and not chart.names:
            x, y = _peak(lines, x_range)
            canvas.put(canvas.column_of(x), max(0, canvas.row_of(y) - 1), "▼", _PEAK)
            readout = Text.assemble(
                (f"▼ {y:.2f} {chart.y_unit}  {_x_text(_rounded(x, x_range), chart)}  ", "bold"), readout
            )
        if limits:
            readout.append(f"━ {tr('limit')}  ", BAD)
        styles = [self.rich_style + Style.parse(colour) for colour in _COLOURS]
        rows = [
            [
                Segment(f"{labels.get(row, ''):>5.5}{'┤' if row in labels else '│'}", styles[_AXIS]),
                *(Segment(text, styles[ink]) for text, ink in canvas.runs(row)),
            ]
            for row in range(canvas.height)
        ]
        top, bottom = self._readout(chart, readout, width), _x_axis(chart, canvas, x_range)
        return [self._strip(top), *(Strip(row, width) for row in rows), self._strip(bottom)]

    def _marks(self, chart: Chart, lines: list[tuple[Levels, Levels]]) -> tuple[list[float], Text]:
        marks, name = list(chart.marks), "Δ"
        if chart.x_unit == "Hz" and len(lines) == 1 and chart.shows_bandwidth != self._flips_bandwidth:
            marks, name = list(occupied_band_hz(*lines[0])), "99 %"
        if len(marks) != 2:
            return marks, Text()
        return marks, Text(f"┊ {name} {format_quantity(abs(marks[1] - marks[0]), chart.x_unit)}  ", GOOD)

    def _readout(self, chart: Chart, readout: Text, width: int) -> Text:
        for index, name in enumerate(chart.names):
            readout.append_text(line(f"⣿ {name}  ", _COLOURS[_CURVES[index % len(_CURVES)]]))
        flags = [chart.warning, tr("HELD") if self._held else ""]
        left = Text.assemble(*((f" {flag} ", ALARM) for flag in flags if flag), " ", readout)
        note = line(chart.note + (f"  ×{self._zoom:g}" if self._zoom > 1 else ""), "bold" if chart.names else FAINT)
        return spread(left, note, width) if chart.names or left.cell_len + note.cell_len <= width else left


def _extent(chart: Chart) -> Range:
    spans = [(float(x[0]), float(x[-1])) for x, _ in chart.lines if len(x)] or [(0.0, 1.0)]
    low, high = min(span[0] for span in spans), max(span[1] for span in spans)
    return low, high if high > low else low + 1


def _visible(chart: Chart, x_range: Range) -> list[tuple[Levels, Levels]]:
    """The finite points in range, and one more each side so that the curve reaches the edges."""
    lines = []
    for x, y in chart.lines:
        first, last = np.searchsorted(x, x_range[0]), np.searchsorted(x, x_range[1], "right")
        if first < len(x) and last > 0:
            x, y = (each[max(0, first - 1) : last + 1] for each in (x, y))
            if (finite := np.isfinite(y)).any():
                lines.append((x, y) if finite.all() else (x[finite], y[finite]))
    return lines


def _peak(lines: list[tuple[Levels, Levels]], x_range: Range) -> tuple[float, float]:
    tops = [(x, y, np.where((x >= x_range[0]) & (x <= x_range[1]), y, -np.inf).argmax()) for x, y in lines]
    return max(((float(x[top]), float(y[top])) for x, y, top in tops), key=lambda point: point[1])


def _y_range(lines: list[tuple[Levels, Levels]], limits: list[float]) -> Range:
    """In tens, so that noise does not make the axis dance."""
    values = [*limits, *(float(end) for _, y in lines for end in (y.min(), y.max()))] or [0.0]
    high = 10 * math.ceil((min(max(values), 1e4) + 3) / 10)
    return max(min(10 * math.floor(min(values) / 10), high - 10), high - _DEEPEST_DB), high


def _counts_hours(chart: Chart) -> bool:
    return chart.x_unit == "s" and _extent(chart)[1] >= _CLOCK_FROM_S


def _rounded(x: float, x_range: Range) -> float:
    """Digits beyond a hundred-thousandth of the axis would only flicker."""
    return round(x, 5 - math.ceil(math.log10(x_range[1] - x_range[0])))


def _x_text(x: float, chart: Chart) -> str:
    return clock_text(x) if _counts_hours(chart) else format_quantity(x, chart.x_unit)


def _x_axis(chart: Chart, canvas: Canvas, x_range: Range) -> Text:
    axis = f"{chart.y_unit:>5} "
    for x in ticks(*x_range, max(2, canvas.width // _LABEL_WIDTH + 1), _CLOCK_STEPS_S if _counts_hours(chart) else ()):
        column, label = _AXIS_WIDTH + canvas.column_of(x), _x_text(x, chart)
        fits = column + len(label) < _AXIS_WIDTH + canvas.width
        start, label = (column, f"└{label}") if fits else (column - len(label), f"{label}┘")
        if start >= len(axis):
            axis = f"{axis.ljust(start)}{label} "
    return line(axis.rstrip(), FAINT)
