"""The base of every test procedure."""

from collections.abc import Iterable, Mapping
from typing import ClassVar, Literal

from pydantic import Field

from giteki_methods import ports
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.listing import Listing
from giteki_methods.planner import Planner, Repeat
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot, Result
from giteki_methods.step import Step
from giteki_protocols.files.settings import Settings

Findings = Iterable[Result | Plot]


class Procedure(Settings):
    """One way to test an item. Its fields are the keys of the item's table in a standard."""

    name: ClassVar[str]
    declares: ClassVar[Mapping[str, type[Settings]]] = {}
    """Tables that it adds to the equipment file."""
    across_ports: ClassVar[Literal["each", "sum", "worst"]] = "each"
    """With several antenna ports: `sum` also judges the total of each level in dBm, and `worst` names that port."""

    procedure: str
    title: str
    title_ja: str = ""
    clause: str
    exempt: str | None = None
    """The clause that excuses this equipment from the item."""
    needs: list[str] = Field(default_factory=list)
    """Items whose evidence it uses."""
    repeat: Repeat = Repeat()
    listing: Listing = Listing()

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

    def judge_ports(self, total: Case, cases: list[Case]) -> Findings:
        """The radio as a whole, from the steps of all its antenna ports."""
        results = [each for case in cases for each in self.judge(case) if isinstance(each, Result)]
        return (ports.summed if self.across_ports == "sum" else ports.worst)(total, results)

    async def perform(self, step: Step) -> None:
        """What a run calls. A total over the ports has nothing to measure."""
        if step.plan.part != ports.ALL_PORTS:
            await self.measure(step)

    def assess(self, case: Case) -> Findings:
        """What a judge calls."""
        if case.plan.part != ports.ALL_PORTS:
            return self.judge(case)
        cases = ports.port_cases(case)
        for each in cases:
            if each.evidence.invalid:
                raise Invalid(f"port {each.plan.conditions['port']}: {each.evidence.invalid}")
        return self.judge_ports(case, cases)
