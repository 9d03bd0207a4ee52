"""Links to instruments, opened from VISA resource strings."""

import re
import sys
import unicodedata

from giteki_protocols.errors import InputError
from giteki_protocols.links.base import Link, WrongInstrument
from giteki_protocols.links.bus import Bus
from giteki_protocols.links.prologix import ADAPTER_BAUD, PrologixLink
from giteki_protocols.links.serial_port import SerialLink, SerialWire
from giteki_protocols.links.settings import LinkSettings
from giteki_protocols.links.stream import StreamLink, Wire
from giteki_protocols.links.tcp import TcpWire
from giteki_protocols.links.turns import Turns, urgent
from giteki_protocols.links.visa import VisaLink, Worker

__all__ = [
    "Buses",
    "Link",
    "LinkSettings",
    "Turns",
    "WrongInstrument",
    "link_kind",
    "make_link",
    "serial_device",
    "urgent",
]

Buses = dict[str, Bus]
"""The connections, serial ports, adapters and GPIB boards that the links of one bench share."""

_HOST = r"(\[[^\]]+\]|[^:\s]+)"
_SOCKET = re.compile(rf"TCPIP\d*::{_HOST}::(\d{{1,5}})::SOCKET", re.IGNORECASE)
_SERIAL = re.compile(r"ASRL((?:(?!::).)+)(?:::INSTR)?|(/dev/.+|COM\d+)", re.IGNORECASE)
_GPIB = re.compile(r"GPIB(\d*)::(\d{1,2})(?:::(\d{1,3}))?(?:::INSTR)?", re.IGNORECASE)
_PROLOGIX_TCP = re.compile(rf"PRLGX-TCPIP\d*::{_HOST}(?:::(\d{{1,5}}))?::INTFC", re.IGNORECASE)
_PROLOGIX_SERIAL = re.compile(r"PRLGX-ASRL\d*::(.+)::INTFC", re.IGNORECASE)
_PROLOGIX_PORT, _SECONDARY_BASE, _LONGEST_ADDRESS = 1234, 96, 256


def make_link(address: str, timeout_s: float, settings: LinkSettings | None = None, buses: Buses | None = None) -> Link:
    """A link that connects when first used."""
    settings, buses = settings or LinkSettings(), {} if buses is None else buses
    address = _tidy(address)
    link: Link
    if settings.adapter:
        link = PrologixLink(address, timeout_s, _adapter(_tidy(settings.adapter), buses), _gpib_address(address))
    elif found := _SOCKET.fullmatch(address):
        link = StreamLink(address, timeout_s, "tcp", _tcp_wire(found[1], _port(found[2]), buses))
    elif device := serial_device(address):
        link = SerialLink(address, timeout_s, _serial_wire(device, settings, buses))
    else:
        link = _visa_link(address, timeout_s, buses)
    link.settings, link.pause_s = settings, settings.pause_s
    return link


def link_kind(address: str) -> str:
    """Raises InputError if no link can be made."""
    return make_link(address, 1.0).kind


def _tidy(address: str) -> str:
    if not (tidied := unicodedata.normalize("NFKC", address).strip()).isprintable() or len(tidied) > _LONGEST_ADDRESS:
        raise InputError(f"{address!r:.80} is not one line of at most {_LONGEST_ADDRESS} characters")
    return tidied


def serial_device(address: str) -> str | None:
    """What the system calls the port, if this is a serial address."""
    found = _SERIAL.fullmatch(address)
    return _device(found[1] or found[2]) if found else None


def _device(name: str) -> str:
    if not name.isdecimal():
        return name
    return f"COM{name}" if sys.platform == "win32" else f"/dev/ttyS{max(0, int(name) - 1)}"


def _port(digits: str) -> int:
    if not 0 < int(digits) < 2**16:
        raise InputError(f"{digits} is not a TCP port")
    return int(digits)


def _tcp_wire(host: str, port: int, buses: Buses) -> Wire:
    name = f"{host.lower()}:{port}"
    wire = buses.setdefault(name, TcpWire(name, host.strip("[]"), port))
    assert isinstance(wire, Wire)
    return wire


def _serial_wire(device: str, settings: LinkSettings, buses: Buses) -> SerialWire:
    wire = buses.setdefault(device, SerialWire(device, settings))
    assert isinstance(wire, SerialWire)
    return wire


def _adapter(address: str, buses: Buses) -> Wire:
    if found := _PROLOGIX_SERIAL.fullmatch(address):
        return _serial_wire(_device(found[1]), LinkSettings(baud=ADAPTER_BAUD), buses)
    if found := _PROLOGIX_TCP.fullmatch(address):
        return _tcp_wire(found[1], _port(found[2]) if found[2] else _PROLOGIX_PORT, buses)
    raise InputError(f"the adapter {address!r:.80} is not PRLGX-TCPIP::HOST::PORT::INTFC or PRLGX-ASRL::DEVICE::INTFC")


def _gpib_address(address: str) -> str:
    found = _GPIB.fullmatch(address)
    if not found or int(found[2]) > 30:
        raise InputError(f"behind an adapter, write a GPIB address such as GPIB0::18::INSTR, not {address!r:.80}")
    return f"{found[2]} {int(found[3]) % _SECONDARY_BASE + _SECONDARY_BASE}" if found[3] else found[2]


def _visa_link(address: str, timeout_s: float, buses: Buses) -> Link:
    from pyvisa import rname

    try:
        parsed = rname.parse_resource_name(re.sub(r"^[a-z]+|::instr$", lambda part: part[0].upper(), address))
    except (ValueError, IndexError):
        example = "TCPIP::192.0.2.10::5025::SOCKET"
        raise InputError(f"{address!r:.80} is not a VISA resource string such as {example}") from None
    kind = parsed.interface_type.lower()
    if kind.startswith("prlgx"):
        raise InputError(f"{address} is an adapter: give it as `adapter`, with an address such as GPIB0::18::INSTR")
    if parsed.resource_class == "SOCKET":
        raise InputError(f"{address!r:.80} needs a host and a port number, as in TCPIP::192.0.2.10::5025::SOCKET")
    if kind == "tcpip":
        kind = "hislip" if "::hislip" in address.lower() else "vxi11"
    name = f"GPIB{found[1] or 0}" if (found := _GPIB.fullmatch(address)) else address
    worker = buses.setdefault(name, Worker(name))
    assert isinstance(worker, Worker)
    return VisaLink(address, timeout_s, kind, worker)
