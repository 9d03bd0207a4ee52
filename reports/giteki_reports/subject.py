"""What every part of a report needs to know about the run."""

from collections.abc import Mapping
from functools import cached_property

from giteki_methods.listing import Listing
from giteki_methods.records import Run, StepRecord, run_verdict
from giteki_methods.results import Result
from giteki_reports import wording
from giteki_reports.document import Cell
from giteki_reports.language import Language


class Subject:
    def __init__(self, run: Run, lang: str, digest: str) -> None:
        self.header, self.steps, self.results, self.digest = run.header, run.steps, run.results, digest
        self.verdict = run_verdict(run.header, self.results)
        self.say = Language(lang, run.header.standard_data)
        self.label = self.say.label

    @cached_property
    def by_item(self) -> dict[str, tuple[list[Result], list[StepRecord]]]:
        """The items that were planned, in the standard's order."""
        planned = {step.item for step in self.header.plan}
        found: dict[str, tuple[list[Result], list[StepRecord]]] = {
            item: ([], []) for item in self.header.items if item in planned
        }
        for step in self.steps:
            found.setdefault(step.plan.item, ([], []))[1].append(step)
        for result in self.results:
            found.setdefault(result.item, ([], []))[0].append(result)
        return found

    @cached_property
    def _measured_items(self) -> set[str]:
        return {step.item for step in self.header.plan if step.instruments}

    def lacks_budget(self, result: Result) -> bool:
        """The bench has budgets, but none for this measured value."""
        measured = result.item in self._measured_items and result.value is not None and bool(result.unit)
        return measured and not result.budget and bool(self.header.uncertainty.get("budgets"))

    @property
    def stamp(self) -> str:
        return self.label("SIMULATED") if self.header.simulated else ""

    @property
    def run_name(self) -> str:
        revision = len(self.header.revisions)
        return self.label("Run {}, revision {}" if revision else "Run {}", self.header.id, revision)

    def title_of(self, item: str) -> str:
        record = self.header.items.get(item)
        return item if record is None else (self.say.code == "ja" and record.title_ja) or record.title

    def titles_of(self, items: list[str]) -> str:
        return self.label(", ").join(map(self.title_of, dict.fromkeys(items)))

    def listing_of(self, item: str) -> Listing:
        return self.header.items[item].listing if item in self.header.items else Listing()

    @cached_property
    def common_conditions(self) -> dict[str, dict[str, float | int | str]]:
        """By item, those that all its results share, which are then stated once. Never the frequency or voltage."""
        return {
            item: {
                name: value
                for name, value in (results[0].conditions if results else {}).items()
                if name not in ("frequency_hz", "voltage_v")
                and all(each.conditions.get(name) == value for each in results)
            }
            for item, (results, _) in self.by_item.items()
        }

    def own_conditions(self, item: str, conditions: Mapping[str, float | int | str]) -> str:
        own = {name: value for name, value in conditions.items() if self.common_conditions[item].get(name) != value}
        return wording.conditions_text(own, self.say)

    def own_quantity(self, result: Result, text: str) -> str:
        """Nothing where it would only repeat the item's name."""
        return "" if result.quantity == result.item or text.lower() == self.title_of(result.item).lower() else text

    def anchor_of(self, item: str) -> str:
        return f"item-{list(self.by_item).index(item) + 1}"

    def verdict_cell(self, result: Result) -> Cell:
        qualified = result.verdict == "pass" and wording.standing_text(result)
        return Cell(wording.verdict_text(result, self.say), "caution" if qualified else result.verdict)
