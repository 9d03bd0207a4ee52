"""The frame of a page."""

from typing import ClassVar

from textual.app import ComposeResult

from giteki_tui.view import View
from giteki_tui.widgets.bars import KeyBar, PageBar, StatusBar


class Page(View):
    page: ClassVar[str]

    def compose(self) -> ComposeResult:
        yield StatusBar(self.feed)
        yield PageBar(self.page)
        yield from self.body()
        yield KeyBar()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def on_resize(self) -> None:
        self.set_class(self.roomy, "roomy")
        self._seen = None
        self.catch_up()
