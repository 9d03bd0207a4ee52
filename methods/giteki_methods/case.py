"""One step's evidence, as a judge sees it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giteki_methods.analysis.spectrum import Levels
from giteki_methods.campaign import Campaign
from giteki_methods.limits import Limit
from giteki_methods.paths import RfPath
from giteki_methods.records import Capture, Evidence, StepPlan
from giteki_methods.results import Invalid, Result, Verdict, margin_of, verdict_of
from giteki_plugins.roles.analyzer import Trace
from giteki_plugins.roles.base import Role
from giteki_protocols.quantities import format_quantity

# How far each setting may read back from what was asked, as ratios.
_READ_BACK_RATIOS = {
    "span_hz": (0.999, 1.001),
    "rbw_hz": (0.9, 1.02),
    "vbw_hz": (0.3, 3.4),
    "sweep_time_s": (0.99, math.inf),
    "points": (1.0, math.inf),
}


@dataclass
class Case:
    campaign: Campaign
    plan: StepPlan
    evidence: Evidence
    paths: Mapping[str, RfPath]
    earlier: Sequence["Case"] = ()
    """The steps that the plan names in `after`."""

    @property
    def frequency_hz(self) -> float:
        return float(self.plan.conditions["frequency_hz"])

    @property
    def values(self) -> dict[str, Any]:
        if self.evidence.invalid:
            raise Invalid(self.evidence.invalid)
        return self.evidence.values

    @property
    def path(self) -> RfPath:
        return self.paths[self.plan.path or ""]

    def loss_db(self, role: type[Role], frequency_hz: float, index: int = 0) -> float:
        return self.path.losses[self.plan.instruments[role.role][index]].at(frequency_hz)

    def known_band_hz(self, role: type[Role]) -> tuple[float, float]:
        """The ends of the loss table."""
        frequencies_hz = self.path.losses[self.plan.instruments[role.role][0]].frequencies_hz
        return frequencies_hz[0], frequencies_hz[-1]

    def recall(self, key: str) -> "Case":
        """An earlier step, joined to those of its own earlier steps that this one also names."""
        known = {each.plan.key: each for each in self.earlier}
        found = known[key]
        earlier = [self.recall(each) for each in found.plan.after if each in known]
        return Case(self.campaign, found.plan, found.evidence, self.paths, earlier)

    def has(self, name: str) -> bool:
        return name in self.evidence.captures

    def named(self, prefix: str) -> list[str]:
        """The traces whose names start so, in the order taken."""
        return [name for name in self.evidence.captures if name.startswith(prefix)]

    def trace(self, name: str) -> Trace:
        """A raw trace. Raises `Invalid` unless it was taken as asked and can be trusted."""
        if self.evidence.invalid:
            raise Invalid(self.evidence.invalid)
        if not self.has(name):
            raise Invalid(f"the trace {name!r} was not taken")
        capture = self.evidence.captures[name]
        if doubt := doubt_about(capture):
            raise Invalid(doubt)
        return capture.trace

    def levels_dbm(self, name: str) -> Levels:
        """A trace's levels at the start of its path."""
        self.trace(name)
        return corrected_dbm(self.evidence.captures[name], self.paths)

    def judged(
        self, quantity: str, value: float, limit: Limit, *, between: tuple[float, float] | None = None, **fields: Any
    ) -> Result:
        """A value against its limit. If it is known only to lie `between` two others, both must be on one side."""
        if not math.isfinite(value):
            raise Invalid(f"{quantity} could not be read")
        standard = self.campaign.standard
        confidence = limit.confidence or standard.confidence
        notes = [fields.pop("note", "")]
        low, high = limit.low, limit.high
        if confidence == "unconfirmed":
            ends = " to ".join(format_quantity(end, limit.unit) for end in (low, high) if end is not None)
            notes.append(f"the limit ({ends or 'unknown'}) is unconfirmed and decides nothing")
            low = high = None
        least, most = between or (value, value)
        verdict = verdict_of(least, most, low, high)
        if verdict == "invalid":
            spread = f"{format_quantity(least, limit.unit)} to {format_quantity(most, limit.unit)}"
            notes.append(f"the measurement leaves the verdict open: {spread}")
        fields = {"confidence": confidence, "source": limit.source or standard.method, "between": between} | fields
        note = "; ".join(filter(None, notes))
        margin = margin_of(value, low, high)
        return self.stated(
            quantity, verdict, note, value=value, unit=limit.unit, low=low, high=high, margin=margin, **fields
        )

    def stated(self, quantity: str, verdict: Verdict, note: str = "", **fields: Any) -> Result:
        """A result whose verdict comes from no limit."""
        clause = self.campaign.items[self.plan.item].clause
        fields = {"clause": clause, "conditions": self.plan.conditions, "step": self.plan.key} | fields
        return Result(item=self.plan.item, quantity=quantity, verdict=verdict, note=note, **fields)


def in_doubt(result: Result, cause: str) -> Result:
    return result.model_copy(update={"verdict": "invalid", "note": cause})


def corrected_dbm(capture: Capture, paths: Mapping[str, RfPath]) -> Levels:
    trace = capture.trace
    at_hz = trace.frequencies_hz if trace.settings.span_hz else trace.settings.center_hz
    return trace.levels_dbm + paths[capture.path].losses[capture.instrument].over(at_hz)


def doubt_about(capture: Capture) -> str | None:
    trace, asked, actual = capture.trace, capture.asked, capture.trace.settings
    if trace.overloaded:
        return "the analyzer was overloaded"
    if trace.uncalibrated:
        return "the analyzer swept too fast to be calibrated"
    if len(trace.levels_dbm) != actual.points or not np.all(np.abs(trace.levels_dbm) < 400):
        return "the analyzer's trace holds points that are not levels"
    if abs(actual.center_hz - asked.center_hz) > max(1.0, (actual.rbw_hz or 0.0) / 100):
        return f"the analyzer's centre read back as {actual.center_hz:.0f} Hz, not {asked.center_hz:.0f} Hz"
    for name, (least, most) in _READ_BACK_RATIOS.items():
        wanted, found = getattr(asked, name), getattr(actual, name)
        if wanted is not None and not (least * wanted <= found and (most == math.inf or found <= most * wanted)):
            return f"the analyzer's {name} read back as {found:g}, not {wanted:g}"
    if (actual.detector, actual.trigger) != (asked.detector, asked.trigger):
        return "the analyzer's detector or trigger is not the one asked for"
    return None
