"""Kikusui PMX-A and PWR-01 single-output DC supplies."""

from giteki_plugins.scpi_sources import ScpiSupply


class KikusuiSupply(ScpiSupply):
    name = "kikusui-pmx"
    models = r"Kikusui,(PMX\d+-[\d.]+A|PWR\d+01)"

    async def open(self) -> None:
        self.max_voltage_v = await self.ask_number("VOLT? MAX")
