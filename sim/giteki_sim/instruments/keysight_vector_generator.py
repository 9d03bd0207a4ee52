"""A Keysight N5182B MXG, with the world's waveforms in its playback memory."""

from giteki_sim.instruments.keysight_generator import KeysightGenerator
from giteki_sim.scpi_syntax import ScpiError, first
from giteki_sim.signals import Band, Signal, milliwatts
from giteki_sim.world import World


def emitted(world: World, waveform: str, frequency_hz: float, level_dbm: float) -> list[Signal]:
    """With no waveform, a plain carrier."""
    bands = world.waveforms[waveform] if waveform else [Band(0.0, 1.0)]
    scale = milliwatts(level_dbm) / sum(band.power_mw for band in bands)
    return [Signal([b._replace(center_hz=frequency_hz + b.center_hz, power_mw=scale * b.power_mw) for b in bands])]


class KeysightVectorGenerator(KeysightGenerator):
    driver = "keysight-mxg-vector"
    roles = ("vector-generator", "signal-generator")
    high_hz = 6e9
    identity = "Agilent Technologies, N5182B, {serial}, B.01.86"

    def reset(self) -> None:
        super().reset()
        self.waveform, self.playing = "", False

    def define(self) -> None:
        self.query("*OPT?", lambda: "506,656")
        self.setting("[SOURce]:RADio:ARB:WAVeform", "waveform", self._stored)
        self.flag("[SOURce]:RADio:ARB[:STATe]", "playing")
        super().define()

    def _stored(self, arguments: list[str]) -> str:
        name = first(arguments).strip('"').removeprefix("WFM1:")
        if name not in self.world.waveforms:
            raise ScpiError(-224, "File name not found")
        return name

    def changed(self) -> None:
        waveform = self.waveform if self.playing and self.modulation_on else ""
        signals = emitted(self.world, waveform, self.frequency_hz, self.level_dbm) if self.on else []
        self.world.generators[self.name].emit(self.world.clock.now_s, signals)
