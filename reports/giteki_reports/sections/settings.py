"""What each procedure required of the analyzer, against what the analyzer read back."""

from collections.abc import Sequence

from giteki_methods.case import doubt_about
from giteki_methods.records import Capture, StepRecord
from giteki_plugins.roles.analyzer import Sweep
from giteki_protocols.quantities import format_quantity
from giteki_reports.document import Block, Cell, Column, Table, Text
from giteki_reports.subject import Subject

_COLUMNS = ("Span", "RBW", "VBW", "Points", "Sweep time", "Detector", "Trigger", "Attenuation", "Mixer")


def settings_blocks(subject: Subject, steps: Sequence[StepRecord]) -> list[Block]:
    """Traces that differ only in centre frequency share a row."""
    label = subject.label
    groups: dict[tuple[tuple[str, ...], tuple[str, ...], str | None], list[Capture]] = {}
    for step in steps:
        for capture in step.evidence.captures.values():
            key = _texts(subject, capture.asked), _texts(subject, capture.trace.settings), doubt_about(capture)
            groups.setdefault(key, []).append(capture)
    if not groups:
        return []
    rows: list[list[Cell | str]] = []
    for (required, actual, doubt), captures in groups.items():
        centres_hz = [each.trace.settings.center_hz for each in captures]
        ends = dict.fromkeys(format_quantity(round(end, -3), "Hz") for end in (min(centres_hz), max(centres_hz)))
        rows.append(
            [
                label("{} to {}", *ends) if len(ends) > 1 else next(iter(ends)),
                str(len(captures)),
                *(
                    asked if asked == found else f"{asked} → {found}"
                    for asked, found in zip(required, actual, strict=True)
                ),
                Cell(subject.say(doubt), "invalid") if doubt else Cell(label("met"), "pass"),
            ]
        )
    columns = [Column(label("Centre")), *(Column(label(name), "figure") for name in ("Traces", *_COLUMNS))]
    return [
        Text(label("Analyzer settings: required → actual, or one value where they are the same"), "heading"),
        Table.of([*columns, Column(label("Check"))], rows),
    ]


def _texts(subject: Subject, sweep: Sweep) -> tuple[str, ...]:
    def text(value: float | None, unit: str) -> str:
        return subject.label("auto") if value is None else format_quantity(float(f"{value:.4g}"), unit)

    return (
        *(text(each, "Hz") for each in (sweep.span_hz, sweep.rbw_hz, sweep.vbw_hz)),
        str(sweep.points),
        text(sweep.sweep_time_s, "s"),
        subject.label(sweep.detector)
        + f"\n{subject.label('max hold × {}', sweep.max_hold_sweeps)}" * (sweep.max_hold_sweeps > 1),
        subject.label(sweep.trigger),
        text(sweep.attenuation_db, "dB").replace(".00", ""),
        sweep.mixer_band or "",
    )
