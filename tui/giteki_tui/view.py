"""What every page and dialog shares."""

from collections import Counter
from collections.abc import Awaitable, Callable, Set
from typing import TYPE_CHECKING, Any, cast

from textual import events
from textual.css.query import NoMatches
from textual.dom import DOMNode
from textual.screen import Screen

from giteki_tui.feed import Feed
from giteki_tui.widgets.bars import StatusBar

if TYPE_CHECKING:
    from giteki_tui.app import ConsoleApp

_WIDE, _TALL = 140, 36


def in_background(owner: DOMNode, work: Callable[[], Awaitable[object]], group: str = "") -> None:
    """It ends with its owner, or when another of its group begins."""

    async def while_it_stands() -> None:
        try:
            await work()
        except NoMatches:  # A closing widget loses its children before its work is cancelled.
            if owner.is_running:
                raise

    owner.run_worker(cast(Any, while_it_stands), group=group or "default", exclusive=bool(group))


class View(Screen[None]):
    _seen: Counter[str] | None = None

    @property
    def console(self) -> "ConsoleApp":
        return cast("ConsoleApp", self.app)

    @property
    def feed(self) -> Feed:
        return self.console.feed

    @property
    def roomy(self) -> bool:
        return self.app.size.width >= _WIDE and self.app.size.height >= _TALL

    def load(self, work: Callable[..., Awaitable[object]], *arguments: Any, group: str = "") -> None:
        """Work in the background that ends with this screen."""
        self.console.attempt(work, *arguments, group=group, owner=self, failed=self.complain)

    def complain(self, problem: object) -> None:
        self.console.tell(problem, grave=True)

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        event.refresh_styles = False  # The theme never changes, and restyling would throw away all that is drawn.
        self.catch_up()

    def catch_up(self) -> None:
        revisions = self.feed.revisions.copy()
        if self.is_mounted and self.is_running and revisions != self._seen:
            changed = {*revisions, "status", "run", "charts"} if self._seen is None else set(revisions - self._seen)
            self._seen = revisions
            if changed & {"status", "run"}:
                self.query_one(StatusBar).show()
            if self.has_class("stale") != (self.feed.stale and bool(self.feed.status)):
                self.toggle_class("stale")
            self.show(changed)

    def show(self, changed: Set[str]) -> None:
        """Draw what has changed in the feed since the last call."""
