"""A run as a folder: `result.json`, `report.html` and the evidence."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from giteki_methods.records import RESULT_FORMAT, Run, RunHeader, StepRecord, summarise
from giteki_protocols.errors import InputError
from giteki_reports.html import render_html


def fetch_run(call: Callable[..., Any], run_id: int) -> Run:
    """`call` is a client's."""
    stored = call("run.header", run_id)
    steps = [StepRecord.model_validate(call("run.step", run_id, key)) for key in stored["steps"]]
    return Run(header=RunHeader.model_validate(stored["header"]), steps=steps)


def export_run(run: Run, folder: Path) -> None:
    evidence = folder / "evidence"
    try:
        evidence.mkdir(parents=True, exist_ok=True)
        for stale in evidence.glob("step-*"):
            stale.unlink()
        _write_json(folder / "result.json", summarise(run.header, run.results))
        _write_json(evidence / "run.json", {"format": RESULT_FORMAT, **run.header.model_dump()})
        for number, step in enumerate(run.steps, 1):
            record = step.model_dump()
            traces = {name: each["trace"].pop("levels_dbm") for name, each in record["evidence"]["captures"].items()}
            _write_json(evidence / f"step-{number:04}.json", record)
            if traces:
                np.savez(evidence / f"step-{number:04}.npz", **traces)
        (folder / "report.html").write_text(render_html(run), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; run {run.header.id} is still stored") from None


def _write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, ensure_ascii=False, indent=1) + "\n", encoding="utf-8")
