"""The ports that simulated devices answer on. All are on loopback."""

from collections.abc import Awaitable, Callable

from giteki_sim.fronts.base import Front, Port
from giteki_sim.fronts.tcp import open_tcp

__all__ = ["FRONTS", "Front", "Port"]

FRONTS: dict[str, Callable[[Port], Awaitable[Front]]] = {"tcp": open_tcp}
