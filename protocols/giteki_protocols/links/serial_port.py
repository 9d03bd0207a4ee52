"""A serial port. It is opened and closed on a thread, and read by the event loop."""

import asyncio
import errno
from typing import Any, cast

from giteki_protocols.links.settings import LinkSettings
from giteki_protocols.links.stream import Connection, StreamLink, Wire

_LINE_SETTINGS = {"baud", "data_bits", "parity", "stop_bits", "flow_control"}


class SerialWire(Wire):
    def __init__(self, device: str, settings: LinkSettings) -> None:
        super().__init__(device)
        self.settings = settings

    async def _connect(self, connection: Connection) -> None:
        from serial_asyncio_fast import SerialTransport

        class Transport(SerialTransport):
            def _fatal_error(self, exc: BaseException, message: str = "") -> None:
                self._abort(exc)  # With no traceback in the log: the link reports it.

        port = await asyncio.to_thread(self._open_port)
        try:
            connection.transport = Transport(asyncio.get_running_loop(), cast(asyncio.Protocol, connection), port)
        except Exception as error:  # A setting that the port took in silence is refused when it is read back.
            port.close()
            raise OSError(f"the port refuses its settings: {error}") from None

    def _open_port(self) -> Any:
        import serial

        settings = self.settings
        try:
            return serial.Serial(
                self.name,
                settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity[0].upper(),
                stopbits=settings.stop_bits,
                xonxoff=settings.flow_control == "xon-xoff",
                rtscts=settings.flow_control == "rts-cts",
                dsrdtr=settings.flow_control == "dtr-dsr",
                exclusive=True,
            )
        except OSError as error:
            if error.errno == errno.EWOULDBLOCK:
                raise OSError("another program has the port open") from None
            raise
        except Exception as error:  # ValueError, or the system's own kind.
            raise OSError(f"the port refuses its settings: {error}") from None


class SerialLink(StreamLink):
    """Two links may name one port with different settings, as when two instruments' ports have changed places."""

    def __init__(self, address: str, timeout_s: float, wire: SerialWire) -> None:
        super().__init__(address, timeout_s, "serial", wire)
        self._port = wire

    async def _open(self) -> None:
        port = self._port
        if any(getattr(port.settings, name) != getattr(self.settings, name) for name in _LINE_SETTINGS):
            port.settings = self.settings
            port.drop()
            port.doubt()
        await super()._open()
