"""Keysight E4418B, N1913A and N1914A mean power meters, and N1911A and N1912A peak meters, on channel 1."""

import math

from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError

_READING_S = 0.05
_MAX_AVERAGES = 1024
_ZERO_S = 10.0
_RISE_TIME_S = 13e-9  # With an N1921A or N1922A sensor, and the video filter off.


class KeysightPowerMeter(ScpiDriver, PowerMeter):
    name = "keysight-power-meter"
    models = r"(Agilent|Keysight|Hewlett)[^,]*,(E441[89]B|N191[1-4]A)"
    max_input_dbm = 20.0

    async def open(self) -> None:
        self.measures_peak = self.identity.model in ("N1911A", "N1912A")
        self.rise_time_s = _RISE_TIME_S if self.measures_peak else math.inf

    async def zero(self) -> None:
        await self.reset_once()
        await self.perform("CAL1:ZERO:AUTO ONCE", expected_s=_ZERO_S, timeout_s=6 * _ZERO_S)

    async def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float:
        if peak and not self.measures_peak:
            raise InstrumentError(f"{self.context.name} measures mean power only")
        averages = math.ceil(averaging_s / _READING_S)
        if not 1 <= averages <= _MAX_AVERAGES:
            raise InstrumentError(f"{self.context.name} averages for at most {_MAX_AVERAGES * _READING_S:g} s")
        feed = [f'CALC1:FEED1 "POW:{"PEAK" if peak else "AVER"} ON SWEEP1"'] if self.measures_peak else []
        tuning = (f"SENS1:FREQ {frequency_hz:.0f}", f"SENS1:AVER:COUN {averages}")
        await self.send("INIT1:CONT OFF", "TRIG1:SOUR IMM", "UNIT1:POW DBM", *tuning, *feed)
        await self.perform("INIT1", expected_s=averages * _READING_S, timeout_s=2 * averages * _READING_S + 10)
        reading_dbm = await self.ask_number("FETC1?")
        await self.raise_errors("FETC1?")
        return reading_dbm

    async def make_safe(self) -> None:
        self.forget()
        await self.send("ABOR1")
