"""One client's msgpack-RPC connection: its calls, its events and its end."""

import asyncio
import contextlib
import logging
import socket
import ssl
from collections import Counter
from typing import TYPE_CHECKING, Any

from giteki_daemon.session import HELLO, Session
from giteki_daemon.sharing import depart, give_up, left_on_by
from giteki_protocols import rpc
from giteki_protocols.errors import AccessDenied, Busy, Cancelled, GitekiError, ProtocolError, error_to_wire

if TYPE_CHECKING:
    from giteki_daemon.server import Server

log = logging.getLogger(__name__)
MAX_CALLS_IN_FLIGHT = 64
MAX_GREETING_BYTES = 4096
MAX_UNREAD_BYTES = 128 * 2**20
UNSEATED_S = 10.0
"""How long a connection may stay without a token, or past the limit of clients."""
_SAFETY_METHODS = rpc.URGENT_METHODS | {"lease.release", "lease.revoke"}
"""These have places of their own among the calls in flight, and go on to their end whatever the client does."""
_SAFETY_PLACES = 64
_BACKLOG_BYTES = 2**20
_ROOM_BYTES = {"results": 8 * _BACKLOG_BYTES, "logs": 4 * _BACKLOG_BYTES}
"""Other topics soon repeat themselves, so they are dropped first."""
_PING = rpc.pack([rpc.NOTIFICATION, "ping", []])


