"""Tables whose rows are replaced without losing the reader's place."""

from collections.abc import Mapping, Sequence
from typing import Any

from rich.text import Text
from textual.binding import Binding
from textual.geometry import Size
from textual.widgets import DataTable

from giteki_methods.results import Result
from giteki_reports import wording
from giteki_tui.cells import FAINT, WARNING, clipped, line, verdict_cell
from giteki_tui.language import say, step_text, tr
from giteki_tui.progress import doubtful_limit

_STEP_WIDTH = 52


class Table(DataTable[Text]):
    def __init__(self, title: str = "", id: str | None = None, choosing: str = "") -> None:
        """`choosing` says what Enter does."""
        super().__init__(id=id, cursor_type="row", cursor_foreground_priority="renderable")
        self.border_title = line(tr(title))
        if choosing:
            self._bindings.key_to_bindings["enter"] = [Binding("enter", "select_cursor", choosing)]
        self._headings: Sequence[str] = ()
        self._widths: list[int] = []
        self._shown: Mapping[str, Sequence[Text]] = {}

    @property
    def chosen(self) -> str | None:
        """The key of the row under the cursor."""
        return list(self._shown)[self.cursor_row] if 0 <= self.cursor_row < len(self._shown) else None

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return self.row_count + 1

    def show(self, headings: Sequence[str], rows: Mapping[str, Sequence[Text]]) -> None:
        titles = [line(tr(heading)) for heading in headings]
        widths = [max(cell.cell_len for cell in column) for column in zip(titles, *rows.values(), strict=True)]
        same_cells = headings == self._headings and list(rows) == list(self._shown)
        if same_cells and all(width <= room for width, room in zip(widths, self._widths, strict=True)):
            for key, cells in rows.items():
                for heading, cell, old in zip(headings, cells, self._shown[key], strict=True):
                    if cell != old or cell.style != old.style:
                        self.update_cell(key, heading, cell)
        else:
            chosen, self._widths = self.chosen, widths
            self.clear(columns=True)
            # Left to measure them itself, the table may draw first and keep the clipped cells.
            for heading, title, width in zip(headings, titles, widths, strict=True):
                self.add_column(title, key=heading, width=max(1, width))
            for key, cells in rows.items():
                self.add_row(*cells, key=key)
            if chosen is not None and chosen in rows:
                self.move_cursor(row=list(rows).index(chosen))
            self.refresh(layout=True)
        self._headings, self._shown = headings, rows


class ResultTable(Table):
    def show_results(self, results: Sequence[Result], items: Mapping[str, Any] | None = None) -> None:
        """Given a run's items, it names each result's step too."""
        of_many_steps = items is not None
        rows = {
            str(number): [
                verdict_cell(result.verdict, doubtful_limit(result)),
                *[clipped(step_text(result.step, items), _STEP_WIDTH)] * of_many_steps,
                line(wording.quantity_text(result, say())),
                line(wording.value_text(result)),
                line(wording.margin_text(result)),
                line(wording.limit_text(result, say=say()), FAINT),
                line(remarks(result), FAINT if result.verdict == "pass" else WARNING),
            ]
            for number, result in enumerate(results)
        }
        self.show(("verdict", *["step"] * of_many_steps, "quantity", "value", "margin", "limit", "note"), rows)


def remarks(result: Result) -> str:
    return "; ".join(filter(None, [wording.standing_text(result, say()), say()(result.note)]))
