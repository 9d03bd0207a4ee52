"""Past runs: search, inspect, export."""

from collections.abc import Mapping, Set
from typing import Any, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.events import ScreenResume
from textual.widgets import DataTable, Input, Tree

from giteki_methods.records import StepPlan
from giteki_protocols.quantities import normalise
from giteki_tui import operations
from giteki_tui.cells import FAINT, SIMULATED, clipped, line, run_verdict_cell
from giteki_tui.dialogs.export import ExportDialog
from giteki_tui.dialogs.inspector import Inspector
from giteki_tui.dialogs.new_run import NewRunDialog
from giteki_tui.language import tr
from giteki_tui.pages.base import Page
from giteki_tui.progress import RESUMABLE, UNDER_WAY, Progress
from giteki_tui.widgets.steps import StepTree
from giteki_tui.widgets.summary import RunSummary
from giteki_tui.widgets.tables import Table

_MOST_SEARCHED, _MOST_LISTED, _NAME_WIDTH = 100_000, 200, 40
_HEADINGS = ("run", "started", "verdict", "standard", "equipment", "state", "operator")


class HistoryPage(Page):
    page = "history"
    AUTO_FOCUS = "Table"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("slash", "go_to('#search')", "Search"),
        Binding("e", "export", "Export"),
        Binding("i", "repeat", "Repeat item"),
        Binding("r", "resume", "Resume"),
        Binding("escape", "go_to('#runs')", "Back to the list", show=False),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._runs: list[tuple[str, dict[str, Any]]] = []
        """Each with the text that a search looks through."""
        self._listed_at: object = None

    def body(self) -> ComposeResult:
        hint = tr("Search by equipment, standard, verdict, date or operator")
        yield Input(placeholder=hint, id="search", compact=True, max_length=200)
        with Container(classes="split"):
            yield Table("Runs", id="runs", choosing="Steps")
            with Vertical(id="past"):
                yield RunSummary("No run matches.")
                yield StepTree()

    def show(self, changed: Set[str]) -> None:
        feed = self.feed
        runs = [(run["id"], run["state"]) for run in (feed.run, *feed.status.get("queue", [])) if run]
        now = feed.attachment, runs, feed.progress and (feed.progress.header.id, feed.progress.under_way)
        if not feed.stale and now != self._listed_at:
            self._listed_at = now
            self.load(self._load_runs, group="runs")
        if (
            changed & {"status", "run"}
            and feed.live_run(self.query_one(StepTree).progress)
            and feed.live_run(feed.progress)
        ):
            self._show_run(feed.progress)

    def _show_run(self, progress: Progress | None) -> None:
        live = self.feed.live_run(progress)
        self.query_one(RunSummary).show(progress, live)
        self.query_one(StepTree).show(progress, live["step"] if live else None)
        self.refresh_bindings()

    def on_screen_resume(self, event: ScreenResume) -> None:
        self._listed_at = self._seen = None

    async def _load_runs(self) -> None:
        self._runs = [(_searched(run), run) for run in await self.feed.call("run.list", _MOST_SEARCHED)]
        self._list()

    def _list(self) -> None:
        words = normalise(self.query_one(Input).value).casefold().split()
        found = [run for text, run in self._runs if all(word in text for word in words)]
        table = self.query_one(Table)
        table.show(_HEADINGS, {str(run["id"]): _cells(run) for run in found[:_MOST_LISTED]})
        table.border_subtitle = line(tr("{shown} of {total}", shown=table.row_count, total=len(self._runs)))
        self._open_chosen()

    def _open_chosen(self) -> None:
        async def load() -> None:
            chosen = self.query_one(Table).chosen
            self._show_run(await Progress.load(self.feed.call, int(chosen)) if chosen else None)

        if not self.feed.stale:
            self.load(load, group="past run")

    def on_input_changed(self) -> None:
        self._list()

    def on_input_submitted(self) -> None:
        self.query_one(Table).focus()

    def on_data_table_row_highlighted(self, _: DataTable.RowHighlighted) -> None:
        self._open_chosen()

    def on_data_table_row_selected(self) -> None:
        self.query_one(StepTree).focus()

    def on_tree_node_selected(self, event: Tree.NodeSelected[list[StepPlan]]) -> None:
        if (progress := self.query_one(StepTree).progress) and event.node.data and not event.node.children:
            Inspector.open(self.console, progress, event.node.data[0])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        progress = next((tree.progress for tree in self.query(StepTree)), None)
        if action == "resume":
            return bool(progress and progress.header.state in RESUMABLE)
        return action not in ("export", "repeat") or bool(progress)

    def action_go_to(self, selector: str) -> None:
        self.set_focus(self.query_one(selector))

    def action_export(self) -> None:
        if chosen := self.query_one(Table).chosen:
            self.app.push_screen(ExportDialog(int(chosen)))

    def action_resume(self) -> None:
        if chosen := self.query_one(Table).chosen:
            self.console.attempt(operations.resume, self.console, int(chosen))

    def action_repeat(self) -> None:
        tree = self.query_one(StepTree)
        if tree.progress and tree.item:
            self.app.push_screen(NewRunDialog(tree.progress.header, tree.item))


def _searched(run: Mapping[str, Any]) -> str:
    words = [f"#{run['id']}", *(run[key] for key in ("started", "standard", "equipment", "operator"))]
    verdict = "" if run["state"] in UNDER_WAY else "NO VERDICT" if run["verdict"] == "invalid" else run["verdict"]
    labels = [run["state"], verdict.upper(), "SIMULATED" if run["simulated"] else ""]
    return normalise(" ".join([*words, *labels, *map(tr, labels)])).casefold()


def _cells(run: Mapping[str, Any]) -> list[Text]:
    return [
        line(run["id"]),
        line(run["started"][:16].replace("T", " ")),
        Text() if run["state"] in UNDER_WAY else run_verdict_cell(run["verdict"]),
        Text.assemble(line(run["standard"]), (f" {tr('SIM')}" if run["simulated"] else "", SIMULATED)),
        clipped(run["equipment"], _NAME_WIDTH),
        line(tr(run["state"])),
        line(run["operator"], FAINT),
    ]
