"""What a judgement gives: results, and plots that show them."""

from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel

from giteki_methods.limits import Confidence
from giteki_protocols.quantities import format_quantity

Verdict = Literal["pass", "fail", "invalid", "measured", "skipped"]
_ROUNDING = 1e-9


class Invalid(Exception):
    """The measurement is in doubt, so it cannot pass. The message gives the cause."""


class Result(BaseModel):
    item: str
    quantity: str
    clause: str
    conditions: dict[str, float | int | str] = {}
    value: float | None = None
    unit: str = ""
    at_hz: float | None = None
    low: float | None = None
    high: float | None = None
    margin: float | None = None
    verdict: Verdict
    note: str = ""
    confidence: Confidence | None = None
    source: str = ""
    details: dict[str, float | str] = {}
    """Figures behind the value, such as `power_dbm`, `per_hz`, `above_hz`, `upto_hz` and `route`.

    `uncertainty_max` is the most expanded uncertainty that the method allows, in the unit of the margin.
    """
    emissions: list[tuple[float, float]] = []
    """Frequency in Hz and level in dBm of each emission that is to be listed under the value, its own included."""
    step: str = ""
    between: tuple[float, float] | None = None
    """Where the measurement's resolution only bounds the value."""
    uncertainty: float | None = None
    """Expanded, with k = 2, in the unit of the margin."""
    budget: str = ""

    @property
    def margin_unit(self) -> str:
        return "dB" if self.unit == "dBm" else self.unit


class Plot(BaseModel):
    """Names the evidence to draw. Traces are drawn corrected for path loss, plus `offset_db`."""

    title: str
    traces: list[str] = []
    offset_db: float = 0.0
    log: str | None = None
    limit_lines: list[tuple[float, float, float]] = []
    """From x, to x, at y."""
    marks: list[float] = []
    """Positions along x, such as bandwidth edges."""


def margin_of(value: float, low: float | None, high: float | None) -> float | None:
    margins = [value - low if low is not None else None, high - value if high is not None else None]
    return min((margin for margin in margins if margin is not None), default=None)


def verdict_of(least: float, most: float, low: float | None, high: float | None) -> Verdict:
    """For a value known only to lie between `least` and `most`."""
    if low is None and high is None:
        return "measured"
    low = float("-inf") if low is None else low - _ROUNDING
    high = float("inf") if high is None else high + _ROUNDING
    if low <= least and most <= high:
        return "pass"
    return "fail" if most < low or least > high else "invalid"


def overall_verdict(results: Iterable[Result], complete: bool = True) -> Verdict:
    """A run in which nothing was judged against a limit has not passed."""
    verdicts = {result.verdict for result in results}
    if "fail" in verdicts:
        return "fail"
    if "invalid" in verdicts or not complete or not verdicts:
        return "invalid"
    return "pass" if "pass" in verdicts else "measured" if "measured" in verdicts else "skipped"


def condition_text(name: str, value: float | int | str) -> str:
    if name == "frequency_hz":
        return format_quantity(float(value), "Hz")
    return f"{value:g} V" if name == "voltage_v" else f"{name} {value}"
