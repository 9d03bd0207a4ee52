"""`relay SOCKET PORT` is the floor: msgpack-RPC to one instrument on asyncio, with no check, deadline or queue."""

import asyncio
import socket
import sys
from collections.abc import Callable
from typing import Any

import msgpack

from benchmarks.rig.processes import serve_until_parent_ends


async def main(path: str, port: int) -> None:
    replies, commands = await asyncio.open_connection("127.0.0.1", port, limit=2**20)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        unpacker, pack = msgpack.Unpacker(), msgpack.Packer().pack
        while data := await reader.read(2**16):
            unpacker.feed(data)
            for _, call_id, method, (_, text) in unpacker:
                commands.write(text.encode() + b"\n")
                if method == "instrument.query":
                    reply = (await replies.readline()).decode().strip()
                else:
                    digits = int((await replies.readexactly(2))[1:])
                    reply = await replies.readexactly(int(await replies.readexactly(digits)))
                    await replies.readline()
                writer.write(pack([1, call_id, None, reply]))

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
