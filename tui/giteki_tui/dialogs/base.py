"""The frame of a dialog, and the simplest ones."""

import asyncio
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.content import Content
from textual.events import ScreenResume
from textual.screen import ModalScreen
from textual.widget import Widget
from textual.widgets import Button, Static

from giteki_tui.cells import BAD, line, plain
from giteki_tui.language import tr
from giteki_tui.view import View
from giteki_tui.widgets.bars import KeyBar, StatusBar

Outcome = TypeVar("Outcome")


class Dialog(View, ModalScreen[None], Generic[Outcome]):
    """It draws its own status bar, so that the hazards and the stop key are never dimmed or covered."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close", "Close")]

    def __init__(self, heading: str) -> None:
        super().__init__()
        self._heading = heading
        self._leaving = False
        self._outcome: Outcome | None = None
        self._gone = asyncio.Event()

    def compose(self) -> ComposeResult:
        yield StatusBar(self.feed)
        with Vertical(classes="box") as box:
            box.border_title = line(self._heading)
            yield from self.body()
        yield KeyBar()

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def close(self, outcome: Outcome | None = None) -> None:
        """If a prompt has opened over it, it closes once that is gone."""
        self._leaving, self._outcome = True, outcome
        if self.app.screen is self:
            self.app.pop_screen()

    def on_screen_resume(self, event: ScreenResume) -> None:
        if self._leaving:
            self.close(self._outcome)

    def on_unmount(self) -> None:
        self._gone.set()

    async def outcome(self) -> Outcome | None:
        """None if it was closed with no choice made, by whatever means."""
        await self._gone.wait()
        return self._outcome

    def action_close(self) -> None:
        self.close()

    def complain(self, problem: object) -> None:
        for label in self.query(".problem").results(Static):
            label.update(Text.assemble("✗ ", plain(problem), style=BAD) if problem else "")


def label(text: str | Text = "", classes: str = "", id: str | None = None) -> Static:
    return Static(plain(text) if isinstance(text, str) else text, classes=classes, id=id, markup=False)


def field(heading: str, entry: Widget) -> Horizontal:
    return Horizontal(label(tr(heading)), entry, classes="field")


def buttons(*choices: tuple[str, str]) -> Horizontal:
    """Each choice is an id and its words."""
    return Horizontal(*(Button(Content(tr(words)), id=id, compact=True) for id, words in choices), classes="buttons")


class Choice(Dialog[str]):
    """A message with buttons. The first has the focus, so it should be the harmless one."""

    AUTO_FOCUS = "Button"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "app.focus_previous", "Previous", show=False),
        Binding("right", "app.focus_next", "Next", show=False),
    ]

    def __init__(self, heading: str, text: str, choices: Sequence[tuple[str, str]], grave: bool = False) -> None:
        super().__init__(tr(heading))
        self._text, self._choices = text, choices
        self.set_class(grave, "grave")

    def body(self) -> ComposeResult:
        yield VerticalScroll(label(self._text), classes="message", can_focus=False)
        yield buttons(*self._choices)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self.close(event.button.id)


class Confirmation(Choice):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("y", "yes", "Yes"), Binding("n", "close", "No")]

    def __init__(self, heading: str, text: str, grave: bool = False) -> None:
        super().__init__(heading, text, [("no", "No"), ("yes", "Yes")], grave)

    def action_yes(self) -> None:
        self.close("yes")
