"""A chamber and a vibration table with no remote port. The attendant works them."""

from typing import Any

from giteki_sim.device import Device
from giteki_sim.world import World

_JOB_S = 5.0


class HandDevice(Device):
    async def respond(self, line: str) -> None:
        return None


class HandChamber(HandDevice):
    driver = "manual-chamber"
    roles = ("chamber",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        air = self._air = world.radio.air
        world.chores["chamber"] = self._set
        world.chores["chamber-temperature"] = lambda _: (round(air.celsius, 1), _JOB_S)
        world.chores["chamber-humidity"] = lambda _: (round(air.percent), _JOB_S)

    def _set(self, details: dict[str, Any]) -> tuple[bool, float]:
        self._air.running = "celsius" in details
        self._air.set_celsius, self._air.set_percent = details.get("celsius", 0.0), details.get("percent")
        return True, _JOB_S

    def is_on(self) -> bool:
        return self._air.running


class HandTable(HandDevice):
    driver = "manual-vibration-table"
    roles = ("vibration-table",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        table = self._table = world.radio.table
        world.chores["shaker"] = self._set
        world.chores["shaker-frequency"] = lambda _: (round(table.frequency_hz(at_last_turn=True), 2), _JOB_S)
        world.chores["shaker-displacement"] = lambda _: (round(table.displacement_m() * 1e3, 2), _JOB_S)

    def _set(self, details: dict[str, Any]) -> tuple[bool, float]:
        if "low_hz" in details:
            self._table.start(details["displacement_m"], details["low_hz"], details["high_hz"])
        else:
            self._table.stop()
        return True, _JOB_S

    def is_on(self) -> bool:
        return self._table.running
