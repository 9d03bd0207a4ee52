"""A limit, with where it comes from."""

from typing import Any, ClassVar, Literal, Self

from pydantic import field_validator, model_validator

from giteki_protocols.files.settings import Hertz, Settings
from giteki_protocols.quantities import parse_quantity

Confidence = Literal["text", "statute", "secondary", "draft", "unconfirmed", "user"]
"""`text` is the test method's own text. An `unconfirmed` limit decides no verdict."""


class Limit(Settings):
    """Both ends are allowed. With neither, a value is only measured."""

    unit: ClassVar[str] = ""
    low: float | None = None
    high: float | None = None
    confidence: Confidence | None = None
    """This and `source` default to the standard's own."""
    source: str | None = None

    @field_validator("low", "high", mode="before")
    @classmethod
    def _parse(cls, value: Any) -> Any:
        return parse_quantity(value, cls.unit) if cls.unit else value

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError("low is above high")
        return self

    def scaled(self, factor: float) -> Self:
        return self._changed(factor, 0.0)

    def shifted(self, offset: float) -> Self:
        return self._changed(1.0, offset)

    def _changed(self, factor: float, offset: float) -> Self:
        ends = {"low": self.low, "high": self.high}
        return self.model_copy(update={name: end * factor + offset for name, end in ends.items() if end is not None})


class DbmLimit(Limit):
    unit = "dBm"


class DecibelLimit(Limit):
    unit = "dB"


class GainLimit(Limit):
    unit = "dBi"


class HertzLimit(Limit):
    unit = "Hz"


class SecondsLimit(Limit):
    unit = "s"


class PpmLimit(Limit):
    unit = "ppm"


class PercentLimit(Limit):
    unit = "%"


class Row(DbmLimit):
    """One row of an emission table: above < f ≤ upto, per reference bandwidth."""

    above_hz: Hertz
    upto_hz: Hertz
    per_hz: Hertz

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if not (0 < self.above_hz < self.upto_hz and self.per_hz > 0):
            raise ValueError("a row needs 0 < above < upto, and a bandwidth above zero")
        return self
