"""What passes on the instruments' links, with the daemon's own messages among it."""

import contextlib
import time
from collections.abc import Mapping
from typing import Any

from textual.widgets import Log

from giteki import AccessDenied
from giteki_tui.cells import line
from giteki_tui.feed import MOST_LOG_LINES, Feed
from giteki_tui.language import tr


class TrafficLog(Log):
    """The daemon keeps the latest exchanges of each link, so a console that is not looking costs it nothing."""

    def __init__(self, feed: Feed) -> None:
        super().__init__(max_lines=MOST_LOG_LINES, auto_scroll=False)
        self._feed = feed
        self._entries: list[tuple[float, str | None, str]] = []
        self._fetched: dict[tuple[int, str], int] = {}
        self._messages = 0
        self._only: str | None = None
        self.border_title = line(tr("Traffic"))

    def on_mount(self) -> None:
        self.anchor()

    def show_only(self, instrument: str | None) -> None:
        if instrument != self._only:
            self._only = instrument
            self.clear().border_title = line(tr("Traffic") + (f": {instrument}" if instrument else ""))
            self._write(self._entries)

    async def fetch(self, health: Mapping[str, Mapping[str, Any]]) -> None:
        feed, entries = self._feed, list[tuple[float, str | None, str]]()
        for name, counts in health.items():
            if counts.get("exchanges", 0) > (seen := self._fetched.get((feed.attachment, name), 0)):
                with contextlib.suppress(AccessDenied):  # A watcher may not see it.
                    exchanges = await feed.call("instrument.traffic", name, seen)
                    if seen and exchanges and (missed := exchanges[0]["number"] - seen - 1):
                        words = tr("{count} lines were missed", count=missed)
                        entries.append((exchanges[0]["time"], name, f"{name}: {words}"))
                    entries += [(each["time"], name, f"{name}> {_exchange_text(each)}") for each in exchanges]
                    self._fetched[feed.attachment, name] = exchanges[-1]["number"] if exchanges else seen
        count, self._messages = feed.revisions["log"] - self._messages, feed.revisions["log"]
        entries += [(each["time"], None, f"[{each['level']}] {each['text']}") for each in [*feed.log][-count:] if count]
        entries = sorted(entries, key=lambda entry: entry[0])
        self._entries = (self._entries + entries)[-4 * MOST_LOG_LINES :]
        self._write(entries)

    def _write(self, entries: list[tuple[float, str | None, str]]) -> None:
        shown = [entry for entry in entries if self._only in (None, entry[1])][-MOST_LOG_LINES:]
        if shown:
            self.write_lines(
                line(f"{time.strftime('%H:%M:%S', time.localtime(at))} {text}").plain for at, _, text in shown
            )


def _exchange_text(exchange: Mapping[str, Any]) -> str:
    if exchange["error"]:
        return f"{exchange['command']}  ✗ {exchange['error']}"
    if not exchange["reply_bytes"]:
        return str(exchange["command"])
    return f"{exchange['command']}  → {exchange['reply'] or tr('{count} bytes', count=exchange['reply_bytes'])}"
