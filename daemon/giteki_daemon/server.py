"""The daemon's sockets, and the connections to them."""

import asyncio
import contextlib
import os
import socket
from collections.abc import Coroutine
from pathlib import Path
from typing import Any

import giteki_daemon.api  # noqa: F401  (It lists the methods.)
from giteki_daemon.access import Access
from giteki_daemon.connection import Connection
from giteki_daemon.daemon import Daemon
from giteki_daemon.scpi_ports import ScpiPort
from giteki_protocols import host, rpc
from giteki_protocols.address import Address, TcpAddress, UnixAddress
from giteki_protocols.errors import Busy, DaemonUnavailable, InputError
from giteki_protocols.files.settings import unknown

MAX_UNSEATED = 128
"""Connections with no token yet, or past the limit of clients. The oldest makes way for a new one."""
_READ_BYTES = 2**14  # Small, so that a flood from one client holds the loop only briefly.
_QUEUED_CONNECTIONS = 512
_CLOSE_WAIT_S = 1.0  # Short, since the daemon goes on to make the whole bench safe.


class Server:
    def __init__(self, daemon: Daemon, access: Access) -> None:
        self.daemon, self.access = daemon, access
        self.addresses: list[Address] = []
        self.scpi_ports: dict[str, ScpiPort] = {}
        self.read_buffer = memoryview(bytearray(_READ_BYTES))
        self.pack = rpc.packer("replace")  # A message may quote a file name that is not UTF-8.
        self._listeners: list[asyncio.Server] = []
        self._files: list[Path] = []
        self._connections: dict[Connection, None] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._watching: asyncio.Task[None] | None = None

    @property
    def address(self) -> Address:
        return self.addresses[0]

    async def bind(self, address: Address) -> None:
        tls = self.access.tls() if isinstance(address, TcpAddress) and address.tls else None
        try:
            if isinstance(address, UnixAddress):
                claimed = host.bind_private_socket(address.path)
                self._files.append(Path(address.path))
            else:
                claimed = self._bind_tcp(address)
                address = address._replace(port=claimed.getsockname()[1])
        except OSError as error:
            raise InputError(f"cannot listen on {address}: {_cause(error)}") from None
        listener = await asyncio.get_running_loop().create_server(
            lambda: Connection(self, tls), sock=claimed, backlog=_QUEUED_CONNECTIONS, start_serving=False
        )
        self._listeners.append(listener)
        self.addresses.append(address)

    def _bind_tcp(self, address: TcpAddress) -> socket.socket:
        if not self.access.settings.tokens and (address.tls or not host.own_token_file(address.port)):
            bench = self.access.bench_file
            raise InputError(f"{bench}: access.tokens: {address} needs one; make it with `giteki token {bench} NAME`")
        family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        claimed = socket.create_server((address.host, address.port), family=family)
        claimed.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit both.
        claimed.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        if not address.tls and (file := host.own_token_file(claimed.getsockname()[1])):
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            file.write_text(self.access.own_token, encoding="ascii")
            self._files.append(file)
        return claimed

    async def bind_scpi_ports(self) -> None:
        instruments = self.daemon.bench.instruments
        for name, number in self.access.settings.scpi_ports.items():
            field, port = f"{self.access.bench_file}: access.scpi_ports.{name}", ScpiPort(self.daemon, name)
            if name not in instruments:
                raise InputError(f"{field}: {unknown('instrument', name, list(instruments))}")
            try:
                await port.bind(number)
            except OSError as error:
                raise InputError(f"{field}: cannot listen on port {number}: {_cause(error)}") from None
            self.scpi_ports[name] = port
            self._listeners.append(port.listener)

    async def start(self) -> None:
        host.keep_freed_memory()
        for listener in self._listeners:
            await listener.start_serving()
        self._watching = asyncio.create_task(self._watch())

    async def _watch(self) -> None:
        every_s = min(self.access.settings.silence_s / 10, 2.0)
        while True:
            await asyncio.sleep(every_s)
            if any(each.session.token for each in self._connections):
                await self.access.refresh()
            for connection in list(self._connections):
                connection.tick(every_s)

    def add(self, connection: Connection) -> None:
        self._connections[connection] = None
        if not connection.session.seated:
            unseated = [each for each in self._connections if not each.session.seated]
            if len(unseated) > MAX_UNSEATED:
                unseated[0].end(Busy(f"{MAX_UNSEATED} newer connections are waiting to be admitted"))

    def remove(self, connection: Connection) -> None:
        self._connections.pop(connection, None)

    def spawn(self, work: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

    async def close(self) -> None:
        """Ends every client's calls and leases."""
        for listener in self._listeners:
            listener.close()
        while self._files:
            with contextlib.suppress(OSError):
                self._files.pop().unlink()
        if self._watching:
            self._watching.cancel()
            await asyncio.wait([self._watching])
        for connection in list(self._connections):
            connection.end(DaemonUnavailable("the daemon is shutting down"))
        for port in self.scpi_ports.values():
            await port.close()
        if self._tasks:
            for late in (await asyncio.wait(self._tasks, timeout=_CLOSE_WAIT_S))[1]:
                late.cancel()


def _cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
