"""A SCPI instrument: its table of commands, error queue and status registers."""

import inspect
import math
from abc import abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any, ClassVar

from giteki_sim.device import Device
from giteki_sim.scpi_syntax import ScpiError, first, header_pattern, parse_choice, parse_flag, parse_number, units_of
from giteki_sim.world import World

Handler = Callable[[list[str]], Any]
_QUEUE_LENGTH = 20
_POLL_S = 0.02
_LONGEST_BLOCK_S = 7200.0
_POWER_ON = 128
_MEASURING, _WAITING_FOR_TRIGGER = 16, 32


class StatusRegister:
    """A condition, the rises in it since they were last read, and the mask that sums those into the status byte."""

    def __init__(self, condition: Callable[[], int]) -> None:
        self.condition = condition
        self._last = self._events = self._enable = 0

    def latch(self) -> None:
        now = self.condition()
        self._events, self._last = self._events | now & ~self._last, now

    def take(self) -> int:
        self.latch()
        events, self._events = self._events, 0
        return events

    def set_enable(self, arguments: list[str]) -> None:
        self._enable = round(parse_number(first(arguments)))

    def enabled(self) -> int:
        return self._enable

    def summary(self) -> bool:
        self.latch()
        return bool(self._events & self._enable)


class ScpiDevice(Device):
    any_link = True
    identity: ClassVar[str]
    """Its `*IDN?` reply, with `{serial}`."""
    no_error: ClassVar[str] = '+0,"No error"'
    real_format: ClassVar[str] = "+.14E"
    clamps: ClassVar[bool] = True
    """What it does with a number out of range, besides queueing an error. Otherwise it keeps the old value."""

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._handlers: list[tuple[str, Handler]] = []
        self._found: dict[str, Handler] = {}
        self._errors: deque[str] = deque()
        self._event_status = 0
        self._completion_owed = False
        self.event_enable = self.service_enable = 0.0
        self.registers = {
            "OPERation": StatusRegister(self.operation_condition),
            "QUEStionable": StatusRegister(self.questionable_condition),
        }
        self.reset()
        self._defaults = dict(vars(self))
        self.define()
        self._define_common()

    @abstractmethod
    def reset(self) -> None:
        """Take the settings of `*RST`."""

    @abstractmethod
    def define(self) -> None:
        """List its commands."""

    def changed(self) -> None:
        """Called after each setting, to act on the world."""

    def busy_until_s(self) -> float:
        """When its operation ends: in the past if there is none, and infinity while it waits for a trigger."""
        return -math.inf

    def operation_condition(self) -> int:
        return _WAITING_FOR_TRIGGER if self.busy_until_s() == math.inf else _MEASURING * self.busy

    def questionable_condition(self) -> int:
        return 0

    def reboot(self) -> None:
        self._clear_status()
        self._reset_all()
        self._event_status = _POWER_ON

    @property
    def busy(self) -> bool:
        return self.busy_until_s() > self.world.clock.now_s

    def command(self, header: str, handler: Handler) -> None:
        self._handlers.append((header, handler))

    def query(self, header: str, answer: Callable[[], Any]) -> None:
        """A query or an event that takes no parameter."""

        def handle(arguments: list[str]) -> Any:
            if arguments:
                raise ScpiError(-108)
            return answer()

        self.command(header, handle)

    def refuse(self, header: str, code: int = -113) -> None:
        """Of two definitions of a header, the first counts."""

        def handle(_: list[str]) -> None:
            raise ScpiError(code)

        self.command(header, handle)

    def setting(self, header: str, attribute: str, parse: Callable[[list[str]], Any]) -> None:
        def assign(arguments: list[str]) -> None:
            setattr(self, attribute, parse(arguments))
            self.changed()

        self.command(header, assign)
        self.query(f"{header}?", lambda: getattr(self, attribute))

    def flag(self, header: str, attribute: str) -> None:
        self.setting(header, attribute, lambda arguments: parse_flag(first(arguments)))

    def choice(self, header: str, attribute: str, *choices: str) -> None:
        self.setting(header, attribute, lambda arguments: parse_choice(first(arguments), choices))

    def number(
        self, header: str, attribute: str, unit: str, low: float, high: float, snap: Callable[[float], float] = float
    ) -> None:
        self.ranged(header, attribute, unit, lambda: (low, high), snap)

    def ranged(
        self,
        header: str,
        attribute: str,
        unit: str,
        ends: Callable[[], tuple[float, float]],
        snap: Callable[[float], float] = float,
    ) -> None:
        """A number whose range follows other settings."""

        def named(text: str) -> float:
            word = parse_choice(text, ("MINimum", "MAXimum", "DEFault"))
            return self._defaults.get(attribute, getattr(self, attribute)) if word == "DEF" else ends()[word == "MAX"]

        def parse(arguments: list[str]) -> float:
            text, (low, high) = first(arguments), ends()
            value = named(text) if text.isalpha() else parse_number(text, unit)
            if not low <= value <= high:
                if not self.clamps:
                    raise ScpiError(-222)
                self.queue_error(ScpiError(-222))
            return snap(min(max(value, low), high))

        self.command(f"{header}?", lambda asked: named(asked[0]) if asked else getattr(self, attribute))
        self.setting(header, attribute, parse)

    def queue_error(self, error: ScpiError) -> None:
        self._event_status |= {1: 32, 2: 16}.get(-error.code // 100, 8)
        if len(self._errors) < _QUEUE_LENGTH:
            self._errors.append(str(error))
        else:
            self._errors[-1] = str(ScpiError(-350))

    async def respond(self, line: str) -> bytes | None:
        replies = []
        for header, arguments in units_of(line):
            try:
                reply = self.handler(header)(arguments)
                reply = await reply if inspect.isawaitable(reply) else reply
            except ScpiError as error:
                self.queue_error(error)
                if -200 < error.code <= -100:  # A command error loses the rest of the line.
                    break
            else:
                if self.answers(header):
                    replies.append(self.format_reply(reply))
        for register in self.registers.values():
            register.latch()
        return b";".join(replies) if replies else None

    def answers(self, header: str) -> bool:
        return header.endswith("?")

    def format_reply(self, reply: Any) -> bytes:
        if isinstance(reply, bytes):
            return reply
        style = self.real_format if isinstance(reply, float) else "d" if isinstance(reply, int) else ""
        return format(reply, style).encode()

    def handler(self, header: str) -> Handler:
        if header not in self._found:
            matching = (handler for written, handler in self._handlers if header_pattern(written).fullmatch(header))
            if (handler := next(matching, None)) is None:
                raise ScpiError(-113)
            self._found[header] = handler
        return self._found[header]

    async def complete(self) -> None:
        """Block until the operation ends, as `*WAI` does."""
        clock = self.world.clock
        give_up_s = clock.now_s + _LONGEST_BLOCK_S
        while self.busy and clock.now_s < give_up_s:
            end_s = self.busy_until_s()
            await clock.wait_until(end_s if end_s < math.inf else clock.now_s + 1.0, _POLL_S)
            self.world.catch_up()

    def _define_common(self) -> None:
        self.query("*IDN?", lambda: self.identity.format(serial=self.serial))
        self.query("*RST", self._reset_all)
        self.query("*CLS", self._clear_status)
        self.query("*WAI", self.complete)
        self.query("*OPC", lambda: setattr(self, "_completion_owed", True))
        self.query("*OPC?", self._report_completion)
        self.query("*ESR?", self._take_event_status)
        self.query("*STB?", self.status_byte)
        self.number("*ESE", "event_enable", "", 0, 255, round)
        self.number("*SRE", "service_enable", "", 0, 255, round)
        self.query("SYSTem:ERRor[:NEXT]?", lambda: self._errors.popleft() if self._errors else self.no_error)
        self.query("SYSTem:ERRor:COUNt?", lambda: len(self._errors))
        self.query("SYSTem:VERSion?", lambda: "1999.0")
        self.query("*TST?", lambda: 0)
        for node, register in self.registers.items():
            self.query(f"STATus:{node}:CONDition?", register.condition)
            self.query(f"STATus:{node}[:EVENt]?", register.take)
            self.command(f"STATus:{node}:ENABle", register.set_enable)
            self.query(f"STATus:{node}:ENABle?", register.enabled)

    def _reset_all(self) -> None:
        self._completion_owed = False
        self.reset()
        self.changed()

    def _clear_status(self) -> None:
        self._errors.clear()
        for register in self.registers.values():
            register.take()
        self._event_status, self._completion_owed = 0, False

    async def _report_completion(self) -> int:
        await self.complete()
        return 1

    def _events(self) -> int:
        if self._completion_owed and not self.busy:
            self._event_status, self._completion_owed = self._event_status | 1, False
        return self._event_status

    def _take_event_status(self) -> int:
        events, self._event_status = self._events(), 0
        return events

    def status_byte(self) -> int:
        summary = (4 if self._errors else 0) | (32 if self._events() & int(self.event_enable) else 0)
        summary |= 8 * self.registers["QUEStionable"].summary() | 128 * self.registers["OPERation"].summary()
        return summary | (64 if summary & int(self.service_enable) else 0)
