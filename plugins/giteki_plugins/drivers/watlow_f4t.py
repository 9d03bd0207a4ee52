"""A chamber with a Watlow F4T controller, in Modbus map 1 with the low word first."""

import math
import struct
from functools import cached_property

from pydantic import Field

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.chamber import Chamber, Climate
from giteki_protocols.errors import InstrumentError
from giteki_protocols.files.settings import Settings
from giteki_protocols.modbus import ModbusPort

_HARDWARE_ID, _F4T, _SERIAL_NUMBER = 0, 124, 12
_TCP_UNIT, _RTU_UNIT, _CELSIUS, _FAHRENHEIT = 6730, 14080, 15, 30
_SET_POINT, _PROCESS_VALUE, _SET_MODE, _ACTIVE_MODE, _LOOP_STRIDE = 2782, 2820, 2730, 2814, 160
_EVENT, _ALARM, _ALARM_STRIDE = 16594, 1356, 100
_OFF, _ON, _AUTO = 62, 63, 10
_NO_ALARM = (61, 88, 12)


class F4tOptions(Settings):
    """How the chamber's builder wired the controller."""

    temperature_loop: int = Field(default=1, ge=1, le=4)
    humidity_loop: int = Field(default=2, ge=0, le=4)
    """0 if it has none."""
    run_event: int | None = Field(default=None, ge=1, le=4)
    """The event output that runs the chamber."""
    humidity_event: int | None = Field(default=None, ge=1, le=4)
    alarms: list[int] = Field(default_factory=lambda: [1])
    station: int = Field(default=1, ge=1, le=247)
    serial: str = ""
    """The chamber's own, in place of the controller's."""


class WatlowF4t(Driver, Chamber):
    name = "watlow-f4t"
    Options = F4tOptions
    safe_within_s = 10.0

    @property
    def _wiring(self) -> F4tOptions:
        options: F4tOptions = self.context.options
        return options

    @cached_property
    def _port(self) -> ModbusPort:
        return ModbusPort(self.link, self._wiring.station)

    async def identify(self) -> Identity:
        if (await self._port.read(_HARDWARE_ID))[0] != _F4T:
            raise InstrumentError(f"{self.context.name} is not an F4T in Modbus map 1 with the low word first")
        low, high = await self._port.read(_SERIAL_NUMBER, 2)
        self.controls_humidity = bool(self._wiring.humidity_loop)
        return Identity(maker="Watlow", model="F4T", serial=self._wiring.serial or str(high << 16 | low))

    async def _in_fahrenheit(self) -> bool:
        """The bus has a unit of its own, whatever the panel shows."""
        (unit,) = await self._port.read(_RTU_UNIT if self.link.kind == "serial" else _TCP_UNIT)
        if unit not in (_CELSIUS, _FAHRENHEIT):
            raise InstrumentError(f"{self.context.name} reports an unknown temperature unit, {unit}")
        return unit == _FAHRENHEIT

    async def _read_float(self, register: int, loop: int) -> float:
        words = await self._port.read(register + _LOOP_STRIDE * (loop - 1), 2)
        return float(struct.unpack("<f", struct.pack("<2H", *words))[0])

    async def _control(self, loop: int, event: int | None, set_point: float | None) -> None:
        offset = _LOOP_STRIDE * (loop - 1)
        if set_point is not None:
            await self._port.write(_SET_POINT + offset, list(struct.unpack("<2H", struct.pack("<f", set_point))))
            if not math.isclose(taken := await self._read_float(_SET_POINT, loop), set_point, abs_tol=0.1):
                raise InstrumentError(f"{self.context.name} took the set point {set_point:g} as {taken:g}")
        if event:
            await self._port.write(_EVENT + 2 * (event - 1), [_OFF if set_point is None else _ON])
        await self._port.write(_SET_MODE + offset, [_OFF if set_point is None else _AUTO])

    async def set_climate(self, temperature_celsius: float, humidity_percent: float | None = None) -> None:
        wiring = self._wiring
        degrees = temperature_celsius * 1.8 + 32 if await self._in_fahrenheit() else temperature_celsius
        await self.context.note_hazard("climate")
        if wiring.humidity_loop:
            await self._control(wiring.humidity_loop, wiring.humidity_event, humidity_percent)
        await self._control(wiring.temperature_loop, wiring.run_event, degrees)

    async def read_climate(self) -> Climate:
        wiring = self._wiring
        degrees = await self._read_float(_PROCESS_VALUE, wiring.temperature_loop)
        states = {n: (await self._port.read(_ALARM + _ALARM_STRIDE * (n - 1)))[0] for n in wiring.alarms}
        return Climate(
            temperature_celsius=(degrees - 32) / 1.8 if await self._in_fahrenheit() else degrees,
            humidity_percent=await self._read_float(_PROCESS_VALUE, wiring.humidity_loop)
            if wiring.humidity_loop
            else None,
            alarm=", ".join(f"alarm {number}" for number, state in states.items() if state not in _NO_ALARM),
        )

    async def make_safe(self) -> None:
        wiring = self._wiring
        loops = {wiring.temperature_loop: wiring.run_event, wiring.humidity_loop: wiring.humidity_event}
        loops.pop(0, None)
        for loop, event in loops.items():
            await self._control(loop, event, None)
        for loop in loops:
            if (await self._port.read(_ACTIVE_MODE + _LOOP_STRIDE * (loop - 1)))[0] != _OFF:
                raise InstrumentError(f"{self.context.name} is still controlling loop {loop}")
        await self.context.note_hazard(None)

    async def close(self) -> None:
        self._port.close()
        await super().close()
