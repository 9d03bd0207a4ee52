"""What every link offers to a driver."""

import os
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Coroutine
from contextvars import ContextVar
from typing import Any, Literal

from giteki_protocols.errors import InstrumentTimeout, LinkError
from giteki_protocols.links.bus import GRACE_S, Bus, Result
from giteki_protocols.links.health import Health
from giteki_protocols.links.settings import LinkSettings
from giteki_protocols.links.turns import is_urgent
from giteki_protocols.scpi import block_payload, decode_reply, encode_command

Reply = Literal["none", "line", "block"]
Fingerprint = list[tuple[bytes, bytes]]
"""The queries that identified an instrument, with its replies."""

URGENT_CHECK_S = 0.5
_REFUSED_RETRY_S = 0.02
_BLOCK_IN_LINE = re.compile(rb"^#0|[;, ]#\d")
_QUOTED = re.compile(rb"\"[^\"]*\"|'[^']*'")
_recording: ContextVar[tuple["Link", Fingerprint] | None] = ContextVar("recording", default=None)


class WrongInstrument(LinkError):
    """What answers at the address is not what was identified there."""


class Link(ABC):
    """One exchange at a time, each with a deadline. A reply never reaches a later command.

    After a timeout, a cancellation or a new connection, the queries that identified the instrument are asked again
    before anything else. Their known replies show both that it is the same unit and that nothing late is still to come.
    No other command is ever sent twice.
    """

    def __init__(self, address: str, timeout_s: float, kind: str, bus: Bus) -> None:
        self.address, self.timeout_s, self.kind = address, timeout_s, kind
        self.settings = LinkSettings()
        self.terminator = b"\n"
        self.reply_ends: bytes | None = None
        """Any of these bytes ends a reply. By default LF does, and so does CR if commands end in CR alone."""
        self.pause_s = 0.0
        """The least time from one exchange to the next."""
        self.on_doubt: Callable[[], None] = lambda: None
        """Called when the link needs a `check`. The next exchange makes one anyway."""
        self.on_lost: Callable[[str], None] = lambda problem: None
        """Called when a check fails."""
        self.may_be_cut_short = False
        """It has passed on a reply with no terminator, which nothing shows to be whole."""
        self.health = Health()
        self._bus = bus
        self._fingerprint: Fingerprint = []
        self._epoch = -1
        self._trusted = True
        self._losses = 0
        self._ended_s = 0.0

    @abstractmethod
    async def _open(self) -> None:
        """Connect if need be, and clear away what is left of earlier exchanges."""

    @abstractmethod
    async def _transfer(self, command: bytes, reply: Reply) -> bytes:
        """With no command, only read. Raises OSError, TimeoutError or LinkError."""

    @abstractmethod
    def _abandon(self, stuck: bool) -> None:
        """Give up the exchange that is under way. Unless it is `stuck`, its reply is probably about to come."""

    async def _await_silence(self, patience_s: float) -> None:  # noqa: B027
        """Let a late reply pass, where nothing tells it from the next."""

    def _notice_hang_up(self) -> None:  # noqa: B027
        """Look at an idle connection, where the event loop does not watch it."""

    @property
    def _starts_afresh(self) -> bool:
        """The connection is still open, and a new one would leave its late replies behind."""
        return False

    @property
    def losses(self) -> int:
        """Goes up whenever the instrument hangs up, fails a check or is identified again."""
        return self._losses + self._bus.hang_ups

    @property
    def breaks(self) -> int:
        """Goes up whenever the instrument may have restarted: with each loss, and with each other error."""
        return self.losses + self.health.errors

    @property
    def identified(self) -> bool:
        return bool(self._fingerprint)

    async def close(self) -> None:
        self._bus.users.pop(self, None)
        self._epoch = -1
        if not self._bus.users:
            await self._bus.close()

    def succeed(self, old: "Link") -> None:
        """Take the place of a link to the same instrument at another address."""
        old._losses += 1
        self._fingerprint, self._losses, self.health = old._fingerprint, old.losses, old.health
        self.terminator, self.reply_ends = old.terminator, old.reply_ends

    async def write(self, text: str) -> None:
        await self.exchange(encode_command(text, self.terminator), "none", self.timeout_s)

    async def query(self, text: str, timeout_s: float | None = None) -> str:
        command = encode_command(text, self.terminator)
        return decode_reply(await self.exchange(command, "line", timeout_s or self.timeout_s))

    def query_block(self, text: str, timeout_s: float | None = None) -> Coroutine[Any, Any, bytes]:
        return self.exchange(encode_command(text, self.terminator), "block", timeout_s or self.timeout_s)

    async def exchange(self, command: bytes, reply: Reply, timeout_s: float) -> bytes:
        """Send the bytes once, connecting first if need be, and wait for that kind of reply."""
        bus, recording = self._bus, _recording.get()
        identifying = recording is not None and recording[0] is self
        if not bus.take_free_turn():
            await bus.take_turn()
        try:
            self._notice_hang_up()
            if self._epoch != bus.epoch or not (self._trusted or identifying):
                await self._get_ready(identifying, must_send=reply == "none" and is_urgent.get())
            if self.pause_s:
                bus.allow(self.pause_s + self.timeout_s)
                await bus.sleep_until(self._ended_s + self.pause_s)
            started_s = bus.allow(timeout_s)
            try:
                received = await self._ask(command, reply)
            except (OSError, LinkError) as error:
                failure = self._failure(error, f"no answer to {decode_reply(command)!r:.80} in {timeout_s:g} s")
                self.health.note(command, reply, b"", self._ended_s - started_s, self.health.last_error)
                raise failure from None
            if _leaves_more(command, reply, received):
                self._expect_late_reply(command)
        finally:
            bus.turns.release()
        self.health.note(command, reply, received, self._ended_s - started_s)
        if recording and identifying and reply == "line":
            recording[1].append((command, received))
        return received

    async def identify(self, ask: Callable[[], Awaitable[Result]]) -> Result:
        """Run the queries that tell who answers, and keep them as its fingerprint unless `ask` raises."""
        fingerprint: Fingerprint = []
        token = _recording.set((self, fingerprint))
        try:
            identity = await ask()
        finally:
            _recording.reset(token)
        self._losses += self.identified
        self._fingerprint, self._trusted = fingerprint, True
        return identity

    async def check(self) -> None:
        """If there is any doubt, make sure now that the instrument is there and is the same one."""
        await self._bus.take_turn()
        try:
            self._notice_hang_up()
            if self._fingerprint and self._epoch != self._bus.epoch:
                await self._get_ready(identifying=False, must_send=False)
        finally:
            self._bus.turns.release()

    @property
    def _ends(self) -> bytes:
        return self.reply_ends or (b"\r\n" if self.terminator == b"\r" else b"\n")

    async def _ask(self, command: bytes, reply: Reply) -> bytes:
        try:
            if self._bus.echoes and reply != "none" and not self._has_marker(command):
                return await self._transfer_past_echoes(command, reply)
            return await self._transfer(command, reply)
        except BaseException as error:
            if isinstance(error, OSError) and not isinstance(error, TimeoutError):
                self._abandon(stuck=True)
                self._bus.doubt()
            else:
                self._expect_late_reply(command)
                self._abandon(stuck=isinstance(error, Exception) or self._bus.held_s > GRACE_S)
            raise
        finally:
            self._ended_s = time.monotonic()

    async def _transfer_past_echoes(self, command: bytes, reply: Reply) -> bytes:
        received = await self._transfer(command, "line")
        while self._bus.echoes and received.endswith(self._fingerprint[0][1]):
            self._bus.echoes -= 1
            received = await self._transfer(b"", "line")
        self._bus.echoes = 0
        return received if reply == "line" else block_payload(received)

    def _has_marker(self, command: bytes) -> bool:
        """Whether the reply may look like that to the first query of the fingerprint."""
        return not command or not self._fingerprint or self._fingerprint[0][0].strip().upper() in command.upper()

    def _expect_late_reply(self, command: bytes) -> None:
        self._bus.echoes += self._has_marker(command)
        self._bus.late_until_s = time.monotonic() + self.timeout_s
        self._bus.doubt()

    async def _get_ready(self, identifying: bool, must_send: bool) -> None:
        """With `must_send`, a safety command follows, and it goes out even to an instrument that stays silent."""
        bus = self._bus
        bus.users[self] = lambda: self.on_doubt()
        try:
            try:
                await self._open_and_compare(min(self.timeout_s, URGENT_CHECK_S) if must_send else self.timeout_s)
                self._trusted = True
            except WrongInstrument:
                if not identifying:
                    raise
                self._trusted = False
                bus.allow(self.timeout_s)
                await self._open()
            except TimeoutError:
                if not must_send:
                    raise
                bus.allow(self.timeout_s)
                await self._open()
                return
        except (OSError, LinkError) as error:
            failure = self._failure(error, f"no answer in {self.timeout_s:g} s")
            self._losses += 1
            self.on_lost(str(failure))
            raise failure from None
        self._epoch, bus.late_until_s = bus.epoch, 0.0

    async def _open_and_compare(self, allowed_s: float) -> None:
        bus = self._bus
        if not self._fingerprint and bus.late_until_s:
            await self._await_silence(URGENT_CHECK_S if is_urgent.get() else self.timeout_s)
        if self._fingerprint and bus.late_until_s and self._starts_afresh:
            # Commands keep their order only on one connection, so it is given a chance before it is dropped.
            try:
                return await self._compare(min(allowed_s, GRACE_S))
            except (OSError, LinkError):
                self._abandon(stuck=True)
        give_up_s = time.monotonic() + allowed_s
        while True:
            try:
                return await self._compare(give_up_s - time.monotonic())
            except ConnectionError:
                # An instrument that serves one connection may not have noticed yet that the last one was dropped.
                if time.monotonic() > bus.late_until_s:
                    raise
                await bus.sleep_until(time.monotonic() + _REFUSED_RETRY_S)

    async def _compare(self, allowed_s: float) -> None:
        self._bus.allow(allowed_s + self.pause_s * len(self._fingerprint))
        await self._open()
        for command, expected in self._fingerprint:
            await self._bus.sleep_until(self._ended_s + self.pause_s)
            epoch, received = self._bus.epoch, await self._ask(command, "line")
            try:
                # The rest of a late block has no terminator of its own, so the known reply may be the end of a line.
                while self._bus.late_until_s and not received.endswith(expected):
                    epoch, received = self._bus.epoch, await self._ask(b"", "line")
            except TimeoutError:
                pass
            if not received.endswith(expected):
                asked, heard, known = map(decode_reply, (command, received, expected))
                raise WrongInstrument(f"it now answers {asked!r} with {heard!r:.80}, not {known!r:.80}")
            if epoch != self._bus.epoch:  # More has begun to come, and half of it would pass for a reply.
                await self._await_silence(URGENT_CHECK_S)

    def _failure(self, error: Exception, silence: str) -> LinkError:
        kind: type[LinkError]
        if isinstance(error, TimeoutError):
            kind, cause = InstrumentTimeout, silence
        else:
            number = error.errno if isinstance(error, OSError) else None
            kind = type(error) if isinstance(error, LinkError) else LinkError
            cause = os.strerror(number) if number and number > 0 else str(error)
        self.health.note_error(cause, kind is InstrumentTimeout)
        return kind(f"{self.address}: {cause}")


def _leaves_more(command: bytes, reply: Reply, received: bytes) -> bool:
    """Whether the instrument may have more to say than the caller has read."""
    if reply == "line":
        return b"#" in received and _BLOCK_IN_LINE.search(received) is not None
    return b"?" in command and _QUOTED.sub(b"", command).count(b"?") > (reply == "block")
