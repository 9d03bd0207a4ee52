"""USB and GPIB with no hardware. PyVISA runs as it is; on USB, so do pyvisa-py's USBTMC framing and PyUSB."""

import array
import asyncio
import errno
import queue
import struct
import threading
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

import usb.backend
import usb.core

_DATA_OUT = 1


class _Talker:
    """A fake's output queue, as a thread sees it."""

    def __init__(self, fake):
        self.fake, self._loop = fake, asyncio.get_running_loop()
        self._order, self._replies, self._unread, self._working = asyncio.Lock(), queue.Queue(), b"", []

    def write(self, message):
        async def work():
            async with self._order:
                if reply := await self.fake.exchange(message.decode()):
                    self._replies.put(reply)

        if self.fake.unplugged:
            raise usb.core.USBError("No such device (it may have been disconnected)", errno=errno.ENODEV)
        self._working.append(asyncio.run_coroutine_threadsafe(work(), self._loop))

    def read(self, count, timeout_s):
        self._unread = self._unread or self._replies.get(timeout=timeout_s)
        data, self._unread = self._unread[:count], self._unread[count:]
        return data, not self._unread

    def clear(self):
        for work in self._working:
            work.cancel()
        self._replies, self._unread = queue.Queue(), b""


class _Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class _UsbBackend(usb.backend.IBackend):
    def __init__(self, fakes):
        self.talkers = [_Talker(fake) for fake in fakes]
        self._messages, self._requests = {}, {}

    def enumerate_devices(self):
        return [talker for talker in self.talkers if not talker.fake.unplugged]

    def get_device_descriptor(self, device):
        names = {"iManufacturer": 1, "iProduct": 2, "iSerialNumber": 3}
        return _Descriptor(idVendor=0x1234, idProduct=0x5678, bNumConfigurations=1, **names)

    def get_configuration_descriptor(self, device, configuration):
        return _Descriptor(bNumInterfaces=1, bConfigurationValue=1)

    def get_interface_descriptor(self, device, interface, alternate, configuration):
        if alternate:
            raise IndexError
        return _Descriptor(bNumEndpoints=2, bInterfaceClass=0xFE, bInterfaceSubClass=3)

    def get_endpoint_descriptor(self, device, endpoint, *_):
        return _Descriptor(bEndpointAddress=(0x01, 0x82)[endpoint], bmAttributes=2, wMaxPacketSize=512)

    def open_device(self, device):
        return device

    def get_configuration(self, handle):
        return 1

    def close_device(self, *_):
        return False

    claim_interface = release_interface = is_kernel_driver_active = close_device

    def ctrl_transfer(self, handle, request_type, request, value, index, data, timeout_ms):
        if request != 6:  # No capabilities, and never a transfer to abort.
            return len(data)
        number = value & 0xFF
        text = handle.fake.identity.split(",")[number - 1].encode("utf-16-le") if number else b"\x09\x04"
        data[: len(text) + 2] = array.array("B", bytes([len(text) + 2, 3]) + text)
        return len(text) + 2

    def bulk_write(self, handle, endpoint, interface, data, timeout_ms):
        kind, tag, size, attributes = struct.unpack_from("<BBxxLB", data)
        if kind != _DATA_OUT:
            self._requests[handle] = tag, size
            return len(data)
        self._messages[handle] = self._messages.get(handle, b"") + bytes(data[12 : 12 + size])
        if attributes & 1:
            handle.write(self._messages.pop(handle))
        return len(data)

    def bulk_read(self, handle, endpoint, interface, buffer, timeout_ms):
        tag, size = self._requests.pop(handle)
        try:
            data, ended = handle.read(size, timeout_ms / 1e3)
        except queue.Empty:
            raise usb.core.USBTimeoutError("Operation timed out", errno=errno.ETIMEDOUT) from None
        transfer = struct.pack("<BBBxLBxxx", 2, tag, ~tag & 0xFF, len(data), ended) + data
        buffer[: len(transfer)] = array.array("B", transfer)
        return len(transfer)


@contextmanager
def usb_port(fakes):
    backend = _UsbBackend(fakes)
    with mock.patch("usb.backend.libusb1.get_backend", return_value=backend):
        yield [f"USB0::0x1234::0x5678::{fake.identity.split(',')[2]}::INSTR" for fake in fakes]
    for talker in backend.talkers:
        talker.clear()


with usb_port([]):  # pyvisa-py looks for libusb once, on import, and the host may have none.
    from pyvisa_py.sessions import Session


@contextmanager
def gpib_board(fakes):
    """Gives the threads that have used the board."""
    from pyvisa.constants import InterfaceType, StatusCode

    talkers, threads = {address: _Talker(fake) for address, fake in fakes.items()}, set()

    class BoardSession(Session):
        session_type = (InterfaceType.gpib, "INSTR")

        def after_parsing(self):
            self.talker = talkers[self.parsed.primary_address]

        def write(self, data):
            threads.add(threading.get_ident())
            self.talker.write(data)
            return len(data), StatusCode.success

        def read(self, count):
            try:
                return self.talker.read(count, self.timeout)[0], StatusCode.success
            except queue.Empty:
                return b"", StatusCode.error_timeout

        def clear(self):
            self.talker.clear()
            return StatusCode.success

        def close(self, *_):
            return StatusCode.success

        _get_attribute = _set_attribute = close

    with mock.patch.dict(Session._session_classes, {BoardSession.session_type: BoardSession}):
        yield threads
    for talker in talkers.values():
        talker.clear()
