"""Every key, read from the bindings themselves, and what the signs mean."""

from collections.abc import Iterable

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll

from giteki_tui.cells import ACCENT, fitted, line, verdict_cell
from giteki_tui.dialogs.base import Dialog, label
from giteki_tui.language import tr
from giteki_tui.pages.bench import BenchPage
from giteki_tui.pages.history import HistoryPage
from giteki_tui.pages.plots import PlotsPage
from giteki_tui.pages.run import RunPage
from giteki_tui.widgets.plot import Plot
from giteki_tui.widgets.scpi import ScpiInput
from giteki_tui.widgets.steps import StepTree

_KEY_WIDTH, _WORDS_WIDTH = 7, 28
_MEANINGS = {
    "pass": "within the limit",
    "fail": "outside the limit",
    "invalid": "the measurement is in doubt, so the run cannot pass",
    "measured": "no limit is known",
    "skipped": "the method exempts it",
}
_EVERYWHERE = [Binding("ctrl+p", "", "Commands"), Binding("tab", "", "Next pane")]


class HelpDialog(Dialog[None]):
    AUTO_FOCUS = "VerticalScroll"

    def __init__(self) -> None:
        super().__init__(tr("Help"))

    def body(self) -> ComposeResult:
        sections = {
            "Everywhere": [*self.console.BINDINGS, *_EVERYWHERE],
            "Run": [*RunPage.BINDINGS, *StepTree.BINDINGS],
            "Plots": [*PlotsPage.BINDINGS, *Plot.BINDINGS],
            "Bench": [*BenchPage.BINDINGS, *ScpiInput.BINDINGS],
            "History": HistoryPage.BINDINGS,
        }
        lines = [line(tr("Closing the console never disturbs a run."))]
        for heading, bindings in sections.items():
            lines += [Text(), line(tr(heading), "bold"), *self._in_pairs(bindings)]
        lines += [Text(), line(tr("Verdicts"), "bold")]
        lines += [Text.assemble(fitted(verdict_cell(key), 13), tr(words)) for key, words in _MEANINGS.items()]
        lines.append(Text.assemble(fitted(line("*"), 13), tr("the limit is provisional, unconfirmed or the user's")))
        yield VerticalScroll(label(Text("\n").join(lines)), classes="message")

    def _in_pairs(self, bindings: Iterable[BindingType]) -> list[Text]:
        cells = [
            fitted(line(self.app.get_key_display(each.with_key(each.key.split(",")[0])), f"bold {ACCENT}"), _KEY_WIDTH)
            + fitted(line(tr(each.description)), _WORDS_WIDTH)
            for each in bindings
            if isinstance(each, Binding)
        ]
        return [Text("").join(cells[first : first + 2]) for first in range(0, len(cells), 2)]
