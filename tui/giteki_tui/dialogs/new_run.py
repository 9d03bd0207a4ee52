"""Choose an equipment file and its items, see the plan, and start."""

import asyncio
from pathlib import Path
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.strip import Strip
from textual.widgets import Button, Input, SelectionList, Static

from giteki import GitekiError
from giteki_methods.records import RunHeader
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES
from giteki_protocols.files.text import read_text
from giteki_tui.cells import FAINT, SIMULATED, WARNING, line
from giteki_tui.charts import clock_text
from giteki_tui.dialogs.base import Dialog, buttons, field, label
from giteki_tui.language import duration_text, localised, step_text, tr
from giteki_tui.widgets.files import FileChooser
from giteki_tui.widgets.tables import Table


class ItemList(SelectionList[str]):
    """A tick that is there or not, since the stock one differs only in colour."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "select", "Choose"),
        Binding("a", "all", "All or none"),
        Binding("o", "only", "Only this"),
    ]

    def action_all(self) -> None:
        (self.deselect_all if len(self.selected) == self.option_count else self.select_all)()

    def action_only(self) -> None:
        if self.highlighted is not None:
            self.deselect_all().select(self.get_option_at_index(self.highlighted))

    def render_line(self, y: int) -> Strip:
        strip, index = super().render_line(y), self.scroll_offset.y + y
        if index >= self.option_count:
            return strip
        ticked = self.get_option_at_index(index).value in self.selected
        rest = list(strip.crop(3))
        return Strip([rest[0]._replace(text="[x]" if ticked else "[ ]"), *rest]) if rest else strip


class NewRunDialog(Dialog[None]):
    AUTO_FOCUS = "FileChooser Input"
    DEFAULT_CLASSES = "large"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("ctrl+r", "start", "Start")]

    def __init__(self, earlier: RunHeader | None = None, item: str | None = None) -> None:
        """With an earlier run, it offers to repeat one item from the declaration that the run stored."""
        super().__init__(tr("Repeat item" if earlier else "New run"))
        self._earlier, self._item = earlier, item
        self._text = self._origin = ""
        self._planned: list[str] | None = None
        """The `only` of the plan on show. Nothing else can be started."""
        self._starting = False

    def body(self) -> ComposeResult:
        last = self._earlier or (self.feed.progress and self.feed.progress.header)
        yield FileChooser(tr("Equipment file"), last.equipment_file if last else "")
        with Vertical(id="plan"):
            with Horizontal():
                yield ItemList(compact=False)
                yield Table("Plan")
            yield label(id="outline")
            yield field("Operator", Input(id="operator", placeholder=tr("who signs the report"), max_length=200))
            yield field("Override", Input(id="override", placeholder=tr("why it may run uncalibrated"), max_length=999))
        yield label(classes="problem")
        yield buttons(("start", "Start"), ("cancel", "Cancel"))

    def on_mount(self) -> None:
        self.query_one(ItemList).border_title = line(tr("Items"))
        self._allow(None)
        if self._earlier:
            self._text, self._origin = self._earlier.equipment_text, self._earlier.equipment_file
            self.load(self._list_items, self._item, group="plan")

    def _allow(self, only: list[str] | None) -> None:
        self._planned = only
        self.query_one("#start", Button).disabled = only is None
        self.refresh_bindings()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "start" or self._planned is not None

    def on_file_chooser_edited(self) -> None:
        self.workers.cancel_group(self, "plan")
        self.remove_class("planned")
        self.complain("")
        self._allow(None)

    def on_file_chooser_chosen(self, event: FileChooser.Chosen) -> None:
        self.on_file_chooser_edited()
        self.load(self._read, event.path, group="plan")

    async def _read(self, path: Path) -> None:
        self._text, self._origin = await asyncio.to_thread(read_text, path, MAX_SETTINGS_BYTES), str(path)
        await self._list_items(None)

    async def _plan(self, only: list[str]) -> dict[str, Any]:
        return dict(await self.feed.call("run.plan", self._text, self._origin, {"only": only}))

    async def _list_items(self, only: str | None) -> None:
        plan, items = await self._plan([]), self.query_one(ItemList)
        with items.prevent(ItemList.SelectedChanged):
            items.clear_options()
            for name, item in plan["items"].items():
                time_s = sum(step["estimate_s"] for step in plan["steps"] if step["item"] == name)
                aside = line(f"  {duration_text(time_s)}" if time_s >= 1 else "", FAINT)
                title = Text.assemble(line(localised(item, "title")), aside)
                items.add_option((title, name, only in (None, name)))
        items.highlighted = list(plan["items"]).index(only) if only in plan["items"] else 0
        self.add_class("planned")
        self.call_after_refresh(items.focus)
        self._show_plan([only] if only else [], await self._plan([only]) if only else plan)

    def on_selection_list_selected_changed(self) -> None:
        self._allow(None)
        self.load(self._plan_again, group="plan")

    async def _plan_again(self) -> None:
        items = self.query_one(ItemList)
        names = [items.get_option_at_index(index).value for index in range(items.option_count)]
        if chosen := [name for name in names if name in items.selected]:
            only = [] if chosen == names else chosen
            self._show_plan(only, await self._plan(only))
        else:
            self.query_one(Table).show((), {})
            self.query_one("#outline", Static).update(line(tr("Choose at least one item."), WARNING))

    def _show_plan(self, only: list[str], plan: dict[str, Any]) -> None:
        titles = plan["items"] if self.roomy else None
        rows = {
            step["key"]: [
                line(clock_text(step["estimate_s"]).removeprefix("0:").rjust(5), FAINT),
                line(step_text(step["key"], titles)),
                line(step["path"] or "", FAINT),
            ]
            for step in plan["steps"]
        }
        self.query_one(Table).show(("time", "step", "path"), rows)
        size = tr("{count} steps, about {time}", count=len(rows), time=duration_text(plan["estimate_s"]))
        mark = line(f"  {tr('SIMULATED')}" if plan["simulated"] else "", f"bold {SIMULATED}")
        warnings = [f"{tr('cannot run')} {item}: {cause}" for item, cause in plan["not_run"].items()]
        warnings += [f"{tr('calibration')}: {lapse}" for lapse in plan["calibration"]]
        warnings += [f"{tr('no uncertainty budget, so it cannot pass')}: {item}" for item in plan["unbudgeted"]]
        lines = [Text.assemble(line(f"{plan['standard']}: {size}", "bold"), mark)]
        lines += [line(tr("It will wait in the queue."), FAINT)] if self.feed.run else []
        lines += [line(f"! {warning}", WARNING) for warning in warnings[:3]]
        lines += [line(tr("and {count} more", count=len(warnings) - 3), WARNING)] if len(warnings) > 3 else []
        self.query_one("#outline", Static).update(Text("\n").join(lines))
        self.query_one("#override").ancestors[0].display = bool(plan["calibration"])
        self.complain("")
        self._allow(only)

    def on_input_submitted(self) -> None:
        self.action_start()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        (self.action_start if event.button.id == "start" else self.action_close)()

    def action_start(self) -> None:
        if self._planned is not None and not self._starting:
            self._starting = True
            operator, override = (self.query_one(name, Input).value.strip() for name in ("#operator", "#override"))
            options = {"only": self._planned, "operator": operator, "override_calibration": override}
            self.console.attempt(self._start, options)

    async def _start(self, options: dict[str, Any]) -> None:
        console = self.console
        try:
            run_id = await self.feed.call("run.start", self._text, self._origin, options)
        except GitekiError as error:
            self._starting = False
            self.complain(error)
            return
        console.tell(tr("Run {id} is queued.", id=run_id))
        self.close()
        console.action_page("run")
