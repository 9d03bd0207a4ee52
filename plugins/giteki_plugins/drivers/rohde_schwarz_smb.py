"""Rohde & Schwarz SMB and SMBV signal generators."""

from collections.abc import Sequence

from giteki_plugins.scpi_sources import ScpiGenerator


class RohdeSchwarzSmb(ScpiGenerator):
    name = "rohde-schwarz-smb"
    models = r"Rohde ?& ?Schwarz,SMBV?100[AB]"

    def gating(self, gated: bool) -> Sequence[str]:
        return ("PULM:SOUR EXT", "PULM:POL NORM", "PULM:IMP G10K", "PULM:STAT ON") if gated else self.ungating()
