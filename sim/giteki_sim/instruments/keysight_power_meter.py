"""A Keysight N1914A mean power meter, and an N1911A peak meter."""

import math

from giteki_sim.instruments.power_meter import SimPowerMeter
from giteki_sim.scpi_syntax import ScpiError

_READING_S = 0.05


class KeysightPowerMeter(SimPowerMeter):
    driver = "keysight-power-meter"
    identity = "Agilent Technologies,N1914A,{serial},A2.01.06"

    def reset(self) -> None:
        super().reset()
        self.averages, self.unit, self.continuous, self.trigger = 4, "DBM", False, "IMM"
        self.feed = "POW:AVER ON SWEEP1"

    def define(self) -> None:
        self.command("CALibration#:ZERO:AUTO", self.zero_once)
        self.number("[SENSe#]:FREQuency[:CW]", "frequency_hz", "HZ", 1e3, 1e12)
        self.number("[SENSe#]:AVERage:COUNt", "averages", "", 1, 1024, round)
        self.choice("UNIT#:POWer", "unit", "DBM", "W")
        self.flag("INITiate#:CONTinuous", "continuous")
        self.choice("TRIGger#:SOURce", "trigger", "IMMediate", "BUS", "HOLD")
        self.query("INITiate#[:IMMediate]", self._initiate)
        self.query("ABORt#", self.abort)
        self.query("FETCh#?", self._fetch)
        self.query("READ#?", self._read)

    def _initiate(self) -> None:
        self.initiate(self.averages * _READING_S)

    async def _fetch(self) -> float:
        power_mw = await self.reading_mw(peak="PEAK" in self.feed)
        if self.unit == "W":
            return power_mw / 1000
        return 10 * math.log10(power_mw) if power_mw > 0 else 9.91e37

    async def _read(self) -> float:
        if self.trigger != "IMM":
            raise ScpiError(-214)
        self._initiate()
        return await self._fetch()


class KeysightPeakMeter(KeysightPowerMeter):
    identity = "Agilent Technologies,N1911A,{serial},A1.05.04"

    def define(self) -> None:
        super().define()
        self.choice("CALCulate#:FEED#", "feed", "POW:AVER ON SWEEP1", "POW:PEAK ON SWEEP1")
