"""Keysight 33500B and 33600A waveform generators, as a pulse source on channel 1."""

from giteki_plugins.roles.pulse_generator import PulseGenerator
from giteki_plugins.scpi import ScpiDriver

_SHORTEST_WIDTH_S = 1e-7


class Keysight33500(ScpiDriver, PulseGenerator):
    name = "keysight-33500"
    models = r"(Agilent|Keysight)[^,]*,33[56]\d\d[AB]"

    async def pulse(self, high_s: float, low_s: float) -> tuple[float, float]:
        await self.send(
            *("SOUR1:FUNC PULS", "SOUR1:BURS:STAT OFF", "SOUR1:FUNC:PULS:HOLD WIDT"),
            # A width that does not fit the period is changed, so it is first made to fit any.
            f"SOUR1:FUNC:PULS:WIDT {_SHORTEST_WIDTH_S:g}",
            f"SOUR1:FUNC:PULS:PER {high_s + low_s:.12g}",
            f"SOUR1:FUNC:PULS:WIDT {high_s:.12g}",
            *("OUTP1:LOAD INF", "OUTP1:POL NORM", "SOUR1:VOLT:HIGH 3.3", "SOUR1:VOLT:LOW 0", "OUTP1 ON"),
        )
        period_s, width_s = await self.ask_numbers("SOUR1:FUNC:PULS:PER?", "SOUR1:FUNC:PULS:WIDT?")
        return width_s, period_s - width_s

    async def stop_pulses(self) -> None:
        await self.switch_off("OUTP1 OFF", "OUTP1?")

    async def make_safe(self) -> None:
        await self.stop_pulses()
