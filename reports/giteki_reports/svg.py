"""Plots as SVG."""

from html import escape

from giteki_protocols.quantities import printable
from giteki_reports.drawing import FONT_SIZE, HEIGHT, WIDTH, Drawing, draw
from giteki_reports.plots import Curves

_CAPTION_HEIGHT = 22


def render_svg(curves: Curves) -> str:
    """A file of its own, with the plot's title above it."""
    height = HEIGHT + _CAPTION_HEIGHT
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 {-_CAPTION_HEIGHT} {WIDTH} {height}" '
        f'width="{2 * WIDTH}" height="{2 * height}" font-family="sans-serif">'
        f'<rect y="{-_CAPTION_HEIGHT}" width="{WIDTH}" height="{height}" fill="white"/>'
        f'<text x="{WIDTH // 2}" y="-5" text-anchor="middle" font-size="{FONT_SIZE + 1}">'
        f"{_text(curves.plot.title)}</text>{_shapes(draw(curves))}</svg>\n"
    )


def inline_svg(drawing: Drawing) -> str:
    return (
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{_text(drawing.title)}">{_shapes(drawing)}</svg>'
    )


def _shapes(drawing: Drawing) -> str:
    strokes = "".join(
        f'<polyline stroke="{each.colour}"'
        + (f' stroke-width="{each.width:g}"' if each.width != 1 else "")
        + (' stroke-dasharray="4 3"' if each.dashed else "")
        + f' points="{" ".join(f"{x:g},{y:g}" for x, y in each.points)}"/>'
        for each in drawing.strokes
    )
    labels = "".join(
        f'<text x="{each.x:g}" y="{each.y:g}" text-anchor="{each.anchor}" fill="{each.colour}">'
        f"{_text(each.text)}</text>"
        for each in drawing.labels
    )
    return f'<g fill="none" stroke-linejoin="round">{strokes}</g><g font-size="{FONT_SIZE}">{labels}</g>'


def _text(text: str) -> str:
    return escape(printable(text))
