"""A blocking msgpack-RPC connection."""

import itertools
import socket
from collections import deque
from typing import Any

from giteki_protocols import host, rpc
from giteki_protocols.address import Address, UnixAddress
from giteki_protocols.errors import DaemonUnavailable, error_from_wire

_CONNECT_TIMEOUT_S = 5.0
_MAX_UNREAD_EVENTS = 1024


class Connection:
    def __init__(self, address: Address) -> None:
        self.address = address
        self.events: deque[tuple[str, Any]] = deque(maxlen=_MAX_UNREAD_EVENTS)
        self._decoder = rpc.Decoder(rpc.MAX_RESPONSE_BYTES)
        self._ids = itertools.count()
        self._socket = host.unix_socket() if isinstance(address, UnixAddress) else socket.socket()
        try:
            self._socket.settimeout(_CONNECT_TIMEOUT_S)
            self._socket.connect(address.path if isinstance(address, UnixAddress) else tuple(address))
        except OSError as error:
            self._socket.close()
            cause = error.strerror or error
            raise DaemonUnavailable(f"no daemon at {address} ({cause}): start one with `giteki serve`") from None

    def call(self, method: str, params: list[Any], timeout_s: float) -> Any:
        call_id = next(self._ids)
        try:
            self._socket.settimeout(timeout_s)
            self._socket.sendall(rpc.pack([rpc.REQUEST, call_id, method, params]))
            response = None
            while response is None:
                response = self._receive(call_id)
        except OSError as error:
            raise DaemonUnavailable(f"the daemon at {self.address} did not answer {method}: {error}") from None
        if response[2] is not None:
            raise error_from_wire(response[2])
        return response[3]

    def _receive(self, call_id: int) -> list[Any] | None:
        data = self._socket.recv(2**20)
        if not data:
            raise ConnectionError("it closed the connection")
        response = None
        for message in self._decoder.feed(data):
            if message[0] == rpc.NOTIFICATION:
                self.events.append((message[2][0], message[2][1]))
            elif message[1] == call_id:
                response = message
        return response

    def close(self) -> None:
        self._socket.close()
