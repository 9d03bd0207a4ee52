"""ESPEC chambers (P300, SCP-220, SH and SU, PR-3J), on a serial line or TCP."""

import asyncio

from pydantic import Field

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.chamber import Chamber, Climate
from giteki_protocols.errors import InstrumentError, LinkError
from giteki_protocols.files.settings import Settings
from giteki_protocols.scpi import parse_number

_AFTER_QUERY_S, _AFTER_SETTING_S = 0.2, 0.5


class EspecOptions(Settings):
    serial: str = ""
    """From the nameplate. The controller cannot report it."""
    station: int | None = Field(default=None, ge=1, le=32)
    """Its address on RS-485."""


class Espec(Driver, Chamber):
    name = "espec"
    Options = EspecOptions
    safe_within_s = 10.0
    _ready_s = 0.0
    _turn: asyncio.Lock | None = None

    async def identify(self) -> Identity:
        self.link.terminator = b"\r\n"
        try:
            firmware = await self._say("ROM?")
        except InstrumentError:  # It may still be resting after a command from a daemon that has just died.
            self._ready_s = float("inf")
            firmware = await self._say("ROM?")
        kind = (await self._say("TYPE?")).split(",")
        if len(kind) < 3:
            raise LinkError(f"{self.context.name} answered TYPE? with {','.join(kind)!r:.80}")
        self.controls_humidity = len(kind) > 3  # Only then does it list a wet-bulb sensor.
        return Identity(maker="ESPEC", model=kind[-2].strip(), serial=self.context.options.serial, firmware=firmware)

    async def _say(self, command: str) -> str:
        """The controller needs a rest after each command."""
        self._turn = self._turn or asyncio.Lock()
        station, is_query = self.context.options.station, command.endswith("?")
        async with self._turn:
            await self.clock.sleep(min(max(0.0, self._ready_s - await self.clock.now_s()), _AFTER_SETTING_S))
            self._ready_s = float("inf")  # Holds if this is cancelled on the way.
            reply = await self.link.query(f"{station},{command}" if station else command)
            self._ready_s = await self.clock.now_s() + (_AFTER_QUERY_S if is_query else _AFTER_SETTING_S)
        if reply.startswith("NA:") or not (is_query or reply.startswith("OK:")):
            raise InstrumentError(f"{self.context.name} refused {command!r}: {reply!r:.80}")
        return reply

    async def set_climate(self, temperature_celsius: float, humidity_percent: float | None = None) -> None:
        await self._say(f"TEMP,S{temperature_celsius:.1f}")
        if self.controls_humidity or humidity_percent is not None:
            await self._say("HUMI,SOFF" if humidity_percent is None else f"HUMI,S{humidity_percent:.0f}")
        await self.context.note_hazard("climate")
        await self._say("MODE,CONSTANT")

    async def read_climate(self) -> Climate:
        reply = await self._say("MON?")
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) not in (3, 4):  # Some models leave out the empty humidity field.
            raise LinkError(f"{self.context.name} answered MON? with {reply!r:.80}")
        humidity_percent = parse_number(fields[1]) if len(fields) == 4 and fields[1] else None
        alarm = f"alarm {(await self._say('ALARM?')).partition(',')[2]}" if parse_number(fields[-1]) else ""
        return Climate(temperature_celsius=parse_number(fields[0]), humidity_percent=humidity_percent, alarm=alarm)

    async def make_safe(self) -> None:
        if await self._say("MODE?") not in ("OFF", "STANDBY"):
            await self._say("MODE,STANDBY")
            if (mode := await self._say("MODE?")) not in ("OFF", "STANDBY"):
                raise InstrumentError(f"{self.context.name} is still in mode {mode!r:.80}")
        await self.context.note_hazard(None)
