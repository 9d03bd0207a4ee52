"""Links to instruments, opened from VISA resource strings."""

import re

from giteki_protocols.errors import InputError
from giteki_protocols.links.base import Link
from giteki_protocols.links.tcp import TcpLink

__all__ = ["Link", "make_link"]

_SOCKET = re.compile(r"TCPIP\d*::(.+)::(\d{1,5})::SOCKET", re.IGNORECASE)


def make_link(address: str, timeout_s: float) -> Link:
    """A link that connects when first used."""
    found = _SOCKET.fullmatch(address)
    if not found or int(found[2]) >= 2**16:
        raise InputError(f"{address!r} is not a VISA resource string such as TCPIP::192.0.2.10::5025::SOCKET")
    return TcpLink(address, timeout_s, found[1].strip("[]"), int(found[2]))
