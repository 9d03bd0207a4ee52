"""What is judged from the declaration and the operator's word, with nothing measured."""

from collections.abc import Iterable

from pydantic import Field

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import DbmLimit, GainLimit, Limit
from giteki_methods.planner import Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import StepPlan
from giteki_methods.step import Step
from giteki_plugins.roles.operator import Prompt
from giteki_protocols.files.settings import Dbi, Settings, unknown


class Statement(Settings):
    text: str
    text_ja: str = ""
    clause: str
    terminal_only: bool = False


class Declaration(Procedure):
    name = "declaration"
    power: DbmLimit = DbmLimit()
    gain_dbi: Dbi | None = None
    """More gain is lawful while the EIRP stays within this gain at the highest power."""
    eirp: DbmLimit | None = None
    """In place of `gain`, where the rules state the EIRP itself."""
    antenna_gain: GainLimit | None = None
    """Where the gain is capped whatever the power."""
    terminal_id_bits: Limit | None = None
    statements: dict[str, Statement] = Field(default_factory=dict)

    def objection(self, campaign: Campaign) -> str | None:
        equipment = campaign.equipment
        for name in equipment.statements.keys() - self.statements.keys():
            return f"statements: {unknown('statement', name, list(self.statements))}"
        if self.terminal_id_bits and equipment.terminal and equipment.id_bits is None:
            return "id_bits: this is required for terminal equipment"
        return None

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        yield planner.step({})

    async def measure(self, step: Step) -> None:
        for name, statement in self._owed(step.campaign).items():
            if name not in step.campaign.equipment.statements:
                text, text_ja = f"Is this true? {statement.text}", f"確認してください: {statement.text_ja}"
                prompt = Prompt(topic="statement", text=text, text_ja=text_ja, kind="yes-no", details={"name": name})
                step.values[name] = await step.ask(prompt)

    def judge(self, case: Case) -> Findings:
        equipment = case.campaign.equipment
        chosen = "; ".join(case.campaign.chosen.values())
        yield case.judged("rated power", equipment.power_dbm, self.power, note=chosen)
        if eirp := self.eirp or (None if self.gain_dbi is None else self.power.shifted(self.gain_dbi)):
            yield case.judged("eirp", equipment.power_dbm + equipment.antenna_gain_dbi, eirp)
        if self.antenna_gain:
            yield case.judged("antenna gain", equipment.antenna_gain_dbi, self.antenna_gain)
        if self.terminal_id_bits and equipment.terminal:
            yield case.judged("id bits", equipment.id_bits or 0, self.terminal_id_bits)
        for name, statement in self._owed(case.campaign).items():
            declared = name in equipment.statements
            holds = equipment.statements[name] if declared else case.values[name]
            note = f"{statement.text} ({'declared' if declared else 'stated by the operator'}, not measured)"
            yield case.stated(name, "pass" if holds else "fail", note, clause=statement.clause)

    def _owed(self, campaign: Campaign) -> dict[str, Statement]:
        terminal = campaign.equipment.terminal
        return {name: each for name, each in self.statements.items() if terminal or not each.terminal_only}
