"""Options for every socket to an instrument. Each is set where the system has it."""

import contextlib
import socket
from typing import Any

# A dead peer is noticed in a minute, and no firewall takes the connection for idle.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3}
_QUICK_ACK = getattr(socket, "TCP_QUICKACK", None)


def tune(sock: Any) -> None:
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in {"TCP_NODELAY": 1, **_KEEPALIVE}.items():
        with contextlib.suppress(AttributeError, OSError):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def acknowledge(sock: Any) -> None:
    """An instrument with Nagle's algorithm on holds back the rest of a reply until its start is acknowledged."""
    if _QUICK_ACK is not None:
        with contextlib.suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, _QUICK_ACK, 1)
