"""What all simulated radios share: a supply, a test-mode port, and an oscillator that errs."""

import math
from abc import abstractmethod

import numpy as np

from giteki_sim.device import Device
from giteki_sim.signals import Band, Signal, Source, milliwatts
from giteki_sim.spectrum import passed_mw
from giteki_sim.surroundings import ROOM_CELSIUS, Air, Table
from giteki_sim.truth import Truth
from giteki_sim.world import World

_BROWN_OUT_SHARE = 0.7


class Radio(Device):
    """It takes lines such as `MODE carrier frequency_hz=954200000`, and answers `OK`."""

    modes: tuple[str, ...] = ("carrier", "modulated", "receive")
    current_a = 0.12

    def __init__(self, world: World, truth: Truth, rated_v: float) -> None:
        super().__init__("radio", world)
        self.truth, self.rated_v = truth, rated_v
        self.port, self.enclosure = Source(), Source()
        self.mode, self.supply_v = "off", 0.0
        self.parameters: dict[str, str] = {}
        self._mode_since_s = 0.0
        self._error_ppm = self.planted(truth.frequency_error_ppm, -4, 4)
        self.power_error_db = self.planted(truth.power_error_db, -0.8, 0.2)
        self.air, self.table = Air(), Table()
        self._ppm_per_celsius = -0.05 if truth.ppm_per_celsius is None else truth.ppm_per_celsius
        self._emitted_at_celsius = ROOM_CELSIUS
        self.mishandled: set[str] = set()
        """The harm that was done by powering it."""
        world.movers += [self._feel_surroundings, self.advance]

    def _feel_surroundings(self, now_s: float) -> None:
        self.air.advance(now_s)
        self.table.advance(now_s)
        if self.powered:
            ramping = self.air.running and abs(self.air.celsius - self.air.set_celsius) > 3
            harms = {"wet": self.air.wet_s > 0, "shaken": self.table.running, "ramped": ramping}
            self.mishandled |= {harm for harm, done in harms.items() if done}
        if abs(self.air.radio_celsius - self._emitted_at_celsius) > 0.5:
            self.refresh()

    def reboot(self) -> None:
        self.enter("off", {})

    def planted(self, value: float | None, low: float, high: float) -> float:
        drawn = float(self.world.rng.uniform(low, high))  # Always drawn, so that planting one value moves no other.
        return drawn if value is None else value

    @abstractmethod
    def emissions(self) -> list[Signal]:
        """At the antenna port, in the present mode."""

    def leakage(self, emissions: list[Signal]) -> list[Signal]:
        """From the enclosure, as EIRP."""
        return []

    def error_ppm(self) -> float:
        truth, celsius = self.truth, self.air.radio_celsius
        drift_ppm = truth.ppm_per_volt * (self.supply_v - self.rated_v) + self._ppm_per_celsius * (
            celsius - ROOM_CELSIUS
        )
        shift_ppm = truth.cold_shift_ppm * (celsius < 0) + truth.vibration_shift_ppm * self.table.shaken
        return self._error_ppm + drift_ppm + shift_ppm

    @property
    def carrier_hz(self) -> float:
        return float(self.parameters["frequency_hz"]) * (1 + self.error_ppm() / 1e6)

    @property
    def powered(self) -> bool:
        return self.supply_v > _BROWN_OUT_SHARE * self.rated_v

    def is_on(self) -> bool:
        return self.mode not in ("off", "receive")

    def supply(self, voltage_v: float) -> None:
        if voltage_v != self.supply_v:
            self.supply_v = voltage_v
            self.enter(self.mode if self.powered else "off", self.parameters)

    def enter(self, mode: str, parameters: dict[str, str]) -> None:
        self.mode, self.parameters = mode if self.powered else "off", parameters
        self._mode_since_s = self.world.clock.now_s
        self.refresh()

    def refresh(self) -> None:
        """Emit afresh, after anything that changes the emissions."""
        self._emitted_at_celsius = self.air.radio_celsius
        emissions = [] if self.mode == "off" or (self.truth.dead and self.is_on()) else self.emissions()
        signals = {self.port: emissions, self.enclosure: self.leakage(emissions)}
        for source, emitted in signals.items():
            source.emit(self.world.clock.now_s, [signal for signal in emitted if signal.bands])
            for signal in emitted:
                signal.end_s = self._mode_since_s + (self.truth.stops_after_s or math.inf)

    def advance(self, now_s: float) -> None:
        """Do whatever it would have done by now."""

    async def respond(self, line: str) -> bytes:
        word, mode, *pairs = [*line.split(), "", ""]
        parameters = {key: value for key, _, value in (pair.partition("=") for pair in pairs) if key}
        tuned = parameters.get("frequency_hz", "").isdecimal()
        if word != "MODE" or not (mode == "off" or (mode in self.modes and tuned)):
            return b"ERR command"
        if not self.powered:
            return b"ERR no power"
        self.enter(mode, parameters)
        return b"OK"


def lines(pairs: list[tuple[float, float]]) -> list[Band]:
    return [Band(frequency_hz, milliwatts(level_dbm)) for frequency_hz, level_dbm in pairs]


def occupying(center_hz: float, power_mw: float, bandwidth_hz: float, shoulder_share: float = 0.012) -> Band:
    """A band that holds 99 % of its power within `bandwidth_hz`."""
    offsets = np.linspace(0, 1 + 6 * shoulder_share, 4001)
    inside = np.cumsum(passed_mw(Band(0.0, 1.0, 1.0, shoulder_share), offsets, rbw_hz=1e-6))
    width_hz = bandwidth_hz / (2 * float(np.interp(0.99 * inside[-1], inside, offsets)))
    return Band(center_hz, power_mw, width_hz, shoulder_share * width_hz)
