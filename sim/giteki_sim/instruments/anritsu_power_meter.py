"""An Anritsu ML2437A. It is not SCPI: errors show only in the event register, and a reading has no question mark."""

import math

from giteki_sim.instruments.power_meter import SimPowerMeter
from giteki_sim.scpi_syntax import ScpiError, first, parse_choice, parse_number

_READING_S = 0.03125


class AnritsuMl2437a(SimPowerMeter):
    driver = "anritsu-ml2437a"
    identity = "ANRITSU,ML2437A,{serial},2.25"
    real_format = ".5E"
    zeroing_s = 5.0

    def reset(self) -> None:
        super().reset()
        self.unit, self.averages = "DBM", 1

    def define(self) -> None:
        self.refuse("SYSTem:ERRor[:NEXT]?")
        self.command("ZERO", self._zero)
        self.command("CHCFG", lambda arguments: parse_choice(first(_after("1", arguments)), ("A",)))
        self.command("CHUNIT", self._set_unit)
        self.command("CFFRQ", self._set_frequency)
        self.command("CFFRQ?", lambda _: f"CFFRQ A,{self.frequency_hz:.0f}")
        self.command("AVG", self._set_averaging)
        self.command("TR2", self._settled_reading)

    def answers(self, header: str) -> bool:
        return header == ":TR2" or super().answers(header)

    def _zero(self, arguments: list[str]) -> None:
        _after("A", arguments)
        self.zero()

    def _set_unit(self, arguments: list[str]) -> None:
        self.unit = parse_choice(first(_after("1", arguments)), ("DBM", "W"))

    def _set_frequency(self, arguments: list[str]) -> None:
        self.frequency_hz = _within(parse_number(first(_after("A", arguments)), "HZ"), 9e3, 122e9)

    def _set_averaging(self, arguments: list[str]) -> None:
        mode = parse_choice(first(_after("A", arguments)), ("OFF", "MOV", "RPT", "AUTO"))
        self.averages = round(_within(parse_number(first(arguments[2:])), 1, 512)) if mode in ("MOV", "RPT") else 1

    async def _settled_reading(self, arguments: list[str]) -> float:
        _after("1", arguments)
        self.initiate(self.averages * _READING_S)
        power_mw = await self.reading_mw()
        return power_mw / 1000 if self.unit == "W" else 10 * math.log10(max(power_mw, 1e-10))


def _after(target: str, arguments: list[str]) -> list[str]:
    """A command first names its sensor or channel."""
    parse_choice(first(arguments), (target,))
    return arguments[1:]


def _within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ScpiError(-222)
    return value
