"""A path to type, with the folders and TOML files that it could go on to."""

import asyncio
import itertools
import os
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.message import Message
from textual.widgets import Input, OptionList, Static

from giteki_tui.cells import ACCENT, line
from giteki_tui.view import in_background

_MOST_SCANNED, _MOST_LISTED = 20_000, 200


def typed_path(text: str) -> Path:
    """A path that a file manager copies comes in quotes."""
    return Path(os.path.abspath(os.path.expanduser(text.strip().strip("\"'").replace("\0", ""))))


def completions(typed: str) -> list[str]:
    """Each is the whole path. A folder's ends in a separator."""
    folder, start = os.path.split(typed)
    try:
        with os.scandir(typed_path(folder)) as entries:
            names = [
                entry.name + os.sep * entry.is_dir()
                for entry in itertools.islice(entries, _MOST_SCANNED)
                if entry.name.casefold().startswith(start.casefold())
                and (start or not entry.name.startswith("."))
                and (entry.name.lower().endswith(".toml") or entry.is_dir())
            ]
    except OSError:
        return []
    names = sorted(names, key=lambda name: (name.endswith(os.sep), name))[:_MOST_LISTED]
    parent = [] if start else [os.path.join(typed_path(folder).parent, "")]
    return [*(os.path.join(folder, name) for name in names), *parent]


class FileChooser(Vertical):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("down", "app.focus_next", "Choose from the list")]

    @dataclass
    class Chosen(Message):
        path: Path

    class Edited(Message):
        """What was chosen before no longer holds."""

    def __init__(self, heading: str, value: str) -> None:
        super().__init__()
        self._heading, self._settled = heading, value
        self._offered: list[str] = []

    def compose(self) -> ComposeResult:
        with Horizontal(classes="field"):
            yield Static(line(self._heading))
            yield Input(self._settled, compact=True, max_length=4000)
        yield OptionList()

    def on_mount(self) -> None:
        in_background(self, self._offer, "offer")

    def on_input_changed(self, event: Input.Changed) -> None:
        event.stop()
        if event.value != self._settled:
            self._settled = event.value
            self.post_message(self.Edited())
            in_background(self, self._offer, "offer")

    async def _offer(self) -> None:
        self._offered = await asyncio.to_thread(completions, self._settled)
        options = self.query_one(OptionList)
        options.set_options(line(each, ACCENT if each.endswith(os.sep) else "") for each in self._offered)
        options.highlighted = 0 if self._offered else None

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self._take(event.value)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        event.stop()
        self._take(self._offered[event.option_index])

    def _take(self, text: str) -> None:
        entry = self.query_one(Input)
        if os.path.isdir(typed_path(text)):
            entry.value = os.path.join(text, "")
        else:
            entry.value = self._settled = text
            self.post_message(self.Chosen(typed_path(text)))
        entry.cursor_position = len(entry.value)
