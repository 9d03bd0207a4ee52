"""Sockets for pyvisa-py that end its waits.

Its VXI-11 and HiSLIP clients take an empty read for "nothing yet", so they spin or loop forever once the peer has
closed, and they offer no way to cancel a read. Given these sockets they raise at once instead, and shutting the socket
down from another thread ends any read.
"""

import contextlib
import functools
import socket
import threading
import types
from collections.abc import Iterator
from typing import Any

from giteki_protocols.links.sockets import acknowledge, tune

_CONNECT_S = 5.0
_opening = threading.local()
_installing = threading.Lock()


class _StrictSocket(socket.socket):
    def recv(self, *arguments: Any) -> bytes:
        data = super().recv(*arguments)
        self._received(len(data))
        return data

    def recv_into(self, *arguments: Any, **keywords: Any) -> int:
        count = super().recv_into(*arguments, **keywords)
        self._received(count)
        return count

    def _received(self, count: int) -> None:
        if not count:
            raise ConnectionError("the connection was lost: the instrument closed it")
        acknowledge(self)


def _make_socket(family: int = socket.AF_INET, kind: int = socket.SOCK_STREAM) -> socket.socket:
    made: list[socket.socket] | None = getattr(_opening, "sockets", None)
    if made is None or kind != socket.SOCK_STREAM:
        return socket.socket(family, kind)
    sock = _StrictSocket(family, kind)
    sock.settimeout(_CONNECT_S)
    made.append(sock)
    return sock


@functools.cache
def _install() -> None:
    from pyvisa_py.protocols import hislip, rpc

    for module in (hislip, rpc):
        vars(module)["socket"] = types.SimpleNamespace(**vars(socket) | {"socket": _make_socket})


def load_pyvisa_py() -> None:
    """Call it before any import of pyvisa-py: imported by two threads at once, it can lose its TCP sessions."""
    with _installing:
        _install()


@contextlib.contextmanager
def strict_sockets(made: list[socket.socket]) -> Iterator[None]:
    """The sockets that pyvisa-py makes on this thread meanwhile are strict, and are added to `made`."""
    load_pyvisa_py()
    _opening.sockets = made
    try:
        yield
    finally:
        _opening.sockets = None
    for sock in made:
        if sock.fileno() >= 0:
            tune(sock)  # Only now, because the HiSLIP client turns keepalive off.
