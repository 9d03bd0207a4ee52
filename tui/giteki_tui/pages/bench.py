"""The instruments, a prompt for talking to them, and all that passes on their links."""

import asyncio
import contextlib
import datetime
from collections.abc import Awaitable, Callable, Mapping, Set
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container
from textual.widgets import Static

from giteki import GitekiError
from giteki_protocols.quantities import format_quantity
from giteki_tui.cells import BAD, FAINT, GOOD, WARNING, clipped, line
from giteki_tui.dialogs.base import label
from giteki_tui.dialogs.discovery import DiscoveryDialog
from giteki_tui.language import tr
from giteki_tui.pages.base import Page
from giteki_tui.widgets.scpi import ScpiInput, ScpiPrompt
from giteki_tui.widgets.tables import Table
from giteki_tui.widgets.traffic import TrafficLog

LINKS_EVERY_S, READ_EVERY_S = 0.5, 2.0
_DUE_SOON = datetime.timedelta(30)
_HEADINGS = ("name", "model", "link", "held by", "cal. due", "reading")
_MORE_HEADINGS = ("roles", "serial", "address", "health")


class BenchPage(Page):
    page = "bench"
    AUTO_FOCUS = "Table"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("d", "add(True)", "Discover"),
        Binding("a", "add(False)", "Add"),
        Binding("f", "filter", "Filter traffic"),
        Binding("escape", "leave", "Back to the list"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._filtered = False
        self._health: dict[str, dict[str, Any]] = {}

    def body(self) -> ComposeResult:
        yield Table("Instruments", id="instruments", choosing="SCPI prompt")
        yield label(id="detail")
        with Container(id="talk"):
            yield ScpiPrompt(self.feed, self.console.memory)
            yield TrafficLog(self.feed)

    def on_mount(self) -> None:
        self.load(self._while_in_view, self._look_at_links, LINKS_EVERY_S)
        self.load(self._while_in_view, self._ask_for_readings, READ_EVERY_S)

    async def _while_in_view(self, work: Callable[[], Awaitable[None]], every_s: float) -> None:
        while True:
            if self in self.app.screen_stack:
                with contextlib.suppress(GitekiError):  # The link column and the status bar say what is wrong.
                    await work()
            await asyncio.sleep(every_s)

    async def _look_at_links(self) -> None:
        self._health = await self.feed.call("instrument.health")
        self.show({"status"})
        await self.query_one(TrafficLog).fetch(self._health)

    async def _ask_for_readings(self) -> None:
        """Not while someone types commands, whose errors a driver's own check would take from the queue."""
        if not self.query_one(ScpiInput).has_focus:
            await self.feed.call("bench.read")

    def show(self, changed: Set[str]) -> None:
        """Readings are drawn with each look at the links, since a table is slow to draw."""
        if "status" in changed:
            headings = _HEADINGS + _MORE_HEADINGS * self.roomy
            rows = {each["name"]: self._cells(each)[: len(headings)] for each in self._instruments()}
            self.query_one(Table).show(headings, rows)
            self._show_chosen()

    def _instruments(self) -> list[dict[str, Any]]:
        return list(self.feed.status.get("instruments", []))

    def _cells(self, instrument: Mapping[str, Any]) -> list[Text]:
        identity, widest = instrument["identity"], 30 if self.roomy else 12
        health = self._health.get(instrument["name"], {})
        reading = clipped(self.feed.scope.reading_of(instrument["name"]), 40)
        on = Text(f"● {'' if reading else tr('ON')}" if instrument["hazard"] else "", WARNING)
        return [
            clipped(instrument["name"], widest),
            clipped(identity["model"] or instrument["driver"], widest),
            Text("?", FAINT) if self.feed.stale else _link(instrument),
            clipped(instrument["holder"] or "", widest - 2),
            calibration_cell(instrument["calibration"], datetime.date.today()),
            Text.assemble(on, reading),
            line(", ".join(instrument["roles"]), FAINT),
            line(identity["serial"], FAINT),
            clipped(instrument["address"] or "", 44, FAINT),
            line(_health_text(health), FAINT),
        ]

    def _show_chosen(self) -> None:
        name = self.query_one(Table).chosen
        if instrument := next((each for each in self._instruments() if each["name"] == name), None):
            identity, dates = instrument["identity"], instrument["calibration"]
            health = self._health.get(instrument["name"], {})
            facts = [f"{tr('held by')} {instrument['holder']}" if instrument["holder"] else ""]
            facts += [instrument["address"], _health_text(health), " ".join(filter(None, identity.values()))]
            facts += [f"{tr('calibrated')} {dates['date']} {dates.get('by', '')}" if "date" in dates else ""]
            problem = line(f"✗ {instrument['problem']}  " if instrument["problem"] else "", BAD)
            detail = Text.assemble(problem, line("  ".join(filter(None, facts)), FAINT))
            if detail != self.query_one("#detail", Static).content:
                self.query_one("#detail", Static).update(detail, layout=False)
            self.query_one(ScpiPrompt).address(instrument["name"])
            self.query_one(TrafficLog).show_only(name if self._filtered else None)

    def on_data_table_row_highlighted(self) -> None:
        self._show_chosen()

    def on_data_table_row_selected(self) -> None:
        self.query_one(ScpiInput).focus()

    def on_descendant_focus(self) -> None:
        self.set_class(self.query_one(ScpiInput).has_focus, "typing")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "leave" or not isinstance(self.focused, Table)

    def action_leave(self) -> None:
        self.query_one(Table).focus()

    def action_add(self, searching: bool) -> None:
        self.app.push_screen(DiscoveryDialog(searching))

    def action_filter(self) -> None:
        self._filtered = not self._filtered
        self._show_chosen()


def calibration_cell(calibration: Mapping[str, str], today: datetime.date) -> Text:
    if "due" not in calibration:
        return Text(f"- {tr('unknown')}", FAINT)
    due = datetime.date.fromisoformat(calibration["due"])
    sign, colour = ("✗", BAD) if due < today else ("!", WARNING) if due - today <= _DUE_SOON else ("✓", "")
    return Text(f"{sign} {due}", colour)


def _link(instrument: Mapping[str, Any]) -> Text:
    if not instrument["address"]:
        return Text(f"- {tr('by hand')}", FAINT)
    return Text(f"✓ {tr('online')}", GOOD) if instrument["online"] else Text(f"✗ {tr('offline')}", f"bold {BAD}")


def _health_text(health: Mapping[str, Any]) -> str:
    if not health.get("link"):
        return ""
    reply = "" if health["reply_s"] is None else format_quantity(float(f"{health['reply_s']:.2g}"), "s")
    faults = tr("errors {errors}, reconnects {reconnects}", errors=health["errors"], reconnects=health["reconnects"])
    return ", ".join(filter(None, [health["link"], reply, faults]))
