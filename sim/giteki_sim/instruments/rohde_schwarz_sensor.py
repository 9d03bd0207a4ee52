"""A Rohde & Schwarz NRP110T thermal power sensor."""

import math

from giteki_sim.instruments.power_meter import SimPowerMeter


class RohdeSchwarzNrp(SimPowerMeter):
    driver = "rohde-schwarz-nrp"
    identity = "ROHDE&SCHWARZ,NRP110T,{serial},03.20.24090501"
    no_error = '0,"No error"'
    real_format = ".6E"
    clamps = False
    zeroing_s = 5.0

    def reset(self) -> None:
        super().reset()
        self.function, self.unit, self.continuous, self.trigger = "POW:AVG", "W", False, "IMM"
        self.aperture_s, self.averages, self.automatic, self.averaging, self.filter = 0.005, 4, True, True, "REP"

    def define(self) -> None:
        self.command("CALibration#:ZERO:AUTO", self.zero_once)
        self.choice("[SENSe#]:FUNCtion", "function", "POWer:AVG")
        self.number("[SENSe#]:FREQuency", "frequency_hz", "HZ", 0, 110e9)
        self.number("[SENSe#]:POWer:AVG:APERture", "aperture_s", "S", 0.0005, 0.3)
        self.number("[SENSe#]:AVERage:COUNt", "averages", "", 1, 65_536, lambda count: 2 ** round(math.log2(count)))
        self.flag("[SENSe#]:AVERage:COUNt:AUTO", "automatic")
        self.flag("[SENSe#]:AVERage:STATe", "averaging")
        self.choice("[SENSe#]:AVERage:TCONtrol", "filter", "MOVing", "REPeat")
        self.choice("UNIT:POWer", "unit", "DBM", "W")
        self.flag("INITiate:CONTinuous", "continuous")
        self.choice("TRIGger:SOURce", "trigger", "IMMediate")
        self.query("INITiate[:IMMediate]", self._initiate)
        self.query("ABORt", self.abort)
        self.query("FETCh#?", self._fetch)

    def _initiate(self) -> None:
        repeats = self.averaging and self.filter == "REP" and not self.automatic
        self.initiate(2 * self.aperture_s * (self.averages if repeats else 1))

    async def _fetch(self) -> float:
        power_mw = await self.reading_mw()
        if self.unit == "W":
            return power_mw / 1000
        return 10 * math.log10(power_mw) if power_mw > 0 else -9.9e37
