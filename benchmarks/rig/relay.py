"""`relay SOCKET PORT` is the floor: msgpack-RPC to one instrument on asyncio, with no check, deadline or queue."""

import asyncio
import socket
import sys
from collections.abc import Callable
from typing import Any

import msgpack

from benchmarks.rig.processes import serve_until_parent_ends
from giteki_protocols import host


class _Instrument(asyncio.BufferedProtocol):
    """It reads straight into one buffer, so that a trace is copied no more than it must be."""

    def __init__(self) -> None:
        self._buffer, self._filled = memoryview(bytearray(2**20)), 0

    def connection_made(self, transport: Any) -> None:
        self._transport = transport

    def ask(self, text: str) -> asyncio.Future[str | memoryview]:
        self._reply, self._filled = asyncio.get_running_loop().create_future(), 0
        self._transport.write(text.encode() + b"\n")
        return self._reply

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer[self._filled :]

    def buffer_updated(self, nbytes: int) -> None:
        buffer, self._filled = self._buffer, self._filled + nbytes
        if buffer[:1] != b"#":
            self._reply.set_result(str(buffer[: self._filled - 1], "ascii"))
            return
        start = 2 + int(buffer[1:2])
        if self._filled > (end := start + int(buffer[2:start])):
            self._reply.set_result(buffer[start:end])


async def main(path: str, port: int) -> None:
    _, instrument = await asyncio.get_running_loop().create_connection(_Instrument, "127.0.0.1", port)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**20)
        unpacker, pack = msgpack.Unpacker(), msgpack.Packer().pack
        while data := await reader.read(2**16):
            unpacker.feed(data)
            for _, call_id, _, (_, text) in unpacker:
                writer.write(pack([1, call_id, None, await instrument.ask(text)]))

    host.keep_freed_memory()
    server = await asyncio.start_unix_server(serve, path)
    serve_until_parent_ends()
    await server.serve_forever()


def bare_caller(connection: socket.socket) -> Callable[..., Any]:
    unpacker, pack, buffer = msgpack.Unpacker(), msgpack.Packer().pack, memoryview(bytearray(2**19))

    def call(method: str, *params: object) -> Any:
        connection.sendall(pack([0, 1, method, params]))
        while True:
            unpacker.feed(buffer[: connection.recv_into(buffer)])
            for message in unpacker:
                return message[3]

    return call


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2])))
