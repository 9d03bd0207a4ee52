"""What drivers of SCPI instruments share."""

from collections.abc import Mapping, Sequence

from giteki_plugins.driver import Context, Driver, Identity
from giteki_protocols.errors import InstrumentError, InstrumentTimeout, LinkError
from giteki_protocols.scpi import parse_number

_MAX_QUEUED_ERRORS = 32
_OPERATION_COMPLETE = 1


def compound(*commands: str) -> str:
    """One line, with each command starting from the root."""
    return ";".join(command if command.startswith("*") else f":{command}" for command in commands)


def on_off(state: bool) -> str:
    return "ON" if state else "OFF"


class ScpiDriver(Driver):
    reset_commands: Sequence[str] = ("*RST", "*WAI")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._sent: dict[str, tuple[str, ...]] = {}

    def forget(self) -> None:
        self._sent.clear()

    async def identify(self) -> Identity:
        return Identity.from_idn(await self.link.query("*IDN?"))

    def line(self, *commands: str) -> str:
        return compound(*commands)

    async def send(self, *commands: str) -> None:
        """Send settings, and raise what the instrument says against them."""
        await self.link.write(self.line("*CLS", *commands))
        await self.raise_errors(compound(*commands))

    async def update(self, groups: Mapping[str, Sequence[str]]) -> None:
        """Send each named group of settings that differs from the last one sent under its name.

        Settings that move each other belong in one group.
        """
        wanted = {name: tuple(commands) for name, commands in groups.items()}
        changed = [each for name, group in wanted.items() if self._sent.get(name) != group for each in group]
        # Nothing is known of the instrument after an error or a cancellation.
        known, self._sent = self._sent, {}
        if changed:
            await self.send(*changed)
        self._sent = known | wanted

    async def raise_errors(self, after: str) -> None:
        errors = []
        for _ in range(_MAX_QUEUED_ERRORS):
            reply = await self.link.query("SYST:ERR?")
            if parse_number(reply.partition(",")[0]) == 0:
                break
            errors.append(reply)
        if errors:
            raise InstrumentError(f"{self.context.name} reported {'; '.join(errors)} after {after!r:.200}")

    async def ask(self, *queries: str) -> list[str]:
        replies = (await self.link.query(self.line(*queries))).split(";")
        if len(replies) != len(queries):
            raise LinkError(f"{self.context.name} gave {len(replies)} answers to {len(queries)} queries")
        return [reply.strip() for reply in replies]

    async def ask_numbers(self, *queries: str) -> list[float]:
        return [parse_number(reply) for reply in await self.ask(*queries)]

    async def ask_number(self, query: str) -> float:
        return (await self.ask_numbers(query))[0]

    async def ask_bits(self, query: str) -> int:
        value = await self.ask_number(query)
        if not 0 <= value < 2**16:
            raise LinkError(f"{self.context.name} answered {query} with {value}")
        return int(value)

    async def reset_once(self) -> None:
        """Clear offsets and modulations that someone may have left, unless that was done since the last `forget`."""
        await self.update({"reset": self.reset_commands})

    async def ask_options(self) -> list[str]:
        return [option.strip('" ') for option in (await self.link.query("*OPT?")).split(",")]

    async def switch_on(self, command: str, query: str) -> None:
        await self.send(command)
        if await self.ask_number(query) != 1:
            raise InstrumentError(f"{self.context.name} is still off after {command!r}: has its protection tripped?")

    async def switch_off(self, command: str, query: str) -> None:
        """The command goes first and alone, so that nothing can delay or spoil it."""
        await self.link.write(self.line(command))
        if await self.ask_number(query) != 0:
            raise InstrumentError(f"{self.context.name} is still on after {command!r}")
        await self.context.note_hazard(None)

    async def start(self, command: str) -> None:
        """Start a long operation. Polling for its end leaves the link free for a stop."""
        await self.send(command, "*OPC")

    async def complete(self) -> bool:
        return bool(await self.ask_bits("*ESR?") & _OPERATION_COMPLETE)

    async def finished(self, *, expected_s: float, timeout_s: float) -> bool:
        return await self.clock.wait_until(self.complete, expected_s=expected_s, timeout_s=timeout_s)

    async def perform(self, command: str, *, expected_s: float, timeout_s: float) -> None:
        await self.start(command)
        if not await self.finished(expected_s=expected_s, timeout_s=timeout_s):
            raise InstrumentTimeout(f"{self.context.name} did not finish {command!r} in {timeout_s:g} s")
        await self.raise_errors(command)
