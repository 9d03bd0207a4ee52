"""The lines that are always in view."""

from collections.abc import Iterable

from rich.style import Style
from rich.text import Text
from textual.widget import Widget

from giteki_tui.cells import ACCENT, ALARM, FAINT, GOOD, SIMULATED, WARNING, fitted, line, spread
from giteki_tui.feed import Feed
from giteki_tui.language import language, tr

PAGES = {"run": ("f2", "Run"), "plots": ("f3", "Plots"), "bench": ("f4", "Bench"), "history": ("f5", "History")}
_HAZARDS = {"rf": "RF", "power": "POWER", "climate": "CHAMBER", "motion": "MOTION"}
_ROOMY_WIDTH = 120
_CAUTION = f"bold #101418 on {WARNING}"


def clickable(text: Text, action: str) -> Text:
    text.stylize(Style(meta={"@click": action}))
    return text


class Bar(Widget):
    auto_links = False
    ALLOW_SELECT = False


class StatusBar(Bar):
    """The standard, the simulation mark, what is on, and the stop key. A second line tells what needs attention."""

    def __init__(self, feed: Feed) -> None:
        super().__init__()
        self._feed = feed

    def show(self) -> None:
        self.styles.height = 2 if _attention(self._feed) else 1
        self.refresh()

    def on_mount(self) -> None:
        self.show()

    def render(self) -> Text:
        feed, width = self._feed, self.size.width
        run = feed.run or (dict(feed.progress.header) if feed.progress else {})
        crowded = width < _ROOMY_WIDTH and language() == "ja"
        mark = Text(f" {tr('SIM' if crowded else 'SIMULATED')} ", f"bold #101418 on {SIMULATED}")
        simulated = feed.status.get("simulated") or (feed.run or {}).get("simulated")
        stop = clickable(Text(f" F12 {tr('STOP')} ", ALARM), "app.stop_bench")
        right = Text.assemble(" ", mark if simulated else "", " ", _hazards(feed, width), " ", stop)
        name = line(feed.status.get("bench") or feed.address, FAINT)
        left = Text.assemble(" ", line(run.get("standard", "Giteki"), "bold"), "  ", name)
        lines = [spread(left, right, width)]
        if attention := _attention(feed):
            lines.append(fitted(attention, width))
            lines[-1].stylize(_CAUTION if feed.stale or not feed.open_items("alarms") else ALARM)
            clickable(lines[-1], "app.daemons" if feed.stale else "app.attend")
        return Text("\n").join(lines)


def _hazards(feed: Feed, width: int) -> Text:
    if feed.stale:
        return Text(f" ? {tr('RF and power unknown')} ", _CAUTION)
    on = dict.fromkeys(feed.status["hazards"].values())
    if len(on) > 2 and width < _ROOMY_WIDTH:
        return Text(f" ● {'+'.join(tr(_HAZARDS.get(kind, kind)) for kind in on)} ", _CAUTION)
    return Text(" ").join(
        Text(f" ● {tr('{what} ON', what=tr(_HAZARDS.get(kind, kind)))} ", _CAUTION)
        if kind in on
        else Text(f" ○ {tr('{what} off', what=tr(_HAZARDS[kind]))} ", GOOD)
        for kind in dict.fromkeys(["rf", "power", *on])
    )


def _attention(feed: Feed) -> Text | None:
    if feed.stale and feed.heard_at:
        return line(" " + tr("STALE since {time}: the daemon is gone. Trying again…", time=f"{feed.heard_at:%H:%M:%S}"))
    if feed.stale:
        return line(f" {tr('Waiting for a daemon')}: {feed.problem or feed.address}")
    if alarms := feed.open_items("alarms"):
        return line(f" F6 {tr('ALARM')} ({len(alarms)}) {alarms[0]['instrument']}: {alarms[0]['text']}")
    if feed.open_items("prompts"):
        return line(f" F6 {tr('The run is waiting for your answer.')}")
    return None


def _keys(keys: Iterable[tuple[str, str, str]], width: int) -> Text:
    """As many whole keys as fit."""
    text = Text()
    for key, description, action in keys:
        entry = clickable(Text.assemble((f" {key} ", f"bold {ACCENT}"), f"{tr(description)} "), action)
        if text.cell_len + entry.cell_len <= width:
            text.append_text(entry)
    return text


class PageBar(Bar):
    def __init__(self, page: str) -> None:
        super().__init__()
        self._page = page

    def render(self) -> Text:
        tabs = Text()
        for page, (key, title) in PAGES.items():
            tab = Text.assemble((f" {key.upper()} ", "" if page == self._page else FAINT), f"{tr(title)} ")
            tab.stylize("bold reverse" if page == self._page else "")
            tabs.append_text(clickable(tab, f"app.page('{page}')"))
        others = [
            ("F1", "Help", "app.help"),
            ("q", "Quit", "app.quit"),
            ("F7", "日本語", "app.language"),
            ("^p", "Commands", "app.command_palette"),
            ("F8", "Daemons", "app.daemons"),
        ]
        return spread(tabs, _keys(others, self.size.width - tabs.cell_len), self.size.width)


class KeyBar(Bar):
    """The keys that work here and now."""

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, lambda _: self.refresh())

    def render(self) -> Text:
        keys = {
            binding.action: (self.app.get_key_display(binding), binding.description, f"app.simulate_key('{key}')")
            for key, (node, binding, enabled, _) in reversed(self.screen.active_bindings.items())
            if binding.show and enabled and node is not self.app
        }
        return _keys(reversed(keys.values()), self.size.width)
