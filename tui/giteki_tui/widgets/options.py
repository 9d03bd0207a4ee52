"""One choice among a few, on one line."""

from collections.abc import Mapping
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.message import Message

from giteki_tui.cells import FAINT
from giteki_tui.widgets.bars import Bar, clickable


class Options(Bar, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)", "Previous"),
        Binding("right,space", "step(1)", "Next"),
        Binding("enter", "submit", show=False),
    ]

    class Changed(Message):
        """The user chose another."""

    class Submitted(Message):
        """Enter was pressed."""

    def __init__(self, words: Mapping[str, str], value: str, id: str) -> None:
        super().__init__(id=id)
        self._words, self.value = words, value

    def render(self) -> Text:
        return Text("  ").join(
            clickable(Text(f"● {words}", "bold") if key == self.value else Text(f"○ {words}", FAINT), f"pick('{key}')")
            for key, words in self._words.items()
        )

    def show(self, value: str) -> None:
        self.value = value
        self.refresh()

    def action_pick(self, value: str) -> None:
        self.show(value)
        self.post_message(self.Changed())

    def action_step(self, by: int) -> None:
        keys = list(self._words)
        self.action_pick(keys[(keys.index(self.value) + by) % len(keys)])

    def action_submit(self) -> None:
        self.post_message(self.Submitted())
