"""Numbers and units as they stand in a table's cells and headings."""

import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal["point", "comma"]
TO_HZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
TO_S = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
TO_MW = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
TO_V = {"v": 1.0, "mv": 1e-3, "uv": 1e-6}
_LINEAR = "|".join([*TO_S, *TO_MW, *TO_V, "a", "ma", "ua"])
_PLAIN = r"[kmg]?hz|db(?:m/hz|uv/m|ua/m|/m|[um]?[vaw]|p[wt]|[mcidg])?"
_UNIT = re.compile(rf"[(\[]?({_PLAIN}|{_LINEAR})[)\]]?")
_IN_HEADING = (
    re.compile(rf"[(\[]\s*({_PLAIN}|{_LINEAR})(?![a-z0-9])"),
    re.compile(rf"({_PLAIN})(?![a-z])"),
    re.compile(rf"(?:[_/]|\bin )\s*({_LINEAR})$"),
)
_SCALED = re.compile(r"[(\[][^)\]a-z]{0,40}(?:x\s*)?10|thousand|million|千|百万")
_NUMBER = re.compile(
    rf"'?([-+▲△]?) ?([.,]?\d[\d.,' ]{{0,40}}?)(e[+-]?\d{{1,3}})?\s*({_PLAIN}|{_LINEAR})?", re.ASCII | re.IGNORECASE
)
_WITH_POINT = re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?")
_SWAP_MARKS = str.maketrans(".,", ",.")
_NO_GROUPS = str.maketrans("", "", ",' ")


def fold(text: str) -> str:
    return text.casefold().replace("μ", "u")


def unit_alone(cell: str) -> str:
    """The unit, in lower case, if the cell holds nothing else."""
    found = _UNIT.fullmatch(fold(cell))
    return found[1] if found else ""


def unit_in(heading: str) -> str:
    text = fold(heading)
    if _SCALED.search(text):
        return ""
    return unit_alone(text) or next((found[1] for each in _IN_HEADING if (found := each.search(text))), "")


def readings(cell: str) -> tuple[dict[Mark, float], str]:
    """The cell's value under each decimal mark that makes sense of it, and its own unit. Text has no value."""
    found = _NUMBER.fullmatch(cell.replace("μ", "u"))
    if not found:
        return {}, ""
    sign, digits, exponent, unit = found.groups("")
    values: dict[Mark, float] = {}
    spellings: dict[Mark, str] = {"point": digits, "comma": digits.translate(_SWAP_MARKS)}
    for mark, spelt in spellings.items():
        plain = spelt.translate(_NO_GROUPS)
        if _WITH_POINT.fullmatch(spelt) and not (exponent and plain != spelt):
            values[mark] = float(plain + exponent) * (1 if sign in ("", "+") else -1)
    return values, unit.lower()


def is_number(cell: str) -> bool:
    return bool(readings(cell)[0])


def count_numbers(cells: Iterable[str]) -> int:
    return sum(map(is_number, cells))
