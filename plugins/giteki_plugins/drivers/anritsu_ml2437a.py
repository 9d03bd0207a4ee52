"""Anritsu ML2437A and ML2438A power meters, on sensor A. They have the IEEE 488.2 commands, but are not SCPI."""

import math
import statistics

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_protocols.errors import InstrumentError, InstrumentTimeout, LinkError
from giteki_protocols.scpi import parse_number

_ZERO_S = 5.0
_AVERAGES, _SETTLED_WITHIN_S = 8, 30.0
_COMPLETE, _ERRORS = 0b1, 0b111000


class AnritsuMl2437a(Driver, PowerMeter):
    name = "anritsu-ml2437a"
    models = r"Anritsu,ML243[78]A"
    max_input_dbm = 20.0

    async def identify(self) -> Identity:
        return Identity.from_idn(await self.link.query("*IDN?"))

    async def _events(self, after: str) -> int:
        """There is no error queue, only the event register."""
        reply = await self.link.query("*ESR?")
        if not reply.lstrip("+").isdecimal():
            raise LinkError(f"{self.context.name} answered *ESR? with {reply!r:.80}")
        if int(reply) & _ERRORS:
            raise InstrumentError(f"{self.context.name} reported an error (event status {reply}) after {after!r}")
        return int(reply)

    async def zero(self) -> None:
        async def complete() -> bool:
            return bool(await self._events("ZERO A") & _COMPLETE)

        await self.link.write("*RST")  # It clears any offset or relative reading that was left on.
        await self.link.write("*CLS;ZERO A;*OPC")
        if not await self.clock.wait_until(complete, expected_s=_ZERO_S, timeout_s=12 * _ZERO_S):
            raise InstrumentTimeout(f"{self.context.name} did not finish zeroing in {12 * _ZERO_S:g} s")

    async def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float:
        if peak:
            raise InstrumentError(f"{self.context.name} measures mean power only")
        settings = f"CHCFG 1,A;CHUNIT 1,W;CFFRQ A,{frequency_hz:.0f};AVG A,RPT,{_AVERAGES}"
        await self.link.write(f"*CLS;{settings}")
        await self._events(settings)
        # Its pace depends on the sensor and the range, so settled readings are taken until the time is up.
        readings_w: list[float] = []
        end_s = await self.clock.now_s() + averaging_s
        while not readings_w or await self.clock.now_s() < end_s:
            readings_w.append(parse_number(await self.link.query("TR2 1", _SETTLED_WITHIN_S)))
        await self._events("TR2 1")
        mean_w = statistics.fmean(readings_w)
        return 10 * math.log10(1000 * mean_w) if mean_w > 0 else math.nan

    async def make_safe(self) -> None:
        """A meter has no output."""
