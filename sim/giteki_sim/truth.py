"""What `--set KEY=VALUE` can plant. A value left as None is drawn from the seed, and complies."""

import difflib
import typing
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError


class SimError(Exception):
    """An option is at fault."""


def _split_pair(text: Any) -> Any:
    if isinstance(text, str) and text.count(":") != 1:
        raise ValueError("write two numbers with a colon between them, such as 1.9e9:-40")
    return text.split(":") if isinstance(text, str) else text


Pairs = list[Annotated[tuple[float, float], BeforeValidator(_split_pair)]]
Positive = Annotated[float, Field(gt=0)]


class Truth(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    dead: bool = False
    frequency_error_ppm: float | None = None
    ppm_per_volt: float = 0.0
    ppm_per_celsius: float | None = None
    cold_shift_ppm: float = 0.0
    """More error, only below freezing."""
    vibration_shift_ppm: float = 0.0
    power_error_db: float | None = Field(default=None, ge=-200, le=60)
    bandwidth_hz: Positive | None = None
    spur: Pairs = []
    rx_spur: Pairs = []
    stops_after_s: Positive | None = None
    """It falls silent this long into any test mode, as on a watchdog."""

    declared_standard: str | None = None
    """A standard of the user's or a plugin's, to judge this radio by."""
    declared_purpose: Literal["design", "unit"] = "design"
    declared_frequency_hz: list[Positive] = []

    # The bench.
    link: str = "tcp"
    switch: bool = True
    control: Literal["commands", "prompts"] = "commands"
    operator: Literal["attendant", "person"] = "attendant"
    without: list[str] = []
    """Instruments or paths that the bench lacks."""

    @classmethod
    def from_options(cls, options: Sequence[str]) -> Self:
        values: dict[str, Any] = {}
        for option in options:
            key, equals, value = (part.strip() for part in unicodedata.normalize("NFKC", option).partition("="))
            if not equals or key not in cls.model_fields:
                near = difflib.get_close_matches(key, list(cls.model_fields), n=1)
                hint = f"did you mean {near[0]}=...?" if near else f"keys are {', '.join(cls.model_fields)}"
                raise SimError(f"--set {option}: unknown key or no value; {hint}")
            repeats = typing.get_origin(cls.model_fields[key].annotation) is list
            values[key] = [*values.get(key, []), value] if repeats else value
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problem = error.errors()[0]
            raise SimError(f"--set {problem['loc'][0]}={problem['input']}: {problem['msg']}") from None
