"""What a run leaves behind. These are stored, exported and sent over the wire."""

from collections import Counter
from typing import Any, Literal

from pydantic import BaseModel

from giteki_methods.listing import Listing
from giteki_methods.paths import RfPath
from giteki_methods.results import Plot, Result, Verdict, overall_verdict
from giteki_plugins.driver import Identity
from giteki_plugins.roles.analyzer import Sweep, Trace

RESULT_FORMAT = 1
RunState = Literal["queued", "running", "paused", "finished", "aborted", "faulted", "interrupted"]
_PUBLISHED = {
    *("id", "state", "message", "simulated", "operator", "started", "ended", "bench_time_s", "only", "not_run"),
    *("standard", "standard_title", "standard_title_ja", "method", "edition", "chosen", "items"),
    *("equipment", "equipment_file", "instruments", "calibration_override", "room", "versions", "journal", "revisions"),
}


class StepPlan(BaseModel):
    key: str
    """Unique within a run, and the same each time that the run is planned."""
    item: str
    part: str = ""
    conditions: dict[str, float | int | str] = {}
    path: str | None = None
    instruments: dict[str, list[str]] = {}
    """By role."""
    modes: list[str] = []
    """The radio's modes that it uses. With none, the radio is left unpowered."""
    carrier_dbm: float = 0.0
    """Expected at the start of the path."""
    params: dict[str, Any] = {}
    after: list[str] = []
    """Keys of the steps whose evidence it uses."""
    stage: int = 0
    """Lower stages run first."""
    arrangement: str = ""
    """Steps that share one run together, so that the operator is asked for it once."""
    estimate_s: float = 0.0


class Capture(BaseModel):
    """A raw trace, with what was asked of the analyzer."""

    asked: Sweep
    trace: Trace
    instrument: str
    path: str


class Evidence(BaseModel):
    values: dict[str, Any] = {}
    captures: dict[str, Capture] = {}
    logs: dict[str, dict[str, list[float]]] = {}
    """Columns of equal length, named with their units. The first is `time_s`."""
    invalid: str = ""
    """Why the measurement stopped early."""


class StepRecord(BaseModel):
    plan: StepPlan
    evidence: Evidence
    results: list[Result]
    plots: list[Plot] = []
    bench_time_s: float = 0.0


class InstrumentRecord(BaseModel):
    name: str
    driver: str
    address: str | None = None
    roles: list[str]
    identity: Identity
    simulated: bool = False
    calibration: dict[str, str] = {}
    """`date`, `due` and `by`, as far as the bench file gives them."""


class ItemRecord(BaseModel):
    title: str
    title_ja: str = ""
    clause: str
    listing: Listing = Listing()


class JournalEntry(BaseModel):
    """Something that a person did, or that befell the run."""

    time: str
    event: str
    who: str = ""
    text: str = ""
    text_ja: str = ""


class Revision(BaseModel):
    """One time that a run was judged again."""

    time: str
    who: str
    reason: str
    changes: list[str]
    previous_digest: str
    previous_verdict: Verdict


class RunHeader(BaseModel):
    """Everything about a run but its steps."""

    id: int = 0
    state: RunState = "queued"
    message: str = ""
    """Why it did not finish."""
    standard: str
    standard_title: str
    standard_title_ja: str = ""
    method: str
    edition: str
    chosen: dict[str, str] = {}
    equipment: dict[str, Any]
    equipment_file: str
    equipment_text: str
    standard_data: dict[str, Any]
    items: dict[str, ItemRecord]
    """Every item of the standard, chosen or not."""
    only: list[str] = []
    not_run: dict[str, str] = {}
    """Items that the bench could not do, with what it lacked."""
    plan: list[StepPlan]
    simulated: bool
    instruments: list[InstrumentRecord]
    paths: dict[str, RfPath]
    uncertainty: dict[str, Any] = {}
    """The bench file's budget, as written."""
    calibration_override: str = ""
    """The operator's reason for running with a calibration that does not last."""
    room: dict[str, float] = {}
    operator: str = ""
    versions: dict[str, str] = {}
    started: str = ""
    ended: str = ""
    bench_time_s: float = 0.0
    journal: list[JournalEntry] = []
    revisions: list[Revision] = []


class Run(BaseModel):
    header: RunHeader
    steps: list[StepRecord]

    @property
    def results(self) -> list[Result]:
        return in_standard_order(self.header, [result for step in self.steps for result in step.results])

    @property
    def verdict(self) -> Verdict:
        return run_verdict(self.header, self.results)


def in_standard_order(header: RunHeader, results: list[Result]) -> list[Result]:
    order = {item: index for index, item in enumerate(header.items)}
    return sorted(results, key=lambda result: order.get(result.item, -1))


def run_verdict(header: RunHeader, results: list[Result]) -> Verdict:
    return overall_verdict(results, complete=header.state == "finished")


def summarise(header: RunHeader, results: list[Result]) -> dict[str, Any]:
    """The content of `result.json`."""
    return {
        "format": RESULT_FORMAT,
        "verdict": run_verdict(header, results),
        "counts": dict(Counter(result.verdict for result in results)),
        "confidences": dict(Counter(result.confidence for result in results if result.confidence)),
        "decision_rule": header.uncertainty.get("rule", "simple"),
        **header.model_dump(include=_PUBLISHED),
        "results": [result.model_dump(mode="json") for result in in_standard_order(header, results)],
    }
