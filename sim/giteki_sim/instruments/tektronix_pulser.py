"""A Tektronix AFG3252."""

from giteki_sim.instruments.pulser import SimPulser

_EDGES_S = 8e-9


class TektronixPulser(SimPulser):
    """Unlike the Keysight, it refuses a width and a period that do not fit each other."""

    driver = "tektronix-afg3000"
    identity = "TEKTRONIX,AFG3252,{serial},SCPI:99.0 FV:3.2.4"
    no_error = '0,"No error"'
    real_format = ".11E"
    clamps = False

    def reset(self) -> None:
        super().reset()
        self.period_s, self.width_s, self.high_v, self.low_v = 1e-6, 5e-7, 0.5, -0.5
        self.hold, self.load_ohms = "DUTY", 50.0

    def define(self) -> None:
        self.choice("[SOURce#]:FUNCtion[:SHAPe]", "shape", "SINusoid", "SQUare", "PULSe")
        self.ranged("[SOURce#]:PULSe:PERiod", "period_s", "S", lambda: (self.width_s + _EDGES_S, 1000))
        self.ranged("[SOURce#]:PULSe:WIDTh", "width_s", "S", lambda: (4e-9, self.period_s - _EDGES_S))
        self.choice("[SOURce#]:PULSe:HOLD", "hold", "WIDTh", "DUTY")
        for node, name in (("HIGH", "high_v"), ("LOW", "low_v")):
            self.ranged(f"[SOURce#]:VOLTage[:LEVel][:IMMediate]:{node}", name, "V", self._swing_v)
        self.flag("[SOURce#]:BURSt[:STATe]", "bursting")
        self.flag("OUTPut#[:STATe]", "on")
        self.choice("OUTPut#:POLarity", "polarity", "NORMal", "INVerted")
        self.number("OUTPut#:IMPedance", "load_ohms", "OHM", 1, 10e3)

    def _swing_v(self) -> tuple[float, float]:
        most_v = 5 * self.load_ohms / (self.load_ohms + 50)
        return -most_v, most_v
