"""Keysight MXG and EXG signal generators."""

from collections.abc import Sequence

from giteki_plugins.scpi_sources import ScpiGenerator


class KeysightMxg(ScpiGenerator):
    name = "keysight-mxg"
    models = r"(Agilent|Keysight)[^,]*,N51[78][123][AB]"

    def gating(self, gated: bool) -> Sequence[str]:
        # With the master modulation switch off, the carrier is plain whatever else is set.
        return ("PULM:SOUR EXT", "PULM:EXT:POL NORM", "PULM:STAT ON", "OUTP:MOD ON") if gated else ("OUTP:MOD OFF",)
