"""An ESPEC SH-641."""

import re
import time
from typing import Any

from giteki_sim.fronts import FRONTS, Front
from giteki_sim.instruments.chamber import RemoteChamber

_SETTING = re.compile(r"(TEMP|HUMI), ?S(-?\d+(?:\.\d)?|OFF)")
_RANGES = {"TEMP": (-45.0, 150.0), "HUMI": (20.0, 98.0)}


class EspecChamber(RemoteChamber):
    driver = "espec"
    terminator = b"\r\n"
    _ready_s = _really_ready_s = 0.0

    async def respond(self, line: str) -> bytes:
        # A daemon paces itself by real time until it has learnt whose clock this bench keeps.
        now_s, real_s = self.world.clock.now_s, time.monotonic()
        if now_s < self._ready_s - 1e-6 and real_s < self._really_ready_s:
            return b"NA:CHB NOT READY"
        rest_s = 0.2 if line.endswith("?") else 0.5
        self._ready_s, self._really_ready_s = now_s + rest_s, real_s + rest_s
        return (self._answer(line) if line.endswith("?") else self._obey(line)).encode()

    def _answer(self, query: str) -> str:
        air = self.world.radio.air
        celsius = air.celsius + self.world.rng.normal(0, 0.05)
        mode = "CONSTANT" if air.running else "STANDBY"
        return {
            "ROM?": "SIM 1.00",
            "TYPE?": "T,T,S2,160.0",
            "MODE?": mode,
            "MON?": f"{celsius:.1f},{air.percent:.0f},{mode},{air.alarm:d}",
            "TEMP?": f"{celsius:.1f},{air.set_celsius:.1f},150.0,-45.0",
            "HUMI?": f"{air.percent:.0f},{air.set_percent or 'OFF'},100,0",
            "ALARM?": "1,6" if air.alarm else "0",
        }.get(query, "NA:CMD ERR")

    def _obey(self, command: str) -> str:
        air = self.world.radio.air
        if command in ("MODE,CONSTANT", "MODE,STANDBY", "MODE,OFF"):
            air.running = command == "MODE,CONSTANT"
        elif not (found := _SETTING.fullmatch(command)):
            return "NA:CMD ERR"
        elif found[2] == "OFF":
            if found[1] == "TEMP":
                return "NA:PARA ERR"
            air.set_percent = None
        elif not _RANGES[found[1]][0] <= float(found[2]) <= _RANGES[found[1]][1]:
            return "NA:DATA OUT OF RANGE"
        elif found[1] == "TEMP":
            air.set_celsius = float(found[2])
        else:
            air.set_percent = float(found[2])
        return f"OK:{command}"

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"serial": self.serial}}


class SerialEspecChamber(EspecChamber):
    async def own_front(self) -> Front:
        return await FRONTS["serial"](self.wire)
