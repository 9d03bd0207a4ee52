"""What passed between a driver and its instrument during the checks, and the means to record and replay that."""

import base64
from collections import deque
from typing import Any, Literal

from pydantic import BaseModel, Field

from giteki_plugins.driver import Identity
from giteki_plugins.roles.clock import Clock
from giteki_protocols.errors import BenchError, LinkError, error_from_wire, error_to_wire
from giteki_protocols.links import Link
from giteki_protocols.links.base import Reply
from giteki_protocols.links.bus import Bus
from giteki_protocols.scpi import decode_reply


class Exchange(BaseModel):
    sent: str
    reply: str | None = None
    block: str | None = Field(default=None, pattern=r"^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$")
    """Base64."""
    error: dict[str, str] | None = None


class Outcome(BaseModel):
    role: str
    check: str
    verdict: Literal["pass", "fail", "skipped"] = "pass"
    note: str = ""
    exchanges: list[Exchange] = []
    clock_s: list[float] = []
    """Each time that the driver read."""


class Examination(BaseModel):
    name: str
    driver: str
    identity: Identity = Identity()
    roles: list[str] = []
    options: dict[str, Any] = {}
    routes: list[dict[str, int]] = []
    outputs: bool = False
    outcomes: list[Outcome] = []

    @property
    def failures(self) -> list[str]:
        return [f"{each.check}: {each.note}" for each in self.outcomes if each.verdict == "fail"]

    @property
    def replayable(self) -> bool:
        """Modbus and HTTP pass by the link, and are not recorded."""
        return any(outcome.exchanges for outcome in self.outcomes)


class Transcript(BaseModel):
    format: Literal[1]
    giteki: str
    instruments: list[Examination]


class Diverged(Exception):
    """The driver no longer says what it said when this was recorded."""


class Unrecorded(Exception):
    """The transcript has nothing for this check."""


class _NoBus(Bus):
    async def disconnect(self) -> None:
        """Nothing is connected."""


class Tape(Link, Clock):
    """Stands in for a driver's link and clock. It is wound to one outcome at a time."""

    def __init__(self, address: str, timeout_s: float) -> None:
        super().__init__(address, timeout_s, "tape", _NoBus(address))
        self.outcome = Outcome(role="", check="")

    def wind(self, outcome: Outcome) -> None:
        self.outcome = outcome

    async def _open(self) -> None:
        raise NotImplementedError

    async def _transfer(self, command: bytes, reply: Reply) -> bytes:
        raise NotImplementedError

    def _abandon(self, stuck: bool) -> None:
        raise NotImplementedError


class Recorder(Tape):
    def __init__(self, link: Link, clock: Clock) -> None:
        super().__init__(link.address, link.timeout_s)
        self._link, self._clock = link, clock
        self.terminator, self.reply_ends, self.pause_s = link.terminator, link.reply_ends, link.pause_s

    async def exchange(self, command: bytes, reply: Reply, timeout_s: float) -> bytes:
        link = self._link
        link.terminator, link.reply_ends, link.pause_s = self.terminator, self.reply_ends, self.pause_s
        self.outcome.exchanges.append(entry := Exchange(sent=decode_reply(command)))
        try:
            received = await link.exchange(command, reply, timeout_s)
        except BenchError as error:
            entry.error = error_to_wire(error)
            entry.error["message"] = entry.error["message"].replace(self.address, "the instrument")
            raise
        entry.reply = received.decode("latin-1") if reply == "line" else None
        entry.block = base64.b64encode(received).decode() if reply == "block" else None
        return received

    async def now_s(self) -> float:
        self.outcome.clock_s.append(await self._clock.now_s())
        return self.outcome.clock_s[-1]

    async def sleep(self, duration_s: float) -> None:
        await self._clock.sleep(duration_s)


class Player(Tape):
    def __init__(self, recorded: Examination) -> None:
        super().__init__("a transcript", 1.0)
        self._recorded = {(each.role, each.check): each for each in recorded.outcomes if recorded.replayable}
        self._exchanges: deque[Exchange] = deque()
        self._times_s: deque[float] = deque()

    def wind(self, outcome: Outcome) -> None:
        super().wind(outcome)
        if (recorded := self._recorded.get((outcome.role, outcome.check))) is None:
            raise Unrecorded("it is not in the transcript")
        self._exchanges, self._times_s = deque(recorded.exchanges), deque(recorded.clock_s)

    async def exchange(self, command: bytes, reply: Reply, timeout_s: float) -> bytes:
        sent, entry = decode_reply(command), self._exchanges.popleft() if self._exchanges else None
        if entry is None or entry.sent != sent:
            raise Diverged(f"the driver sent {sent!r:.300}, where the transcript has {entry and entry.sent!r:.300}")
        self.outcome.exchanges.append(entry)
        if entry.error:
            raise error_from_wire(entry.error)
        if reply != "none" and (entry.block if reply == "block" else entry.reply) is None:
            raise LinkError(f"the transcript has no {reply} in answer to {sent!r:.80}")
        return base64.b64decode(entry.block) if entry.block else (entry.reply or "").encode("latin-1", "replace")

    async def now_s(self) -> float:
        if not self._times_s:
            raise Diverged("the driver read the clock more often than in the transcript")
        self.outcome.clock_s.append(self._times_s.popleft())
        return self.outcome.clock_s[-1]

    async def sleep(self, duration_s: float) -> None:
        """The replies are there already."""
