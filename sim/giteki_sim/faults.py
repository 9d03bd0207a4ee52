"""What goes wrong on a real bench at night, on demand or at random."""

import asyncio
import math
import random
import time
import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from giteki_sim.device import Device
from giteki_sim.truth import SimError

REPLY_FAULTS = ("drop", "delay", "truncate", "garble")
LASTING_FAULTS = ("unplug", "hang", "alarm")
KINDS = (*REPLY_FAULTS, "reboot", "reset", *LASTING_FAULTS)
_USUAL_S = {"delay": 6.0, "unplug": 10.0, "hang": 10.0, "alarm": math.inf}
_NOISE = bytes(range(0x80, 0x100))


@dataclass(frozen=True)
class Fault:
    kind: str
    device: str
    after_commands: int = 0
    """Counted over the whole bench, so that an instrument can fail while it is not being spoken to."""
    duration_s: float | None = None

    @classmethod
    def parse(cls, text: str) -> "Fault":
        kind, device, after, duration, *extra = [*unicodedata.normalize("NFKC", text).strip().split(":"), "", "", ""]
        try:
            fault = cls(kind, device, int(after or 0), float(duration) if duration else None)
        except ValueError:
            fault = None
        if not fault or not device or any(extra) or fault.after_commands < 0 or not (fault.duration_s or 0) >= 0:
            raise SimError(f"fault {text!r}: write KIND:INSTRUMENT[:AFTER_COMMANDS[:SECONDS]], such as unplug:sa:40:10")
        return fault


class FaultyPort:
    """Stands between a front and its device."""

    def __init__(self, device: Device, faults: "Faults") -> None:
        self._device, self._faults = device, faults
        self.armed: list[Fault] = []
        """Each spoils one reply."""
        self.rebooted = False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    @property
    def greeting(self) -> bytes:
        return self._device.greeting

    async def exchange(self, line: str) -> bytes | None:
        faults, name = self._faults, self._device.name
        faults.last_addressed = name
        faults.count_command()
        if self.rebooted or faults.lasts("unplug", name):
            self.rebooted = False
            raise ConnectionError(name)
        if faults.lasts("hang", name):
            return None
        reply = await self._device.exchange(line)
        if reply is None or not self.armed:
            return reply
        fault = self.armed.pop(0)
        faults.struck[fault.kind] += 1
        return await self._spoil(reply, fault)

    async def _spoil(self, reply: bytes, fault: Fault) -> bytes | None:
        rng, body = self._faults.rng, reply.removesuffix(self._device.terminator)
        if fault.kind == "delay":
            await asyncio.sleep(_duration_s(fault))
            return reply
        if fault.kind == "truncate":
            return body[: rng.randrange(len(body) or 1)] or None
        if fault.kind == "garble":
            # As a wrong baud rate does. In a block it hits the header: no reader could tell one sample from another.
            start = rng.randrange(2 if body.startswith(b"#") else len(body) or 1)
            noise = bytes(rng.choices(_NOISE, k=rng.randint(1, 8)))
            return body[:start] + noise + body[start + len(noise) :] + self._device.terminator
        return None


class Faults:
    def __init__(self, devices: Mapping[str, Device], seed: int) -> None:
        self._devices = devices
        self.rng = random.Random(seed)  # Its own, so that a fault moves no planted value.
        self.ports = {name: FaultyPort(device, self) for name, device in devices.items()}
        for name, port in self.ports.items():
            devices[name].wire = port
        self.commands = 0
        self.last_addressed = ""
        self.struck: Counter[str] = Counter()
        """How many of each kind have taken effect."""
        self._due: list[tuple[int, Callable[[], object]]] = []
        self._ends: dict[tuple[str, str], tuple[float, float]] = {}
        """When each lasting fault ends, on the bench's clock and on the real one. The sooner counts."""

    def kinds_for(self, name: str) -> list[str]:
        return [kind for kind in KINDS if kind != "alarm" or self._devices[name].has_alarm]

    def inject(self, fault: Fault) -> None:
        if fault.device not in self._devices:
            raise SimError(f"fault: there is no instrument {fault.device!r}; choose from {', '.join(self._devices)}")
        if fault.kind not in (kinds := self.kinds_for(fault.device)):
            raise SimError(f"fault: {fault.device} has no fault {fault.kind!r}; choose from {', '.join(kinds)}")
        if fault.after_commands:
            self.after(fault.after_commands, partial(self._strike, fault))
        else:
            self._strike(fault)

    def after(self, commands: int, action: Callable[[], object]) -> None:
        """Act as that many more commands arrive, just before the last of them is obeyed."""
        self._due.append((self.commands + commands, action))

    def when(self, condition: Callable[[], bool], action: Callable[[], object]) -> None:
        """Act once, as the first command arrives that finds the world so."""
        self.after(1, lambda: action() if condition() else self.when(condition, action))

    def mend(self, for_good: bool = True) -> None:
        """End every fault, and with `for_good` call off those to come."""
        if for_good:
            self._due.clear()
        for port in self.ports.values():
            port.armed.clear()
        for key in list(self._ends):
            self._end(*key)

    def count_command(self) -> None:
        self.commands += 1
        for due in [due for due in self._due if due[0] <= self.commands]:
            self._due.remove(due)
            due[1]()
        for (kind, name), (bench_s, real_s) in list(self._ends.items()):
            if self._devices[name].world.clock.now_s >= bench_s or time.monotonic() >= real_s:
                self._end(kind, name)

    def lasts(self, kind: str, name: str) -> bool:
        return (kind, name) in self._ends

    def _strike(self, fault: Fault) -> None:
        device, port = self._devices[fault.device], self.ports[fault.device]
        if fault.kind in REPLY_FAULTS:
            port.armed.append(fault)
            return
        self.struck[fault.kind] += 1
        device.world.catch_up()
        if fault.kind in ("reboot", "reset"):
            device.reboot()
            port.rebooted |= fault.kind == "reboot"  # A reset drops no connection, as on GPIB or RS-232.
            return
        duration_s = _duration_s(fault)
        self._ends[fault.kind, fault.device] = (device.world.clock.now_s + duration_s, time.monotonic() + duration_s)
        if fault.kind == "alarm":
            device.set_alarm(True)

    def _end(self, kind: str, name: str) -> None:
        del self._ends[kind, name]
        if kind == "alarm":
            self._devices[name].set_alarm(False)


def _duration_s(fault: Fault) -> float:
    return _USUAL_S[fault.kind] if fault.duration_s is None else fault.duration_s
