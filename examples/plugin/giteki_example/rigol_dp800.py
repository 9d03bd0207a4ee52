"""A driver: Rigol DP800 supplies, with the radio on the first output."""

from giteki_plugins.roles.supply import Supply
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError

_SELECT = "INST:NSEL 1"


class RigolDp800(ScpiDriver, Supply):
    name = "rigol-dp800"
    models = r"Rigol[^,]*,DP832"
    max_voltage_v = 30.0

    async def power_on(self, voltage_v: float, current_limit_a: float) -> None:
        await self.send(_SELECT, f"SOUR:CURR {current_limit_a:.3f}", f"SOUR:VOLT {voltage_v:.3f}")
        await self.context.note_hazard("power")  # First, so that a crash cannot hide an output that is on.
        await self.send("OUTP:STAT ON")

    async def power_off(self) -> None:
        await self.link.write(self.line(_SELECT, "OUTP:STAT OFF"))
        if await self.link.query("OUTP:STAT?") != "OFF":
            raise InstrumentError(f"{self.context.name} is still on")
        await self.context.note_hazard(None)

    async def read_voltage_v(self) -> float:
        await self.send(_SELECT)
        return await self.ask_number("MEAS:VOLT:DC?")

    async def make_safe(self) -> None:
        await self.power_off()
