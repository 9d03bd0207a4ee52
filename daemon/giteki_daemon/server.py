"""Serves msgpack-RPC on a socket."""

import asyncio
import contextlib
import logging
import os
from typing import Any

from pydantic import ValidationError

from giteki_daemon.api.instruments import release
from giteki_daemon.daemon import Daemon
from giteki_daemon.session import METHODS, Session
from giteki_protocols import host, rpc
from giteki_protocols.address import Address, UnixAddress
from giteki_protocols.errors import Busy, GitekiError, InputError, ProtocolError, error_to_wire
from giteki_protocols.files.settings import describe, unknown

log = logging.getLogger(__name__)
MAX_CALLS_IN_FLIGHT = 64
_MAX_UNSENT_BYTES = 16 * 2**20


class Server:
    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
        self.address: Address
        self._listener: asyncio.Server
        self._clients: dict[asyncio.Task[Any], asyncio.StreamWriter] = {}

    async def bind(self, address: Address) -> None:
        if not isinstance(address, UnixAddress):
            raise InputError(f"cannot listen on {address}: only unix sockets are served")
        try:
            listener = host.bind_private_socket(address.path)
        except OSError as error:
            raise InputError(f"cannot listen on {address}: {error.strerror or error}") from None
        self._listener = await asyncio.start_unix_server(self._serve, sock=listener, start_serving=False)
        self.address = address

    async def start(self) -> None:
        await self._listener.start_serving()

    async def close(self) -> None:
        self._listener.close()
        if isinstance(self.address, UnixAddress):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(self.address.path)
        for writer in self._clients.values():
            writer.transport.abort()
        await asyncio.gather(*self._clients, return_exceptions=True)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def notify(topic: str, payload: Any) -> None:
            if not writer.is_closing() and writer.transport.get_write_buffer_size() < _MAX_UNSENT_BYTES:
                writer.write(rpc.pack([rpc.NOTIFICATION, "event", [topic, payload]]))

        session, decoder = Session(self.daemon, "a client", notify), rpc.Decoder(rpc.MAX_REQUEST_BYTES)
        task = asyncio.current_task()
        assert task is not None
        self._clients[task] = writer
        try:
            while data := await reader.read(2**16):
                for message in decoder.feed(data):
                    self._accept(session, message, writer)
                await writer.drain()
        except (ProtocolError, OSError) as error:
            log.info("dropped %s: %s", session.who, error)
        finally:
            writer.close()
            self.daemon.events.unsubscribe(notify)
            for call in session.calls:
                call.cancel()
            await asyncio.gather(*session.calls, return_exceptions=True)
            await release(session, self.daemon.leases.held_by(session))
            del self._clients[task]

    def _accept(self, session: Session, message: list[Any], writer: asyncio.StreamWriter) -> None:
        if message[0] != rpc.REQUEST:
            return
        if len(session.calls) >= MAX_CALLS_IN_FLIGHT:
            busy = Busy(f"a client may have {MAX_CALLS_IN_FLIGHT} calls in flight")
            writer.write(rpc.pack([rpc.RESPONSE, message[1], error_to_wire(busy), None]))
            return
        call = asyncio.create_task(_answer(session, message, writer))
        session.calls.add(call)
        call.add_done_callback(session.calls.discard)


async def _answer(session: Session, message: list[Any], writer: asyncio.StreamWriter) -> None:
    _, call_id, name, params = message
    try:
        response = rpc.pack([rpc.RESPONSE, call_id, None, await _dispatch(session, str(name), params)])
    except GitekiError as error:
        response = rpc.pack([rpc.RESPONSE, call_id, error_to_wire(error), None])
    except Exception as error:
        log.exception("%s met a bug", name)
        bug = GitekiError(f"{name} met a bug: {type(error).__name__}: {error}")
        response = rpc.pack([rpc.RESPONSE, call_id, error_to_wire(bug), None])
    if not writer.is_closing():
        writer.write(response)


async def _dispatch(session: Session, name: str, params: object) -> Any:
    if name not in METHODS:
        raise InputError(unknown("method", name, sorted(METHODS)))
    method = METHODS[name]
    if not isinstance(params, list) or len(params) > len(method.parameters):
        raise InputError(f"{name} takes a list of {method.parameters}")
    try:
        return await method.call(session, **dict(zip(method.parameters, params, strict=False)))
    except ValidationError as error:
        raise InputError(f"{name}: {describe(error)}") from None
