"""VXI-11, HiSLIP, USBTMC and GPIB through PyVISA, which blocks: one thread serves each instrument or GPIB board."""

import asyncio
import contextlib
import functools
import logging
import os
import queue
import select
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from giteki_protocols.errors import LinkError
from giteki_protocols.links.base import Link, Reply
from giteki_protocols.links.bus import Bus, Result
from giteki_protocols.links.turns import is_urgent
from giteki_protocols.links.visa_sockets import strict_sockets
from giteki_protocols.scpi import ReplyBuffer

_CHUNK_BYTES = 2**16
_VISA_TIMEOUT = -1073807339
_CLOSING_S = 2.0
_loading = threading.Lock()


def open_resource(address: str, timeout_s: float) -> Any:
    with _loading:
        import pyvisa

        logging.getLogger("pyvisa").setLevel(logging.CRITICAL)  # It logs a traceback for each error that it raises.
        manager = pyvisa.ResourceManager(os.environ.get("PYVISA_LIBRARY", "@py"))
    return manager.open_resource(address, open_timeout=round(timeout_s * 1000))


class Worker(Bus):
    """Its thread never keeps the process alive, since a USB or GPIB read cannot be ended from outside."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.sessions: dict[str, _Session | None] = {}
        """By address, so that two links to one instrument open it once."""
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] | None = None

    def submit(self, job: Callable[[], Result]) -> asyncio.Future[Result]:
        """A job that is cancelled before its turn never runs."""
        if self._jobs is None:
            self._jobs = queue.SimpleQueue()
            threading.Thread(target=_work, args=(self._jobs,), name=self.name, daemon=True).start()
        future: Future[Result] = Future()
        self._jobs.put((future, job))
        return asyncio.wrap_future(future)

    async def disconnect(self) -> None:
        if self._jobs:
            self._jobs.put(None)
            self._jobs = None


def _work(jobs: "queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None]") -> None:
    while entry := jobs.get():
        future, job = entry
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(_plain(error))


def _plain(error: Exception) -> Exception:
    """PyVISA lets through the errors of every layer below it."""
    if getattr(error, "error_code", None) == _VISA_TIMEOUT:
        return TimeoutError()
    cause: BaseException | None = error
    while cause and not isinstance(cause, OSError | LinkError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, OSError | LinkError):
        return cause
    return OSError(" ".join(str(error).split())[:300] or type(error).__name__)


class _Session:
    """One opening of a resource. Only `cut` and `hung_up` may be called from outside the worker."""

    def __init__(self, address: str, needs_clear: bool) -> None:
        self._address, self._needs_clear = address, needs_clear
        self._resource: Any = None
        self._sockets: list[socket.socket] = []
        self._replies = ReplyBuffer()
        self.is_cut = False
        self.unended = False
        """The last reply was a line with END but no terminator."""

    def transfer(self, command: bytes, reply: Reply, ends: bytes, timeout_s: float) -> bytes:
        if self._resource is None:
            with strict_sockets(self._sockets):
                self._resource = open_resource(self._address, timeout_s)
        self._resource.timeout = max(1, timeout_s * 1000)
        if self._needs_clear:
            self._needs_clear = False
            self._clear()
        if command and not self.is_cut:
            self._replies.clear()
            self._resource.write_raw(command)
        return b"" if reply == "none" else self._read(reply, ends)

    def _clear(self) -> None:
        try:
            self._resource.clear()
        except Exception as error:
            if isinstance(error, OSError):  # Anything else means that it has no device clear, as on USB.
                raise

    def _read(self, reply: Reply, ends: bytes) -> bytes:
        from pyvisa.constants import StatusCode

        resource, replies = self._resource, self._replies
        with resource.ignore_warning(StatusCode.success_max_count_read, StatusCode.success_device_not_present):
            while not self.is_cut:
                data, _ = resource.visalib.read(resource.session, _CHUNK_BYTES)
                replies.feed(data)
                # The status cannot be trusted to tell a full chunk from the end of the message.
                ended = len(data) < _CHUNK_BYTES
                if ended or data.endswith(b"\n") or not replies.missing:
                    received = replies.take_line(ends) if reply == "line" else replies.take_block(ended)
                    self.unended = received is None and reply == "line" and ended
                    if self.unended:
                        received = replies.take_line(ends, ended)
                    if received is not None:
                        if not ended and not data.endswith(b"\n"):
                            with contextlib.suppress(Exception):  # Its terminator, if it sends one.
                                resource.visalib.read(resource.session, _CHUNK_BYTES)
                        return received
        raise TimeoutError

    def hung_up(self) -> bool:
        """Whether the instrument has closed an idle connection, or sent what nobody asked for."""
        in_use = [sock for sock in self._sockets if sock.fileno() >= 0][:1]
        return bool(in_use and select.select(in_use, [], [], 0)[0])

    def cut(self) -> None:
        self.is_cut = True
        for sock in self._sockets:
            with contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if self._resource is not None:
                self._resource.close()
        for sock in self._sockets:
            sock.close()


class VisaLink(Link):
    def __init__(self, address: str, timeout_s: float, kind: str, worker: Worker) -> None:
        super().__init__(address, timeout_s, kind, worker)
        self._worker = worker
        self._ends_its_lines = False

    @property
    def _session(self) -> _Session | None:
        return self._worker.sessions.get(self.address)

    @_session.setter
    def _session(self, session: _Session | None) -> None:
        self._worker.sessions[self.address] = session

    def _notice_hang_up(self) -> None:
        if self._session and self._session.hung_up():
            self._worker.hang_ups += 1
            self._abandon(stuck=True)
            self._worker.doubt()

    async def _open(self) -> None:
        if self._session and self._worker.late_until_s and not self._fingerprint:
            self._abandon(stuck=True)
        if self._session is None:
            self._session = _Session(self.address, needs_clear=bool(self._worker.late_until_s))

    async def _transfer(self, command: bytes, reply: Reply) -> bytes:
        session, ends, timeout_s = self._session, self._ends, self._worker.left_s
        if session is None:
            raise ConnectionError("the link was closed")
        transfer = functools.partial(session.transfer, command, reply, ends, timeout_s)
        if reply == "none" and is_urgent.get():
            # It may wait behind a read that cannot be ended, and must go out even if its sender has given up by then.
            self._session, job = None, self._worker.submit(transfer)
            try:
                return await self._worker.finish(asyncio.shield(job))
            finally:
                self._session = session if job.done() else None
                if not job.done():
                    self._worker.submit(session.close)
        try:
            received = await self._worker.finish(self._worker.submit(transfer))
        except OSError as error:
            self._worker.hang_ups += not isinstance(error, TimeoutError)
            raise
        if reply == "line" and session.unended:
            if self._ends_its_lines:  # The start of a number is a number too.
                raise LinkError(f"its reply {received!r:.80} was cut short")
            self.may_be_cut_short = True
        elif reply == "line" and not received.startswith(b"#"):
            self._ends_its_lines = True
        return received

    def _abandon(self, stuck: bool) -> None:
        if session := self._session:
            self._session = None
            session.cut()
            self._worker.submit(session.close)

    async def close(self) -> None:
        if session := self._session:
            if self._worker.turns.taken:
                session.cut()
            self._session = None
            self._worker.epoch += 1
            await asyncio.wait([self._worker.submit(session.close)], timeout=_CLOSING_S)
            session.cut()
        await super().close()
