"""The core channel of VXI-11: ONC RPC over TCP. The address names its port, so there is no portmapper."""

import asyncio
import contextlib
import struct

from giteki_sim.fronts.base import Front, Port
from giteki_sim.fronts.messages import Parser
from giteki_sim.fronts.tcp import listen

_CORE_PROGRAM = 0x0607AF
_CREATE_LINK, _WRITE, _READ, _CLEAR, _REMOTE, _LOCAL, _DESTROY_LINK = 10, 11, 12, 15, 16, 17, 23
_SUCCESS, _PROGRAM_UNAVAILABLE, _PROCEDURE_UNAVAILABLE = 0, 1, 3
_NOT_ACCESSIBLE, _IO_TIMEOUT = 3, 15
_END_FLAG, _COUNT_REASON, _END_REASON = 8, 1, 4
_LAST_FRAGMENT = 2**31
_MAX_RECEIVE_BYTES = 2**16


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


class _Call:
    """XDR fields, read in order."""

    def __init__(self, record: bytes) -> None:
        self._record, self._at = record, 0

    def words(self, count: int) -> list[int]:
        start, self._at = self._at, self._at + 4 * count
        if self._at > len(self._record):
            raise ValueError("the call is cut short")
        return list(struct.unpack_from(f">{count}I", self._record, start))

    def opaque(self) -> bytes:
        (length,) = self.words(1)
        start, self._at = self._at, self._at + length + -length % 4
        return self._record[start : start + length]


class _Link:
    def __init__(self, port: Port, writer: asyncio.StreamWriter) -> None:
        self.parser = Parser(port, self._keep_reply, writer.transport.abort)
        self._input, self._output = b"", memoryview(b"")
        self._replied = asyncio.Event()

    def _keep_reply(self, reply: bytes, _: int) -> None:
        self._output = memoryview(reply)
        self._replied.set()

    async def answer(self, call: _Call) -> bytes:
        xid, _, _, program, _, procedure = call.words(6)
        for _credentials_then_verifier in range(2):
            call.words(1)
            call.opaque()
        accepted = _words(xid, 1, 0, 0, 0)
        if program != _CORE_PROGRAM:
            return accepted + _words(_PROGRAM_UNAVAILABLE)
        result = await self._perform(procedure, call)
        return accepted + (_words(_PROCEDURE_UNAVAILABLE) if result is None else _words(_SUCCESS) + result)

    async def _perform(self, procedure: int, call: _Call) -> bytes | None:
        if procedure == _CREATE_LINK:
            call.words(3)
            return _words(0 if call.opaque().lower() == b"inst0" else _NOT_ACCESSIBLE, 1, 0, _MAX_RECEIVE_BYTES)
        if procedure == _WRITE:
            return await self._write(call.words(4)[3], call.opaque())
        if procedure == _READ:
            _, size, timeout_ms = call.words(3)
            return await self._read(size, timeout_ms / 1e3)
        if procedure == _CLEAR:
            await self.parser.clear()
            self._input, self._output = b"", memoryview(b"")
        return _words(0) if procedure in (_CLEAR, _REMOTE, _LOCAL, _DESTROY_LINK) else None

    async def _write(self, flags: int, data: bytes) -> bytes:
        self._input += data
        self._output = memoryview(b"")  # A new message discards an unread reply, as IEEE 488.2 says.
        if flags & _END_FLAG:
            message, self._input = self._input, b""
            await self.parser.take(message)
        return _words(0, len(data))

    async def _read(self, size: int, timeout_s: float) -> bytes:
        if not self._output:
            self._replied.clear()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._replied.wait()
        data, self._output = bytes(self._output[:size]), self._output[size:]
        if not data:
            return _words(_IO_TIMEOUT, 0, 0)
        return _words(0, _COUNT_REASON if self._output else _END_REASON, len(data)) + data + bytes(-len(data) % 4)


async def _read_record(reader: asyncio.StreamReader) -> bytes:
    record, mark = b"", 0
    while mark < _LAST_FRAGMENT:
        mark = int.from_bytes(await reader.readexactly(4))
        if len(record) + mark % _LAST_FRAGMENT > 2 * _MAX_RECEIVE_BYTES:
            raise ValueError("this is not a call")
        record += await reader.readexactly(mark % _LAST_FRAGMENT)
    return record


async def open_vxi11(port: Port) -> Front:
    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        link = _Link(port, writer)
        try:
            while True:
                reply = await link.answer(_Call(await _read_record(reader)))
                writer.write(_words(_LAST_FRAGMENT | len(reply)) + reply)
                await writer.drain()
        finally:
            await link.parser.close()

    return await listen(serve, "TCPIP::127.0.0.1,{port}::inst0::INSTR")