class Connection(asyncio.BufferedProtocol):
    def __init__(self, server: "Server", tls: ssl.SSLContext | None) -> None:
        self._server, self._tls, self._daemon = server, tls, server.daemon
        self._loop = asyncio.get_running_loop()
        self._decoder = rpc.RequestDecoder()
        self._transport: Any
        self.session: Session
        self._open = self._gone = self._backlog = self._orderly = False
        self._age_s = self._silent_s = 0.0
        self._unstoppable: set[asyncio.Task[Any]] = set()
        self._missed: Counter[str] = Counter()

    def connection_made(self, transport: Any) -> None:
        self._transport, peer = transport, transport.get_extra_info("peername")
        over_tcp = isinstance(transport.get_extra_info("sockname"), tuple)
        host = (peer[0] if peer else "an unknown host") if over_tcp else ""
        self.session = Session(self._daemon, self._server.access, self, host)
        if over_tcp:
            self._decoder.max_bytes = MAX_GREETING_BYTES
        else:  # So that a long trace leaves in one piece. TCP sizes its own.
            with contextlib.suppress(OSError):
                transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BACKLOG_BYTES // 2)
        self._server.add(self)
        if self._tls:  # Begun here, so that a handshake which never ends counts against the limits too.
            transport.pause_reading()
            self._server.spawn(self._encrypt(self._tls))
        else:
            self._start()

    async def _encrypt(self, tls: ssl.SSLContext) -> None:
        try:
            encrypted = self._gone or await self._loop.start_tls(self._transport, self, tls, server_side=True)
        except OSError as error:
            log.info("%s made no TLS connection: %s", self.session.who, error)
            encrypted = None
        if isinstance(encrypted, asyncio.Transport) and not self._gone:
            self._transport = encrypted
            self._start()
        else:
            self.end(None)

    def _start(self) -> None:
        self._transport.set_write_buffer_limits(_BACKLOG_BYTES)
        self._open = True

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._server.read_buffer

    def buffer_updated(self, nbytes: int) -> None:
        self._silent_s = 0.0
        try:
            for message in self._decoder.feed(self._server.read_buffer[:nbytes]):
                if self._gone:
                    return
                if message[0] == rpc.REQUEST:
                    self._accept(message[1], message[2], message[3])
                elif message[0] == rpc.NOTIFICATION and type(message[1]) is str:
                    self._note(message[1], message[2])
        except ProtocolError as error:
            self.end(error)

    def _accept(self, call_id: object, name: object, params: object) -> None:
        if type(call_id) is not int or type(name) is not str:
            raise ProtocolError("a request needs an integer as its id and a string as its method")
        if self._backlog and self._transport.get_write_buffer_size() > self._unread_limit:
            raise ProtocolError(f"the client has left over {self._unread_limit} bytes unread")
        calls, for_safety = self.session.calls, name in _SAFETY_METHODS
        if len(calls) >= MAX_CALLS_IN_FLIGHT + for_safety * _SAFETY_PLACES:
            busy = Busy(f"a client may have {MAX_CALLS_IN_FLIGHT} calls in flight")
            self._send([rpc.RESPONSE, call_id, error_to_wire(busy), None])
            return
        call = asyncio.Task(self._answer(call_id, name, params), loop=self._loop, name=name)
        calls[call] = call_id
        if for_safety:
            self._unstoppable.add(call)
            call.add_done_callback(self._unstoppable.discard)

    @property
    def _unread_limit(self) -> int:
        return MAX_UNREAD_BYTES if self.session.seated else _BACKLOG_BYTES

    async def _answer(self, call_id: int, name: str, params: object) -> None:
        session, call = self.session, asyncio.current_task(self._loop)
        assert call is not None
        failure: GitekiError | None = None
        try:
            self._send([rpc.RESPONSE, call_id, None, await session.begin(name, params)])
        except asyncio.CancelledError:
            failure = Cancelled(session.cut_short.get(call, "the call was cancelled"))
        except GitekiError as error:
            failure = error
        except (Exception, SystemExit) as error:
            log.exception("%s met a bug", name)
            failure = GitekiError(f"{name} met a bug: {type(error).__name__}: {error}")
        finally:
            del session.calls[call]
            session.cut_short.pop(call, None)
        if failure:
            self._send([rpc.RESPONSE, call_id, error_to_wire(failure), None])
        if name == HELLO:
            if isinstance(failure, AccessDenied):
                self.end(failure)
            elif session.seated:
                self._decoder.max_bytes = rpc.MAX_REQUEST_BYTES

    def _send(self, message: list[Any]) -> None:
        if self._open:
            self._transport.write(self._server.pack(message))

    def _note(self, name: str, params: object) -> None:
        if name == "ping":
            self.session.pings = True
        elif name == "goodbye":
            self._orderly = True
        elif name == "cancel" and isinstance(params, list) and params and type(params[0]) is int:
            self._loop.call_soon(self._cancel, params[0])  # A task that has not yet begun would send no response.

    def _cancel(self, call_id: int) -> None:
        session = self.session
        for call, its_id in session.calls.items():
            if its_id == call_id and call not in self._unstoppable:
                session.cancel_call(call, "the client cancelled the call")
        if call_id in session.leased.values():  # The grant crossed with the cancellation.
            self._server.spawn(self._take_back(call_id))

    async def _take_back(self, call_id: int) -> None:
        session = self.session
        await give_up(self._daemon, session, [name for name, each in session.leased.items() if each == call_id])

    def offer(self, topic: str, packed: bytes) -> None:
        if self._backlog and (
            topic in self._missed or self._transport.get_write_buffer_size() > _ROOM_BYTES.get(topic, 0)
        ):
            self._missed[topic] += 1
        elif self._open:
            self._transport.write(packed)

    def pause_writing(self) -> None:
        self._backlog = True

    def resume_writing(self) -> None:
        self._backlog = False
        missed, self._missed = self._missed, Counter()
        for topic, count in missed.items():
            self._send([rpc.NOTIFICATION, "missed", [topic, count]])
        if "status" in missed:
            self._send([rpc.NOTIFICATION, "event", ["status", self._daemon.status()]])

    def tick(self, passed_s: float) -> None:
        """Time is counted in ticks, so that a daemon which was itself held up blames no client."""
        session, access = self.session, self._server.access
        self._age_s += passed_s
        # A plain msgpack-RPC library can send nothing while it waits for a response.
        self._silent_s = self._silent_s + passed_s if session.pings or not session.calls else 0.0
        if not session.seated and self._age_s > UNSEATED_S and not self._unstoppable:
            self.end(Busy(f"this client was not admitted within {UNSEATED_S:g} s"))
        elif session.token and not access.still_admits(session.token):
            self.end(AccessDenied("this client's token has been withdrawn or changed"))
        elif self._silent_s > access.settings.silence_s and (session.leased or left_on_by(self._daemon, session)):
            silence = f"this client was silent for {access.settings.silence_s:g} s"
            self.end(Cancelled(f"{silence}, so its leases have ended and its outputs were made safe"))
        elif session.subscribed and self._open and not self._backlog:
            self._transport.write(_PING)

    def end(self, why: GitekiError | None) -> None:
        if why and not self._gone:
            log.info("dropped %s: %s", self.session.who, why)
            self._send([rpc.NOTIFICATION, "closing", [error_to_wire(why)]])
        self._transport.abort()
        self.connection_lost(None)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._gone:
            self._gone, self._open = True, False
            self._server.remove(self)
            self._server.spawn(self._leave())

    async def _leave(self) -> None:
        session = self.session
        for call in session.calls.keys() - self._unstoppable:
            session.cancel_call(call, "the client has gone")
        self._daemon.events.unsubscribe(self)
        await depart(self._daemon, session, self._orderly)
        if session.calls:
            await asyncio.wait(session.calls)
