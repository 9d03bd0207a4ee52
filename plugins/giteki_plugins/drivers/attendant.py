"""A program that keeps a bench's time and stands in for its operator."""

import json

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.operator import Answer, Operator, Prompt
from giteki_protocols.errors import InstrumentError
from giteki_protocols.scpi import parse_number


class Attendant(Driver, Clock, Operator):
    async def identify(self) -> Identity:
        return Identity.from_idn(await self.link.query("*IDN?"))

    async def keep_real_time(self) -> None:
        await self.link.query("SPEED? 1")

    async def now_s(self) -> float:
        return parse_number(await self.link.query("TIME?"))

    async def sleep(self, duration_s: float) -> None:
        # Each wait is short in real time, so that several sleepers and a stop can share the link.
        reply = await self.link.query(f"SLEEP? {duration_s:.9f}")
        while reply != "DONE":
            reply = await self.link.query(f"UNTIL? {parse_number(reply):.9f}")

    async def ask(self, prompt: Prompt) -> Answer:
        reply = await self.link.query(f"ASK? {json.dumps({'topic': prompt.topic, **prompt.details})}")
        try:
            answer, takes_s = json.loads(reply)
            checked = prompt.check(answer)
        except ValueError:
            raise InstrumentError(f"the attendant cannot answer {prompt.text!r}: {reply}") from None
        await self.sleep(takes_s)
        return checked
