"""The frame of a page."""

from typing import ClassVar

from textual.app import ComposeResult

from giteki_tui.view import View
from giteki_tui.widgets.bars import KeyBar, PageBar, StatusBar

WIDE, TALL = 140, 36


class Page(View):
    page: ClassVar[str]

    @property
    def roomy(self) -> bool:
        return self.app.size.width >= WIDE and self.app.size.height >= TALL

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
