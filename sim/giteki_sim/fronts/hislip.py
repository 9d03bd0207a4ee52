"""HiSLIP 1.0 in synchronized mode: one connection for messages, and one for clearing them."""

import asyncio
import itertools
import struct
from typing import NamedTuple

from giteki_sim.fronts.base import Front, Port
from giteki_sim.fronts.messages import Parser
from giteki_sim.fronts.tcp import listen

_HEADER = struct.Struct(">2sBBIQ")
_INITIALIZE, _INITIALIZE_RESPONSE, _FATAL_ERROR, _ERROR = 0, 1, 2, 3
_DATA, _DATA_END, _CLEAR_COMPLETE, _CLEAR_ACKNOWLEDGE = 6, 7, 8, 9
_MAX_SIZE, _MAX_SIZE_RESPONSE, _ASYNC_INITIALIZE, _ASYNC_INITIALIZE_RESPONSE = 15, 16, 17, 18
_ASYNC_CLEAR, _ASYNC_CLEAR_ACKNOWLEDGE = 19, 23
_UNRECOGNIZED_TYPE, _INVALID_INITIALIZATION = 1, 3
_VERSION = 0x0100
_MAX_MESSAGE_BYTES = 2**16


class _Message(NamedTuple):
    kind: int
    parameter: int
    payload: bytes


async def _receive(reader: asyncio.StreamReader) -> _Message:
    prologue, kind, _, parameter, length = _HEADER.unpack(await reader.readexactly(_HEADER.size))
    if prologue != b"HS" or length > _MAX_MESSAGE_BYTES:
        raise ValueError("this is not a message")
    return _Message(kind, parameter, await reader.readexactly(length))


def _send(writer: asyncio.StreamWriter, kind: int, parameter: int = 0, payload: bytes = b"", control: int = 0) -> None:
    if not writer.is_closing():
        writer.write(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)


class _Session:
    def __init__(self, port: Port, writer: asyncio.StreamWriter) -> None:
        self.parser = Parser(port, self._answer, writer.transport.abort)
        self._writer = writer
        self._piece_bytes = _MAX_MESSAGE_BYTES - _HEADER.size

    def _answer(self, reply: bytes, message_id: int) -> None:
        for start in range(0, len(reply), self._piece_bytes):
            end = start + self._piece_bytes
            _send(self._writer, _DATA if end < len(reply) else _DATA_END, message_id, reply[start:end])

    async def serve_messages(self, reader: asyncio.StreamReader) -> None:
        pending = b""
        while True:
            message = await _receive(reader)
            if message.kind == _DATA:
                pending += message.payload
                continue
            if message.kind == _DATA_END:
                await self.parser.take(pending + message.payload, message.parameter)
            elif message.kind == _CLEAR_COMPLETE:
                _send(self._writer, _CLEAR_ACKNOWLEDGE)
            else:
                _send(self._writer, _ERROR, control=_UNRECOGNIZED_TYPE)
            pending = b""
            await self._writer.drain()

    async def serve_control(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        while True:
            message = await _receive(reader)
            if self._writer.is_closing():
                return
            if message.kind == _MAX_SIZE:
                self._piece_bytes = max(1, min(int.from_bytes(message.payload), _MAX_MESSAGE_BYTES) - _HEADER.size)
                _send(writer, _MAX_SIZE_RESPONSE, payload=_MAX_MESSAGE_BYTES.to_bytes(8))
            elif message.kind == _ASYNC_CLEAR:
                await self.parser.clear()
                _send(writer, _ASYNC_CLEAR_ACKNOWLEDGE)
            else:
                _send(writer, _ERROR, control=_UNRECOGNIZED_TYPE)


async def open_hislip(port: Port) -> Front:
    sessions: dict[int, _Session] = {}
    numbers = itertools.count(1)

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        first = await _receive(reader)
        if first.kind == _ASYNC_INITIALIZE and first.parameter in sessions:
            _send(writer, _ASYNC_INITIALIZE_RESPONSE, int.from_bytes(b"GS"))
            await sessions[first.parameter].serve_control(reader, writer)
        elif first.kind == _INITIALIZE and first.payload.lower() == b"hislip0":
            number = next(numbers) % 2**16
            session = sessions[number] = _Session(port, writer)
            try:
                _send(writer, _INITIALIZE_RESPONSE, _VERSION << 16 | number)
                await session.serve_messages(reader)
            finally:
                del sessions[number]
                await session.parser.close()
        else:
            _send(writer, _FATAL_ERROR, control=_INVALID_INITIALIZATION)

    return await listen(serve, "TCPIP::127.0.0.1::hislip0,{port}::INSTR")
