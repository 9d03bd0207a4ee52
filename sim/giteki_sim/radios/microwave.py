"""A gigabit link and a motion sensor."""

from typing import Literal

import numpy as np
from pydantic import Field

from giteki_sim.antennas import SiteTruth
from giteki_sim.environment import EnvironmentTruth
from giteki_sim.radios.base import Radio, lines, occupying
from giteki_sim.signals import Band, Gate, Periodic, Signal, milliwatts
from giteki_sim.spectrum import passed_mw
from giteki_sim.truth import Pairs, Positive, Truth
from giteki_sim.world import World

_DRIFT_STEPS, _DRIFT_STEP_S = 7, 0.013


class MicrowaveTruth(Truth):
    drifting_spur: Pairs = Field(default_factory=list)
    drift_hz: Positive = 60e6
    """How far each drifting spur wanders, upwards from its frequency."""
    crest_db: float | None = Field(default=None, ge=0, le=20)
    meter: Literal["rack", "peak", "manual"] = "rack"

    declared_power_kind: Literal["mean", "peak"] = "mean"
    declared_burst_s: Pairs = Field(default_factory=list, max_length=1)
    """Length:period."""
    declared_receiver: Literal["stops", "keeps-sending", "none"] = "stops"


class LinkTruth(EnvironmentTruth, MicrowaveTruth):
    line_dbc: float = Field(default=0.0, le=40)
    """The carrier's line, over the power of the modulation."""
    mixer_loss_db: float = 27.0
    declared_power_kind: Literal["mean", "peak"] = "peak"


class SensorTruth(EnvironmentTruth, SiteTruth, MicrowaveTruth):
    antenna: Literal["port", "integral"] = "port"
    polarisation: Literal["vertical", "horizontal", "circular"] = "vertical"
    declared_gain_dbi: float = Field(default=12.0, ge=0, le=30)


class MicrowaveRadio(Radio):
    truth: MicrowaveTruth

    def __init__(self, world: World, truth: MicrowaveTruth, rated_dbm: float, usual_crest: float = 2.0) -> None:
        super().__init__(world, truth, rated_v=12.0)
        by_peak = truth.declared_power_kind == "peak"
        self.crest = (usual_crest if by_peak else 1.0) if truth.crest_db is None else milliwatts(truth.crest_db)
        self.power_mw = milliwatts(rated_dbm + self.power_error_db) / (self.crest if by_peak else 1.0)
        self._stray_dbm = self.planted(None, -4, 0)

    def modulated(self) -> list[Band]:
        raise NotImplementedError

    def strays(self) -> list[tuple[float, float]]:
        """What it leaks when nothing is planted, at the most."""
        raise NotImplementedError

    def emissions(self) -> list[Signal]:
        truth, now_s = self.truth, self.world.clock.now_s
        strays = [(hz, dbm + self._stray_dbm) for hz, dbm in self.strays()]
        if self.mode == "receive":
            return [Signal(lines(truth.rx_spur or strays))]
        gate = Periodic(now_s, *truth.declared_burst_s[0]) if truth.declared_burst_s else Gate()
        if self.mode == "carrier":
            peak_mw = self.power_mw * (self.crest if truth.declared_power_kind == "peak" else 1.0)
            wanted = Signal([Band(self.carrier_hz, peak_mw)], gate)
        else:
            wanted = Signal(self.modulated(), gate, self.crest)
        drifting = [
            Signal(
                lines([(hz + index * truth.drift_hz / (_DRIFT_STEPS - 1), dbm) for hz, dbm in truth.drifting_spur]),
                Periodic(now_s + index * _DRIFT_STEP_S, _DRIFT_STEP_S, _DRIFT_STEPS * _DRIFT_STEP_S),
            )
            for index in range(_DRIFT_STEPS)
        ]
        return [wanted, Signal(lines(truth.spur or strays), gate), *drifting]


def lobes(bandwidth_hz: float) -> list[Band]:
    """A filtered sin(x)/x about 0 Hz, with 99 % of its power within the bandwidth."""
    shape = [Band(0.0, 0.998, 0.0, 0.33), *(Band(side * 1.5, 0.001, 0.0, 0.14) for side in (-1, 1))]
    offsets = np.linspace(0, 3, 6001)
    inside = np.cumsum(sum(passed_mw(band, offsets - band.center_hz, rbw_hz=1e-6) for band in shape))
    scale_hz = bandwidth_hz / (2 * float(np.interp(0.99 * inside[-1], inside, offsets)))
    return [
        band._replace(center_hz=scale_hz * band.center_hz, shoulder_hz=scale_hz * band.shoulder_hz) for band in shape
    ]


class KeyedLink(MicrowaveRadio):
    """On-off keying: a line at the carrier, in the middle of the modulation's lobes."""

    truth: LinkTruth

    def __init__(self, world: World, truth: LinkTruth, rated_dbm: float) -> None:
        super().__init__(world, truth, rated_dbm, usual_crest=4.35)
        self._lobes = lobes(self.planted(truth.bandwidth_hz, 3.0e9, 3.6e9))

    def modulated(self) -> list[Band]:
        spread_mw, carrier_hz = self.power_mw / (1 + milliwatts(self.truth.line_dbc)), self.carrier_hz
        spread = [b._replace(center_hz=carrier_hz + b.center_hz, power_mw=spread_mw * b.power_mw) for b in self._lobes]
        return [Band(carrier_hz, self.power_mw - spread_mw), *spread]

    def strays(self) -> list[tuple[float, float]]:
        leaked_dbm = -32.0 if self.mode == "receive" else -24.0
        return [(self.carrier_hz / 2, leaked_dbm), (self.carrier_hz * 7 / 6, leaked_dbm)]


class Sensor(MicrowaveRadio):
    """It sweeps its frequency so fast that an analyzer sees a flat band."""

    def __init__(self, world: World, truth: SensorTruth, rated_dbm: float, band_hz: float) -> None:
        super().__init__(world, truth, rated_dbm)
        self._band = occupying(0.0, self.power_mw, self.planted(truth.bandwidth_hz, 0.3 * band_hz, 0.4 * band_hz))

    def modulated(self) -> list[Band]:
        return [self._band._replace(center_hz=self.carrier_hz)]

    def strays(self) -> list[tuple[float, float]]:
        return [(self.carrier_hz / 2, -42.0)] + ([] if self.mode == "receive" else [(2 * self.carrier_hz, -34.0)])
