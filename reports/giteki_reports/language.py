"""English is written in the code. Japanese comes from the catalogues in `ja/`, and from the standard's own data."""

import functools
import re
import tomllib
from collections.abc import Iterator, Mapping
from importlib.resources import files
from typing import Any

LANGUAGES = ("en", "ja")
_FIGURE = (
    r"([-+]?\d[\d.e+-]*(?: (?:[kMG]?Hz|[mμ]?s|dB[mci]?|ppm|%RH|%|°C|[mμn]?W|V|mm|cm|m|h|min|[kM]?bit/s)(?![a-z]))?)"
)
_HOLES = {"{}": _FIGURE, "{*}": "(.+?)"}
_LONGEST_SENTENCE = 400


@functools.cache
def catalogue(table: str) -> dict[str, str]:
    """`labels` are the reports' own words. `sentences` are those that procedures store in results."""
    found: dict[str, str] = {}
    for file in sorted(files("giteki_reports").joinpath("ja").iterdir(), key=lambda each: each.name):
        found |= tomllib.loads(file.read_text(encoding="utf-8")).get(table, {})
    return found


@functools.cache
def _patterns() -> list[tuple[re.Pattern[str], str]]:
    """The most exact first."""
    sentences = catalogue("sentences")
    keys = sorted((key for key in sentences if "{" in key), key=len, reverse=True)
    pieces = {key: re.split(r"(\{\*?\})", key) for key in keys}
    return [
        (re.compile("".join(_HOLES.get(each, re.escape(each)) for each in pieces[key])), sentences[key]) for key in keys
    ]


class Language:
    def __init__(self, code: str = "en", standard_data: Mapping[str, Any] | None = None) -> None:
        self.code = code
        self.missing: set[str] = set()
        """Stored text that was left in English."""
        self._known = catalogue("sentences") | dict(_twins(standard_data)) if code == "ja" else {}

    def label(self, english: str, *values: object) -> str:
        """One of the reports' own phrases. The values fill it as they are."""
        return (catalogue("labels")[english] if self.code == "ja" else english).format(*values)

    def __call__(self, english: str) -> str:
        """Text that a run has stored. What the catalogue lacks stays English."""
        if self.code != "ja" or not english:
            return english
        if english not in self._known:
            sentences = english.split("; ")
            translated = list(map(self._sentence, sentences))
            self._known[english] = english if translated == sentences else "。".join(translated)
        return self._known[english]

    def _sentence(self, english: str) -> str:
        if english in self._known:
            return self._known[english]
        if len(english) <= _LONGEST_SENTENCE:
            for pattern, japanese in _patterns():
                if found := pattern.fullmatch(english):
                    return japanese.format(*map(self, found.groups()))
        if re.search("[a-z]{4}", english):
            self.missing.add(english)
        return english


ENGLISH = Language()


def _twins(data: Any) -> Iterator[tuple[str, str]]:
    """Each text that has a `_ja` key beside it."""
    if isinstance(data, Mapping):
        for key, value in data.items():
            if isinstance(value, str) and (japanese := data.get(f"{key}_ja")):
                yield value, str(japanese)
        data = list(data.values())
    if isinstance(data, list):
        for each in data:
            yield from _twins(each)
