"""The person at the bench."""

import math
from abc import ABC, abstractmethod
from typing import Any, Literal

from pydantic import BaseModel

from giteki_protocols.quantities import format_quantity, normalise, parse_quantity

Answer = bool | float | str
_YES_NO = {"y": True, "yes": True, "はい": True, "n": False, "no": False, "いいえ": False}
_MAX_TEXT_LENGTH = 1000


class Prompt(BaseModel):
    topic: str
    """A stable name for the question, such as `connect`. With `details` it lets a program answer."""
    text: str
    text_ja: str = ""
    kind: Literal["confirm", "yes-no", "number", "text"] = "confirm"
    unit: str = ""
    low: float | None = None
    high: float | None = None
    details: dict[str, Any] = {}

    def check(self, answer: object) -> Answer:
        """The answer as its proper type. Raises ValueError with the cause."""
        if self.kind == "confirm":
            if answer is False or _YES_NO.get(normalise(str(answer)).lower()) is False:
                raise ValueError("confirm once it is done, or abort the run")
            return True
        if self.kind == "text":
            if not isinstance(answer, str) or not 0 < len(answer.strip()) <= _MAX_TEXT_LENGTH:
                raise ValueError(f"type from 1 to {_MAX_TEXT_LENGTH} characters")
            return answer.strip()
        if self.kind == "number":
            return self._check_number(normalise(str(answer)))
        said = answer if isinstance(answer, bool) else _YES_NO.get(normalise(str(answer)).lower())
        if said is None:
            raise ValueError("answer yes or no")
        return said

    def _check_number(self, text: str) -> float:
        if self.unit:
            value = parse_quantity(f"{text} {self.unit}" if text[-1:].isdigit() else text, self.unit)
        elif not math.isfinite(value := float(text)):
            raise ValueError("type a number")
        if self.low is not None and value < self.low:
            raise ValueError(f"it cannot be below {format_quantity(self.low, self.unit)}")
        if self.high is not None and value > self.high:
            raise ValueError(f"it cannot be above {format_quantity(self.high, self.unit)}")
        return value


class Operator(ABC):
    @abstractmethod
    async def ask(self, prompt: Prompt) -> Answer:
        """An answer that has passed `prompt.check`."""
