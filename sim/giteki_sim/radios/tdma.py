"""A cordless telephone that sends in the time slots of a 10 ms frame, on whichever of five channels is free."""

import math
from typing import Annotated, Literal

from pydantic import Field

from giteki_sim.radios.base import Radio, lines, occupying
from giteki_sim.signals import Band, Gate, Periodic, Signal, Slots, milliwatts, quiet_from_s
from giteki_sim.truth import Positive, Truth
from giteki_sim.world import World

FRAME_S = 0.01
CHANNELS_HZ = [1895.616e6 + index * 1.728e6 for index in range(5)]
_PHS_CONTROL_HZ = (1898.45e6, 1900.25e6)
_PHS_HALF_WIDTH_HZ, _HALF_CHANNEL_HZ = 150e3, 864e3
_SHOULDER_SHARE = 0.04
_SKIRT_DBC, _SKIRT_SIGMA_HZ = -38.0, 600e3
_OTHER_SLOTS_DB = -8.0


class TdmaTruth(Truth):
    carrier_off_dbm: float | None = None
    """In the idle slot that leaks the most."""
    leaky_slot: int = Field(default=-3, ge=-11, le=-1)
    """Which one that is, counted back from the next burst."""
    ramp_s: float = Field(default=10e-6, gt=0, le=200e-6)
    spur_width_hz: float = Field(default=0.0, ge=0)
    spur_share: float = Field(default=1.0, gt=0, le=1)
    """The part of each burst for which a planted spur lasts."""
    only_with: list[str] = Field(default_factory=list)
    """Planted spurs and power error show only in this state, such as `slots:4` or `direction:up`."""
    rx_slots: Literal["all", "one"] = "all"
    sense_level_dbm: float | None = None
    sense_time_s: Positive | None = None
    phs_level_dbm: float | None = None
    phs_time_s: Positive | None = None
    """How a base station listens for PHS control channels before it takes a middle channel."""
    deaf_hz: list[float] = Field(default_factory=list)
    """Channels, or PHS control channels, that it does not listen to."""
    links_up: bool = True
    bit_rate_error_ppm: float | None = None
    port_step_db: float = Field(default=1.0, ge=0)
    """Each antenna port sends this much less than the one before."""

    declared_station: Literal["base", "handset", "repeater"] = "base"
    declared_slot_type: Literal["standard", "wide"] = "standard"
    declared_slots: list[Annotated[int, Field(ge=1, le=12)]] = Field(default_factory=lambda: [1, 4])
    declared_burst_s: float | None = Field(default=None, gt=0, le=FRAME_S / 12)
    """By default a burst fills its slot."""
    declared_modulation: list[Literal["GFSK", "DQPSK", "D8PSK", "16QAM", "64QAM"]] = Field(default=["GFSK"])
    declared_ports: int = Field(default=1, ge=1, le=4)
    declared_power_dbm: float = Field(default=10.0, ge=-20, le=15)
    declared_receive_period_s: float = Field(default=FRAME_S, ge=FRAME_S)
    declared_continuous_carrier: bool = False
    declared_keeps_sending: bool = False
    declared_measures_rate: bool = False


