"""The ports that simulated devices answer on. None can be reached from another machine."""

from collections.abc import Awaitable, Callable

from giteki_sim.fronts.base import Front, Port
from giteki_sim.fronts.hislip import open_hislip
from giteki_sim.fronts.tcp import open_tcp
from giteki_sim.fronts.terminal import open_terminal
from giteki_sim.fronts.vxi11 import open_vxi11

__all__ = ["FRONTS", "Front", "Port"]

FRONTS: dict[str, Callable[[Port], Awaitable[Front]]] = {
    "tcp": open_tcp,
    "vxi11": open_vxi11,
    "hislip": open_hislip,
    "serial": open_terminal,
}
