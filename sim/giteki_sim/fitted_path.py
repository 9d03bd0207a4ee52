"""A conducted path with more in it than cables and pads."""

import math
from dataclasses import dataclass

from giteki_sim.signals import Band, Signal, milliwatts
from giteki_sim.world import Path, World, attenuated

_DETECTOR_THRESHOLD_MW = milliwatts(-10.0)
_AMPLIFIER_NOISE_DBM_PER_HZ = -171.0
_AMPLIFIER_HIGH_HZ = 14e9


@dataclass
class FittedPath(Path):
    detector: bool = False
    """A wideband detector on it drives the analyzer's external trigger."""
    amplifier_db: float = 0.0
    """The gain of a low-noise amplifier in it, which the losses already allow for."""
    amplifier_on: bool = True
    weaker_db: float = 0.0
    """How much less the radio sends at this antenna port than at its first."""
    reference: bool = False
    """It starts at a generator, and the radio is not on it."""

    def arriving(self, world: World, instrument: str, since_s: float) -> list[Signal]:
        if self.reference:
            return self.through(instrument, super().reaching_radio(world, since_s))
        if not self.amplifier_on:
            return []
        signals = super().arriving(world, instrument, since_s)
        if self.weaker_db:
            signals = attenuated(signals, lambda _: self.weaker_db)
        if self.amplifier_db:
            noise_mw = milliwatts(_AMPLIFIER_NOISE_DBM_PER_HZ + self.amplifier_db) * _AMPLIFIER_HIGH_HZ
            signals.append(Signal([Band(_AMPLIFIER_HIGH_HZ / 2, noise_mw, _AMPLIFIER_HIGH_HZ)]))
        return signals

    def reaching_radio(self, world: World, since_s: float) -> list[Signal]:
        return [] if self.reference else super().reaching_radio(world, since_s)

    def detected_edge_s(self, world: World, after_s: float, rising: bool) -> float:
        loud = (each for each in world.radio.port.since(after_s) if each.power_mw > _DETECTOR_THRESHOLD_MW)
        return min((each.next_edge_s(after_s, rising) for each in loud), default=math.inf)
