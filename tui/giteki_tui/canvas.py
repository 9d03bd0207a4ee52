"""Curves as braille characters, each cell of which holds two by four dots."""

import math

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels

_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_BLANK_BRAILLE = 0x2800
Range = tuple[float, float]


class Canvas:
    """A grid of characters, each with the number of its ink. What is drawn later covers what came before."""

    def __init__(self, width: int, height: int, x_range: Range, y_range: Range) -> None:
        self.width, self.height, self._x_range, self._y_range = width, height, x_range, y_range
        self.characters = np.full((height, width), ord(" "), np.uint32)
        self.inks = np.zeros((height, width), np.uint8)

    def _dot_columns(self, x: Levels) -> Levels:
        low, high = self._x_range
        return (x - low) / (high - low) * (2 * self.width - 1)

    def _dot_rows(self, y: Levels) -> NDArray[np.int_]:
        low, high = self._y_range
        rows: NDArray[np.int_] = np.rint(np.clip((high - y) / (high - low), 0, 1) * (4 * self.height - 1)).astype(int)
        return rows

    def column_of(self, x: float) -> int:
        return round(float(self._dot_columns(np.array(x)))) // 2

    def row_of(self, y: float) -> int:
        return int(self._dot_rows(np.array(y))) // 4

    def put(self, column: int, row: int, character: str, ink: int) -> None:
        if 0 <= column < self.width and 0 <= row < self.height:
            self.characters[row, column], self.inks[row, column] = ord(character), ink

    def rule(self, x: float, character: str, ink: int) -> None:
        if 0 <= (column := self.column_of(x)) < self.width:
            self.characters[:, column], self.inks[:, column] = ord(character), ink

    def level(self, from_x: float, to_x: float, y: float, character: str, ink: int) -> None:
        """It crosses a curve that goes on above it, but never covers a curve's top."""
        low, high = self._x_range
        if to_x >= low and from_x <= high:
            row = self.row_of(y)
            columns = np.arange(self.column_of(max(from_x, low)), self.column_of(min(to_x, high)) + 1)
            dotted = _is_braille(self.characters[max(0, row - 1) : row + 1, columns])
            columns = columns[~dotted[-1] | (dotted[0] & (row > 0))]
            self.characters[row, columns], self.inks[row, columns] = ord(character), ink

    def curve(self, x: Levels, y: Levels, ink: int) -> None:
        """Each column of dots spans all the points that fall in it, so a one-point spur or gap always shows."""
        at = self._dot_columns(x)
        columns = np.arange(max(0, round(at[0])), min(2 * self.width - 1, round(at[-1])) + 1)
        if not len(columns):
            return
        borders = np.append(columns, columns[-1] + 1) - 0.5
        crossings = np.interp(borders, at, y)
        lowest, highest = np.minimum(crossings[:-1], crossings[1:]), np.maximum(crossings[:-1], crossings[1:])
        starts = np.searchsorted(at, borders)
        if (filled := starts[:-1] < starts[1:]).any():
            inside, firsts = y[: starts[-1]], starts[:-1][filled]
            lowest[filled] = np.minimum(lowest[filled], np.minimum.reduceat(inside, firsts))
            highest[filled] = np.maximum(highest[filled], np.maximum.reduceat(inside, firsts))
        rows = np.arange(4 * self.height)[:, None]
        dots = np.zeros((4 * self.height, 2 * self.width), bool)
        dots[:, columns] = (rows >= self._dot_rows(highest)) & (rows <= self._dot_rows(lowest))
        bits = (dots.reshape(self.height, 4, self.width, 2) * _DOT_BITS[None, :, None, :]).sum(axis=(1, 3))
        drawn = bits > 0
        # Where two curves share a cell, both keep their dots.
        earlier = np.where(_is_braille(self.characters), self.characters, _BLANK_BRAILLE)
        self.characters[drawn], self.inks[drawn] = (earlier | bits)[drawn], ink

    def runs(self, row: int) -> list[tuple[str, int]]:
        """One row, as stretches of one ink. Blanks join their neighbours, which keeps the stretches few."""
        text, inks = self.characters[row].astype("<u4").tobytes().decode("utf-32-le"), self.inks[row]
        inked = np.flatnonzero(inks)
        if not len(inked):
            return [(text, 0)]
        starts = inked[np.flatnonzero(np.diff(inks[inked], prepend=0))].tolist()
        spans = zip([0, *starts[1:]], [*starts[1:], self.width], starts, strict=True)
        return [(text[begin:end], int(inks[first])) for begin, end, first in spans]


def _is_braille(characters: NDArray[np.uint32]) -> NDArray[np.bool_]:
    return np.asarray(characters >> 8 == _BLANK_BRAILLE >> 8)


def ticks(low: float, high: float, most: int, steps: tuple[float, ...] = ()) -> list[float]:
    """Round values within the range. Their step is 1, 2 or 5 times a power of ten, unless one of `steps` fits."""
    least_step = (high - low) / max(1, most)
    decade = 10 ** math.floor(math.log10(least_step))
    step = next(each for each in (*steps, decade, 2 * decade, 5 * decade, 10 * decade) if each >= least_step)
    return [n * step for n in range(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1)]
