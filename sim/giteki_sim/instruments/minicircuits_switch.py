"""A Mini-Circuits box of two SP4T switches."""

from giteki_sim.device import Device

_PORTS = {0: 0, 1: 1, 2: 2, 4: 3, 8: 4}


class MiniCircuitsSwitch(Device):
    driver = "minicircuits-rc"
    roles = ("switch",)
    greeting = b"\n"
    terminator = b"\r\n"
    _state = 0

    async def respond(self, line: str) -> bytes:
        command = line.upper()
        if command.startswith("SETP=") and command[5:].isdecimal():
            return self._move(int(command[5:]))
        answers = {"MN?": "MN=RC-2SP4T-A18", "SN?": f"SN={self.serial}", "FIRMWARE?": "C8", "SWPORT?": str(self._state)}
        return answers.get(command, "0").encode()

    def reboot(self) -> None:
        self._move(0)

    def _move(self, state: int) -> bytes:
        if state & 15 not in _PORTS or state >> 4 not in _PORTS:
            return b"0"
        self._state = state
        ports = {"A": _PORTS[state & 15], "B": _PORTS[state >> 4]}
        self.world.path = next((path for path in self.world.paths.values() if path.switch_ports == ports), None)
        return b"1"
