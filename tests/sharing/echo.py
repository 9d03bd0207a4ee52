"""Instruments whose every reply names the query that it answers, and a daemon in front of them."""

import asyncio
import contextlib
import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path

import msgpack

from giteki import Client
from giteki_daemon.serving import serving
from giteki_protocols import host
from giteki_protocols.address import parse_address
from tests.benches import in_background, registry


def block_of(tag, size):
    """With line feeds and hashes in it, to mislead a reader of lines."""
    return (f"{tag}\n#13".encode() * size)[:size]


class Echo:
    """It serves one connection, and like a serial bridge it gives a late reply to whoever is connected by then."""

    def __init__(self):
        self.heard = []
        self._lines, self._writer, self._setting = asyncio.Queue(), None, b""
        self._readers = set()

    @contextlib.asynccontextmanager
    async def serving(self):
        server = await asyncio.start_server(self._read, "127.0.0.1", 0)
        working = asyncio.create_task(self._work())
        try:
            yield f"TCPIP::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET"
        finally:
            server.close()
            for task in (working, *self._readers):
                task.cancel()
            await asyncio.gather(working, *self._readers, return_exceptions=True)

    async def _read(self, reader, writer):
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            if self._writer:
                return
            self._writer = writer
            self._readers.add(asyncio.current_task())
            try:
                while line := await reader.readline():
                    self.heard.append(line)
                    self._lines.put_nowait(line)
            finally:
                self._writer = None
                self._readers.discard(asyncio.current_task())

    async def _work(self):
        while True:
            reply = await self._answer(*(await self._lines.get()).split() or [b""])
            if reply is not None and self._writer and not self._writer.is_closing():
                self._writer.write(reply + b"\n")

    async def _answer(self, header, *words):
        if header == b"SET":
            self._setting = words[0]
        elif header == b"SLOW?":
            await asyncio.sleep(float(words[1]))
        elif header == b"BLOCK?":
            return b"#%d%s%s" % (len(words[1]), words[1], block_of(words[0].decode(), int(words[1])))
        if header in (b"ECHO?", b"SLOW?"):
            return words[0]
        return {b"*IDN?": b"Nobody,Echo,1,1", b"GET?": self._setting}.get(header)

    def has_heard(self, start):
        return any(line.startswith(start.encode()) for line in self.heard)


@dataclass
class EchoBench:
    server: object
    echoes: dict
    file: Path
    address: str
    client: Client

    def holders(self):
        return {each["name"]: each["holder"] for each in self.client.status()["instruments"] if each["holder"]}


@contextlib.contextmanager
def echo_bench(more="", listen=(), timeout="20 s"):
    """Instruments `a`, `b` and `c`. `more` is added to the bench file."""
    with tempfile.TemporaryDirectory(prefix="gt") as name:
        file, address, echoes = (
            Path(name, "bench.toml"),
            host.private_address(Path(name)),
            {each: Echo() for each in "abc"},
        )

        @contextlib.asynccontextmanager
        async def both():
            async with contextlib.AsyncExitStack() as stack:
                ports = {key: await stack.enter_async_context(echo.serving()) for key, echo in echoes.items()}
                tables = (
                    f'[instruments.{key}]\naddress = "{at}"\ntimeout = "{timeout}"\n' for key, at in ports.items()
                )
                await asyncio.to_thread(file.write_text, "".join(tables) + more, encoding="utf-8")
                addresses = [parse_address(each) for each in (address, *listen)]
                yield await stack.enter_async_context(serving(file, file.parent, addresses, registry()))

        with in_background(both) as server, Client(address) as client:
            yield EchoBench(server, echoes, file, address, client)


class Wire:
    """A bare connection, for what our own client would never send."""

    def __init__(self, address):
        parsed = parse_address(str(address))
        if hasattr(parsed, "path"):
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.connect(parsed.path)
        else:
            self.socket = socket.create_connection(parsed[:2])
        self.socket.settimeout(30)
        self._unpacker = msgpack.Unpacker()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, *messages):
        with contextlib.suppress(ConnectionError):
            self.socket.sendall(b"".join(m if isinstance(m, bytes) else msgpack.packb(m) for m in messages))

    def receive(self):
        """None once the daemon has hung up."""
        while (message := next(self._unpacker, None)) is None:
            try:
                data = self.socket.recv(2**16)
            except ConnectionError:
                return None
            if not data:
                return None
            self._unpacker.feed(data)
        return message

    def call(self, method, *params):
        """The error and the result."""
        self.send([0, 7, method, params])
        return self.receive()[2:]

    def last_words(self):
        while (message := self.receive())[1] != "closing":
            pass
        assert self.receive() is None
        return message[2][0]["message"]
