"""From the units that results are stored in to those that a clause prescribes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from giteki_protocols.quantities import format_quantity

_SIZES = {
    "Hz": {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    "s": {"s": 1.0, "ms": 1e-3, "μs": 1e-6},
    "dBm": {"dBm": 1.0, "W": 1e3, "mW": 1.0, "μW": 1e-3, "nW": 1e-6, "pW": 1e-9},
    "bit/s": {"kbit/s": 1e3},
}
_DIGITS = {"Hz": 10, "s": 5, "dBm": 4, "bit/s": 7}
_SIGNED = ("ppm", "%")
_MOST_EXTRA_DIGITS = 8
_MOST_DBM = 400


@dataclass(frozen=True)
class Unit:
    stored: str
    name: str

    def convert(self, value: float) -> float:
        if self.name == self.stored:
            return value
        linear = 10 ** (min(value, _MOST_DBM) / 10) if self.stored == "dBm" else value
        return linear / _SIZES[self.stored][self.name]

    def figure(self, value: float, apart_from: Iterable[float | None] = ()) -> str:
        """With as many more digits as it takes for a value just off a limit not to read as the limit."""
        others = [each for each in apart_from if each is not None and not math.isclose(each, value, abs_tol=1e-9)]
        for extra in range(_MOST_EXTRA_DIGITS):
            text = self._figure(value, extra)
            if all(float(text) != float(self._figure(each, extra)) for each in others):
                break
        return text

    def text(self, value: float, apart_from: Iterable[float | None] = ()) -> str:
        return f"{self.figure(value, apart_from)} {self.name}".rstrip()

    def _figure(self, value: float, extra: int) -> str:
        shown = self.convert(value)
        if self.stored in _DIGITS and self.name != "dBm":
            shown = self.convert(round(value, 1 + extra)) if self.stored == "Hz" else shown
            return np.format_float_positional(shown, _DIGITS[self.stored] + extra, fractional=False, trim="-")
        return f"{shown:{'+' * (self.stored in _SIGNED)}.{2 + extra}f}" if self.name else f"{shown:.{6 + extra}g}"


def unit_for(stored: str, value: float, prescribed: Iterable[str | None] = ()) -> Unit:
    """The first prescribed unit that fits, or else one that suits the value."""
    for name in prescribed:
        if name and (name := name.replace("u", "μ")) in _SIZES.get(stored, ()):
            return Unit(stored, name)
    return Unit(stored, format_quantity(value, stored).partition(" ")[2] if stored in ("Hz", "s") else stored)


def per_text(per_hz: float | str | None) -> str:
    """A reference bandwidth as the texts write it: `/MHz`, `/100 kHz`."""
    return "/" + format_quantity(float(per_hz), "Hz").removeprefix("1 ") if per_hz else ""
