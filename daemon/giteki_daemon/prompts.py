"""Questions for the operator. The first client to answer one closes it for all."""

import asyncio
import itertools
from collections.abc import Callable
from typing import Any

from giteki_plugins.roles.operator import Answer, Operator, Prompt
from giteki_protocols.errors import BenchError, InputError

_PATIENCE_S = 72 * 3600  # A weekend.


class Prompts(Operator):
    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._ids = itertools.count(1)
        self._open: dict[int, tuple[Prompt, asyncio.Future[tuple[Answer, str]]]] = {}
        self.attendant: Operator | None = None
        """Does what each prompt asks, on a bench that has no hands to do it."""
        self.attendant_answers = False
        self.on_answer: Callable[[Prompt, Answer, str], None] | None = None

    async def ask(self, prompt: Prompt) -> Answer:
        if self.attendant and self.attendant_answers:
            answer, who = await self.attendant.ask(prompt), "attendant"
        else:
            answer, who = await self._ask_clients(prompt)
            if self.attendant:
                await self.attendant.ask(prompt)
        if self.on_answer:
            self.on_answer(prompt, answer, who)
        return answer

    async def _ask_clients(self, prompt: Prompt) -> tuple[Answer, str]:
        prompt_id, answered = next(self._ids), asyncio.get_running_loop().create_future()
        self._open[prompt_id] = prompt, answered
        self._changed()
        try:
            async with asyncio.timeout(_PATIENCE_S):
                return await self._open[prompt_id][1]
        except TimeoutError:
            raise BenchError(f"nobody answered {prompt.text!r}") from None
        finally:
            del self._open[prompt_id]
            self._changed()

    def answer(self, prompt_id: int, answer: object, who: str) -> None:
        if prompt_id not in self._open or self._open[prompt_id][1].done():
            raise InputError(f"prompt {prompt_id} is not open: someone may have answered it")
        prompt, answered = self._open[prompt_id]
        try:
            answered.set_result((prompt.check(answer), who))
        except ValueError as error:
            raise InputError(str(error)) from None

    def status(self) -> list[dict[str, Any]]:
        return [{"id": key, **prompt.model_dump()} for key, (prompt, reply) in self._open.items() if not reply.done()]
