"""Keeps the simulated bench's time, does what an operator is asked to, and tells the truth about the world."""

import json
from collections.abc import Mapping
from typing import Any

from giteki_sim.device import Device
from giteki_sim.faults import Fault, Faults
from giteki_sim.truth import SimError
from giteki_sim.world import World

_PATIENCE_S = 0.02
_RECABLING_S, _SMALL_JOB_S = 30.0, 5.0


class Attendant(Device):
    command_time_s = 0.0

    def __init__(self, world: World, devices: Mapping[str, Device], faults: Faults) -> None:
        super().__init__("attendant", world)
        self._devices, self._faults = devices, faults
        everyday = {
            "connect": self._connect,
            "supply": self._set_supply,
            "radio-mode": self._set_mode,
            "voltage": lambda _: (round(world.radio.supply_v, 3), _SMALL_JOB_S),
            "room-temperature": lambda _: (23.0, _SMALL_JOB_S),
            "room-humidity": lambda _: (55.0, _SMALL_JOB_S),
            "statement": lambda _: (True, _SMALL_JOB_S),
        }
        world.chores = everyday | world.chores

    async def respond(self, line: str) -> bytes:
        command, _, argument = line.partition(" ")
        try:
            return (await self._answer(command, argument)).encode()
        except (ValueError, KeyError, SimError) as error:
            return f"ERR {error!r}".encode()

    async def _answer(self, command: str, argument: str) -> str:
        clock = self.world.clock
        if command in ("SLEEP?", "UNTIL?"):
            moment_s = float(argument) + (clock.now_s if command == "SLEEP?" else 0.0)
            return "DONE" if await clock.wait_until(moment_s, _PATIENCE_S) else f"{moment_s:.9f}"
        if command == "ASK?":
            details = json.loads(argument)
            return json.dumps(self.world.chores[details["topic"]](details))
        if command == "ON?":
            return json.dumps([name for name, device in self._devices.items() if device.is_on()])
        if command == "FAULT?":
            self._faults.inject(Fault.parse(argument))
            return "DONE"
        if command == "MEND?":
            self._faults.mend()
            return "DONE"
        if command == "SPEED?":
            clock.set_speed(float(argument))
            return "DONE"
        return {"*IDN?": f"Giteki,Attendant,{self.serial},1", "TIME?": f"{clock.now_s:.9f}"}[command]

    def _connect(self, details: dict[str, Any]) -> tuple[bool, float]:
        self.world.path = self.world.paths[details["path"]]
        return True, _RECABLING_S

    def _set_supply(self, details: dict[str, Any]) -> tuple[bool, float]:
        self.world.radio.supply(details["v"])
        return True, _SMALL_JOB_S

    def _set_mode(self, details: dict[str, Any]) -> tuple[bool, float]:
        self.world.radio.enter(details["mode"], {key: str(value) for key, value in details.items()})
        return True, _SMALL_JOB_S
