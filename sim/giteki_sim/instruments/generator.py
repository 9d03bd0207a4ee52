"""What all simulated signal generators share."""

from typing import ClassVar

from giteki_sim.scpi import ScpiDevice
from giteki_sim.signals import Band, Gate, Periodic, Signal, Source, milliwatts
from giteki_sim.world import World


class Output:
    """An RF output, which a pulse input can gate. Only the first one made is wired to the pulse generator."""

    def __init__(self, name: str, world: World) -> None:
        self._world, self._wired = world, not world.generators
        self._source = world.generators[name] = Source()
        self._state: tuple[Band | None, bool, bool] = (None, False, False)
        world.on_pulses_changed.append(self._emit)

    def set(self, band: Band | None, gated: bool = False, inverted: bool = False) -> None:
        if (band, gated, inverted) != self._state:
            self._state = band, gated, inverted
            self._emit()

    def _emit(self) -> None:
        band, gated, inverted = self._state
        pulses = self._world.pulses if self._wired else None
        gate: Gate | None = Gate()
        if gated and pulses:
            low = Periodic(pulses.first_s + pulses.length_s, pulses.period_s - pulses.length_s, pulses.period_s)
            gate = low if inverted else pulses
        elif gated and not inverted:
            gate = None
        self._source.emit(self._world.clock.now_s, [Signal([band], gate)] if band and gate else [])


class SimGenerator(ScpiDevice):
    roles: ClassVar[tuple[str, ...]] = ("signal-generator",)

    def __init__(self, name: str, world: World) -> None:
        self.output = Output(name, world)
        super().__init__(name, world)

    def reset(self) -> None:
        self.frequency_hz, self.level_dbm, self.on = 1e9, -110.0, False
        self.pulsed, self.pulse_source, self.pulse_polarity = False, "INT", "NORM"

    def gated(self) -> bool:
        return self.pulsed and self.pulse_source == "EXT"

    def band(self) -> Band:
        return Band(self.frequency_hz, milliwatts(self.level_dbm))

    def changed(self) -> None:
        self.output.set(self.band() if self.on else None, self.gated(), self.pulse_polarity == "INV")

    def is_on(self) -> bool:
        return self.on
