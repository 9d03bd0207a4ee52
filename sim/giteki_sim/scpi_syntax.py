"""SCPI's grammar: headers in long or short form, compound lines, and numbers with units."""

import re
from collections.abc import Iterator
from functools import cache

_NODE = re.compile(r"(\[)?:?([*A-Za-z|0-9]+)(#)?\]?")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_SUFFIXES = {
    "HZ": {"HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9},
    "S": {"S": 1, "MS": 1e-3, "US": 1e-6, "NS": 1e-9},
    "V": {"V": 1, "MV": 1e-3, "UV": 1e-6},
    "OHM": {"OHM": 1, "KOHM": 1e3},
    "A": {"A": 1, "MA": 1e-3},
}
_MESSAGES = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -231: "Data questionable",
    -241: "Hardware missing",
    -350: "Queue overflow",
}


class ScpiError(Exception):
    def __init__(self, code: int, detail: str = "") -> None:
        text = ";".join(filter(None, [_MESSAGES.get(code), detail]))
        super().__init__(f'{code:+d},"{text}"')
        self.code = code


def short_form(mnemonic: str) -> str:
    return "".join(letter for letter in mnemonic if not letter.islower())


@cache
def header_pattern(written: str) -> re.Pattern[str]:
    """From a manual's notation: `[SENSe]:BANDwidth|BWIDth[:RESolution]`. A `#` is an optional suffix of 1."""
    pattern = ""
    for optional, names, suffix in _NODE.findall(written):
        forms = "|".join(re.escape(form) for name in names.split("|") for form in (name.upper(), short_form(name)))
        pattern += f"(?::(?:{forms}){'1?' if suffix else ''}){'?' if optional else ''}"
    return re.compile(pattern + (r"\?" if written.endswith("?") else ""))


def split_outside_quotes(text: str, separator: str) -> list[str]:
    return [part.strip() for part in re.findall(rf"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^{separator}])+""", text)]


def units_of(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's full header and its arguments. After a semicolon, a header starts from the previous one's path."""
    path = ""
    for unit in filter(None, split_outside_quotes(line, ";")):
        header, *rest = unit.split(None, 1)
        header = header.upper()
        if header.startswith("*"):
            header = f":{header}"
        else:
            header = header if header.startswith(":") else f"{path}:{header}"
            path = header.rpartition(":")[0]
        yield header, split_outside_quotes(rest[0], ",") if rest else []


def first(arguments: list[str]) -> str:
    if not arguments:
        raise ScpiError(-109)
    return arguments[0]


def parse_number(text: str, unit: str = "") -> float:
    found = _NUMBER.fullmatch(text.upper())
    if not found:
        raise ScpiError(-104)
    scales = {"": 1.0, **_SUFFIXES.get(unit, {unit: 1.0})}
    if found[2] not in scales:
        raise ScpiError(-131)
    return float(found[1]) * scales[found[2]]


def parse_flag(text: str) -> bool:
    return text.upper() == "ON" if text.upper() in ("ON", "OFF") else round(parse_number(text)) != 0


def parse_choice(text: str, choices: tuple[str, ...]) -> str:
    """The short form of whichever choice is meant."""
    for choice in choices:
        if text.strip("\"'").upper() in (choice.upper(), short_form(choice)):
            return short_form(choice)
    raise ScpiError(-224)


def block(payload: bytes) -> bytes:
    length = str(len(payload))
    return f"#{len(length)}{length}".encode() + payload