class TdmaRadio(Radio):
    modes = (*Radio.modes, "traffic")
    truth: TdmaTruth

    def __init__(self, world: World, truth: TdmaTruth) -> None:
        super().__init__(world, truth, rated_v=5.0)
        self.slot_s = FRAME_S / (12 if truth.declared_slot_type == "wide" else 24)
        self.burst_s = min(self.slot_s, truth.declared_burst_s or self.slot_s)
        self.bandwidth_hz = self.planted(truth.bandwidth_hz, 1.15e6, 1.3e6)
        self.carrier_off_dbm = self.planted(truth.carrier_off_dbm, -56, -48)
        self.threshold_dbm = self.planted(truth.sense_level_dbm, -69, -64)
        self.sense_s = self.planted(truth.sense_time_s, 0.02, 0.022)
        self.phs_threshold_dbm = self.planted(truth.phs_level_dbm, -88, -84)
        self.phs_s = self.planted(truth.phs_time_s, 0.3, 0.33)
        self.bit_rate_error_ppm = self.planted(truth.bit_rate_error_ppm, -10, 10)
        self._harmonics_dbm = {2: self.planted(None, -52, -44), 3: self.planted(None, -56, -46)}
        self._oscillator_dbm = self.planted(None, -66, -56)
        self._in_band_dbm = self.planted(None, -76, -66)
        self.channel_hz: float | None = None
        """The channel that it has taken in normal operation."""
        self._quiet_from_s: dict[float, float] = {}

    def enter(self, mode: str, parameters: dict[str, str]) -> None:
        self.channel_hz, self._quiet_from_s = None, {}
        super().enter(mode, parameters)

    def emissions(self) -> list[Signal]:
        now_s = self.world.clock.now_s
        if self.mode == "receive":
            return self._received(now_s) + (self._sent(now_s) if self.truth.declared_keeps_sending else [])
        return [] if self.mode == "traffic" and self.channel_hz is None else self._sent(now_s)

    def _received(self, now_s: float) -> list[Signal]:
        truth = self.truth
        own = [(2 * self.carrier_hz, self._oscillator_dbm), (self.carrier_hz - 864e3, self._in_band_dbm)]
        one_slot = Periodic(now_s + FRAME_S / 2, self.slot_s, truth.declared_receive_period_s)
        return [Signal(self._widened(truth.rx_spur) or lines(own), one_slot if truth.rx_slots == "one" else Gate())]

    def _sent(self, first_s: float) -> list[Signal]:
        truth, slots = self.truth, int(self.parameters.get("slots", 1))
        carrier_hz = (self.channel_hz or float(self.parameters["frequency_hz"])) * (1 + self.error_ppm() / 1e6)
        planted = {f"{key}:{value}" for key, value in self.parameters.items()}.issuperset(truth.only_with)
        ports = sum(milliwatts(-port * truth.port_step_db) for port in range(truth.declared_ports))
        mean_mw = milliwatts(truth.declared_power_dbm + planted * self.power_error_db) / ports
        power_mw = mean_mw * FRAME_S / self.burst_s
        bands = [Band(carrier_hz, power_mw)]
        if self.mode != "carrier":
            main = occupying(carrier_hz, power_mw, self.bandwidth_hz, _SHOULDER_SHARE)
            bands = [main, Band(carrier_hz, power_mw * milliwatts(_SKIRT_DBC), 0.0, _SKIRT_SIGMA_HZ)]
        harmonics = lines([(order * carrier_hz, level_dbm) for order, level_dbm in self._harmonics_dbm.items()])
        spurs = self._widened(truth.spur) if planted else []

        def gate(share: float) -> Gate:
            if self.mode == "carrier" and truth.declared_continuous_carrier:
                return Gate()
            return Slots(Periodic(first_s, share * self.burst_s, FRAME_S), slots, self.slot_s, truth.ramp_s)

        leak_mw, elsewhere = milliwatts(self.carrier_off_dbm), milliwatts(_OTHER_SLOTS_DB)
        leaky_slot = Periodic(first_s + truth.leaky_slot * self.slot_s, self.slot_s, FRAME_S)
        return [
            Signal(bands + ([] if spurs else harmonics), gate(1.0)),
            Signal([Band(carrier_hz, leak_mw * elsewhere)]),
            Signal([Band(carrier_hz, leak_mw * (1 - elsewhere))], leaky_slot),
            *([Signal(spurs, gate(truth.spur_share))] if spurs else []),
        ]

    def _widened(self, spurs: list[tuple[float, float]]) -> list[Band]:
        return [line._replace(width_hz=self.truth.spur_width_hz) for line in lines(spurs)]

    def advance(self, now_s: float) -> None:
        """It takes the channel that is free first, and the one that it was told to if several are."""
        if self.mode != "traffic" or self.truth.dead or self.channel_hz:
            return
        arriving = self.world.reaching_radio(min(self._quiet_from_s.values(), default=self._mode_since_s))
        sensing = (arriving, _HALF_CHANNEL_HZ, self.threshold_dbm, self.sense_s)
        free_s = {hz: self._free_at_s(hz, *sensing) for hz in CHANNELS_HZ}
        if self.truth.declared_station == "base":
            listening = (arriving, _PHS_HALF_WIDTH_HZ, self.phs_threshold_dbm, self.phs_s)
            no_phs_s = max(self._free_at_s(hz, *listening) for hz in _PHS_CONTROL_HZ)
            for hz in CHANNELS_HZ:
                free_s[hz] = max(free_s[hz], no_phs_s if hz in CHANNELS_HZ[1:-1] else self._mode_since_s + self.phs_s)
        wanted_hz = float(self.parameters["frequency_hz"])
        channel_hz = min(CHANNELS_HZ, key=lambda hz: (free_s[hz], abs(hz - wanted_hz)))
        stop_s = self._mode_since_s + (self.truth.stops_after_s or math.inf)
        if (start_s := free_s[channel_hz]) <= min(now_s, stop_s):
            self.channel_hz = channel_hz
            self.port.emit(start_s, signals := self._sent(start_s))
            for signal in signals:
                signal.end_s = stop_s

    def _free_at_s(
        self, center_hz: float, arriving: list[Signal], half_width_hz: float, threshold_dbm: float, quiet_s: float
    ) -> float:
        """When it has heard nothing there for long enough. That may still be to come."""
        from_s = self._quiet_from_s.get(center_hz, self._mode_since_s)
        heard = [
            signal
            for signal in arriving
            if abs(signal.bands[0].center_hz - center_hz) <= half_width_hz
            and signal.power_mw > milliwatts(threshold_dbm)
            and all(abs(hz - center_hz) > 1e3 for hz in self.truth.deaf_hz)
        ]
        self._quiet_from_s[center_hz] = quiet_from_s(heard, from_s, quiet_s, self.world.clock.now_s)
        return self._quiet_from_s[center_hz] + quiet_s
