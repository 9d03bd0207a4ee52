"""An Anritsu MG3710A, and the generator inside an MS2830A."""

from giteki_sim.instruments.generator import SimGenerator
from giteki_sim.scpi import ScpiDevice
from giteki_sim.scpi_syntax import ScpiError


class AnritsuMg3710a(SimGenerator):
    driver = "anritsu-mg3710a"
    identity = "ANRITSU,MG3710A,{serial},4.01.00"
    no_error = '0,"No error"'
    real_format = ".12g"
    clamps = False
    high_hz = 6e9

    def reset(self) -> None:
        super().reset()
        self.modulation_on, self.unit = False, "DBM"

    def define(self) -> None:
        self.number("[SOURce#]:FREQuency[:CW]", "frequency_hz", "HZ", 250e3, self.high_hz)
        level = "[SOURce#]:POWer[:LEVel][:IMMediate][:AMPLitude]"
        self.number(level, "level_dbm", "DBM", -136, 15, lambda dbm: round(dbm, 2))
        self.choice("UNIT#:POWer", "unit", "DBM")
        self.flag("OUTPut#[:STATe]", "on")
        self.flag("OUTPut#:MODulation[:STATe]", "modulation_on")
        self.flag("[SOURce#]:PULM:STATe", "pulsed")
        self.choice("[SOURce#]:PULM:SOURce", "pulse_source", "INTernal", "EXTernal")

    def gated(self) -> bool:
        return self.modulation_on and super().gated()


class AnritsuBuiltInGenerator(AnritsuMg3710a):
    """It has no port or error queue of its own: its host passes it commands while its application is selected."""

    driver = "anritsu-built-in-generator"
    host: ScpiDevice

    def preset(self) -> None:
        self.reset()
        self.changed()

    def queue_error(self, error: ScpiError) -> None:
        self.host.queue_error(error)

    def gated(self) -> bool:
        return SimGenerator.gated(self)
