"""Mini-Circuits RC switch boxes, SPDT and SP4T, over their Telnet port."""

import re

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.switch import Switch
from giteki_protocols.errors import InputError, InstrumentError, LinkError

_SETTLING_S = 0.025


class MiniCircuitsRc(Driver, Switch):
    name = "minicircuits-rc"
    models = r"Mini-Circuits,RC-\dSP(DT|4T)"

    async def identify(self) -> Identity:
        self.link.terminator = b"\r\n"
        model, serial = [(await self.link.query(query))[3:] for query in ("MN?", "SN?")]
        return Identity(maker="Mini-Circuits", model=model, serial=serial, firmware=await self.link.query("FIRMWARE?"))

    async def open(self) -> None:
        found = re.match(r"RC-(\d)SP(DT|4T)", self.identity.model)
        if not found:
            raise InstrumentError(f"{self.context.name} is a {self.identity.model!r}, not an RC SPDT or SP4T box")
        self._switches = list("ABCDEFGH"[: int(found[1])])
        self._throws = 2 if found[2] == "DT" else 4

    async def route(self, ports: dict[str, int]) -> None:
        state = self._with(await self._read_state(), ports)
        if self._throws == 2:
            for switch, port in ports.items():
                await self.link.query(f"SET{switch}={port - 1}")
        else:
            await self.link.query(f"SETP={state}")
        await self.clock.sleep(_SETTLING_S)
        if await self._read_state() != state:
            raise InstrumentError(f"{self.context.name} did not move to {ports}")

    async def stands_at(self, ports: dict[str, int]) -> bool:
        state = await self._read_state()
        return state == self._with(state, ports)

    def _with(self, state: int, ports: dict[str, int]) -> int:
        for switch, port in ports.items():
            if switch not in self._switches or not 1 <= port <= self._throws:
                offered = f"switches {', '.join(self._switches)} with ports 1 to {self._throws}"
                raise InputError(f"{self.context.name} has {offered}, not {switch} = {port}")
            index = self._switches.index(switch)
            if self._throws == 2:
                state = state & ~(1 << index) | (port - 1) << index
            else:
                state = state & ~(0b1111 << 4 * index) | 1 << (4 * index + port - 1)
        return state

    async def _read_state(self) -> int:
        reply = await self.link.query("SWPORT?")
        if not reply.isdecimal():
            raise LinkError(f"{self.context.name} answered SWPORT? with {reply!r:.80}")
        return int(reply)
