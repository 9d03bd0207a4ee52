"""A run as far as it has got: its plan, and the results of each finished step."""

from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from giteki_methods.records import RunHeader, StepPlan, run_verdict
from giteki_methods.results import Result, overall_verdict
from giteki_reports.wording import gravity, standing_text

Call = Callable[..., Awaitable[Any]]
UNDER_WAY = ("queued", "running", "paused")
RESUMABLE = ("paused", "interrupted", "faulted", "aborted")


@dataclass
class Progress:
    header: RunHeader
    results: dict[str, list[Result]] = field(default_factory=dict)
    """By the key of each finished step, in the order that they finished."""

    @classmethod
    async def load(cls, call: Call, run_id: int) -> Self:
        # The header comes first, so that a run which it calls finished has all its results.
        stored = await call("run.header", run_id)
        progress = cls(RunHeader.model_validate(stored["header"]), {key: [] for key in stored["steps"]})
        for result in map(Result.model_validate, (await call("run.result", run_id))["results"]):
            progress.results.setdefault(result.step, []).append(result)
        return progress

    @property
    def under_way(self) -> bool:
        return self.header.state in UNDER_WAY

    @property
    def all_results(self) -> list[Result]:
        return self.results_of(self.header.plan)

    @property
    def verdict(self) -> str:
        return run_verdict(self.header, self.all_results)

    def steps_by_item(self) -> dict[str, list[StepPlan]]:
        steps: dict[str, list[StepPlan]] = {}
        for step in self.header.plan:
            steps.setdefault(step.item, []).append(step)
        return steps

    def results_of(self, steps: Iterable[StepPlan]) -> list[Result]:
        return [result for step in steps for result in self.results.get(step.key, [])]

    def standing(self, steps: Sequence[StepPlan], current: str | None) -> str | None:
        """A failure or doubt shows at once, but a pass only when every step is done. None if nothing is judged."""
        results = self.results_of(steps)
        verdict = overall_verdict(results) if results else None
        if verdict in ("fail", "invalid") or all(step.key in self.results for step in steps):
            return verdict
        if any(step.key == current for step in steps):
            return "running"
        return "waiting" if self.under_way else "not run"


def worst(results: Sequence[Result]) -> Result | None:
    return min(results, key=gravity, default=None)


def doubtful_limit(result: Result) -> bool:
    return bool(standing_text(result))
