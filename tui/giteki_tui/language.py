"""The console's language. English phrases are the keys of the Japanese table."""

import functools
import locale
import os
from collections.abc import Mapping
from typing import Any, Literal

from giteki_protocols.quantities import format_duration
from giteki_reports.language import Language as StoredText
from giteki_tui.japanese import JAPANESE

Language = Literal["en", "ja"]
_current: Language = "en"
_stored_text = functools.cache(StoredText)


def language() -> Language:
    return _current


def set_language(chosen: Language) -> None:
    global _current
    _current = chosen


def language_of_locale() -> Language:
    names = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    return "ja" if (next(filter(None, names), None) or locale.getlocale()[0] or "").lower().startswith("ja") else "en"


def tr(phrase: str, **values: object) -> str:
    """A phrase that the table lacks, such as a plugin's, stays as it is."""
    text = JAPANESE.get(phrase, phrase) if _current == "ja" else phrase
    return text.format(**values) if values else text


def localised(record: Mapping[str, Any], key: str) -> str:
    """A field that the daemon sends in both languages, as `title` and `title_ja`."""
    return str((_current == "ja" and record.get(f"{key}_ja")) or record[key])


def say() -> StoredText:
    """Words what a run has stored, as its report does."""
    return _stored_text(_current)


def step_text(key: str, items: Mapping[str, Any] | None = None) -> str:
    """A key begins with its item's name. Given the run's items, the title takes that name's place."""
    first, *rest = key.split(", ")
    title = localised(dict(items[first]), "title") if items and first in items else say()(first)
    return ", ".join([title, *map(say(), rest)])


def duration_text(duration_s: float) -> str:
    text = format_duration(duration_s)
    if _current == "ja":
        return text.replace(" h", "時間").replace(" min", "分").replace(" s", "秒").replace(" ", "")
    return text
