"""The run under way, and the queue behind it."""

from collections.abc import Set
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, Vertical
from textual.widgets import Tree

from giteki_methods.records import StepPlan
from giteki_tui import operations
from giteki_tui.cells import line
from giteki_tui.dialogs.export import ExportDialog
from giteki_tui.dialogs.inspector import Inspector
from giteki_tui.dialogs.new_run import NewRunDialog
from giteki_tui.language import duration_text
from giteki_tui.pages.base import Page
from giteki_tui.progress import RESUMABLE
from giteki_tui.widgets.plot import Plot
from giteki_tui.widgets.steps import StepTree
from giteki_tui.widgets.summary import RunSummary
from giteki_tui.widgets.tables import ResultTable, Table

_MOST_RESULTS = 40


class RunPage(Page):
    page = "run"
    AUTO_FOCUS = "StepTree"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("n", "app.new_run", "New run"),
        Binding("p", "pause", "Pause"),
        Binding("r", "resume", "Resume"),
        Binding("a", "abort", "Abort"),
        Binding("i", "repeat", "Repeat item"),
        Binding("e", "export", "Export"),
    ]

    def body(self) -> ComposeResult:
        yield RunSummary("No run yet. Press n to choose an equipment file.")
        with Container(classes="split"):
            with Vertical(id="steps"):
                yield StepTree()
                yield Table("Queue", id="queue")
            with Vertical(id="charts"):
                yield Plot("Live", id="live")
                yield Plot("Last judged", id="judged")
        yield ResultTable("Latest results", id="latest")

    def show(self, changed: Set[str]) -> None:
        feed = self.feed
        if changed & {"status", "run"}:
            mine = feed.live_run(feed.progress)
            self.query_one(RunSummary).show(feed.progress, mine, known=not feed.loading)
            self.query_one(StepTree).show(feed.progress, mine["step"] if mine else None)
            self._show_queue()
            self.refresh_bindings()
        if "run" in changed and self.roomy:
            results = [each for step in feed.progress.results.values() for each in step] if feed.progress else []
            items = feed.progress.header.items if feed.progress else {}
            self.query_one(ResultTable).show_results(results[: -_MOST_RESULTS - 1 : -1], items)
        if "charts" in changed:
            scope = feed.scope
            self.query_one("#live", Plot).show(scope.chart(scope.newest_live if self.roomy else scope.newest))
            if self.roomy:
                self.query_one("#judged", Plot).show(scope.chart("judged"))

    def _show_queue(self) -> None:
        rows = {
            str(run["id"]): [
                *(line(run[key]) for key in ("id", "standard", "equipment", "steps")),
                line(duration_text(run["left_s"])),
            ]
            for run in self.feed.status.get("queue", [])
        }
        queue = self.query_one("#queue", Table)
        queue.show(("run", "standard", "equipment", "steps", "time"), rows)
        queue.display = bool(rows)
        self.set_class(bool(rows), "queued")

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        feed = self.feed
        state = feed.run["state"] if feed.run else feed.progress.header.state if feed.progress else None
        pausing = bool(feed.run and feed.run.get("pausing"))
        allowed = {
            "pause": state == "running" and not pausing,
            "resume": state in RESUMABLE or pausing,
            "abort": bool(feed.run),
            "repeat": bool(feed.progress),
            "export": bool(feed.progress and not feed.progress.under_way),
        }
        return action not in allowed or (allowed[action] and not feed.stale)

    def on_tree_node_selected(self, event: Tree.NodeSelected[list[StepPlan]]) -> None:
        if self.feed.progress and event.node.data and not event.node.children:
            Inspector.open(self.console, self.feed.progress, event.node.data[0])

    def action_pause(self) -> None:
        if self.feed.run:
            self.console.attempt(self.feed.call, "run.pause", self.feed.run["id"])

    def action_resume(self) -> None:
        if run_id := self.feed.run["id"] if self.feed.run else self.feed.progress and self.feed.progress.header.id:
            self.console.attempt(operations.resume, self.console, run_id)

    def action_abort(self) -> None:
        queue = self.query_one("#queue", Table)
        if self.feed.run:
            run_id = int(queue.chosen) if queue.has_focus and queue.chosen else self.feed.run["id"]
            self.console.attempt(operations.abort, self.console, run_id)

    def action_repeat(self) -> None:
        if self.feed.progress and (item := self.query_one(StepTree).item):
            self.app.push_screen(NewRunDialog(self.feed.progress.header, item))

    def action_export(self) -> None:
        if self.feed.progress:
            self.app.push_screen(ExportDialog(self.feed.progress.header.id))
