"""A Kikusui PMX35-3A."""

from giteki_sim.instruments.supply import SimSupply


class KikusuiSupply(SimSupply):
    driver = "kikusui-pmx"
    identity = "KIKUSUI,PMX35-3A,{serial},IFC01.53.0012 IOC01.10.0070"
    real_format = "+.5E"
    clamps = False

    def define(self) -> None:
        # Each can be set to 105 % of its rating.
        self.number("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "voltage_v", "V", 0, 36.75)
        self.number("[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", "limit_a", "A", 0, 3.15)
        self.flag("OUTPut[:STATe][:IMMediate]", "on")
        self.query("MEASure[:SCALar]:VOLTage[:DC]?", self.measured_v)
        self.query("MEASure[:SCALar]:CURRent[:DC]?", lambda: min(self.limit_a, self.world.radio.current_a) * self.on)
