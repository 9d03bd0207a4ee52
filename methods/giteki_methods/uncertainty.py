"""The bench's uncertainty budgets, and the decision rule that applies them to results."""

import math
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from giteki_methods.results import Result, verdict_of
from giteki_protocols.files.settings import Hertz, Settings, validate
from giteki_protocols.quantities import format_quantity, parse_quantity

COVERAGE_FACTOR = 2
_UNITS = ("dB", "ppm", "%", "Hz", "s", "°C")
_DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}
_MOST_DB = 100


class Contribution(Settings):
    name: str
    value: str
    """A half-width, or for a normal distribution an uncertainty at `k`."""
    distribution: Literal["normal", "rectangular", "triangular", "u-shaped"]
    k: float | None = Field(default=None, ge=1, le=6)

    @model_validator(mode="after")
    def _check(self) -> Self:
        size, unit = self.size
        if size < 0 or (unit == "dB" and size > _MOST_DB):
            raise ValueError(f"value: {self.value!r} is not a possible uncertainty")
        if (self.k is None) == (self.distribution == "normal"):
            raise ValueError("k: give it for a normal distribution (a certificate usually says 2), and for no other")
        return self

    @property
    def size(self) -> tuple[float, str]:
        for unit in _UNITS:
            try:
                return parse_quantity(self.value.removeprefix("±"), unit), unit
            except ValueError:
                continue
        raise ValueError(f"value: {self.value!r:.80} is not a number followed by one of {', '.join(_UNITS)}")

    @property
    def divisor(self) -> float:
        return self.k or _DIVISORS[self.distribution]

    @property
    def standard_uncertainty(self) -> float:
        return self.size[0] / self.divisor


class Budget(Settings):
    """Independent contributions, each with a sensitivity of one."""

    items: list[str] = Field(min_length=1)
    quantities: list[str] = Field(default_factory=list)
    above_hz: Hertz | None = None
    upto_hz: Hertz | None = None
    contributions: list[Contribution] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(units := {each.size[1] for each in self.contributions}) > 1:
            raise ValueError(f"contributions: give them all in one unit, not {' and '.join(sorted(units))}")
        if not self.expanded:
            raise ValueError("contributions: they add up to nothing")
        return self

    @property
    def unit(self) -> str:
        return self.contributions[0].size[1]

    @property
    def expanded(self) -> float:
        return COVERAGE_FACTOR * math.hypot(*(each.standard_uncertainty for each in self.contributions))

    def expanded_for(self, result: Result) -> float | None:
        """In the unit of the result's margin. None if this budget is not for that result."""
        if result.value is None or result.item not in self.items:
            return None
        if self.quantities and result.quantity not in self.quantities:
            return None
        if self.above_hz is not None or self.upto_hz is not None:
            at_hz = result.at_hz or float(result.conditions.get("frequency_hz", 0))
            if not (self.above_hz or 0) < at_hz <= (self.upto_hz or math.inf):
                return None
        unit, expanded = self.unit, self.expanded
        if result.unit == "%" and unit in ("dB", "%"):
            # A deviation from the rated power. In dB the upper side is the wider, and it stands for both.
            return (100 + result.value) * (10 ** (expanded / 10) - 1 if unit == "dB" else expanded / 100)
        if unit == result.unit or (unit, result.unit) == ("dB", "dBm"):
            return expanded
        if (unit, result.unit) == ("Hz", "ppm") and result.at_hz:
            return expanded / result.at_hz * 1e6
        if (unit, result.unit) == ("ppm", "Hz"):
            return abs(result.value) * expanded / 1e6
        if unit == "%" and result.unit not in ("dB", "dBm", "ppm", "°C"):
            return abs(result.value) * expanded / 100
        return None


class Uncertainty(Settings):
    rule: Literal["simple", "guard-band"] = "simple"
    guard_factor: float = Field(default=1.0, gt=0, le=10)
    """The guard band's width, in expanded uncertainties."""
    budgets: dict[str, Budget] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rule == "guard-band" and not self.budgets:
            raise ValueError("a guard band needs budgets")
        if self.rule == "simple" and "guard_factor" in self.model_fields_set:
            raise ValueError('guard_factor: it has no effect without rule = "guard-band"')
        return self

    def unbudgeted(self, items: list[str]) -> list[str]:
        return [item for item in items if not any(item in budget.items for budget in self.budgets.values())]

    def applied_to(self, result: Result) -> Result:
        """Where several budgets fit, the widest counts. A guard band can take a pass away, and never gives one."""
        if result.value is None or not result.unit:
            return result
        fitting = ((budget.expanded_for(result), name) for name, budget in self.budgets.items())
        expanded, name = max(((size, name) for size, name in fitting if size is not None), default=(None, ""))
        changes: dict[str, Any] = {"uncertainty": expanded, "budget": name}
        if result.verdict == "pass" and (doubt := self._doubt(result, expanded)):
            changes |= {"verdict": "invalid", "note": "; ".join(filter(None, [doubt, result.note]))}
        return result.model_copy(update=changes)

    def _doubt(self, result: Result, expanded: float | None) -> str | None:
        assert result.value is not None
        allowed = result.details.get("uncertainty_max")
        if expanded is not None and allowed is not None and expanded > float(allowed):
            return f"the method allows an uncertainty of {format_quantity(float(allowed), result.margin_unit)} at most"
        if self.rule == "simple" or (result.low is None and result.high is None):
            return None
        if expanded is None:
            return "the guard band needs an uncertainty budget for this result"
        guard = self.guard_factor * expanded
        least, most = result.between or (result.value, result.value)
        if verdict_of(least - guard, most + guard, result.low, result.high) == "pass":
            return None
        return f"within the guard band of {format_quantity(guard, result.margin_unit)}"


def read_uncertainty(written: dict[str, Any], origin: str) -> Uncertainty:
    """From the `[uncertainty]` table of a bench file."""
    return validate(Uncertainty, written, origin, "uncertainty")
