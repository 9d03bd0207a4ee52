"""Keysight E36300 triple supplies."""

from pydantic import Field

from giteki_plugins.roles.supply import Supply
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.files.settings import Settings


class Output(Settings):
    channel: int = Field(default=1, ge=1, le=3)


class KeysightE36300(ScpiDriver, Supply):
    name = "keysight-e36300"
    models = r"Keysight[^,]*,E3631[123]A"
    Options = Output

    @property
    def _channel(self) -> str:
        return f"(@{self.context.options.channel})"

    async def open(self) -> None:
        self.max_voltage_v = 6.0 if self.context.options.channel == 1 else 25.0

    async def power_on(self, voltage_v: float, current_limit_a: float) -> None:
        await self.send(f"CURR {current_limit_a:.4f}, {self._channel}", f"VOLT {voltage_v:.4f}, {self._channel}")
        await self.context.note_hazard("power")
        await self.send(f"OUTP 1, {self._channel}")

    async def power_off(self) -> None:
        await self.switch_off(f"OUTP 0, {self._channel}", f"OUTP? {self._channel}")

    async def read_voltage_v(self) -> float:
        return await self.ask_number(f"MEAS:VOLT? {self._channel}")

    async def make_safe(self) -> None:
        await self.power_off()
