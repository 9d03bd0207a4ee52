"""The base of every test procedure."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from pydantic import Field

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Planner
from giteki_methods.records import StepPlan
from giteki_methods.results import Plot, Result
from giteki_methods.step import Step
from giteki_protocols.files.settings import Settings

Findings = Iterable[Result | Plot]


class Procedure(Settings):
    """One way to test an item. Its fields are the keys of the item's table in a standard."""

    name: ClassVar[str]
    declares: ClassVar[Mapping[str, type[Settings]]] = {}
    """Tables that it adds to the equipment file."""

    procedure: str
    title: str
    title_ja: str = ""
    clause: str
    exempt: str | None = None
    """The clause that excuses this equipment from the item."""
    needs: list[str] = Field(default_factory=list)
    """Items whose evidence it uses."""

    def objection(self, campaign: Campaign) -> str | None:
        """What is wrong with the declaration, as "field: cause"."""
        return None

    def exemption(self, campaign: Campaign) -> str | None:
        return self.exempt

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        """Its steps. Raises `Missing` if the bench cannot do them."""
        raise NotImplementedError

    async def measure(self, step: Step) -> None:
        """Gather evidence. Raises `Invalid` if it cannot go on."""

    def judge(self, case: Case) -> Findings:
        """A pure function of the evidence. Raises `Invalid` if that is in doubt."""
        raise NotImplementedError
