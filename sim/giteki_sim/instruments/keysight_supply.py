"""A Keysight E36313A, with the radio on its second output."""

from typing import Any

from giteki_sim.instruments.supply import SimSupply
from giteki_sim.scpi import Handler
from giteki_sim.scpi_syntax import ScpiError

_WIRED = "(@2)"


class KeysightSupply(SimSupply):
    driver = "keysight-e36300"
    identity = "Keysight Technologies,E36313A,{serial},2.1.0-1.0.4-1.12"

    def define(self) -> None:
        self.number("[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]", "voltage_v", "V", 0, 25.75)
        self.number("[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]", "limit_a", "A", 0.001, 2.06)
        self.flag("OUTPut[:STATe]", "on")
        self.query("MEASure[:SCALar]:VOLTage[:DC]?", self.measured_v)
        self.query("MEASure[:SCALar]:CURRent[:DC]?", lambda: min(self.limit_a, self.world.radio.current_a) * self.on)
        self._handlers = [(header, _on_wired_output(handler)) for header, handler in self._handlers]

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"channel": 2}}


def _on_wired_output(handler: Handler) -> Handler:
    def checked(arguments: list[str]) -> Any:
        if _WIRED not in arguments:
            raise ScpiError(-221, "only output 2 is simulated")
        return handler([argument for argument in arguments if argument != _WIRED])

    return checked
