"""Keysight MXG and EXG vector generators, playing waveforms that are already in their playback memory."""

from collections.abc import Sequence

from giteki_plugins.drivers.keysight_mxg import KeysightMxg
from giteki_plugins.roles.vector_generator import VectorGenerator, checked_waveform
from giteki_protocols.errors import InstrumentError


class KeysightMxgVector(KeysightMxg, VectorGenerator):
    name = "keysight-mxg-vector"
    models = ""  # The waveform player is an option, so a bench file asks for this driver by name.
    _waveform: str | None = None

    def gating(self, gated: bool) -> Sequence[str]:
        if not self._waveform:
            return "RAD:ARB:STAT OFF", *super().gating(gated)
        return *self.ungating(), f'RAD:ARB:WAV "WFM1:{self._waveform}"', "RAD:ARB:STAT ON", "OUTP:MOD ON"

    async def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        self._waveform = checked_waveform(waveform)
        try:
            actual_dbm = await self.generate(frequency_hz, level_dbm)
        finally:
            self._waveform = None
        if await self.ask_numbers("RAD:ARB:STAT?", "OUTP:MOD?") != [1, 1]:
            raise InstrumentError(f"{self.context.name} is not playing {waveform}")
        return actual_dbm
