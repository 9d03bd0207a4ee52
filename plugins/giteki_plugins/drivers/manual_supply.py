"""A supply that the operator sets by hand."""

import math

from giteki_plugins.driver import Driver
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.supply import Supply


class ManualSupply(Driver, Supply):
    name = "manual-supply"
    needs_address = False
    safe_within_s = 120.0
    max_voltage_v = math.inf
    _maybe_on = False

    async def power_on(self, voltage_v: float, current_limit_a: float) -> None:
        self._maybe_on = True
        await self.context.note_hazard("power")
        text = f"Power the radio at {voltage_v:g} V, limited to {current_limit_a:g} A."
        text_ja = f"電源を {voltage_v:g} V（電流制限 {current_limit_a:g} A）にして投入してください。"
        await self.context.operator.ask(Prompt(topic="supply", text=text, text_ja=text_ja, details={"v": voltage_v}))

    async def power_off(self) -> None:
        text, text_ja = "Switch the radio's supply off.", "電源を切ってください。"
        await self.context.operator.ask(Prompt(topic="supply", text=text, text_ja=text_ja, details={"v": 0.0}))
        self._maybe_on = False
        await self.context.note_hazard(None)

    async def read_voltage_v(self) -> float:
        text, text_ja = "What is the voltage at the radio?", "受験機器の電源電圧を入力してください。"
        prompt = Prompt(topic="voltage", text=text, text_ja=text_ja, kind="number", unit="V", low=0)
        return float(await self.context.operator.ask(prompt))

    async def make_safe(self) -> None:
        if self._maybe_on:
            await self.power_off()
