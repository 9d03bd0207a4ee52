"""Plain aligned tables. They need no library, so that quick commands stay quick."""

import unicodedata
from collections.abc import Iterable, Sequence

from giteki_protocols.quantities import printable


def _width(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in text)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[printable(cell).replace("\n", " ") for cell in row] for row in [headings, *rows]]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)).rstrip())
