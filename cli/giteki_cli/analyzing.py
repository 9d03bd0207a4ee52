"""The work of `giteki analyze`."""

import argparse
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from giteki_cli.arguments import print_json
from giteki_cli.tables import print_table
from giteki_methods.analysis.spectrum import Levels
from giteki_methods.results import Plot, Result, overall_verdict
from giteki_methods.saved import analyses
from giteki_methods.saved.study import Study
from giteki_protocols.errors import InputError
from giteki_protocols.files.losses import LossTable, load_loss
from giteki_protocols.files.traces import SavedTrace, read_trace
from giteki_protocols.quantities import format_quantity, printable

_UNITS = {"hz": "Hz", "s": "s", "dbm": "dBm", "dbc": "dBc", "percent": "%"}
_EXIT_STATUS = {"fail": 1, "invalid": 3}
_ANALYSES: dict[str, Callable[[Study, argparse.Namespace], analyses.Figures]] = {
    "peak": lambda study, _: analyses.peak(study),
    "obw": lambda study, _: analyses.obw(study),
    "bandwidth": lambda study, options: analyses.bandwidth(study, options.down),
    "power": lambda study, options: analyses.power(study, options.width, options.duty / 100),
    "acp": lambda study, options: analyses.acp(study, options.width, options.spacing, options.duty / 100),
    "spurious": lambda study, _: analyses.spurious(study),
    "bursts": lambda study, options: analyses.bursts(study, options.threshold),
}


def measure_trace(options: argparse.Namespace) -> int:
    if options.duty > 100:
        raise InputError("--duty: it cannot be over 100 %")
    trace = _read(options)
    loss = _chain([_loss_part(each, options) for each in options.loss], "--loss: ") if options.loss else None
    study = Study(trace, loss, center_hz=options.center)
    if options.standard or options.equipment:
        from giteki_methods.saved.clauses import find_clause

        asked = options.what, options.standard, options.equipment, options.item, options.center, options.channels
        study.clause = find_clause(*asked, span_hz=(float(trace.x[0]), float(trace.x[-1])))
    study.check_settings()
    figures = _ANALYSES[options.what](study, options)
    if options.plot:
        plot = Plot(title=options.file.name, limit_lines=study.limit_lines, marks=study.marks)
        _draw(options.plot, plot, trace.x_unit, trace.level_unit or "dB", trace.x, study.levels_db)
    verdict = overall_verdict(study.results) if study.clause else None
    if options.json:
        results = [each.model_dump(exclude_defaults=True, exclude={"item"}) for each in study.results]
        print_json(figures | ({"verdict": verdict, "results": results, "warnings": study.warnings} if verdict else {}))
    else:
        _print(figures, study.results)
    for warning in study.warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)
    return _EXIT_STATUS.get(verdict or "", 0)


def _read(options: argparse.Namespace) -> SavedTrace:
    hints = {name: getattr(options, name) for name in ("trace", "unit", "x_unit", "sheet", "decimal")}
    trace = read_trace(options.file, **hints)
    for option, in_file, given in (("rbw", trace.rbw_hz, options.rbw), ("detector", trace.detector, options.detector)):
        if in_file and given and in_file != given:
            raise InputError(f"{options.file}: --{option} contradicts the file, which says {in_file}")
    return replace(trace, rbw_hz=trace.rbw_hz or options.rbw, detector=trace.detector or options.detector)


def _loss_part(written: str, options: argparse.Namespace) -> Any:
    hints = {name: getattr(options, name) for name in ("values", "column") if getattr(options, name)}
    return {"file": written} | hints if Path(written).is_file() else written


def _chain(parts: list[Any], prefix: str = "") -> LossTable:
    try:
        return load_loss(parts, Path(), band_hz=(0.0, 1e15), on_command_line=True)
    except ValueError as error:
        raise InputError(f"{prefix}{error}") from None


def show_loss(options: argparse.Namespace) -> int:
    hints = {name: getattr(options, name) for name in ("values", "column", "sheet", "decimal")}
    table = _chain([{"file": str(options.file), "frequency_unit": options.x_unit} | hints, *options.loss])
    frequencies_hz = np.array(options.at or table.frequencies_hz)
    try:
        losses_db = table.over(frequencies_hz)
    except ValueError as error:
        raise InputError(f"{options.file}: {error}") from None
    if options.plot:
        whole = np.array(table.frequencies_hz), np.array(table.losses_db)
        _draw(options.plot, Plot(title=f"Loss, {options.file.name}", marks=options.at), "Hz", "dB", *whole)
    rows = list(zip(frequencies_hz.tolist(), losses_db.tolist(), strict=True))
    if options.json:
        print_json([{"frequency_hz": hz, "loss_db": db} for hz, db in rows])
    else:
        print_table(["frequency", "loss"], ((format_quantity(hz, "Hz"), f"{db:.3f} dB") for hz, db in rows))
    return 0


def _draw(path: Path, plot: Plot, x_unit: str, y_unit: str, x: Levels, y: Levels) -> None:
    from giteki_reports.plots import Curves
    from giteki_reports.svg import render_svg

    if path.suffix.lower() != ".svg":
        raise InputError(f"--plot: {path} must end in .svg")
    try:
        path.write_text(render_svg(Curves(plot, x_unit, y_unit, [(x, y)])), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _print(figures: analyses.Figures, results: list[Result]) -> None:
    for key, value in figures.items():
        name, _, suffix = key.rpartition("_")
        if isinstance(value, int | float):
            label = (name or key).replace("_", " ") + (" ratio" if suffix == "dbc" else "")
            print(f"{label}: {format_quantity(value, _UNITS.get(suffix, ''))}")
    if results:
        print(f"Against {printable(results[0].clause)}:")
        print_table(["quantity", "at", "value", "limit", "margin", "verdict", "note"], map(_cells, results))


def _cells(result: Result) -> list[str]:
    ends = {"≥": result.low, "≤": result.high}
    limit = ", ".join(f"{sign} {format_quantity(end, result.unit)}" for sign, end in ends.items() if end is not None)
    if per_hz := result.details.get("per_hz"):
        limit += f" / {format_quantity(float(per_hz), 'Hz')}"
    value, margin = format_quantity(result.value, result.unit), format_quantity(result.margin, result.margin_unit)
    return [result.quantity, format_quantity(result.at_hz, "Hz"), value, limit, margin, result.verdict, result.note]
