"""Keysight MXG and EXG signal generators."""

from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_plugins.scpi import ScpiDriver, on_off
from giteki_protocols.errors import InstrumentError


class KeysightMxg(ScpiDriver, SignalGenerator):
    name = "keysight-mxg"
    models = r"(Agilent|Keysight)[^,]*,N51[78][123][AB]"
    max_input_dbm = 27.0

    async def open(self) -> None:
        low_hz, high_hz = await self.ask_numbers("FREQ? MIN", "FREQ? MAX")
        self.generator_range_hz = (low_hz, high_hz)

    async def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        # With the master modulation switch off, the carrier is plain whatever else is set.
        gating = ("PULM:SOUR EXT", "PULM:EXT:POL NORM", "PULM:STAT ON") if gated else ()
        await self.send(f"FREQ {frequency_hz:.3f}", f"POW {level_dbm:.2f} dBm", *gating, f"OUTP:MOD {on_off(gated)}")
        await self.context.note_hazard("rf")
        await self.send("OUTP ON")
        actual_hz, actual_dbm, on = await self.ask_numbers("FREQ?", "POW?", "OUTP?")
        if not (abs(actual_hz - frequency_hz) <= 1 and abs(actual_dbm - level_dbm) <= 0.02 and on == 1):
            raise InstrumentError(f"{self.context.name} reports {actual_hz:g} Hz, {actual_dbm:g} dBm, output {on:g}")
        return actual_dbm

    async def silence(self) -> None:
        await self.switch_off("OUTP OFF", "OUTP?")

    async def make_safe(self) -> None:
        await self.silence()
