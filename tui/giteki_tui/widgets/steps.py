"""A run's items and steps as a tree, with verdicts and margins."""

from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widgets import Tree
from textual.widgets.tree import TreeNode

from giteki_methods.records import StepPlan
from giteki_reports import wording
from giteki_tui.cells import FAINT, fitted, line, verdict_cell
from giteki_tui.language import duration_text, localised, say, step_text, tr
from giteki_tui.progress import Progress, doubtful_limit, worst

_INDENT, _VERDICT_WIDTH, _MARGIN_WIDTH, _VALUE_WIDTH, _LIMIT_WIDTH = 2, 12, 13, 21, 26
_LEAST_NAME_WIDTH, _LEAST_HEIGHT_TO_UNFOLD = 28, 20


class StepTree(Tree[list[StepPlan]]):
    """Each node holds the steps that it stands for. The cursor follows the run until someone moves it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", "unfold(True)", "Unfold", show=False),
        Binding("left", "unfold(False)", "Fold", show=False),
        Binding("enter", "select_cursor", "Inspect"),
    ]

    def __init__(self) -> None:
        super().__init__("")
        self.show_root, self.guide_depth = False, _INDENT
        self.progress: Progress | None = None
        self._current: str | None = None
        self._shape: object = None
        self._names: dict[str, Text] = {}
        self._followed: TreeNode[list[StepPlan]] | None = None

    @property
    def item(self) -> str | None:
        """The one under the cursor."""
        return self.cursor_node.data[0].item if self.cursor_node and self.cursor_node.data else None

    def show(self, progress: Progress | None, current: str | None = None) -> None:
        shape = progress and (progress.header.id, [step.key for step in progress.header.plan])
        if shape != self._shape:
            self._shape, self._followed, self._current = shape, None, None
            self.clear()
            self._names = {}
            for steps in progress.steps_by_item().values() if progress else ():
                branch = self.root.add("", steps)
                self._names |= _step_names(steps)
                for step in steps:
                    branch.add_leaf("", [step])
            self.cursor_line = 0
        self.progress = progress
        if current != self._current:
            self._current = current
            self._follow()
        self._label()

    def _follow(self) -> None:
        leaves = (leaf for branch in self.root.children for leaf in branch.children)
        leaf = next((each for each in leaves if each.data and each.data[0].key == self._current), None)
        if self.cursor_node is not self._followed and (self._followed or self.cursor_line > 0):
            return
        if leaf and leaf.parent:
            if self._followed and self._followed.parent and not self._followed.children:
                self._followed.parent.collapse()
            # Where there are few lines, the items tell more than one item's steps do.
            self._followed = leaf if self.size.height >= _LEAST_HEIGHT_TO_UNFOLD else leaf.parent
            if self._followed is leaf:
                leaf.parent.expand()
            self.get_node_at_line(0)  # Numbers the lines afresh.
            self.move_cursor(self._followed)

    def on_resize(self) -> None:
        self._label()

    def action_unfold(self, unfold: bool) -> None:
        if (node := self.cursor_node) and node.parent:
            branch = node if node.children else node.parent
            if unfold:
                branch.expand()
            else:
                self.move_cursor(branch.collapse())

    def _widths(self) -> list[int]:
        """Of the name, value, limit, margin and verdict. Those that do not fit are 0."""
        room = self.size.width - 1 - _INDENT - _VERDICT_WIDTH - _MARGIN_WIDTH
        value = _VALUE_WIDTH if room - _VALUE_WIDTH >= _LEAST_NAME_WIDTH else 0
        limit = _LIMIT_WIDTH if room - value - _LIMIT_WIDTH >= _LEAST_NAME_WIDTH + 14 else 0
        return [max(1, room - value - limit), value, limit, _MARGIN_WIDTH, _VERDICT_WIDTH]

    def _label(self) -> None:
        widths = self._widths()
        headings = [line(tr(each)) for each in ("Steps", "value", "limit", "margin", "verdict")]
        self.border_title = Text(_row(headings, [widths[0], *widths[1:]]).plain.rstrip())
        if progress := self.progress:
            for branch in self.root.children:
                for node in (branch, *branch.children):
                    steps = node.data or []
                    name = _item_name(progress, steps) if node is branch else self._names[steps[0].key]
                    label = _row([name, *_figures(progress, steps, self._current)], widths)
                    if label != node.label:
                        node.set_label(label)


def _item_name(progress: Progress, steps: list[StepPlan]) -> Text:
    item = progress.header.items.get(steps[0].item)
    name = line(localised(dict(item), "title") if item else steps[0].item, "bold")
    done = sum(step.key in progress.results for step in steps)
    return Text.assemble(name, (f" {done}/{len(steps)}" if 0 < done < len(steps) else "", FAINT))


def _step_names(steps: list[StepPlan]) -> dict[str, Text]:
    """What all of an item's steps share is left out, so that what tells them apart is not cut off."""
    parts = {step.key: step.key.split(", ") for step in steps}
    shared = set.intersection(*map(set, parts.values())) if len(steps) > 1 else {steps[0].item}
    return {
        key: line(step_text(", ".join(each for each in words if each not in shared) or key))
        for key, words in parts.items()
    }


def _figures(progress: Progress, steps: list[StepPlan], current: str | None) -> list[Text]:
    standing = progress.standing(steps, current)
    results = progress.results_of(steps)
    doubtful = standing in ("pass", "fail") and any(map(doubtful_limit, results))
    verdict = verdict_cell(standing, doubtful) if standing else Text(f"  {tr('done')}", FAINT)
    if result := worst(results):
        words = (wording.value_text(result), wording.limit_text(result, say=say()), wording.margin_text(result))
        return [line(words[0]), line(words[1], FAINT), line(words[2]), verdict]
    left_s = sum(step.estimate_s for step in steps if step.key not in progress.results)
    return [line(f"~{duration_text(left_s)}" if left_s >= 1 else "", FAINT), Text(), Text(), verdict]


def _row(cells: list[Text], widths: list[int]) -> Text:
    name, *figures, verdict = cells
    middle = (fitted(cell, width, right=True) for cell, width in zip(figures, widths[1:], strict=False) if width)
    return Text.assemble(fitted(name, widths[0]), *middle, "  ", fitted(verdict, widths[-1] - 2))
