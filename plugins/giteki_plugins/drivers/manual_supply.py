"""A supply that the operator sets by hand."""

import math

from giteki_plugins.by_hand import ByHand
from giteki_plugins.roles.supply import Supply

_OFF = "supply", "Switch the radio's supply off.", "電源を切ってください。"


class ManualSupply(ByHand, Supply):
    name = "manual-supply"
    max_voltage_v = math.inf

    async def power_on(self, voltage_v: float, current_limit_a: float) -> None:
        text = f"Power the radio at {voltage_v:g} V, limited to {current_limit_a:g} A."
        text_ja = f"電源を {voltage_v:g} V（電流制限 {current_limit_a:g} A）にして投入してください。"
        await self.start("power", "supply", text, text_ja, v=voltage_v)

    async def power_off(self) -> None:
        await self.stop(*_OFF, always=True, v=0.0)

    async def read_voltage_v(self) -> float:
        asked = "What is the voltage at the radio?", "受験機器の電源電圧を入力してください。"
        return await self.read("voltage", *asked, "V", (0, None))

    async def make_safe(self) -> None:
        await self.stop(*_OFF, v=0.0)
