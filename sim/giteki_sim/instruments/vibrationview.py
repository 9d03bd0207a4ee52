"""A VibrationVIEW controller behind its REST server, with two saved sine profiles."""

import asyncio
import json
import math
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from giteki_sim.device import Device
from giteki_sim.fronts import Front
from giteki_sim.instruments.framed import open_framed

_PROFILES = {"sine-3mm.vsp": (0.003, 5.0, 500 / 60), "sine-1mm.vsp": (0.001, 500 / 60, 30.0)}
_STANDARD_GRAVITY = 9.80665


class VibrationView(Device):
    driver = "vibrationview"
    roles = ("vibration-table",)
    command_time_s = 0.02

    async def own_front(self) -> Front:
        return await open_framed(self._answer_one)

    async def _answer_one(self, reader: asyncio.StreamReader) -> bytes:
        request_line = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1").partition("\r\n")[0]
        if (reply := await self.wire.exchange(request_line)) is None:
            return b""
        status, _, body = reply.partition(b" ")
        head = b"HTTP/1.1 %s -\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"
        return head % (status, len(body)) + body

    async def respond(self, line: str) -> bytes:
        """The status code, a space, and the body."""
        method, target, _ = line.split(" ")
        url = urlsplit(target)
        endpoint, table = url.path.removeprefix("/api/v1/"), self.world.radio.table
        if endpoint in ("runtest", "stoptest"):
            if method != "POST":
                return _failure(405, "METHOD_NOT_ALLOWED")
            table.stop()
            if profile := _PROFILES.get(dict(parse_qsl(url.query)).get("filename", "")):
                table.start(*profile)
            return _success(table.running if endpoint == "runtest" else True)
        readings = self._readings()
        return _success(readings[endpoint]) if endpoint in readings else _failure(404, "NOT_FOUND")

    def _readings(self) -> dict[str, Any]:
        table = self.world.radio.table
        peak_g = table.displacement_m() / 2 * (2 * math.pi * table.frequency_hz()) ** 2 / _STANDARD_GRAVITY
        stop_code = "Control lost" if table.aborted else "Running" if table.running else "Stopped"
        return {
            "gethardwareserialnumber": self.serial,
            "getsoftwareversion": "2025.1",
            "isrunning": table.running,
            "isstarting": False,
            "isaborted": table.aborted,
            "status": {"stop_code": stop_code, "stop_code_index": int(table.aborted)},
            "sinefrequency": table.frequency_hz(),
            "control": [peak_g * self.world.rng.normal(1, 0.002)],
            "controlunit": "G",
        }

    def is_on(self) -> bool:
        return self.world.radio.table.running

    def reboot(self) -> None:
        self.world.radio.table.stop()

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"profiles": {"3mm": "sine-3mm.vsp", "1mm": "sine-1mm.vsp"}}}


def _success(result: Any) -> bytes:
    return b"200 " + json.dumps({"success": True, "message": "", "data": {"result": result}}).encode()


def _failure(status: int, code: str) -> bytes:
    return b"%d " % status + json.dumps({"success": False, "error": {"code": code, "message": code}}).encode()
