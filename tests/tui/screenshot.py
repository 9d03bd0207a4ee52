"""`python -m tests.tui.screenshot` draws docs/console.svg from a console that watches a simulated run.

Textual's own export fetches a web font, and leaves the plots to whatever braille the reader's fonts have.
"""

import asyncio
from collections import defaultdict
from html import escape
from pathlib import Path

from rich.cells import cell_len

from tests.benches import simulated
from tests.tui.seat import seated

COLUMNS, ROWS, CELL_WIDTH, CELL_HEIGHT = 160, 44, 8, 16
# Paths from a cell's top left corner, and their stroke widths.
STROKES = {
    "─": ("m0 8h8", 1),
    "│": ("m4 0v16", 1),
    "╭": ("m4 16v-4q0-4 4-4", 1),
    "╮": ("m4 16v-4q0-4-4-4", 1),
    "╰": ("m4 0v4q0 4 4 4", 1),
    "╯": ("m4 0v4q0 4-4 4", 1),
    "┤": ("m4 0v16m0-8h-4", 1),
    "├": ("m4 0v16m0-8h4", 1),
    "└": ("m4 0v8h4", 1),
    "┘": ("m4 0v8h-4", 1),
    "┈": ("m0 8h4", 1),
    "╌": ("m0 8h5", 1),
    "┊": ("m4 2v4m0 4v4", 1),
    "━": ("m0 8h8", 2.5),
}
BRAILLE_DOTS = [(1, 2), (1, 6), (1, 10), (5, 2), (5, 6), (5, 10), (1, 14), (5, 14)]


def svg(strips):
    grounds, words, paths = [], [], defaultdict(str)
    for row, strip in enumerate(strips):
        x, y = 0, row * CELL_HEIGHT
        for text, style, _ in strip.simplify():
            ink, ground = (each.get_truecolor().hex if each else "#10151c" for each in (style.color, style.bgcolor))
            ink, ground = (ground, ink) if style.reverse else (ink, ground)
            if ground != "#10151c":
                width = cell_len(text) * CELL_WIDTH
                grounds.append(f'<rect x="{x}" y="{y}" width="{width}" height="{CELL_HEIGHT}" fill="{ground}"/>')
            letters = {}
            for character in text:
                if character in STROKES:
                    paths[ink, STROKES[character][1]] += f"M{x} {y}{STROKES[character][0]}"
                elif "⠀" <= character <= "⣿":
                    dots = (dot for bit, dot in enumerate(BRAILLE_DOTS) if ord(character) >> bit & 1)
                    paths[ink, 2.5] += "".join(f"M{x + right} {y + down}h2.5" for right, down in dots)
                elif character != " ":
                    letters[str(x)] = character
                x += cell_len(character) * CELL_WIDTH
            if letters:
                look = f'fill="{ink}"' + ' font-weight="bold"' * bool(style.bold)
                words.append(
                    f'<text x="{" ".join(letters)}" y="{y + 12}" {look}>{escape("".join(letters.values()))}</text>'
                )
    lines = [f'<path d="{d}" fill="none" stroke="{ink}" stroke-width="{width}"/>' for (ink, width), d in paths.items()]
    width, height = COLUMNS * CELL_WIDTH, ROWS * CELL_HEIGHT
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}" '
        'font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="13">'
        '<title>The Giteki console during a simulated run</title><rect width="100%" height="100%" fill="#10151c"/>'
    )
    return "\n".join([head, *grounds, *lines, *words, "</svg>\n"])


async def main():
    with simulated(full=True, speed=6, spur="1.9e9:-50") as bench:
        async with seated(bench.address, size=(COLUMNS, ROWS)) as seat:
            bench.client.run(bench.equipment)
            wanted = ("✗ FAIL", "RF ON", "Live: Unwanted emissions", "RBW 100 kHz", "Last judged: Unwanted emissions")
            await seat.until(lambda: all(words in seat.text for words in wanted), wanted, timeout_s=300)
            Path(__file__).parents[2].joinpath("docs/console.svg").write_text(svg(seat.strips), encoding="utf-8")


if __name__ == "__main__":
    asyncio.run(main())
