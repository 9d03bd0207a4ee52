"""A loopback port that stands in for one instrument, so that a PyVISA or LabVIEW script can share it unchanged."""

import asyncio
import contextlib
import logging
import re
import socket
from typing import Any

from giteki_daemon.callers import Caller
from giteki_daemon.daemon import Daemon
from giteki_daemon.sharing import depart, is_query, only_asks, use_link
from giteki_protocols.errors import GitekiError, InputError, InstrumentTimeout
from giteki_protocols.links import Link
from giteki_protocols.links.sockets import acknowledge

log = logging.getLogger(__name__)
HOST = "127.0.0.1"
MAX_PORT_CLIENTS = 16
MAX_COMMAND_BYTES = 16 * 2**20
_LONGEST_QUERY_S = 3600.0
_BEFORE_BLOCK = re.compile(rb"""(?:[^"'#]|"[^"]*"|'[^']*'|#(?![1-9]))*+(?=#([1-9])(\d+))""")
_WEB_REQUEST = re.compile(rb"[A-Z]+ /\S* HTTP/\d")
Command = tuple[bytes, bytes]
"""Its text, and any binary block that follows that."""


class ScpiPort:
    def __init__(self, daemon: Daemon, name: str) -> None:
        self._daemon, self._name = daemon, name
        self._clients: set[asyncio.Task[Any]] = set()
        self.listener: asyncio.Server

    async def bind(self, port: int) -> None:
        claimed = socket.create_server((HOST, port))  # It listens already, so that a clash shows now.
        claimed.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.listener = await asyncio.start_server(self._serve, sock=claimed, limit=2**20, start_serving=False)

    @property
    def resource(self) -> str:
        return f"TCPIP::{HOST}::{self.listener.sockets[0].getsockname()[1]}::SOCKET"

    async def close(self) -> None:
        self.listener.close()
        for client in self._clients:
            client.cancel()
        await asyncio.gather(*self._clients, return_exceptions=True)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """SCPI has no way to say that a command was not sent, so any refusal ends the connection."""
        task, caller = asyncio.current_task(), Caller(f"a script on the SCPI port of {self._name}")
        assert task is not None
        if len(self._clients) >= MAX_PORT_CLIENTS:
            log.warning("dropped %s: the port has its limit of %d clients", caller.who, MAX_PORT_CLIENTS)
            writer.close()
            return
        self._clients.add(task)
        self._daemon.callers.present.add(caller)
        following = asyncio.create_task(_read_command(reader))
        try:
            while command := await following:
                following = asyncio.create_task(_read_command(reader))
                # PyVISA leaves Nagle's algorithm on, so its next command waits for this acknowledgement.
                acknowledge(writer.get_extra_info("socket"))
                if (reply := await self._forward(caller, command, following)) is not None:
                    writer.write(reply + b"\n")
                    await writer.drain()
        except (GitekiError, OSError, asyncio.CancelledError) as error:
            log.warning("dropped %s: %s", caller.who, caller.cut_short.get(task, str(error)) or "the port has closed")
        finally:
            writer.close()
            following.cancel()
            await asyncio.gather(following, return_exceptions=True)
            await depart(self._daemon, caller, orderly=True)
            self._clients.discard(task)

    async def _forward(self, caller: Caller, command: Command, following: asyncio.Task[Any]) -> bytes | None:
        text, block = command

        async def work(link: Link) -> bytes | None:
            if is_query(text):
                return await _ask(link, text + block + link.terminator, following)
            await link.exchange(text + block + link.terminator, "none", link.timeout_s)
            return None

        if not text.strip():
            return None
        return await use_link(self._daemon, caller, self._name, work, not only_asks(text.decode("latin-1")))


async def _ask(link: Link, query: bytes, following: asyncio.Task[Any]) -> bytes | None:
    """The script's own timeout is unknown, so past the instrument's a query waits until the script moves on."""
    earliest_s = asyncio.get_running_loop().time() + link.timeout_s

    def moved_on(_: object) -> None:
        with contextlib.suppress(RuntimeError):  # The reply came at the same moment.
            deadline.reschedule(earliest_s)

    try:
        async with asyncio.timeout(None) as deadline:
            following.add_done_callback(moved_on)
            return await link.exchange(query, "line", _LONGEST_QUERY_S)
    except (TimeoutError, InstrumentTimeout):
        return None  # As the instrument itself would, after a query that it does not know.
    finally:
        following.remove_done_callback(moved_on)


async def _read_command(reader: asyncio.StreamReader) -> Command | None:
    try:
        line = await reader.readuntil(b"\n")
        if _WEB_REQUEST.match(line):
            raise InputError("it sent a web request, as a page in a browser can")
        found = _BEFORE_BLOCK.match(line)
        if not found:
            return line.rstrip(b"\r\n"), b""
        digits = int(found[1])
        end = found.end() + 2 + digits + int(found[2][:digits])
        if end > MAX_COMMAND_BYTES:
            raise InputError(f"its command is over {MAX_COMMAND_BYTES} bytes")
        if end >= len(line):  # The line feed was a part of the block.
            line += await reader.readexactly(end - len(line)) + await reader.readuntil(b"\n")
        return found[0], line[found.end() : end] + line[end:].rstrip(b"\r\n")
    except asyncio.IncompleteReadError:
        return None
    except asyncio.LimitOverrunError:
        raise InputError("its command has over 1 MiB with no line feed") from None
