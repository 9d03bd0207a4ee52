"""A Keysight 53230A with the 15 GHz input and the burst option."""

import math

from giteki_sim.scpi import ScpiDevice
from giteki_sim.scpi_syntax import ScpiError
from giteki_sim.signals import Signal, milliwatts

_SENSITIVITY_MW = milliwatts(-27.0)
_TIMED_OUT = 9.91e37
_TIMING_JITTER_S = 2e-11


class KeysightCounter(ScpiDevice):
    driver = "keysight-53230a"
    roles = ("counter",)
    identity = "Agilent Technologies,53230A,{serial},02.05-1519.666-1.19-4.15-127-155-35"
    timeout_s = 1.0  # It survives *RST.

    def reset(self) -> None:
        self.counts_bursts, self.channel, self.samples = False, 1, 1
        self.gate_source, self.gate_s = "TIME", 0.1
        self.burst_gate_auto, self.burst_delay_s, self.burst_gate_s = True, 0.0, 1e-6
        self._readings_hz: list[float] = []
        self._end_s = -math.inf

    def define(self) -> None:
        self.query("*OPT?", lambda: "115,150")
        self.command("CONFigure:FREQuency", lambda arguments: self._configure(arguments, bursts=False))
        self.command("CONFigure:FREQuency:BURSt", lambda arguments: self._configure(arguments, bursts=True))
        self.choice("[SENSe]:FREQuency:GATE:SOURce", "gate_source", "TIME")
        self.number("[SENSe]:FREQuency:GATE:TIME", "gate_s", "S", 1e-6, 1000)
        self.flag("[SENSe]:FREQuency:BURSt:GATE:AUTO", "burst_gate_auto")
        self.number("[SENSe]:FREQuency:BURSt:GATE:DELay", "burst_delay_s", "S", 0, 10)
        self.number("[SENSe]:FREQuency:BURSt:GATE:TIME", "burst_gate_s", "S", 1e-6, 100)
        self.number("SYSTem:TIMeout", "timeout_s", "S", 0.01, 2000)
        self.number("SAMPle:COUNt", "samples", "", 1, 100_000, round)
        self.query("INITiate[:IMMediate]", self._initiate)
        self.query("ABORt", lambda: setattr(self, "_end_s", -math.inf))
        self.query("FETCh?", self._fetch)
        self.query("READ?", self._read)

    def _configure(self, arguments: list[str], bursts: bool) -> None:
        self.reset()
        self.counts_bursts, self.channel = bursts, 3 if "(@3)" in arguments else 1

    def busy_until_s(self) -> float:
        return self._end_s

    def _initiate(self) -> None:
        self._end_s = self.world.clock.now_s
        heard = [each for each in self.world.arriving(self.name, self._end_s) if each.power_mw > _SENSITIVITY_MW]
        signal = max(heard, key=lambda each: each.power_mw, default=None) if self.channel == 3 else None
        self._readings_hz = [self._count_hz(signal) for _ in range(self.samples)]

    def _count_hz(self, signal: Signal | None) -> float:
        start_s, gate_s = self._end_s, self.gate_s
        if signal and self.counts_bursts:
            start_s, gate_s = signal.next_edge_s(start_s, rising=True) + self.burst_delay_s, self.burst_gate_s
        if signal is None or start_s - self._end_s > self.timeout_s:
            self._end_s += self.timeout_s
            return _TIMED_OUT
        self._end_s = start_s + gate_s
        main = max(signal.bands, key=lambda band: band.power_mw)
        # It counts cycles, so it reads low if the gate outlasts the burst, and wanders with modulation.
        spread_hz = main.center_hz * _TIMING_JITTER_S / gate_s + main.width_hz / 10
        duty = round(signal.duty(start_s, self._end_s), 4)
        return float(main.center_hz * duty + self.world.rng.normal(0, spread_hz))

    async def _fetch(self) -> str:
        await self.complete()
        if not self._readings_hz:
            raise ScpiError(-230)
        return ",".join(f"{reading_hz:+.14E}" for reading_hz in self._readings_hz)

    async def _read(self) -> str:
        self._initiate()
        return await self._fetch()
