"""A console driven as an operator would: by keys and clicks, judged by what is on the screen."""

import asyncio
import re
import time
from contextlib import asynccontextmanager

from rich.cells import cell_len
from textual import events

from giteki_tui.app import ConsoleApp
from giteki_tui.dialogs.prompt import PromptDialog

SMALL, LARGE = (80, 24), (200, 60)


class Seat:
    def __init__(self, app, pilot):
        self.app, self.pilot, self.bells = app, pilot, 0
        app.bell = self._ring

    def _ring(self):
        self.bells += 1

    @property
    def strips(self):
        with self.app._context():
            return self.app.screen._compositor.render_strips()

    @property
    def lines(self):
        return [strip.text for strip in self.strips] or [""]  # None until a new screen is laid out.

    @property
    def text(self):
        return "\n".join(self.lines)

    def line_with(self, *words):
        return next((line for line in self.lines if all(word in line for word in words)), None)

    async def until(self, check, what="", timeout_s=60):
        deadline_s = time.monotonic() + timeout_s
        while not (found := check()):
            assert self.app.is_running and time.monotonic() < deadline_s, f"never saw {what or check}:\n{self.text}"
            await asyncio.sleep(0.1)
        return found

    async def see(self, *words):
        """Waits for one line that holds them all."""
        return await self.until(lambda: self.line_with(*words), words)

    async def lose(self, words):
        await self.until(lambda: words not in self.text, f"the end of {words!r}")

    async def press(self, *keys):
        await self.pilot.press(*keys)

    async def type(self, text):
        """In place of what the entry holds."""
        await self.press("end", "ctrl+u")
        self.app.post_message(events.Paste(text))
        await self.until(lambda: self.app.focused.value == text, text)
        await self.pilot.pause()

    async def click(self, words):
        await self.see(words)
        await self.pilot.pause()  # Until a pending layout has put the words in their place.
        line = await self.see(words)
        await self.pilot.click(offset=(cell_len(line[: line.index(words)]), self.lines.index(line)))

    async def prompted(self, words):
        """Waits until the prompt takes answers."""
        await self.see(words)
        await self.until(lambda: isinstance(self.app.screen, PromptDialog) and self.app.screen.listening)


@asynccontextmanager
async def seated(*addresses, size=SMALL, language="en", attached=True):
    app = ConsoleApp(addresses, language)
    async with app.run_test(size=size, notifications=True) as pilot:
        seat = Seat(app, pilot)
        if attached:
            await seat.until(lambda: not app.feed.stale and re.fullmatch(r"[^?]*F12.*", seat.lines[0]), "the daemon")
        yield seat
