"""The one place where a file's bytes become text."""

import codecs
from pathlib import Path

from giteki_protocols.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
_ASCII_AND_UNIT_SIGNS = bytes(range(128)) + "°±µ\xa0".encode("latin-1")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is over the limit of {max_bytes // 2**20} MiB")
    return data


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    return decode_text(read_bytes(path, max_bytes))


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16, Shift_JIS or Windows-1252; with plain line ends, and no NULs or byte-order marks."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
            break
        except UnicodeDecodeError:
            continue
    else:
        text = data.decode("cp1252", errors="replace")
    return text.replace("\0", "").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encodings(data: bytes) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS.items() if data.startswith(mark)]:
        return marked
    even, odd = (data[first:2000:2].count(0) for first in (0, 1))
    if max(even, odd) > min(len(data), 2000) / 5 and min(even, odd) < max(even, odd) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    # The µ of "dBµV" is also a half-width katakana, which no Japanese text would use alone.
    return ["utf-8", "cp932"] if data.translate(None, _ASCII_AND_UNIT_SIGNS) else ["utf-8"]
