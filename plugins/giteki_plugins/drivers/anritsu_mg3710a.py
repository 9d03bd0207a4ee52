"""Anritsu MG3710A and MG3740A signal generators, on their first RF output."""

from collections.abc import Sequence

from giteki_plugins.scpi_sources import ScpiGenerator


class AnritsuMg3710a(ScpiGenerator):
    name = "anritsu-mg3710a"
    models = r"Anritsu,MG37[14]0[AE]"
    max_input_dbm = 20.0
    reset_commands = ("*RST", "*WAI", "UNIT:POW DBM")

    def gating(self, gated: bool) -> Sequence[str]:
        return ("PULM:SOUR EXT", "PULM:STAT ON", "OUTP:MOD ON") if gated else ("OUTP:MOD OFF",)
