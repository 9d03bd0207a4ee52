"""A narrow-band radio that listens before it talks."""

import math
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from giteki_sim.radios.base import Radio, lines, occupying
from giteki_sim.signals import Band, Bursts, Gate, Periodic, Signal, milliwatts, quiet_from_s
from giteki_sim.truth import Pairs, Positive, Truth
from giteki_sim.world import World, attenuated

_CLUMP = 3
_HOUR_S = 3600.0
_SHIELDING_DB = 35.0


class ListeningTruth(Truth):
    edge_dbc: float | None = None
    """The spectrum's density at each channel edge, against its top."""
    acp_dbm: float | None = None
    """In the upper adjacent channel. The lower one has 3 dB less."""
    cabinet_spur: Pairs = Field(default_factory=list)
    transmit_time_s: Positive | None = None
    pause_s: Positive | None = None
    resend: Pairs = Field(default_factory=list)
    """More bursts in each transmission, as start:end in seconds from its first emission."""
    hourly_s: Positive | None = None
    sense_time_s: float | None = Field(default=None, ge=0)
    sense_level_dbm: float | None = None
    deaf_unit: int | None = None
    """A unit channel, counted from 1, on which it does not listen."""
    crest_db: float = Field(default=0.0, ge=0)

    declared_power_dbm: float | None = None
    declared_power_kind: Literal["mean", "peak"] = "mean"
    declared_channels: int = Field(default=1, ge=1)
    declared_sense_time_s: float | None = Field(default=None, ge=0)
    """Zero declares no sensing."""
    declared_burst_s: Pairs = Field(default_factory=list, max_length=1)
    """Length:period of the bursts that it sends in its test modes."""


@dataclass(frozen=True)
class Design:
    """What its maker aimed at. Left alone, the radio keeps a little inside each figure."""

    power_dbm: float
    unit_hz: float
    sense_level_dbm: float
    sense_time_s: float
    send_s: float
    pause_s: float
    hourly_s: float | None = None


