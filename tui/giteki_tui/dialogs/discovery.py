"""Find instruments, and add one to the bench."""

from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Button, Input, Static

from giteki_protocols.quantities import normalise
from giteki_tui.cells import BAD, FAINT, GOOD, line
from giteki_tui.dialogs.base import Dialog, buttons, field, label
from giteki_tui.language import tr
from giteki_tui.widgets.tables import Table


class DiscoveryDialog(Dialog[None]):
    AUTO_FOCUS = "#address"
    DEFAULT_CLASSES = "large"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+r", "search", "Discover")]

    def __init__(self, searching: bool) -> None:
        super().__init__(tr("Add an instrument"))
        self._searching = searching
        self._found: dict[str, dict[str, Any]] = {}

    def body(self) -> ComposeResult:
        yield Table("Found", choosing="Choose")
        yield field("Address", Input(placeholder="TCPIP::192.0.2.10::5025::SOCKET", id="address", max_length=500))
        yield field("Name", Input(placeholder="sa2", id="name", max_length=100))
        yield label(classes="problem")
        yield buttons(("add", "Add"), ("cancel", "Cancel"))

    def on_mount(self) -> None:
        if self._searching:
            self.action_search()

    def _say(self, words: str) -> None:
        self.query_one(".problem", Static).update(line(words, FAINT))

    def action_search(self) -> None:
        self.load(self._search, group="search")

    async def _search(self) -> None:
        self._say(tr("Looking for instruments…"))
        self._found = {each["address"]: each for each in await self.feed.call("bench.discover")}
        rows = {
            address: [
                line(f"✓ {found['name']}", FAINT) if found["known"] else line(f"+ {tr('new')}", GOOD),
                line(found["identity"]["model"]),
                line(found["identity"]["serial"]),
                line(address),
                line(f"✗ {found['problem']}", BAD) if found["problem"] else line(found["driver"], FAINT),
            ]
            for address, found in sorted(self._found.items(), key=lambda pair: pair[1]["known"])
        }
        self.query_one(Table).show(("", "model", "serial", "address", "driver"), rows)
        self._say("" if rows else tr("Nothing was found. You can type an address."))
        if rows and not self.query_one("#address", Input).value:
            self.query_one(Table).focus()

    def on_data_table_row_selected(self) -> None:
        if address := self.query_one(Table).chosen:
            self.query_one("#address", Input).value = address
            self.query_one("#name", Input).focus().value = self._found[address]["name"]

    def on_button_pressed(self, event: Button.Pressed) -> None:
        (self.on_input_submitted if event.button.id == "add" else self.action_close)()

    def on_input_submitted(self) -> None:
        address, name = entries = [self.query_one(id, Input) for id in ("#address", "#name")]
        if empty := next((each for each in entries if not each.value.strip()), None):
            empty.focus()
        else:
            self.load(self._add, normalise(name.value), normalise(address.value))

    async def _add(self, name: str, address: str) -> None:
        self._say(tr("Adding…"))
        await self.feed.call("bench.add", name, address)
        self.console.tell(tr("{name} is on the bench.", name=name))
        self.close()
