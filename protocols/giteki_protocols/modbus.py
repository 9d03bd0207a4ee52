"""Holding registers of a Modbus device, over TCP or a serial line."""

import asyncio
import logging
import re
from collections.abc import Awaitable, Callable
from typing import Any

from giteki_protocols.errors import InputError, InstrumentError, LinkError
from giteki_protocols.links import Link, serial_device

_TCP = re.compile(r"TCPIP\d*::(.+)::(\d+)::SOCKET", re.IGNORECASE)


def _quietened(client: Any) -> Any:
    """A malformed reply is dropped, and its request times out. pymodbus would print a traceback and a hex dump."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    decode = client.ctx.callback_data

    def decode_or_drop(data: bytes, addr: Any = None) -> int:
        try:
            return int(decode(data, addr=addr))
        except Exception:
            return len(data)

    client.ctx.callback_data = decode_or_drop
    return client


class ModbusPort:
    def __init__(self, link: Link, device_id: int) -> None:
        """It opens a connection of its own, where and how the link says."""
        self._address, self._timeout_s, self._line = link.address, link.timeout_s, link.settings
        self._device_id = device_id
        self._client: Any = None
        self._turn = asyncio.Lock()

    def _make_client(self) -> Any:
        from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient

        # By default it would re-send writes and reconnect behind our back.
        options: dict[str, Any] = {"timeout": self._timeout_s, "retries": 0, "reconnect_delay": 0}
        if found := _TCP.fullmatch(self._address):
            return AsyncModbusTcpClient(found[1], port=int(found[2]), **options)
        if port := serial_device(self._address):
            line = self._line
            options |= {"bytesize": line.data_bits, "parity": line.parity[0].upper(), "stopbits": line.stop_bits}
            return AsyncModbusSerialClient(port, baudrate=line.baud, **options)
        raise InputError(f"{self._address}: Modbus needs TCPIP::host::502::SOCKET or ASRL...::INSTR")

    async def _request(self, send: Callable[[Any], Awaitable[Any]]) -> Any:
        from pymodbus.exceptions import ModbusException

        async with self._turn:
            self._client = self._client or _quietened(self._make_client())
            try:
                if not (self._client.connected or await self._client.connect()):
                    raise LinkError(f"{self._address}: no Modbus connection")
                response = await send(self._client)
            except BaseException as error:
                self.close()
                task = asyncio.current_task()
                if task and task.cancelling():  # pymodbus turns a cancellation into an error of its own.
                    raise asyncio.CancelledError from None
                if isinstance(error, ModbusException | OSError):
                    raise LinkError(f"{self._address}: {error}") from None
                raise
        if response.isError():
            raise InstrumentError(f"{self._address}: Modbus exception {response.exception_code}")
        return response

    async def read(self, register: int, count: int = 1) -> list[int]:
        response = await self._request(
            lambda client: client.read_holding_registers(register, count=count, device_id=self._device_id)
        )
        if len(response.registers) != count:
            raise LinkError(f"{self._address}: {len(response.registers)} registers came, not {count}")
        return list(response.registers)

    async def write(self, register: int, values: list[int]) -> None:
        await self._request(lambda client: client.write_registers(register, values, device_id=self._device_id))

    def close(self) -> None:
        if self._client:
            self._client.close()
            self._client = None
