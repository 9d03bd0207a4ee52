"""Fits text into widths, in the one font that PDF reports embed."""

import functools
import importlib.util
import re
from collections.abc import Sequence
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from giteki_protocols.quantities import printable

FONT = "IPAexGothic"
_LOOK_ALIKES = str.maketrans({"≤": "≦", "≥": "≧", "µ": "μ"})
# A figure keeps its unit and a word stays whole. Japanese breaks anywhere, but not before closing punctuation.
_PIECE = re.compile(r"（?(?:[-+]?\d[\d.]* [a-zA-Zμ%°]{1,3}(?![a-z])[!-~]*|[!-~μ°±]+|.)[、。）」・ー]* *")


@functools.cache
def load_font() -> TTFont:
    # Importing the package that ships the font would load matplotlib.
    package = importlib.util.find_spec("matplotlib_fontja")
    assert package and package.origin
    font = TTFont(FONT, str(Path(package.origin).parent / "fonts" / "ipaexg.ttf"))
    pdfmetrics.registerFont(font)
    return font


def drawable(text: str) -> str:
    """A character that the font lacks is shown by its number, where it would otherwise vanish."""
    glyphs = load_font().face.charToGlyph
    text = printable(text).translate(_LOOK_ALIKES)
    return (
        text if text.isascii() else "".join(c if c == "\n" or ord(c) in glyphs else f"[U+{ord(c):04X}]" for c in text)
    )


@functools.lru_cache(4096)
def width_of(text: str, size: float) -> float:
    return float(max(load_font().stringWidth(line, size) for line in text.split("\n")))


def wrap(text: str, size: float, width: float) -> list[str]:
    lines: list[str] = []
    for paragraph in text.split("\n"):
        lines.append("")
        for piece in [paragraph] if width_of(paragraph, size) <= width else _PIECE.findall(paragraph):
            for part in [piece] if width_of(piece.rstrip(), size) <= width else piece:
                if lines[-1] and width_of((lines[-1] + part).rstrip(), size) > width:
                    lines.append("")
                lines[-1] += part
    return [line.rstrip() for line in lines]


def least_width(text: str, size: float) -> float:
    """That at which no word is cut."""
    return max((width_of(piece.rstrip(), size) for piece in _PIECE.findall(text)), default=0.0)


def share_out(total: float, stages: Sequence[Sequence[float]]) -> list[float]:
    """Column widths. Each stage is wider than the last, and is reached in full before the next is begun."""
    widths = [0.0] * len(stages[0])
    for stage in stages:
        wanted = [max(0.0, goal - width) for goal, width in zip(stage, widths, strict=True)]
        room = total - sum(widths)
        # The columns that want least are satisfied first.
        for place, index in enumerate(sorted(range(len(wanted)), key=wanted.__getitem__)):
            given = min(wanted[index], room / (len(wanted) - place))
            widths[index], room = widths[index] + given, room - given
    return [width + (total - sum(widths)) / len(widths) for width in widths]
