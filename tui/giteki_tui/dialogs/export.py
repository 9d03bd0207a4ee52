"""Write a run's report to a file on this computer."""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path

from textual.app import ComposeResult
from textual.widgets import Button, Input, Static

from giteki import Client
from giteki_reports.export import export_run, fetch_run
from giteki_reports.formats import FORMATS, write_report
from giteki_tui.cells import FAINT, line
from giteki_tui.dialogs.base import Confirmation, Dialog, buttons, field, label
from giteki_tui.language import language, tr
from giteki_tui.widgets.files import typed_path
from giteki_tui.widgets.options import Options

_FOLDER = "folder"
_FORMATS = {**{each: each.upper() for each in FORMATS}, _FOLDER: "Folder with evidence"}


class ExportDialog(Dialog[None]):
    AUTO_FOCUS = "#format"

    def __init__(self, run_id: int) -> None:
        super().__init__(tr("Export run {id}", id=run_id))
        self._run_id, self._writing = run_id, False

    def body(self) -> ComposeResult:
        yield field("Format", Options({key: tr(words) for key, words in _FORMATS.items()}, "html", id="format"))
        yield field("Language", Options({"en": "English", "ja": "日本語"}, language(), id="language"))
        yield field("Write to", Input(f"run-{self._run_id}.html", max_length=4000))
        yield label(classes="problem")
        yield buttons(("export", "Export"), ("cancel", "Cancel"))

    def on_options_changed(self) -> None:
        entry, chosen = self.query_one(Input), self.query_one("#format", Options).value
        stem, suffix = os.path.splitext(entry.value)
        stem = stem if suffix[1:].lower() in _FORMATS else entry.value
        entry.value = stem if chosen == _FOLDER else f"{stem}.{chosen}"

    def on_input_changed(self, event: Input.Changed) -> None:
        """The name and the format never disagree."""
        if (suffix := os.path.splitext(event.value)[1][1:].lower()) in _FORMATS.keys() - {_FOLDER}:
            self.query_one("#format", Options).show(suffix)

    def on_button_pressed(self, event: Button.Pressed) -> None:
        (self.on_input_submitted if event.button.id == "export" else self.action_close)()

    def on_options_submitted(self) -> None:
        self.on_input_submitted()

    def on_input_submitted(self) -> None:
        if not self.query_one(Input).value.strip():
            self.complain(tr("Type where to write it."))
        elif not self._writing:
            self._writing = True
            self.load(self._export, typed_path(self.query_one(Input).value))

    async def _export(self, path: Path) -> None:
        kind, chosen_language = (self.query_one(name, Options).value for name in ("#format", "#language"))
        try:
            question = Confirmation("Export", tr("{path} exists. Replace it?", path=path))
            if await asyncio.to_thread(os.path.exists, path) and await self.console.ask(question) != "yes":
                return
            self.query_one(".problem", Static).update(line(tr("Writing…"), FAINT))
            await asyncio.to_thread(self._write, self.feed.blocking_client, kind, chosen_language, path)
        finally:
            self._writing = False
        self.console.tell(tr("Wrote {path}", path=path))
        self.close()

    def _write(self, connect: Callable[[], Client], kind: str, chosen_language: str, path: Path) -> None:

        with connect() as client:
            run = fetch_run(client.call, self._run_id)
        if kind == _FOLDER:
            export_run(run, path, chosen_language)
        else:
            write_report(run, kind, chosen_language, path)
