"""What there is to plot, made from live traces, chamber readings and stored steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from giteki_methods.analysis.spectrum import Levels
from giteki_methods.records import RunHeader, StepRecord
from giteki_plugins.roles.analyzer import Sweep, Trace
from giteki_protocols.files.losses import OutsideTable
from giteki_protocols.quantities import format_quantity
from giteki_reports.plots import curves_of, one_per_unit
from giteki_tui.language import say, step_text, tr

_UNITS = {"celsius": "°C", "percent": "%", "v": "V", "a": "A", "dbm": "dBm", "hz": "Hz", "s": "s", "deg": "°", "m": "m"}
CLIMATE = ("temperature_celsius", "humidity_percent")


@dataclass
class Chart:
    title: str
    x_unit: str
    y_unit: str
    lines: list[tuple[Levels, Levels]]
    """Each ascends in x."""
    limit_lines: Sequence[Sequence[float]] = ()
    """From x, to x, at y."""
    marks: Sequence[float] = ()
    names: list[str] = field(default_factory=list)
    """Of the lines, where they are different quantities."""
    note: str = ""
    warning: str = ""
    shows_bandwidth: bool = False


def reading_text(name: str, value: float) -> str:
    """A value whose name ends in its unit."""
    unit = _UNITS.get(name.rpartition("_")[2])
    if unit in ("°C", "%"):
        return f"{value:.1f} {unit}"
    return format_quantity(value, unit) if unit else f"{name} {value:.4g}"


def live_chart(event: Mapping[str, Any], run: RunHeader | None) -> Chart:
    """Corrected for path loss where that is known. A limit is never drawn against uncorrected levels."""
    trace = Trace.model_validate(event["trace"])
    paths, items = (run.paths, run.items) if run else ({}, {})
    swept = bool(trace.settings.span_hz)
    x, levels_dbm = trace.frequencies_hz if swept else trace.times_s, trace.levels_dbm.astype(float)
    limit_dbm, note = event.get("limit_dbm"), settings_text(trace.settings)
    try:
        levels_dbm += paths[event["path"]].losses[event["instrument"]].over(x if swept else trace.settings.center_hz)
    except (KeyError, OutsideTable):
        limit_dbm, note = None, f"{note}  {tr('at the input')}"
    step = event.get("step") or ""
    return Chart(
        step_text(step, items) or event["instrument"],
        "Hz" if swept else "s",
        "dBm",
        [(x, levels_dbm)],
        [] if limit_dbm is None else [(x[0], x[-1], limit_dbm)],
        note=note,
        warning=tr("OVERLOAD") if trace.overloaded else tr("UNCALIBRATED") if trace.uncalibrated else "",
        shows_bandwidth=swept and "obw" in step.split(", "),
    )


def settings_text(settings: Sweep) -> str:
    centre = "" if settings.span_hz else f"{format_quantity(settings.center_hz, 'Hz')}  "
    return f"{centre}RBW {format_quantity(settings.rbw_hz, 'Hz')}  {tr(settings.detector)}"


def climate_chart(readings: Sequence[Mapping[str, Any]]) -> Chart:
    lines, names = [], []
    for name in CLIMATE:
        if points := [(each["time_s"], each["values"][name]) for each in readings if name in each["values"]]:
            times_s, values = np.array(points, float).T
            lines.append((times_s - readings[0]["time_s"], values))
            names.append(f"{tr(name.partition('_')[0])} {reading_text(name, values[-1])}")
    return Chart(readings[-1]["instrument"], "s", "°C, %", lines, names=names, note=soak_text(readings[-1].get("soak")))


def soak_text(soak: Mapping[str, float] | None) -> str:
    if not soak:
        return tr("not soaking")
    return tr("soak {held} of {needed}", held=clock_text(soak["held_s"]), needed=clock_text(soak["needed_s"]))


def clock_text(duration_s: float) -> str:
    minutes, seconds = divmod(round(duration_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def judged_charts(record: StepRecord, run: RunHeader) -> list[Chart]:
    """The plots that the step's judgement drew, or else its raw traces."""
    charts, step = [], step_text(record.plan.key, run.items)
    for plot in record.plots:
        title = step if step.startswith(subject := say()(plot.title)) else f"{step}: {subject}"
        for curves in one_per_unit(curves_of(plot, record.evidence, run.paths)):
            y_unit, names = ("", [say()(curves.y_unit)]) if plot.log else (curves.y_unit, [])
            charts.append(Chart(title, curves.x_unit, y_unit, curves.lines, curves.plot.limit_lines, plot.marks, names))
    return charts or [
        live_chart({**dict(capture), "step": f"{record.plan.key}, {name}"}, run)
        for name, capture in record.evidence.captures.items()
    ]
