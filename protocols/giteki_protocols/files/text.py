"""The one place where a file's bytes become text."""

import codecs
import contextlib
import re
from pathlib import Path

from giteki_protocols.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
_JAPANESE_BYTES = re.compile(rb"[\x80-\x9f]|[\xa0-\xff]{2}")
_NOT_WESTERN_BYTES = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")
_KANA, _STRAYS = re.compile("[ぁ-ヶ]"), re.compile("[｡-ﾟ\ue000-\uf8ff]")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            stated_bytes = min(path.stat().st_size, max_bytes)  # A read reserves all that it is asked for.
            data = file.read(stated_bytes + 1)
            if len(data) > stated_bytes:  # A pipe, or a file that is still growing.
                data += file.read(max_bytes - stated_bytes)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: the file is over the limit of {max_bytes // 2**20} MiB")
    return data


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """For a file whose names go into a report, so that a doubtful encoding is refused."""
    text = _decode(read_bytes(path, max_bytes))
    if text is None:
        raise InputError(f"{path}: it is not in UTF-8, UTF-16, Shift_JIS or Windows-1252; save it as UTF-8")
    return _tidy(text)


def decode_text(data: bytes) -> str:
    """For a file of numbers, where a title in some other encoding does no harm."""
    return _tidy(_decode(data) or data.decode("cp932", errors="replace"))


def _tidy(text: str) -> str:
    return text.replace("\0", "").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(data: bytes) -> str | None:
    with contextlib.suppress(UnicodeDecodeError):
        return data.decode(_unicode_form(data))
    if _JAPANESE_BYTES.search(data):  # Alone, the µ of "dBµV" would pass for a half-width katakana.
        with contextlib.suppress(UnicodeDecodeError):
            text = data.decode("cp932")
            # Other East Asian code pages often decode too, but to half-width katakana among kanji.
            if _KANA.search(text) or not _STRAYS.search(text):
                return text
    with contextlib.suppress(UnicodeDecodeError):
        return None if _NOT_WESTERN_BYTES.search(data) else data.decode("cp1252")
    return None


def _unicode_form(data: bytes) -> str:
    even, odd = (data[first:2000:2].count(0) for first in (0, 1))
    sixteen = max(even, odd) > min(len(data), 2000) / 5 and min(even, odd) < max(even, odd) / 4
    unmarked = ("utf-16-be" if even > odd else "utf-16-le") if sixteen else "utf-8"
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), unmarked)
