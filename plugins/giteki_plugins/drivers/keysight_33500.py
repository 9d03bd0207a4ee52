"""Keysight 33500B and 33600A waveform generators, as a pulse source on channel 1."""

from giteki_plugins.scpi_sources import TTL_HIGH_V, ScpiPulser


class Keysight33500(ScpiPulser):
    name = "keysight-33500"
    models = r"(Agilent|Keysight)[^,]*,33[56]\d\d[AB]"
    pulse_node = "SOUR1:FUNC:PULS"
    ttl_commands = (
        *("SOUR1:FUNC PULS", "SOUR1:BURS:STAT OFF", "OUTP1:LOAD INF", "OUTP1:POL NORM"),
        *(f"SOUR1:VOLT:HIGH {TTL_HIGH_V}", "SOUR1:VOLT:LOW 0"),
    )
