"""A raw TCP socket to an instrument."""

import asyncio

from giteki_protocols.links.sockets import acknowledge, tune
from giteki_protocols.links.stream import Connection, Wire


class TcpWire(Wire):
    # A raw socket has no device clear, and a new connection is the nearest thing.
    clears_on_reconnect = True

    def __init__(self, name: str, host: str, port: int) -> None:
        super().__init__(name)
        self._host, self._port = host, port
        self._socket: object = None

    async def _connect(self, connection: Connection) -> None:
        try:
            transport, _ = await asyncio.get_running_loop().create_connection(
                lambda: connection, self._host, self._port
            )
        except UnicodeError:
            raise OSError(f"{self._host!r} is not a host name") from None
        self._socket = transport.get_extra_info("socket")
        tune(self._socket)

    def ask_for_more(self) -> None:
        acknowledge(self._socket)
