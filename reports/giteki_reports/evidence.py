"""A run as the files of an `evidence/` folder, and back. The same run always gives the same bytes."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from giteki_methods.records import RESULT_FORMAT, Run, RunHeader, StepRecord
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import validate
from giteki_protocols.files.text import read_bytes

MANIFEST, RESULT, REPORT = "SHA256SUMS", "result.json", "report.html"
FOLDER, HEADER = "evidence/", "evidence/run.json"
_LEVEL = np.dtype("<f4")
_LISTED = re.compile(r"([0-9a-f]{64}) [ *]((?:evidence/)?\w[\w.-]*)")
_STEP = re.compile(r"evidence/step-(\d+)\.json")
_MAX_BYTES = 2**30


def sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def json_bytes(content: Any) -> bytes:
    text = json.dumps(content, ensure_ascii=False, indent=1, default=lambda value: value.tolist())
    return (text + "\n").encode(errors="backslashreplace")


def evidence_files(run: Run) -> Iterator[tuple[str, bytes]]:
    yield HEADER, json_bytes({"format": RESULT_FORMAT, **run.header.model_dump()})
    for number, step in enumerate(run.steps, 1):
        record, levels = step.model_dump(), bytearray()
        for capture in record["evidence"]["captures"].values():
            raw = capture["trace"]["levels_dbm"].astype(_LEVEL).tobytes()
            place = {"start": len(levels) // _LEVEL.itemsize, "points": len(raw) // _LEVEL.itemsize}
            capture["trace"]["levels_dbm"] = place | {"sha256": sha256(raw)}
            levels += raw
        yield f"{FOLDER}step-{number:04}.json", json_bytes(record)
        if record["evidence"]["captures"]:
            yield f"{FOLDER}step-{number:04}.f32", bytes(levels)


def manifest_bytes(hashes: Mapping[str, str]) -> bytes:
    """As `sha256sum` writes it."""
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)).encode()


def digest_from(hashes: Mapping[str, str]) -> str:
    """The one hash that stands for all the evidence, and that every report prints."""
    return sha256(manifest_bytes({name: each for name, each in hashes.items() if name.startswith(FOLDER)}))


def digest_of(run: Run) -> str:
    return digest_from({name: sha256(content) for name, content in evidence_files(run)})


class Exported:
    """A folder that a run was exported to. Reading it gathers what does not match its hashes in `problems`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if not (folder / MANIFEST).is_file():
            cause = f"it has no {MANIFEST}" if folder.is_dir() else "it is not a folder"
            raise InputError(f"{folder} is not an exported run: {cause}. `giteki export RUN --out DIR` writes one")
        self.problems: list[str] = []
        self.listed: dict[str, str] = {}
        self.found: dict[str, str] = {}
        """The hashes of the files that have been read."""
        for number, line in enumerate(read_bytes(folder / MANIFEST).decode("utf-8-sig", "replace").splitlines(), 1):
            if entry := _LISTED.fullmatch(line):
                self.listed[entry[2]] = entry[1]
            elif line.strip():
                self.problems.append(f"{MANIFEST}: line {number} is not a hash and the name of a file in this folder")

    @property
    def digest(self) -> str:
        return digest_from(self.found)

    def read(self, name: str, what: str = "") -> bytes | None:
        if not (self.folder / name).is_file():
            self.problems.append(f"{name}{what}: the file is missing")
            return None
        content = read_bytes(self.folder / name, _MAX_BYTES)
        self.found[name] = sha256(content)
        if name not in self.listed:
            self.problems.append(f"{name}{what}: the file is not listed in {MANIFEST}")
        elif self.listed[name] != self.found[name]:
            self.problems.append(f"{name}{what}: the file does not match its hash")
        return content

    def read_json(self, name: str) -> dict[str, Any] | None:
        if (content := self.read(name)) is None:
            return None
        try:
            if isinstance(found := json.loads(content), dict):
                return found
        except (ValueError, RecursionError):
            pass
        self.problems.append(f"{name}: the file is not a JSON object")
        return None

    def read_run(self) -> Run | None:
        """As much of it as can be read. None if its header cannot."""
        if (written := self.read_json(HEADER)) is None:
            return None
        if (version := written.get("format")) != RESULT_FORMAT:
            reads = f"this Giteki reads format {RESULT_FORMAT}"
            raise InputError(f"{self.folder / HEADER}: format: it is {version!r:.20}, and {reads}")
        try:
            header = validate(RunHeader, written, HEADER)
        except InputError as error:
            self.problems.append(str(error))
            return None
        names = self.listed.keys() | {FOLDER + file.name for file in (self.folder / FOLDER).glob("step-*")}
        numbered = sorted((int(found[1]), name) for name in names if (found := _STEP.fullmatch(name)))
        steps = [step for _, name in numbered if (step := self._read_step(name))]
        for name in sorted(names - self.found.keys() - {name for _, name in numbered}):
            if name.startswith(FOLDER):
                self.read(name)
        self.problems = list(dict.fromkeys(self.problems))
        return Run(header=header, steps=steps)

    def _read_step(self, name: str) -> StepRecord | None:
        if (record := self.read_json(name)) is None:
            return None
        try:
            captures, key = record["evidence"]["captures"], record["plan"]["key"]
            levels = self.read(name.replace(".json", ".f32")) if captures else b""
            if levels is None:
                return None
            for trace, capture in captures.items():
                place = capture["trace"]["levels_dbm"]
                raw = levels[place["start"] * _LEVEL.itemsize : (place["start"] + place["points"]) * _LEVEL.itemsize]
                if sha256(raw) != place["sha256"]:
                    self.problems.append(f"{name} ({key}): the trace {trace!r} has been changed")
                capture["trace"]["levels_dbm"] = np.frombuffer(raw, _LEVEL).astype(np.float32, copy=False)
            return validate(StepRecord, record, name)
        except InputError as error:
            self.problems.append(str(error))
        except (KeyError, TypeError, ValueError, AttributeError):
            self.problems.append(f"{name}: the file is not a step with its traces")
        return None


def load_run(folder: Path) -> tuple[Run, str]:
    """An exported run and its digest. Evidence that does not match its hashes is refused."""
    exported = Exported(folder)
    run = exported.read_run()
    if run is None or exported.problems:
        raise InputError(f"{folder}: {exported.problems[0]}. `giteki verify` lists all that has changed")
    return run, exported.digest


def is_part_of_export(file: Path) -> bool:
    folder = file.absolute().parent
    if folder.name + "/" == FOLDER:
        return (folder.parent / MANIFEST).is_file()
    return file.name in (MANIFEST, RESULT, REPORT) and (folder / MANIFEST).is_file()
