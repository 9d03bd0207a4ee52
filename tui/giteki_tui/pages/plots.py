"""Every kind of plot: side by side where there is room, and otherwise one at a time."""

from collections.abc import Set
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from giteki_tui.pages.base import Page
from giteki_tui.widgets.plot import Plot

_KINDS = {"spectrum": "Spectrum", "timing": "Zero span", "chamber": "Chamber", "judged": "Last judged"}


class PlotsPage(Page):
    page = "plots"
    AUTO_FOCUS = "Plot"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "choose('spectrum')", "Spectrum"),
        Binding("t", "choose('timing')", "Timing"),
        Binding("c", "choose('chamber')", "Chamber"),
        Binding("j", "choose('judged')", "Judged"),
        Binding("f", "choose('')", "Follow"),
    ]
    _chosen = ""

    def body(self) -> ComposeResult:
        with Container(id="plots"):
            for kind, heading in _KINDS.items():
                yield Plot(heading, id=kind)

    def action_choose(self, kind: str) -> None:
        self._chosen = kind
        self.show({"charts"})

    def show(self, changed: Set[str]) -> None:
        if "charts" not in changed:
            return
        scope = self.feed.scope
        together = [kind for kind in _KINDS if scope.has(kind)] if self.roomy and not self._chosen else []
        shown = together or [self._chosen or scope.newest]
        if not (plots := self.query_one("#plots")).has_class(layout := f"of-{len(shown)}"):
            plots.set_classes(layout)
        for kind in _KINDS:
            plot = self.query_one(f"#{kind}", Plot)
            plot.display = kind in shown
            if plot.display:
                plot.show(scope.chart(kind))
        if not self.focused or self.focused.id not in shown:
            self.query_one(f"#{shown[0]}").focus()
