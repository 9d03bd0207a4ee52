"""A relay: it shifts its input up in frequency, and amplifies it until it saturates."""

from typing import Literal

from pydantic import Field

from giteki_sim.radios.base import Radio, lines
from giteki_sim.signals import Band, Signal, milliwatts
from giteki_sim.truth import Truth
from giteki_sim.world import World

SHIFT_HZ, RATED_DBM, PILOT_DBM = 22.9e9, 10.0, 3.0
_KNEE = 3.0
_PILOT_WIDTH_HZ = 1e6


class RelayTruth(Truth):
    saturation_dbm: float | None = None
    """The input, for each channel, at which the output would reach its most if it did not bend."""
    shutdown_dbm: float | None = None
    """Above this input, in all, it stops until it is started again."""
    unloaded_channel: int | None = Field(default=None, ge=1)
    """A channel, counted from 1, that the loaded waveforms lack."""
    meter: Literal["rack", "manual"] = "rack"
    counter: Literal["none", "manual"] = "none"
    generator: Literal["keysight", "manual"] = "keysight"

    declared_receiver: Literal["stops", "none"] = "stops"
    declared_limits: bool = True
    """The equipment file gives a mask and spurious limits."""


class Relay(Radio):
    truth: RelayTruth

    def __init__(self, world: World, truth: RelayTruth, pilot_hz: float) -> None:
        super().__init__(world, truth, rated_v=12.0)
        self._pilot_hz, self._saturation_mw = pilot_hz, milliwatts(self.planted(truth.saturation_dbm, -36, -30))
        self._input: list[Band] = []
        self._shut_down = False
        self.most_input_mw = 0.0

    def enter(self, mode: str, parameters: dict[str, str]) -> None:
        self._shut_down = False
        super().enter(mode, parameters)

    def advance(self, now_s: float) -> None:
        heard = [
            band for source in self.world.generators.values() for each in source.since(now_s) for band in each.bands
        ]
        if heard != self._input:
            self._input = heard
            self.refresh()

    def emissions(self) -> list[Signal]:
        truth, input_mw = self.truth, sum(band.power_mw for band in self._input)
        if self.mode == "receive":
            return [Signal(lines(truth.rx_spur or [(SHIFT_HZ, -64.0)]))]
        self.most_input_mw = max(self.most_input_mw, input_mw)
        self._shut_down |= truth.shutdown_dbm is not None and input_mw > milliwatts(truth.shutdown_dbm)
        if self._shut_down or not self._input:
            return []
        drive = max(band.power_mw for band in self._input) / self._saturation_mw
        share = drive / (1 + drive**_KNEE) ** (1 / _KNEE)
        bands = []
        for band in self._input:
            output_hz = band.center_hz + SHIFT_HZ
            rated_dbm = PILOT_DBM if abs(output_hz - self._pilot_hz) < _PILOT_WIDTH_HZ else RATED_DBM
            output_mw = share * milliwatts(rated_dbm + self.power_error_db)
            bands.append(band._replace(center_hz=output_hz * (1 + self.error_ppm() / 1e6), power_mw=output_mw))
        spurs = lines(truth.spur or [(SHIFT_HZ, -38.0), (2 * bands[0].center_hz, -32.0)])
        # Distortion grows faster than the output, so too weak a drive would hide it.
        return [Signal(bands + [spur._replace(power_mw=spur.power_mw * share**2) for spur in spurs])]
