"""A Keysight N5183B MXG, to 40 GHz."""

from giteki_sim.instruments.generator import SimGenerator


class KeysightGenerator(SimGenerator):
    driver = "keysight-mxg"
    high_hz = 40e9
    identity = "Agilent Technologies, N5183B, {serial}, B.01.86"

    def reset(self) -> None:
        super().reset()
        self.modulation_on = True

    def define(self) -> None:
        self.query("*OPT?", lambda: "540,1E1,UNW")
        self.number("[SOURce]:FREQuency[:CW]", "frequency_hz", "HZ", 9e3, self.high_hz)
        self.number(
            "[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]", "level_dbm", "DBM", -130, 20, lambda dbm: round(dbm, 2)
        )
        self.flag("OUTPut[:STATe]", "on")
        self.flag("OUTPut:MODulation[:STATe]", "modulation_on")
        self.flag("[SOURce]:PULM:STATe", "pulsed")
        self.choice("[SOURce]:PULM:SOURce", "pulse_source", "INTernal", "EXTernal")
        self.choice("[SOURce]:PULM:EXTernal:POLarity", "pulse_polarity", "NORMal", "INVerted")

    def gated(self) -> bool:
        return self.modulation_on and super().gated()
