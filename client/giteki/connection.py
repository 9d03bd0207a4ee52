"""A blocking msgpack-RPC connection."""

import contextlib
import socket
import threading
import time
import weakref
from collections import deque
from collections.abc import Sequence
from typing import Any

from giteki.endpoint import CALL_IDS, CONNECT_TIMEOUT_S, GOODBYE, PING, Endpoint, cancellation, request
from giteki_protocols import host, rpc
from giteki_protocols.address import UnixAddress
from giteki_protocols.errors import CallTimeout, GitekiError, ProtocolError, error_from_wire


class Connection:
    def __init__(self, endpoint: Endpoint, timeout_s: float) -> None:
        self._endpoint = endpoint
        self._decoder, self._pack = rpc.Decoder(rpc.MAX_RESPONSE_BYTES), rpc.packer()
        self._buffer = memoryview(bytearray(rpc.READ_BYTES))
        self._unread: deque[list[Any]] = deque()
        self._last_id = 0
        self._in_use = threading.Lock()
        self._closed = threading.Event()
        self._failure: GitekiError | None = None
        try:
            self._socket = _connect(endpoint)
        except OSError as error:
            raise endpoint.unreachable(error) from None
        self._ping_s = self._wait_s = CONNECT_TIMEOUT_S
        try:
            self._ping_s = self.call("daemon.hello", endpoint.greeting(), max(timeout_s, CONNECT_TIMEOUT_S))["ping_s"]
        except BaseException as error:
            self.close()
            raise endpoint.ungreeted(error) from None
        self.ping()  # From now on, the daemon expects them even during a call.
        arguments = weakref.ref(self), self._closed, self._ping_s
        threading.Thread(target=_keep_alive, args=arguments, name="giteki-ping", daemon=True).start()

    @property
    def busy(self) -> bool:
        return self._in_use.locked()

    def call(self, method: str, params: Sequence[Any], timeout_s: float) -> Any:
        with self._in_use:
            call_id = self._last_id = (self._last_id + 1) % CALL_IDS
            deadline_s = time.monotonic() + timeout_s
            self._send(request(self._pack, call_id, method, params))
            try:
                while True:
                    message = self._receive(deadline_s)
                    if message is None:
                        raise CallTimeout(f"{method} got no answer in {timeout_s:g} s")
                    if message[0] == rpc.RESPONSE and message[1] == call_id:
                        break
            except BaseException:  # Ctrl-C too. A late reply is known by its id, and passed over.
                with contextlib.suppress(GitekiError):
                    self._send(cancellation(call_id))
                raise
        if message[2] is not None:
            raise error_from_wire(message[2])
        return message[3]

    def notification(self, timeout_s: float) -> list[Any] | None:
        with self._in_use:
            return self._receive(time.monotonic() + timeout_s)

    def _send(self, data: bytes) -> None:
        if self._failure:
            raise self._failure.with_traceback(None)
        try:
            if len(data) > 4096:
                self._wait_at_most(CONNECT_TIMEOUT_S)
            self._socket.sendall(data)
        except OSError as error:
            deadline_s = time.monotonic() + 1
            while self._receive(deadline_s, pinging=False):  # The daemon may have said why it left.
                pass
            raise self._fail(self._endpoint.lost(error)) from None
        except BaseException:
            self._fail(self._endpoint.lost("a request was cut short"))
            raise

    def _receive(self, deadline_s: float, pinging: bool = True) -> list[Any] | None:
        while not self._unread:
            left_s = deadline_s - time.monotonic()
            if left_s <= 0:
                return None
            try:
                self._wait_at_most(min(left_s, self._ping_s))
                count = self._socket.recv_into(self._buffer)
                if not count:
                    raise ConnectionError("it closed the connection")
                self._unread.extend(self._decoder.feed(self._buffer[:count]))
            except TimeoutError:
                if pinging:
                    self._send(PING)
            except (OSError, ProtocolError) as error:
                raise self._fail(self._endpoint.lost(error)) from None
        message = self._unread.popleft()
        if message[1] == "closing":
            raise self._fail(error_from_wire(message[2][0]))
        return message

    def _wait_at_most(self, wait_s: float) -> None:
        if wait_s != self._wait_s:  # Setting it costs a system call.
            self._socket.settimeout(wait_s)
            self._wait_s = wait_s

    def _fail(self, error: GitekiError) -> GitekiError:
        self._failure = self._failure or error
        self._closed.set()
        self._socket.close()
        return self._failure

    def ping(self) -> None:
        """A call that is under way pings for itself, since a TLS socket cannot be shared between threads."""
        if self._in_use.acquire(blocking=False):
            try:
                with contextlib.suppress(OSError):  # The next call finds out why.
                    self._socket.sendall(PING)
            finally:
                self._in_use.release()

    def close(self, orderly: bool = False) -> None:
        if orderly and self._in_use.acquire(timeout=0.1):
            with contextlib.suppress(GitekiError):
                self._send(GOODBYE)
            self._in_use.release()
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)  # Wakes any other thread that is in a call.
        self._fail(self._endpoint.lost("this client is closed"))


def _keep_alive(reference: "weakref.ref[Connection]", closed: threading.Event, ping_s: float) -> None:
    while not closed.wait(ping_s) and (connection := reference()):
        connection.ping()
        del connection


def _connect(endpoint: Endpoint) -> socket.socket:
    address, tls = endpoint.address, endpoint.tls()
    if isinstance(address, UnixAddress):
        return host.connect_private_socket(address.path, CONNECT_TIMEOUT_S)
    plain = socket.create_connection((address.host, address.port), CONNECT_TIMEOUT_S)
    plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return tls.wrap_socket(plain, server_hostname=address.host) if tls else plain
