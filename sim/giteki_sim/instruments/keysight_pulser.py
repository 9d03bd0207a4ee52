"""A Keysight 33510B."""

from giteki_sim.instruments.pulser import SimPulser
from giteki_sim.scpi_syntax import first, parse_number


class KeysightPulser(SimPulser):
    driver = "keysight-33500"
    identity = "Agilent Technologies,33510B,{serial},3.03-1.19-2.00-52-00"

    def reset(self) -> None:
        super().reset()
        self.hold, self.load_ohms, self.edge_s = "WIDT", 50.0, 10e-9

    def define(self) -> None:
        self.choice("[SOURce#]:FUNCtion", "shape", "SINusoid", "SQUare", "PULSe")
        self.number("[SOURce#]:FUNCtion:PULSe:PERiod", "period_s", "S", 50e-9, 1e6)
        self.number("[SOURce#]:FUNCtion:PULSe:WIDTh", "width_s", "S", 16e-9, 1e6)
        self.choice("[SOURce#]:FUNCtion:PULSe:HOLD", "hold", "WIDTh", "DCYCle")
        self.number("[SOURce#]:FUNCtion:PULSe:TRANsition[:BOTH]", "edge_s", "S", 8.4e-9, 1e-6)
        self.number("[SOURce#]:VOLTage:HIGH", "high_v", "V", -5, 5)
        self.number("[SOURce#]:VOLTage:LOW", "low_v", "V", -5, 5)
        self.flag("[SOURce#]:BURSt:STATe", "bursting")
        self.flag("OUTPut#[:STATe]", "on")
        self.choice("OUTPut#:POLarity", "polarity", "NORMal", "INVerted")
        self.setting("OUTPut#:LOAD", "load_ohms", _parse_load)


def _parse_load(arguments: list[str]) -> float:
    return 9.9e37 if first(arguments).upper().startswith("INF") else parse_number(arguments[0], "OHM")
