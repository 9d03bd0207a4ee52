"""A run as a folder: `result.json`, `report.html`, the evidence, and the hashes of them all."""

import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any

from giteki_methods.records import Run, RunHeader, StepRecord, summarise
from giteki_protocols.errors import InputError
from giteki_reports.evidence import (
    FOLDER,
    MANIFEST,
    REPORT,
    RESULT,
    digest_from,
    evidence_files,
    json_bytes,
    manifest_bytes,
    sha256,
)
from giteki_reports.formats import render


def fetch_run(call: Callable[..., Any], run_id: int) -> Run:
    """`call` is a client's."""
    stored = call("run.header", run_id)
    steps = [StepRecord.model_validate(call("run.step", run_id, key)) for key in stored["steps"]]
    return Run(header=RunHeader.model_validate(stored["header"]), steps=steps)


def result_json(run: Run) -> dict[str, Any]:
    """JSON has no infinity, so an open end is null."""
    return dict(json.loads(json.dumps(summarise(run.header, run.results)), parse_constant=lambda _: None))


def export_run(run: Run, folder: Path, lang: str = "en") -> None:
    """It replaces an earlier export. The hashes are written last, so a folder that has them is whole."""
    hashes: dict[str, str] = {}

    def write(name: str, content: bytes) -> None:
        (folder / name).write_bytes(content)
        hashes[name] = sha256(content)

    try:
        (folder / FOLDER).mkdir(parents=True, exist_ok=True)
        for stale in [folder / MANIFEST, folder / RESULT, folder / REPORT, *(folder / FOLDER).glob("step-*")]:
            stale.unlink(missing_ok=True)
        for name, content in evidence_files(run):
            write(name, content)
        export = {"evidence_sha256": digest_from(hashes), "language": lang, "software": version("giteki")}
        write(RESULT, json_bytes(result_json(run) | {"export": export}))
        write(REPORT, render(run, "html", lang, export["evidence_sha256"]))
        (folder / MANIFEST).write_bytes(manifest_bytes(hashes))
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; run {run.header.id} is still stored") from None
