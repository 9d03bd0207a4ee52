"""Rohde & Schwarz NRP power sensors that speak SCPI themselves, over LAN or USB."""

import math

from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError

_ZERO_S = 5.0
_SHORTEST_APERTURE_S, _LONGEST_APERTURE_S = 0.0005, 0.05
_WINDOWS_PER_AVERAGE = 2  # The sensor chops.
_MAX_AVERAGES = 65536


class RohdeSchwarzNrp(ScpiDriver, PowerMeter):
    name = "rohde-schwarz-nrp"
    models = r"Rohde ?& ?Schwarz,NRP\d+[TSA]"
    max_input_dbm = 20.0

    async def zero(self) -> None:
        await self.reset_once()
        await self.perform("CAL:ZERO:AUTO ONCE", expected_s=_ZERO_S, timeout_s=12 * _ZERO_S)

    async def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float:
        longest_s = _WINDOWS_PER_AVERAGE * _LONGEST_APERTURE_S
        if peak:
            raise InstrumentError(f"{self.context.name} measures mean power only")
        if not 0 < averaging_s <= _MAX_AVERAGES * longest_s:
            raise InstrumentError(f"{self.context.name} averages for at most {_MAX_AVERAGES * longest_s:g} s")
        # Some sensors round the count to a power of two, so the aperture makes up the time.
        averages = 2 ** max(0, math.ceil(math.log2(averaging_s / longest_s)))
        aperture_s = max(_SHORTEST_APERTURE_S, averaging_s / averages / _WINDOWS_PER_AVERAGE)
        await self.reset_once()
        await self.send(
            *("INIT:CONT OFF", "TRIG:SOUR IMM", 'SENS:FUNC "POW:AVG"', "UNIT:POW W", f"SENS:FREQ {frequency_hz:.0f}"),
            *(f"SENS:POW:AVG:APER {aperture_s:.9g}", "SENS:AVER:COUN:AUTO OFF", f"SENS:AVER:COUN {averages}"),
            *("SENS:AVER:STAT ON", "SENS:AVER:TCON REP"),
        )
        await self.perform("INIT:IMM", expected_s=averaging_s, timeout_s=2 * averaging_s + 10)
        reading_w = await self.ask_number("FETC?")
        await self.raise_errors("FETC?")
        return 10 * math.log10(1000 * reading_w) if reading_w > 0 else math.nan  # Noise can read below zero.

    async def make_safe(self) -> None:
        self.forget()
        await self.send("ABOR")
