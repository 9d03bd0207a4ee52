"""Where a campaign's time went, as the simulated bench saw it. It knows nothing of plans or steps."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from giteki_sim.device import Device
from giteki_sim.scpi import ScpiDevice
from giteki_sim.simulator import Simulator
from giteki_sim.site import Axis

_TOLERANCE_CELSIUS, _TOLERANCE_PERCENT = 2.0, 3.0
_NORMAL_CELSIUS = (5.0, 35.0)
_NORMAL_PERCENT = 85.0
_STARTING_S = 0.3


class Ledger:
    def __init__(self, simulator: Simulator) -> None:
        self._world = world = simulator.world
        self._spans_s: list[tuple[float, float]] = []
        """Whenever an instrument or the operator was at work."""
        self._armed_s: dict[str, float] = {}
        self._seen_s = 0.0
        self.chores: Counter[str] = Counter()
        self.climates: list[tuple[float, float | None]] = []
        """Each set point that the chamber was given time to reach."""
        for device in simulator.devices.values():
            self._watch(device)
        for axis in world.site.axes:
            self._watch_axis(axis)
        world.chores = {topic: self._timed(topic, chore) for topic, chore in world.chores.items()}
        world.movers.append(self._watch_air)

    def busy_s(self) -> float:
        """Work that overlaps counts once."""
        total_s = reached_s = 0.0
        for start_s, end_s in sorted(self._spans_s):
            total_s += max(0.0, end_s - max(start_s, reached_s))
            reached_s = max(reached_s, end_s)
        return total_s

    def _watch(self, device: Device) -> None:
        exchange, clock = device.exchange, self._world.clock

        async def watched(line: str) -> bytes | None:
            start_s = clock.now_s
            # A measurement counts up to each poll that finds it running, so one that is aborted earns no more.
            if (armed_s := self._armed_s.pop(device.name, None)) is not None:
                self._spans_s.append((armed_s, min(start_s, _busy_until_s(device))))
            reply = await exchange(line)
            # These are polled throughout a wait, which must not pass for work.
            if not {"chamber", "vibration-table", "positioner"} & set(device.roles):
                self._spans_s.append((start_s, clock.now_s))
            if _busy_until_s(device) > clock.now_s:
                self._armed_s[device.name] = clock.now_s
            return reply

        device.exchange = watched

    def _watch_axis(self, axis: Axis) -> None:
        go = axis.go

        def watched(target: float, now_s: float) -> None:
            self._spans_s.append((now_s, now_s + _STARTING_S + abs(target - axis.at(now_s)) / axis.speed))
            go(target, now_s)

        axis.go = watched

    def _timed(self, topic: str, chore: Callable[[dict[str, Any]], tuple[Any, float]]) -> Callable[..., Any]:
        def timed(details: dict[str, Any]) -> tuple[Any, float]:
            answer, takes_s = chore(details)
            self.chores[topic] += 1
            self._spans_s.append((self._world.clock.now_s, self._world.clock.now_s + takes_s))
            return answer, takes_s

        return timed

    def _watch_air(self, now_s: float) -> None:
        """A chamber is at work until it is in tolerance. Back at room climate, also until the radio is dry."""
        air, since_s, self._seen_s = self._world.radio.air, self._seen_s, now_s
        if not air.running:
            return
        moving = abs(air.celsius - air.set_celsius) > _TOLERANCE_CELSIUS
        moving |= air.set_percent is not None and abs(air.percent - air.set_percent) > _TOLERANCE_PERCENT
        normal = (
            _NORMAL_CELSIUS[0] <= air.set_celsius <= _NORMAL_CELSIUS[1] and (air.set_percent or 0) <= _NORMAL_PERCENT
        )
        if moving or (normal and air.wet_s):
            self._spans_s.append((since_s, now_s))
        if not moving and self.climates[-1:] != [(air.set_celsius, air.set_percent)]:
            self.climates.append((air.set_celsius, air.set_percent))


def _busy_until_s(device: Device) -> float:
    return device.busy_until_s() if isinstance(device, ScpiDevice) else -math.inf