class ListeningRadio(Radio):
    modes = (*Radio.modes, "traffic")
    truth: ListeningTruth

    def __init__(self, world: World, truth: ListeningTruth, design: Design) -> None:
        super().__init__(world, truth, rated_v=3.3)
        self.design = design
        channel_hz = design.unit_hz * truth.declared_channels
        self.bandwidth_hz = self.planted(truth.bandwidth_hz, 0.6 * channel_hz, 0.75 * channel_hz)
        self.acp_dbm = self.planted(truth.acp_dbm, design.power_dbm - 62, design.power_dbm - 58)
        self.send_s = self.planted(truth.transmit_time_s, 0.85 * design.send_s, 0.95 * design.send_s)
        self.pause_s = self.planted(truth.pause_s, 1.08 * design.pause_s, 1.2 * design.pause_s)
        self.sense_s = self.planted(truth.sense_time_s, 1.05 * design.sense_time_s, 1.2 * design.sense_time_s)
        self.threshold_dbm = self.planted(truth.sense_level_dbm, design.sense_level_dbm - 6, design.sense_level_dbm - 2)
        budget_s = design.hourly_s or 0.0
        self.hourly_s = self.planted(truth.hourly_s, 0.75 * budget_s, 0.85 * budget_s)
        self._harmonics_dbm = {2: self.planted(None, -76, -70), 3: self.planted(None, -52, -42)}
        self._oscillator_dbm = self.planted(None, -74, -66)
        self._traffic = Bursts()
        self._listening_from_s = self._clump_start_s = 0.0
        self._sent = 0

    def emissions(self) -> list[Signal]:
        truth, carrier_hz, now_s = self.truth, self.carrier_hz, self.world.clock.now_s
        if self.mode == "receive":
            return [Signal(lines(truth.rx_spur or [(2 * carrier_hz - 80e6, self._oscillator_dbm)]))]
        crest = milliwatts(truth.crest_db)
        power_mw = milliwatts(self.design.power_dbm + self.power_error_db)
        power_mw /= crest if truth.declared_power_kind == "peak" else 1.0
        spurs = lines(truth.spur or [(order * carrier_hz, dbm) for order, dbm in self._harmonics_dbm.items()])
        gate = Periodic(now_s, *truth.declared_burst_s[0]) if truth.declared_burst_s else Gate()
        if self.mode == "carrier":
            return [Signal([Band(carrier_hz, power_mw), *spurs], gate)]
        if self.mode == "traffic":
            gate = self._traffic = Bursts()
            self._listening_from_s, self._sent = now_s, 0
        return [Signal([*self._modulated(power_mw), *spurs], gate, crest)]

    def _modulated(self, power_mw: float) -> list[Band]:
        main = occupying(self.carrier_hz, power_mw, self.bandwidth_hz)
        unit_hz, nominal_hz = self.design.unit_hz, float(self.parameters["frequency_hz"])
        half_hz = unit_hz * self.truth.declared_channels / 2
        bands = [main]
        for side, below_db in ((1, 0.0), (-1, 3.0)):
            center_hz = nominal_hz + side * (half_hz + unit_hz / 4)
            bands.append(Band(center_hz, milliwatts(self.acp_dbm - below_db), unit_hz / 4, unit_hz / 100))
            if self.truth.edge_dbc is not None:
                width_hz = unit_hz / 25
                edge_mw = power_mw * width_hz / main.width_hz * milliwatts(self.truth.edge_dbc)
                bands.append(Band(nominal_hz + side * half_hz, edge_mw, width_hz))
        return bands

    def leakage(self, emissions: list[Signal]) -> list[Signal]:
        leaking = attenuated(emissions, lambda _: _SHIELDING_DB)
        if leaking and self.is_on():
            leaking[0].bands += lines(self.truth.cabinet_spur)
        return leaking

    def advance(self, now_s: float) -> None:
        if self.mode != "traffic" or self.truth.dead:
            return
        heard = [signal for signal in self.world.reaching_radio(self._listening_from_s) if self._hears(signal)]
        while True:
            self._listening_from_s = quiet_from_s(heard, self._listening_from_s, self.sense_s, now_s)
            if (start_s := self._listening_from_s + self.sense_s) > now_s:
                return
            self._send(start_s)

    def _hears(self, signal: Signal) -> bool:
        channels, unit_hz = self.truth.declared_channels, self.design.unit_hz
        lowest_hz = float(self.parameters["frequency_hz"]) - channels * unit_hz / 2
        units = {band: math.floor((band.center_hz - lowest_hz) / unit_hz) + 1 for band in signal.bands}
        heard_mw = sum(
            band.power_mw for band, unit in units.items() if 1 <= unit <= channels and unit != self.truth.deaf_unit
        )
        return self.sense_s > 0 and heard_mw > milliwatts(self.threshold_dbm)

    def _send(self, start_s: float) -> None:
        """Under an hourly budget it sends a few times and then rests, so that any hour holds exactly that budget."""
        length_s, place, rest_until_s = self.send_s, self._sent % _CLUMP, 0.0
        if place == 0:
            self._clump_start_s = start_s
        if self.hourly_s and place == _CLUMP - 1:
            clumps = math.ceil(self.hourly_s / (_CLUMP * self.send_s))
            length_s = max(1e-3, self.hourly_s / clumps - (_CLUMP - 1) * self.send_s)
            rest_until_s = self._clump_start_s + _HOUR_S / clumps
        bursts = [(0.0, length_s), *self.truth.resend]
        for from_s, to_s in bursts:
            self._traffic.add(start_s + from_s, start_s + to_s)
        self._sent += 1
        end_s = start_s + bursts[-1][1]
        self._listening_from_s = max(end_s, max(end_s + self.pause_s, rest_until_s) - self.sense_s)
