"""Switch to another daemon."""

from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.widgets import Input, Static

from giteki import AsyncClient, GitekiError, InputError
from giteki_protocols.quantities import normalise
from giteki_tui.cells import FAINT, GOOD, SIMULATED, WARNING, line
from giteki_tui.dialogs.base import Dialog, field, label
from giteki_tui.feed import SILENCE_S
from giteki_tui.language import tr
from giteki_tui.widgets.tables import Table


class DaemonsDialog(Dialog[None]):
    AUTO_FOCUS = "Table"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+r", "search", "Discover"),
        Binding("delete", "forget", "Forget"),
    ]

    def __init__(self) -> None:
        super().__init__(tr("Switch daemon"))
        self._states: dict[str, Text] = {}

    def body(self) -> ComposeResult:
        yield Table("Daemons", choosing="Attach")
        yield field("Address", Input(placeholder="tcp:HOST:PORT, unix:PATH", id="address", max_length=500))
        yield field("Token", Input(placeholder=tr("for TCP; it is not saved"), id="token", password=True))
        yield label(classes="problem")

    def on_mount(self) -> None:
        self._list()
        for address in self.console.addresses:
            self.load(self._look_at, address)

    def _list(self) -> None:
        rows = {
            address: [line("»" * (address == self.feed.address)), self._states.get(address, line("…")), line(address)]
            for address in dict.fromkeys([*self.console.addresses, *self._states])
        }
        self.query_one(Table).show(("", "state", "address"), rows)

    async def _look_at(self, address: str) -> None:
        try:
            async with AsyncClient(address, token=self.console.tokens.get(address), timeout_s=SILENCE_S) as client:
                status = await client.status()
        except GitekiError as error:
            state = line(f"✗ {tr('needs a token' if error.kind == 'access' else 'no answer')}", FAINT)
        else:
            run = status["run"]
            doing = f"{run['standard']} {tr(run['state'])} {run['steps_done']}/{run['steps']}" if run else tr("idle")
            state = Text.assemble(
                line(f"! {tr('needs you')}  " if status["prompts"] or status["alarms"] else "", WARNING),
                line(f"✓ {status['bench']}: {doing}", GOOD),
                line(f" {tr('SIM')}" if status["simulated"] else "", SIMULATED),
            )
        self._states[address] = state
        self._list()

    def action_search(self) -> None:
        self.load(self._search, group="search")

    async def _search(self) -> None:
        """What announces itself is listed, but is sent nothing, and so no token, until the operator chooses it."""
        from giteki_protocols.mdns import find_daemons

        self.query_one(".problem", Static).update(line(tr("Looking for daemons…"), FAINT))
        found = {each["address"]: each["name"] for each in await find_daemons()}
        for address in found.keys() - set(self.console.addresses):
            self._states[address] = line(f"+ {found[address]}", GOOD)
        self._list()
        self.complain("" if found else tr("Nothing was found. You can type an address."))

    def on_data_table_row_selected(self) -> None:
        if address := self.query_one(Table).chosen:
            self._switch_to(address)

    def on_input_submitted(self) -> None:
        typed = self.query_one("#address", Input).value.strip() or self.query_one(Table).chosen
        if not typed:
            return
        try:
            address = AsyncClient(typed if typed.startswith("unix:") else normalise(typed)).address
        except InputError as error:
            self.complain(error)
            return
        self._switch_to(address)

    def _switch_to(self, address: str) -> None:
        if address not in self.console.addresses:
            self.console.addresses.append(address)
            self.console.memory.remember(self.console.memory.addresses, address)
        if token := self.query_one("#token", Input).value.strip():
            self.console.tokens[address] = token
        self.console.attach(address)

    def action_forget(self) -> None:
        console, address = self.console, self.query_one(Table).chosen
        if address and address != self.feed.address:
            self._states.pop(address, None)
            console.addresses = [each for each in console.addresses if each != address]
            console.memory.addresses = [each for each in console.memory.addresses if each != address]
            console.memory.save()
            self._list()
