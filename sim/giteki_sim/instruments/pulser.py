"""What all simulated pulse generators share."""

from giteki_sim.scpi import ScpiDevice
from giteki_sim.signals import Periodic

_TTL_THRESHOLD_V = 1.4
_SHORTEST_S = 16e-9


class SimPulser(ScpiDevice):
    roles = ("pulse-generator",)
    _train: tuple[float, float, str] | None = None

    def reset(self) -> None:
        self.shape, self.period_s, self.width_s = "SIN", 1e-3, 1e-4
        self.high_v, self.low_v, self.polarity = 0.05, -0.05, "NORM"
        self.on = self.bursting = False

    def changed(self) -> None:
        self.width_s = min(self.width_s, self.period_s - _SHORTEST_S)
        drives = self.on and self.shape == "PULS" and not self.bursting and self.low_v < _TTL_THRESHOLD_V < self.high_v
        train = (self.width_s, self.period_s, self.polarity) if drives else None
        if train != self._train:
            self._train = train
            now_s, rest_s = self.world.clock.now_s, self.period_s - self.width_s
            start_s, high_s = (now_s, self.width_s) if self.polarity == "NORM" else (now_s + self.width_s, rest_s)
            self.world.set_pulses(Periodic(start_s, high_s, self.period_s) if drives else None)

    def is_on(self) -> bool:
        return self.on
