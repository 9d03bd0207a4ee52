"""Text for the screen. Whatever passes through here is neither markup nor a terminal command."""

from rich.cells import cell_len
from rich.text import Text

from giteki_protocols.quantities import printable
from giteki_tui.language import tr

GOOD, BAD, WARNING, ACCENT, FAINT = "#5fd787", "#ff6b6b", "#ffc857", "#5fc8ff", "#8b98a9"
SIMULATED = "#d78fff"
ALARM = "bold #ffffff on #c62828"
# A sign and a word, so that no verdict rests on colour.
_VERDICTS = {
    "pass": ("✓", "PASS", f"bold {GOOD}"),
    "fail": ("✗", "FAIL", f"bold {BAD}"),
    "invalid": ("!", "INVALID", f"bold {WARNING}"),
    "measured": ("=", "MEASURED", ACCENT),
    "skipped": ("-", "SKIPPED", FAINT),
    "running": ("»", "running", f"bold {ACCENT}"),
    "waiting": (" ", "waiting", FAINT),
    "not run": ("-", "not run", FAINT),
}
_LONGEST = 4000


def plain(text: object, style: str = "") -> Text:
    return Text(printable(str(text)[:_LONGEST]), style)


def line(text: object, style: str = "") -> Text:
    return plain(str(text).replace("\n", " "), style)


def fitted(text: Text, width: int, right: bool = False) -> Text:
    """Exactly `width` cells, counting a wide character as two."""
    text = text.copy()
    text.truncate(max(1, width), overflow="ellipsis")
    padding = " " * (width - cell_len(text.plain))
    return Text.assemble(padding, text) if right else Text.assemble(text, padding)


def clipped(text: object, widest: int, style: str = "") -> Text:
    whole = line(text, style)
    return fitted(whole, widest) if whole.cell_len > widest else whole


def spread(left: Text, right: Text, width: int) -> Text:
    """Both ends of one line. The left gives way."""
    return Text.assemble(fitted(left, width - right.cell_len), right)


def verdict_cell(verdict: str, doubtful_limit: bool = False) -> Text:
    sign, word, style = _VERDICTS[verdict]
    return Text(f"{sign} {tr(word)}{'*' * doubtful_limit}", style)


def run_verdict_cell(verdict: str) -> Text:
    return Text(f"! {tr('NO VERDICT')}", f"bold {WARNING}") if verdict == "invalid" else verdict_cell(verdict)
