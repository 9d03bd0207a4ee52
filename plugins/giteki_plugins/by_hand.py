"""The base of drivers for instruments with no remote port. The operator works and reads them."""

from typing import Any

from giteki_plugins.driver import Driver, Hazard
from giteki_plugins.roles.operator import Prompt


class ByHand(Driver):
    needs_address = False
    safe_within_s = 120.0
    _maybe_on = False

    async def tell(self, topic: str, text: str, text_ja: str, **details: Any) -> None:
        await self.context.operator.ask(self._prompt(topic, text, text_ja, details=details))

    async def read(
        self, topic: str, text: str, text_ja: str, unit: str, ends: tuple[float, float | None], **details: Any
    ) -> float:
        number = {"kind": "number", "unit": unit, "low": ends[0], "high": ends[1], "details": details}
        return float(await self.context.operator.ask(self._prompt(topic, text, text_ja, **number)))

    async def start(self, hazard: Hazard, topic: str, text: str, text_ja: str, **details: Any) -> None:
        self._maybe_on = True
        await self.context.note_hazard(hazard)
        await self.tell(topic, text, text_ja, **details)

    async def stop(self, topic: str, text: str, text_ja: str, *, always: bool = False, **details: Any) -> None:
        """Unless `always`, nobody is asked to stop what was never started."""
        if self._maybe_on or always:
            await self.tell(topic, text, text_ja, **details)
            self._maybe_on = False
            await self.context.note_hazard(None)

    def _prompt(self, topic: str, text: str, text_ja: str, **fields: Any) -> Prompt:
        name = self.context.name
        return Prompt(topic=topic, text=f"{name}: {text}", text_ja=f"{name}: {text_ja}", **fields)
