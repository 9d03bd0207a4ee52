"""What all simulated supplies share."""

from giteki_sim.scpi import ScpiDevice


class SimSupply(ScpiDevice):
    roles = ("supply",)

    def reset(self) -> None:
        self.voltage_v, self.limit_a, self.on = 0.0, 1.0, False

    def output_v(self) -> float:
        """It sags when the radio draws more than the limit."""
        return self.voltage_v * min(1.0, self.limit_a / self.world.radio.current_a) if self.on else 0.0

    def measured_v(self) -> float:
        return self.output_v() + float(self.world.rng.normal(0, 0.001))

    def changed(self) -> None:
        self.world.radio.supply(self.output_v())

    def is_on(self) -> bool:
        return self.on
