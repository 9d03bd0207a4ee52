"""Two lines about a run: what and how it stands, then how far it has got."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from rich.text import Text
from textual.widget import Widget

from giteki_tui.cells import (
    ACCENT,
    BAD,
    FAINT,
    SIMULATED,
    WARNING,
    fitted,
    line,
    run_verdict_cell,
    spread,
    verdict_cell,
)
from giteki_tui.language import duration_text, localised, tr
from giteki_tui.progress import Progress


class RunSummary(Widget):
    def __init__(self, empty: str) -> None:
        super().__init__()
        self._empty, self._known = empty, False
        self._progress: Progress | None = None
        self._live: Mapping[str, Any] = {}

    def show(self, progress: Progress | None, live: Mapping[str, Any] | None, known: bool = True) -> None:
        """`live` is the daemon's status of the run under way. Until it is `known`, a missing run may yet come."""
        self._progress, self._live, self._known = progress, live or {}, known
        self.refresh()

    def render(self) -> Text:
        if not (progress := self._progress):
            return Text(tr(self._empty) if self._known else "…", FAINT)
        header, width = progress.header, self.size.width
        scope = tr("only {items}", items=", ".join(header.only)) if header.only else ""
        title = Text("  ").join(
            part
            for part in (
                line(tr("Run {id}", id=header.id), "bold"),
                line(tr("SIMULATED") if header.simulated and not self._live else "", f"bold {SIMULATED}"),
                line(scope, WARNING),
                line(header.equipment["name"]),
                line(localised(dict(header), "standard_title"), FAINT),
            )
            if part
        )
        state = "pausing" if self._live.get("pausing") else self._live.get("state", header.state)
        standing = line(f" {tr(state)}", f"bold {ACCENT if state in ('running', 'finished') else WARNING}")
        if state == "running" and (attempt := self._live.get("attempt", 1)) > 1:
            standing.append(f", {tr('attempt {count}', count=attempt)}", WARNING)
        if not progress.under_way:
            standing = Text.assemble(standing, "  ", run_verdict_cell(progress.verdict))
        return Text("\n").join([spread(title, standing, width), self._second_line(progress, width)])

    def _second_line(self, progress: Progress, width: int) -> Text:
        header, counts = progress.header, Counter(result.verdict for result in progress.all_results)
        tally = Text()
        for verdict, count in sorted(counts.items()):
            cell = verdict_cell(verdict)
            tally.append(f"  {cell.plain if width >= 120 else cell.plain[0]} {count}", cell.style)
        steps = f" {len(progress.results)}/{len(header.plan)}"
        if not self._live:
            took = tr("{time} on the bench", time=duration_text(header.bench_time_s))
            return spread(line(header.message, BAD) if header.message else line(took, FAINT), tally, width)
        right = Text.assemble(steps, "  ", tr("{time} left", time=duration_text(self._live["left_s"])), tally)
        length = max(1, width - right.cell_len)
        whole_s = sum(step.estimate_s for step in header.plan)
        filled = int(length * max(0.0, 1 - self._live["left_s"] / whole_s)) if whole_s else 0
        return fitted(Text.assemble(("━" * filled, ACCENT), ("╌" * (length - filled), FAINT), right), width)
