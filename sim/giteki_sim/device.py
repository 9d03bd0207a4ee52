"""Anything in the simulator that answers on a port."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

from giteki_sim.world import World

if TYPE_CHECKING:
    from giteki_sim.fronts import Front, Port


class Device(ABC):
    driver: ClassVar[str] = ""
    roles: ClassVar[tuple[str, ...]] = ()
    greeting: ClassVar[bytes] = b""
    terminator: ClassVar[bytes] = b"\n"
    command_time_s: ClassVar[float] = 0.001
    any_link: ClassVar[bool] = False
    """It can sit behind any front. Otherwise it is on raw TCP, or on a front of its own."""
    has_alarm: ClassVar[bool] = False

    def __init__(self, name: str, world: World) -> None:
        self.name, self.world = name, world
        self.wire: Port = self
        """What its front talks to. The simulator puts its faults here."""

    @property
    def serial(self) -> str:
        """The prefix is how a daemon knows to mark its results as simulated."""
        return f"SIM{sum(byte << index for index, byte in enumerate(self.name.encode())):07}"

    async def exchange(self, line: str) -> bytes | None:
        """What a front calls with each line. The reply has its terminator."""
        self.world.clock.spend(self.command_time_s)
        self.world.catch_up()
        reply = await self.respond(line.strip())
        return None if reply is None else reply + self.terminator

    @abstractmethod
    async def respond(self, line: str) -> bytes | None: ...

    def is_on(self) -> bool:
        """True while it would be a hazard if left so."""
        return False

    def reboot(self) -> None:  # noqa: B027
        """Come back from a power cut, with the settings that it then takes."""

    def set_alarm(self, on: bool) -> None:
        """Trip its own protection, or reset that."""
        raise NotImplementedError

    async def own_front(self) -> "Front | None":
        return None

    def bench_keys(self) -> dict[str, Any]:
        """More for its table in the bench file."""
        return {}
