"""A prompt for raw commands, with its history and transcript."""

import re
from collections import deque
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical, VerticalScroll
from textual.widgets import Input, Static

from giteki import GitekiError
from giteki_protocols.quantities import normalise
from giteki_tui.cells import ACCENT, BAD, FAINT, line
from giteki_tui.feed import Feed
from giteki_tui.language import tr
from giteki_tui.memory import Memory
from giteki_tui.view import in_background

_MOST_LINES, _LONGEST_REPLY = 100, 400
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")


class ScpiInput(Input):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "recall(1)", "Earlier command"),
        Binding("down", "recall(-1)", "Later command"),
    ]

    def __init__(self, memory: Memory) -> None:
        super().__init__(placeholder="*IDN?", compact=True, max_length=4000, select_on_focus=False)
        self._memory, self._back, self._draft = memory, 0, ""

    def action_recall(self, by: int) -> None:
        self._draft = self._draft if self._back else self.value
        self._back = min(max(self._back + by, 0), len(self._memory.commands))
        self.value = self._memory.commands[-self._back] if self._back else self._draft
        self.cursor_position = len(self.value)

    def take(self) -> str:
        text, self.value, self._back = normalise(self.value), "", 0
        if text:
            self._memory.remember(self._memory.commands, text)
        return text


class ScpiPrompt(Vertical):
    def __init__(self, feed: Feed, memory: Memory) -> None:
        super().__init__()
        self._feed, self._memory, self._instrument = feed, memory, ""
        self._lines: deque[Text] = deque(maxlen=_MOST_LINES)
        self.border_title = line("SCPI")

    def compose(self) -> ComposeResult:
        hint = line(tr("A line with a ? waits for its reply. Commands are sent as typed, with no safety check."), FAINT)
        yield VerticalScroll(Static(hint, id="transcript"), can_focus=False)
        with Horizontal(classes="field"):
            yield Static(id="addressee")
            yield ScpiInput(self._memory)

    def address(self, instrument: str) -> None:
        if instrument != self._instrument:
            self._instrument = instrument
            self.query_one("#addressee", Static).update(line(f"{instrument}>", f"bold {ACCENT}"))

    def on_input_submitted(self) -> None:
        if self._instrument and (text := self.query_one(ScpiInput).take()):
            in_background(self, partial(self._exchange, self._instrument, text))

    async def _exchange(self, instrument: str, text: str) -> None:
        asks = "?" in _QUOTED.sub("", text)
        self._note(Text.assemble(line(f"{instrument}> ", ACCENT), line(text)))
        try:
            reply = await self._feed.call("instrument.query" if asks else "instrument.write", instrument, text)
        except GitekiError as error:
            self._note(line(f"✗ {error}", BAD))
            return
        if asks:
            more = f"… ({tr('{count} characters', count=len(reply))})" if len(reply) > _LONGEST_REPLY else ""
            self._note(Text.assemble(line(f"{instrument}< ", FAINT), line(reply[:_LONGEST_REPLY] + more)))

    def _note(self, text: Text) -> None:
        self._lines.append(text)
        self.query_one("#transcript", Static).update(Text("\n").join(self._lines))
        self.query_one(VerticalScroll).scroll_end(animate=False)
