"""An Innco CO3000 with a mast at address 0 and a turntable at address 1."""

import re

from giteki_sim.device import Device
from giteki_sim.site import Axis
from giteki_sim.world import World

_NAMES = ("MA1", "DT1")
_MOVE = re.compile(r"LD (-?\d+(?:\.\d+)?) (DG|CM) NP GO")


class InncoController(Device):
    driver = "innco-co3000"
    roles = ("positioner",)
    has_alarm = True

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._site, self._selected, self._jammed = world.site, "", False

    async def respond(self, line: str) -> bytes:
        return self._answer(line.upper()).encode()

    def _answer(self, command: str) -> str:
        if command in ("*IDN?", "*OPT?"):
            return f"CO3000/{self.serial}/1.02.62" if command == "*IDN?" else ",".join([*_NAMES, *["0"] * 14])
        if command in ("ST", "ES"):
            self._stop()
            return "1"
        if chosen := re.fullmatch(r"LD (\w+) DV", command):
            name = dict(zip("01", _NAMES, strict=True)).get(chosen[1], chosen[1])
            if name not in _NAMES:
                return "E - D"
            self._selected = name
            return str(_NAMES.index(name))
        return self._answer_for_device(command) if self._selected else "E - D"

    def _answer_for_device(self, command: str) -> str:
        site, now_s, on_mast = self._site, self.world.clock.now_s, self._selected == "MA1"
        axis = site.mast if on_mast else site.table
        if move := _MOVE.fullmatch(command):
            fits = move[2] == ("CM" if on_mast else "DG") and axis.low <= float(move[1]) <= axis.high
            return self._go(axis, float(move[1])) if fits else "E - V"
        if on_mast and command in ("PV", "PH"):
            return self._go(site.tilt, 90.0 * (command == "PV"))
        answers = {
            "CP": f"{axis.at(now_s):.1f}",
            "NSP": f"{axis.speed:.1f}",
            "BU": str(int(axis.moving(now_s) or (on_mast and site.tilt.moving(now_s)))),
        }
        if on_mast:
            return (answers | {"P?": str(int(site.tilt.at(now_s) > 45))}).get(command, "E - S")
        return (answers | {"CL": f"{axis.low:.1f}", "WL": f"{axis.high:.1f}"}).get(command, "E - S")

    def _go(self, axis: Axis, target: float) -> str:
        if not self._jammed:
            axis.go(target, self.world.clock.now_s)
        return "1"

    def _stop(self) -> None:
        for axis in self._site.axes:
            axis.place(axis.at(self.world.clock.now_s))

    def is_on(self) -> bool:
        return any(axis.moving(self.world.clock.now_s) for axis in self._site.axes)

    def reboot(self) -> None:
        self._stop()
        self._selected = ""

    def set_alarm(self, on: bool) -> None:
        """Jammed, it still takes every command."""
        self._stop()
        self._jammed = on
