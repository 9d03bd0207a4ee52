"""A Rohde & Schwarz SMB100A, to 40 GHz."""

from giteki_sim.instruments.generator import SimGenerator


class RohdeSchwarzSmb(SimGenerator):
    driver = "rohde-schwarz-smb"
    identity = "Rohde&Schwarz,SMB100A,{serial}/1406.6000k03,3.1.19.15-3.20.390.24"
    no_error = '0,"No error"'
    real_format = ".12g"
    clamps = False
    high_hz = 40e9

    def reset(self) -> None:
        super().reset()
        self.level_dbm, self.pulse_impedance = -30.0, "G50"

    def define(self) -> None:
        self.number("[SOURce#]:FREQuency[:CW|FIXed]", "frequency_hz", "HZ", 100e3, self.high_hz)
        level = "[SOURce#]:POWer[:LEVel][:IMMediate][:AMPLitude]"
        self.number(level, "level_dbm", "DBM", -120, 20, lambda dbm: round(dbm, 2))
        self.flag("OUTPut#[:STATe]", "on")
        self.flag("[SOURce#]:PULM:STATe", "pulsed")
        self.choice("[SOURce#]:PULM:SOURce", "pulse_source", "INTernal", "EXTernal")
        self.choice("[SOURce#]:PULM:POLarity", "pulse_polarity", "NORMal", "INVerted")
        self.choice("[SOURce#]:PULM:IMPedance", "pulse_impedance", "G50", "G10K")
