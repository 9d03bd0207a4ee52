"""Keysight E36300 triple supplies."""

from pydantic import Field

from giteki_plugins.scpi_sources import ScpiSupply
from giteki_protocols.files.settings import Settings


class Output(Settings):
    channel: int = Field(default=1, ge=1, le=3)


class KeysightE36300(ScpiSupply):
    name = "keysight-e36300"
    models = r"Keysight[^,]*,E3631[123]A"
    Options = Output

    async def open(self) -> None:
        self.max_voltage_v = 6.0 if self.context.options.channel == 1 else 25.0

    def addressed(self, command: str) -> str:
        return f"{command}{'' if command.endswith('?') else ','} (@{self.context.options.channel})"
