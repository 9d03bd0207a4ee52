"""One finished step: its results, its traces, and the settings that they were taken with."""

import itertools
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, VerticalScroll
from textual.widgets import DataTable, Static

from giteki_methods.records import RunHeader, StepPlan, StepRecord
from giteki_protocols.quantities import format_quantity
from giteki_reports import wording
from giteki_tui.cells import ACCENT, FAINT, fitted, line, plain
from giteki_tui.charts import judged_charts
from giteki_tui.dialogs.base import Dialog, label
from giteki_tui.language import step_text, tr
from giteki_tui.progress import Progress, worst
from giteki_tui.widgets.plot import Plot
from giteki_tui.widgets.tables import ResultTable, remarks

if TYPE_CHECKING:
    from giteki_tui.app import ConsoleApp

_SETTINGS = {
    "center_hz": ("centre", "Hz"),
    "span_hz": ("span", "Hz"),
    "rbw_hz": ("RBW", "Hz"),
    "vbw_hz": ("VBW", "Hz"),
    "sweep_time_s": ("sweep", "s"),
    "points": ("points", ""),
    "attenuation_db": ("attenuation", "dB"),
    "reference_dbm": ("reference", "dBm"),
}
_MOST_CAPTURES, _SETTING_WIDTH = 100, 27


class Inspector(Dialog[None]):
    AUTO_FOCUS = "ResultTable"
    DEFAULT_CLASSES = "large"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("s", "settings", "Settings"),
        Binding("n", "next_plot", "Next plot"),
        Binding("w", "whole", "Whole trace"),
    ]

    @classmethod
    def open(cls, console: "ConsoleApp", progress: Progress, step: StepPlan) -> None:
        async def fetch() -> None:
            record = StepRecord.model_validate(await console.feed.call("run.step", progress.header.id, step.key))
            console.push_screen(cls(progress.header, record))

        if step.key in progress.results:
            console.attempt(fetch, group="inspector")
        else:
            console.tell(tr("This step has not been measured."))

    def __init__(self, header: RunHeader, record: StepRecord) -> None:
        mark = f" [{tr('SIMULATED')}]" if header.simulated else ""
        super().__init__(f"{tr('Run {id}', id=header.id)}{mark}: {step_text(record.plan.key, header.items)}")
        self._items = header.items
        self._record, self._charts, self._chart_number = record, judged_charts(record, header), 0

    def body(self) -> ComposeResult:
        yield ResultTable()
        yield label(id="about")
        with Container(id="evidence"):
            yield Plot("Trace")
            with VerticalScroll(label(self._settings()), id="settings") as settings:
                settings.border_title = line(tr("Settings as read back"))

    def on_mount(self) -> None:
        results, table = self._record.results, self.query_one(ResultTable)
        table.show_results(results)
        table.display = bool(results)
        if gravest := worst(results):
            self.call_after_refresh(table.move_cursor, row=results.index(gravest))
        self.set_class(not self._charts, "settings")
        self.query_one(Plot).show(self._charts[0] if self._charts else None)

    def on_resize(self) -> None:
        self.set_class(self.roomy, "roomy")

    def on_data_table_row_highlighted(self, event: DataTable.RowHighlighted) -> None:
        result = self._record.results[event.cursor_row]
        at = tr("at {frequency}", frequency=format_quantity(result.at_hz, "Hz")) if result.at_hz else ""
        listing = self._items[result.item].listing
        listed = wording.value_text(result, listing)
        uncertainty = wording.uncertainty_text(result, listing)
        words = [
            f"{listed} {uncertainty}".strip(),
            remarks(result),
            at,
            f"{tr('clause')} {result.clause}",
            result.source,
        ]
        self.query_one("#about", Static).update(plain("; ".join(filter(None, words)), FAINT))
        plot = self.query_one(Plot)
        if plot.chart and plot.chart.x_unit == "Hz":
            low_hz, high_hz = result.details.get("above_hz"), result.details.get("upto_hz")
            plot.look_at((float(low_hz), float(high_hz)) if low_hz and high_hz else None)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return len(self._charts) >= {"next_plot": 2, "settings": 1, "whole": 1}.get(action, 0)

    def action_settings(self) -> None:
        self.toggle_class("settings")
        self.query_one("#settings" if self.has_class("settings") else "ResultTable").focus()

    def action_whole(self) -> None:
        self.query_one(Plot).look_at(None)

    def action_next_plot(self) -> None:
        self._chart_number = (self._chart_number + 1) % len(self._charts)
        self.query_one(Plot).show(self._charts[self._chart_number])

    def _settings(self) -> Text:
        evidence, lines = self._record.evidence, []
        for name, capture in list(evidence.captures.items())[:_MOST_CAPTURES]:
            settings = capture.trace.settings
            figures = [
                f"{tr(words)} {format_quantity(getattr(settings, key), unit)}"
                for key, (words, unit) in _SETTINGS.items()
                if getattr(settings, key) is not None
            ]
            figures += [f"{tr('detector')} {tr(settings.detector)}", f"{tr('trigger')} {tr(settings.trigger)}"]
            lines.append(line(f"{name}: {capture.instrument}, {capture.path}", f"bold {ACCENT}"))
            for left, right in itertools.zip_longest(figures[::2], figures[1::2], fillvalue=""):
                lines.append(fitted(line(left), _SETTING_WIDTH) + line(right))
        if (more := len(evidence.captures) - _MOST_CAPTURES) > 0:
            lines.append(line(tr("{count} more traces are in the exported evidence.", count=more), FAINT))
        for name, value in evidence.values.items():
            lines.append(Text.assemble(line(f"{name}: ", ACCENT), line(str(value)[:200])))
        return Text("\n").join(lines)
