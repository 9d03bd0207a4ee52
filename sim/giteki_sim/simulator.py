"""A whole simulated bench, behind its ports."""

from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

from giteki_sim.attendant import Attendant
from giteki_sim.device import Device
from giteki_sim.faults import Fault, Faults
from giteki_sim.fronts import FRONTS
from giteki_sim.racks import RACKS, assemble, host_of
from giteki_sim.scenarios import scenarios
from giteki_sim.truth import SimError
from giteki_sim.world import World

_FAULT = "fault="


class Simulator:
    def __init__(
        self,
        standard: str,
        seed: int = 0,
        rack: str = "keysight",
        speed: float | None = None,
        options: Sequence[str] = (),
    ) -> None:
        offered = scenarios()
        _require("standard", standard, list(offered))
        _require("rack", rack, list(RACKS))
        faults = [Fault.parse(option.removeprefix(_FAULT)) for option in options if option.startswith(_FAULT)]
        self.truth = offered[standard].truth_type.from_options(
            [each for each in options if not each.startswith(_FAULT)]
        )
        _require("link", self.truth.link, list(FRONTS))
        self.world = World(seed, speed)
        self.scenario = offered[standard](standard, self.truth, self.world)
        self.world.radio = self.scenario.radio()
        paths, kinds = self.scenario.paths(), self.scenario.instruments()
        for name in self.truth.without:
            _require("instrument or path", name, [*kinds, *paths])
        lacking = [*self.truth.without, *(name for name in kinds if kinds[name] == "switch" and not self.truth.switch)]
        present = {name: kind for name, kind in kinds.items() if name not in lacking}
        self.instruments = assemble(rack, present, paths, self.world)
        self.world.paths = {name: path for name, path in paths.items() if not {name, *path.losses} & set(lacking)}
        self.devices = self.instruments | {"radio": self.world.radio}
        self.faults = Faults(self.devices, seed)
        for fault in faults:
            self.faults.inject(fault)
        self.attendant = Attendant(self.world, self.devices, self.faults)
        self.addresses: dict[str, str] = {}

    def left_on(self) -> list[str]:
        return [name for name, device in self.devices.items() if device.is_on()]

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            for device in [*self.devices.values(), self.attendant]:
                if host := host_of(device):
                    self.addresses[device.name] = self.addresses[host.name]
                    continue
                front = await device.own_front() or await FRONTS[self._link_of(device)](device.wire)
                stack.push_async_callback(front.close)
                self.addresses[device.name] = front.address
            yield

    def _link_of(self, device: Device) -> str:
        serial_radio = device is self.world.radio and self.truth.link == "serial"
        return self.truth.link if device.any_link or serial_radio else "tcp"


def _require(what: str, name: str, offered: list[str]) -> None:
    if name not in offered:
        raise SimError(f"the simulator has no {what} {name!r}; choose from {', '.join(sorted(offered))}")
