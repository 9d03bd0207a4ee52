"""Ways to spoil a good input. Most keep its shape, so that they get past the first check."""

import re

MAX_INPUT_BYTES = 2**18
_NUMBERS = [
    "0",
    "-0",
    "-1",
    "1",
    "2",
    "0.5",
    "1e-320",
    "1e-9",
    "1e9",
    "1e18",
    "1e308",
    "-1e308",
    "1e999",
    "nan",
    "inf",
    "-inf",
    "4294967296",
    "1,5",
    "1_0",
    "0x10",
    "٣",
    "²",
    "１",
]
_VALUES = [
    *_NUMBERS,
    *[
        "true",
        '""',
        '"',
        '"',
        '"x"',
        '"\\u0000"',
        '"{"',
        '"{0}"',
        '"{a.b}"',
        '"."',
        "[]",
        "[[]]",
        "[1]",
        '["x"]',
        "[[1,2]]",
        "[{}]",
        "{}",
        "{a=1}",
        "null",
        "2026-01-01",
    ],
    "9" * 400,
    "9" * 5000,
]
_PIECES = [
    *(each.encode() for each in [*"\0\r\n\t \"'#,;.=[]{}()<>\\-+e%　、\ufeff", "#0", "#9999999999", "#867108864"]),
    *(b"\xff\xfe", b"\xdd\x00\xff\xff\xff", b"\xdc\x0f\xff", b"\xdf\x00\xff\xff\xff", b"\xdb\x7f\xff\xff\xff"),
    *(b"\x91", b"\x81", b"\xc1", b"\xd4\x01\x00", b"\xd7\xff", b"\xc7\x0c\xff", b"\x81\x90\x00"),
]
_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?")
_VALUE = re.compile(rb'(?<=[=:] )[^\n]*[^\n,]|"[^"\n]*"')
_WORD = re.compile(rb"[A-Za-z_]+")


def mutate(data, rng):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        data = rng.choice(_WAYS)(data, rng)[:MAX_INPUT_BYTES]
    return data


def _replace(pattern, data, rng, new):
    found = rng.choice(list(pattern.finditer(data)) or [None])
    return data[: found.start()] + new + data[found.end() :] if found else _insert(data, rng)


def _number(data, rng):
    return _replace(_NUMBER, data, rng, rng.choice(_NUMBERS).encode())


def _value(data, rng):
    return _replace(_VALUE, data, rng, rng.choice(_VALUES).encode())


def _word(data, rng):
    return _replace(_WORD, data, rng, rng.choice([b"", *_WORD.findall(data)]))


def _insert(data, rng):
    at = rng.randint(0, len(data))
    return data[:at] + rng.choice([*_PIECES, rng.randbytes(1)]) + data[at + rng.randrange(2) :]


def _flood(data, rng):
    """Finds quadratic time, deep recursion and eager allocation."""
    at = rng.randint(0, len(data))
    piece = rng.choice([rng.choice(_PIECES), data[at : at + rng.choice([1, 2, 5, 40])]]) or b"0"
    return data[:at] + piece * (rng.choice([1000, 9000, 200_000]) // len(piece)) + data[at:]


def _cut(data, rng):
    at = rng.randint(0, len(data))
    return data[:at] + data[at + rng.choice([1, 10, 100, len(data)]) :]


def _lines(data, rng):
    lines = data.split(b"\n")
    at, source = rng.randrange(len(lines)), rng.randrange(len(lines))
    lines[at : at + rng.choice([0, 1, 1, 5])] = lines[source : source + rng.choice([0, 0, 1, 5])]
    return b"\n".join(lines)


_WAYS = [_number, _number, _value, _value, _word, _insert, _flood, _cut, _lines]
