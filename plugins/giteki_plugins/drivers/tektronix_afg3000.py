"""Tektronix AFG3000 and AFG31000 function generators, as a pulse source on channel 1."""

from giteki_plugins.scpi_sources import TTL_HIGH_V, ScpiPulser


class TektronixAfg3000(ScpiPulser):
    name = "tektronix-afg3000"
    models = r"Tektronix,AFG3\d{3}"
    pulse_node = "SOUR1:PULS"
    ttl_commands = (
        *("SOUR1:FUNC:SHAP PULS", "SOUR1:BURS:STAT OFF", "OUTP1:IMP 10000", "OUTP1:POL NORM"),
        *(f"SOUR1:VOLT:LEV:IMM:HIGH {TTL_HIGH_V}", "SOUR1:VOLT:LEV:IMM:LOW 0"),
    )
