"""Quantities as people write them: "954.2 MHz", "10 mW", "128 us"."""

import math
import re
import unicodedata
from decimal import Decimal

_POWERS_OF_TEN = {"p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9}


def _prefixed(unit: str, prefixes: str) -> dict[str, Decimal]:
    return {prefix + unit: Decimal(10) ** _POWERS_OF_TEN[prefix] for prefix in ["", *prefixes]}


def _same(*spellings: str) -> dict[str, Decimal]:
    return dict.fromkeys(spellings, Decimal(1))


_WATTS = _prefixed("W", "pnuμmk")
_SPELLINGS: dict[str, dict[str, Decimal]] = {
    "Hz": _prefixed("Hz", "kMG") | {"KHz": Decimal(1000)},
    "s": _prefixed("s", "nuμm") | {"min": Decimal(60), "h": Decimal(3600)},
    "dBm": _same("dBm") | _WATTS,
    "dB": _same("dB", "dBc"),
    "dBi": _same("dBi"),
    "V": _prefixed("V", "m"),
    "A": _prefixed("A", "m"),
    "m": _prefixed("m", "m") | {"cm": Decimal("0.01")},
    "ppm": _same("ppm"),
    "%": _same("%", "%RH"),
    "°C": _same("°C", "C", "degC"),
    "deg": _same("deg", "°"),
    "bit/s": _prefixed("bit/s", "kMG"),
}
_QUANTITY = re.compile(r"([+-]?(?:\d[\d,]*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(\S*)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_MAX_LENGTH = 64


def normalise(text: str) -> str:
    """Full-width characters and typographic minus signs as their plain forms."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-").strip()


def parse_quantity(text: object, unit: str) -> float:
    """The value in `unit`. Raises ValueError with a cause that a user can act on."""
    spellings = _SPELLINGS[unit]
    choices = ", ".join(each for each in spellings if "μ" not in each and each != "KHz")
    if isinstance(text, int | float) and not isinstance(text, bool):
        raise ValueError(f'{text} needs a unit, in quotes: "{text} {unit}" (or {choices})')
    found = _QUANTITY.fullmatch(normalise(text)) if isinstance(text, str) and len(text) <= _MAX_LENGTH else None
    if not found:
        raise ValueError(f"{text!r:.80} is not a number followed by one of {choices}")
    digits, spelling = found.groups()
    if spelling not in spellings:
        problem = f"has the wrong unit {spelling!r}" if spelling else "needs a unit"
        raise ValueError(f"{text!r} {problem}: use {choices}")
    value = float(_decimal(digits) * spellings[spelling])
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large")
    if spelling in _WATTS:
        if value <= 0:
            raise ValueError(f"{text!r}: a power must be above zero")
        return 10 * math.log10(value * 1000)
    return value


def _decimal(digits: str) -> Decimal:
    if _GROUPED.fullmatch(digits):
        if digits.count(",") == 1 and "." not in digits:
            as_point, as_thousands = digits.replace(",", "."), digits.replace(",", "")
            raise ValueError(f"{digits!r} is ambiguous: write {as_point} or {as_thousands}")
        return Decimal(digits.replace(",", ""))
    if digits.count(",") + digits.count(".") > 1:
        raise ValueError(f"{digits!r} has more than one decimal mark")
    return Decimal(digits.replace(",", "."))


def format_quantity(value: float | None, unit: str) -> str:
    """A value for people to read, with a prefix where one helps."""
    if value is None:
        return ""
    if unit == "Hz":
        scale, prefix = next((s, p) for s, p in ((1e10, "G"), (1e6, "M"), (1e3, "k"), (0, "")) if abs(value) >= s)
        return f"{round(value / 10 ** _POWERS_OF_TEN[prefix], 2 if scale <= 1e3 else 6):.10g} {prefix}Hz"
    if unit == "s":
        prefix = "" if abs(value) >= 1 or value == 0 else "m" if abs(value) >= 1e-3 else "μ"
        return f"{value / 10 ** _POWERS_OF_TEN[prefix]:.5g} {prefix}s"
    return f"{value:.2f} {unit}" if unit else f"{value:g}"


def format_duration(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s" if minutes else f"{seconds} s"


def printable(text: object) -> str:
    """Text from a user or an instrument, with nothing left that a terminal would obey."""
    return "".join(c if c.isprintable() or c in "\n　" else repr(c)[1:-1] for c in str(text))
