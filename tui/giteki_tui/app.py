"""The console: its pages, the keys that work everywhere, and what calls for the operator's attention."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from functools import partial
from typing import Any, ClassVar

from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.command import CommandPalette
from textual.dom import DOMNode
from textual.filter import ANSIToTruecolor, LineFilter
from textual.screen import Screen
from textual.theme import Theme

from giteki import GitekiError
from giteki_protocols.quantities import printable
from giteki_tui import operations
from giteki_tui.cells import ACCENT, BAD, GOOD, WARNING, run_verdict_cell
from giteki_tui.dialogs.base import Dialog, Outcome
from giteki_tui.dialogs.daemons import DaemonsDialog
from giteki_tui.dialogs.help import HelpDialog
from giteki_tui.dialogs.new_run import NewRunDialog
from giteki_tui.dialogs.prompt import PromptDialog
from giteki_tui.feed import Feed
from giteki_tui.language import Language, language, language_of_locale, set_language, tr
from giteki_tui.memory import Memory
from giteki_tui.pages.base import Page
from giteki_tui.pages.bench import BenchPage
from giteki_tui.pages.history import HistoryPage
from giteki_tui.pages.plots import PlotsPage
from giteki_tui.pages.run import RunPage
from giteki_tui.view import View, in_background
from giteki_tui.widgets.bars import PAGES

FRAME_S, RING_AGAIN_S = 0.1, 60.0
_NAMED_KEYS = ("enter", "esc", "space", "tab", "del")
_PAGES: dict[str, type[Page]] = {each.page: each for each in (RunPage, PlotsPage, BenchPage, HistoryPage)}
_THEME = Theme(
    "giteki",
    primary="#2f6f9f",
    accent=ACCENT,
    success=GOOD,
    warning=WARNING,
    error=BAD,
    foreground="#dce3ea",
    background="#10151c",
    surface="#10151c",
    panel="#1e2733",
)


class ConsoleApp(App[None]):
    TITLE = "Giteki"
    CSS_PATH = "console.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("f12,ctrl+backslash", "stop_bench", "Stop everything", priority=True),
        *(Binding(f"{key},{key[1]}", f"page('{page}')", title) for page, (key, title) in PAGES.items()),
        Binding("f1,question_mark", "help", "Help"),
        Binding("f6", "attend", "Answer the prompt or alarm"),
        Binding("f7", "language", "日本語"),
        Binding("f8", "daemons", "Switch daemon"),
        Binding("q,ctrl+c", "quit", "Quit"),
    ]

    def __init__(self, addresses: Sequence[str], chosen_language: Language | None = None) -> None:
        """It attaches to the first address, and offers the others."""
        super().__init__()
        self.memory = Memory.load()
        self.addresses = list(dict.fromkeys([*addresses, *self.memory.addresses]))
        self.tokens: dict[str, str] = {}
        self.feed = Feed(addresses[0])
        self._page = "run"
        self._announced: set[tuple[str, int, int]] = set()
        self._rang_s = 0.0
        self._turning = asyncio.Lock()
        self._watched_run: int | None = None
        set_language(chosen_language or self.memory.language or language_of_locale())
        self.register_theme(_THEME)
        self.theme, self.animation_level = _THEME.name, "none"

    async def on_mount(self) -> None:
        with self.batch_update():
            await self._turn_to(self._page, afresh=True)
            for page in reversed(_PAGES):  # Built now, unseen, so that the first turn to each is quick.
                await self._turn_to(page, afresh=False)
        self.attempt(self.feed.keep_attached, group="feed")
        self.set_interval(FRAME_S, self._draw_frame)

    def attempt(
        self,
        work: Callable[..., Awaitable[object]],
        *arguments: Any,
        group: str = "",
        owner: DOMNode | None = None,
        failed: Callable[[GitekiError], None] | None = None,
    ) -> None:
        """In the background, with any refusal shown."""

        async def tell_of_failure() -> None:
            try:
                await work(*arguments)
            except GitekiError as error:
                (failed or partial(self.tell, grave=True))(error)

        in_background(owner or self, tell_of_failure, group)

    def tell(self, news: object, grave: bool = False) -> None:
        severity: Any = "error" if grave else "information"
        self.notify(printable(news)[:1000], severity=severity, timeout=10 if grave else 4, markup=False)

    async def ask(self, dialog: Dialog[Outcome]) -> Outcome | None:
        await self.push_screen(dialog)
        return await dialog.outcome()

    def _draw_frame(self) -> None:
        if self._turning.locked():
            return
        for screen in self.screen_stack:
            if isinstance(screen, View) and screen.is_current:
                screen.catch_up()
        self._call_for_attention()
        self._announce_the_end()

    def _call_for_attention(self) -> None:
        feed = self.feed
        kinds = ("prompts", "alarms")
        waiting = {(kind, feed.attachment, each["id"]) for kind in kinds for each in feed.open_items(kind)}
        if feed.stale and feed.run:
            waiting.add(("lost", feed.attachment, 0))
        fresh, self._announced = waiting - self._announced, waiting
        if fresh or (waiting and time.monotonic() - self._rang_s > RING_AGAIN_S):
            self._rang_s = time.monotonic()
            self.bell()
        for prompt in feed.open_items("prompts"):
            if ("prompts", feed.attachment, prompt["id"]) in fresh:
                self.push_screen(PromptDialog(prompt, feed.attachment))

    def _announce_the_end(self) -> None:
        progress = self.feed.progress
        if progress and progress.header.id == self._watched_run and not progress.under_way:
            verdict = run_verdict_cell(progress.verdict).plain
            news = f"{tr('Run {id}', id=progress.header.id)}: {tr(progress.header.state)}  {verdict}"
            self.tell(news, grave=progress.verdict in ("fail", "invalid"))
            self.bell()
        self._watched_run = progress.header.id if progress and progress.under_way else None

    async def _turn_to(self, page: str, afresh: bool) -> None:
        """The app itself runs this, since a widget that waited for its own removal would wait for ever."""
        async with self._turning:
            if page == self._page and not afresh:
                return
            while len(self.screen_stack) > 1 and (afresh or not isinstance(self.screen, Page)):
                await self.pop_screen()
            for name, kind in _PAGES.items() if afresh else ():
                if self.is_screen_installed(name):
                    old = self.get_screen(name)
                    self.uninstall_screen(name)
                    if old.is_attached:
                        await old.remove()
                self.install_screen(kind(), name)
            self._page = page
            await (self.push_screen(page) if afresh else self.switch_screen(page))
            self._announced = {each for each in self._announced if each[0] != "prompts" or not afresh}

    def attach(self, address: str) -> None:
        self.feed, self._watched_run = Feed(address, self.tokens.get(address)), None
        self._announced.clear()
        self.attempt(self.feed.keep_attached, group="feed")
        self.call_next(self._turn_to, self._page, True)

    def action_page(self, page: str) -> None:
        self.call_next(self._turn_to, page, False)

    def action_language(self) -> None:
        self.memory.language = "en" if language() == "ja" else "ja"
        self.memory.save()
        set_language(self.memory.language)
        self.feed.scope.redraw()
        self.call_next(self._turn_to, self._page, True)

    def action_stop_bench(self) -> None:
        self.attempt(operations.stop, self)

    def action_attend(self) -> None:
        if isinstance(self.screen, PromptDialog):
            return
        if prompts := self.feed.open_items("prompts"):
            self.push_screen(PromptDialog(prompts[0], self.feed.attachment))
        elif alarms := self.feed.open_items("alarms"):
            self.attempt(operations.acknowledge, self, alarms[0])
        else:
            self.tell(tr("Nothing is waiting for you."))

    def _open(self, kind: Callable[[], Screen[Any]]) -> None:
        if type(self.screen) is not kind:
            self.push_screen(kind())

    def action_new_run(self) -> None:
        self._open(NewRunDialog)

    def action_help(self) -> None:
        self._open(HelpDialog)

    def action_daemons(self) -> None:
        self._open(DaemonsDialog)

    def action_command_palette(self) -> None:
        if isinstance(self.screen, Page):
            self.push_screen(CommandPalette(placeholder=tr("Search for a command"), id="--command-palette"))

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Every colour here is RGB already, so converting them would only copy each line."""
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def get_key_display(self, binding: Binding) -> str:
        shown = "enter" if binding.key == "enter" else super().get_key_display(binding)
        return shown.upper() if shown[1:].isdigit() else shown.capitalize() if shown in _NAMED_KEYS else shown

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        """Whatever has a key here and now."""
        commands = {}
        for node, binding, enabled, _ in screen.active_bindings.values():
            if enabled and binding.show and binding.action not in commands:
                run = partial(self.run_action, binding.action, node)
                title = f"{tr(binding.description)}  ({self.get_key_display(binding)})"
                commands[binding.action] = SystemCommand(title, "", run)
        return ({"app.new_run": SystemCommand(tr("New run"), "", self.action_new_run)} | commands).values()
