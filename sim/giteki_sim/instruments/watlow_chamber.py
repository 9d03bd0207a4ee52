"""A chamber with a Watlow F4T on Modbus TCP. Its bus is in Fahrenheit, and event 1 runs it."""

import asyncio
import struct
from typing import Any

from giteki_sim.fronts import Front
from giteki_sim.instruments.chamber import RemoteChamber
from giteki_sim.instruments.framed import open_framed
from giteki_sim.world import World

_OFF, _ON, _AUTO = 62, 63, 10
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 1, 2


def _words(register: int, value: float) -> dict[int, int]:
    high, low = struct.unpack(">HH", struct.pack(">f", value))
    return {register: low, register + 1: high}


class WatlowChamber(RemoteChamber):
    driver = "watlow-f4t"

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._written = {2730: _OFF, 2890: _OFF, 16594: _OFF} | _words(2782, 73.4) | _words(2942, 50.0)

    async def own_front(self) -> Front:
        return await open_framed(self._answer_one)

    async def _answer_one(self, reader: asyncio.StreamReader) -> bytes:
        transaction, _, length, unit = struct.unpack(">HHHB", await reader.readexactly(7))
        written = await self.wire.exchange((await reader.readexactly(length - 1)).hex())
        if written is None:
            return b""
        reply = bytes.fromhex(written.decode())
        return struct.pack(">HHHB", transaction, 0, len(reply) + 1, unit) + reply

    async def respond(self, line: str) -> bytes:
        """A request and its reply, in hexadecimal."""
        request = bytes.fromhex(line)
        try:
            return self._perform(request).hex().encode()
        except (KeyError, struct.error):
            return bytes([request[0] | 0x80, _ILLEGAL_ADDRESS]).hex().encode()

    def _perform(self, request: bytes) -> bytes:
        function, first, count = struct.unpack(">BHH", request[:5])
        if function == 3:
            registers = self._registers()
            return struct.pack(f">BB{count}H", 3, 2 * count, *(registers[first + index] for index in range(count)))
        if function not in (6, 16):
            return bytes([function | 0x80, _ILLEGAL_FUNCTION])
        for register, value in enumerate(
            struct.unpack(f">{count}H", request[6:]) if function == 16 else [count], first
        ):
            if register not in self._written:
                raise KeyError(register)
            self._written[register] = value
        air, written = self.world.radio.air, self._written
        air.running = written[2730] == _AUTO and written[16594] == _ON
        air.set_celsius = (self._float(2782) - 32) * 5 / 9
        air.set_percent = self._float(2942) if written[2890] == _AUTO else None
        return request[:5]

    def _float(self, register: int) -> float:
        return float(struct.unpack(">f", struct.pack(">HH", self._written[register + 1], self._written[register]))[0])

    def _registers(self) -> dict[int, int]:
        air, written = self.world.radio.air, self._written
        fixed = {0: 124, 1: 0, 12: 4321, 13: 0, 1328: 15, 6730: 30, 1356: 8 if air.alarm else 61}
        readings = _words(2820, air.celsius * 9 / 5 + 32) | _words(2980, air.percent)
        return written | fixed | readings | {2814: written[2730], 2974: written[2890]}

    def reboot(self) -> None:
        super().reboot()
        self._written |= {2730: _OFF, 2890: _OFF, 16594: _OFF}

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"run_event": 1, "serial": self.serial}}
