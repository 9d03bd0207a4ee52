"""A saved trace under study, and what has been found in it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from giteki_methods.analysis.spectrum import Levels
from giteki_methods.limits import Limit
from giteki_methods.results import Result, margin_of, verdict_of
from giteki_protocols.errors import InputError
from giteki_protocols.files.losses import LossTable, OutsideTable
from giteki_protocols.files.traces import SavedTrace
from giteki_protocols.quantities import format_quantity

if TYPE_CHECKING:
    from giteki_methods.saved.clauses import Clause


@dataclass
class Study:
    trace: SavedTrace
    loss: LossTable | None = None
    clause: "Clause | None" = None
    center_hz: float | None = None

    results: list[Result] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why nothing can pass."""
    limit_lines: list[tuple[float, float, float]] = field(default_factory=list)
    marks: list[float] = field(default_factory=list)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self.trace.origin}: {cause}")

    def axis(self, unit: str, even: bool = False) -> Levels:
        if self.trace.x_unit != unit:
            kinds = {"Hz": "a spectrum", "s": "a zero-span trace"}
            raise self.refusal(f"this needs {kinds[unit]}, and the file holds {kinds[self.trace.x_unit]}")
        steps = np.diff(self.trace.x)
        for index in np.flatnonzero(np.abs(steps / np.median(steps) - 1) > 0.5)[:1] if even else ():
            near = format_quantity(float(self.trace.x[index]), unit)
            raise self.refusal(f"this needs evenly spaced points, and they are not so near {near}: is a row missing?")
        return self.trace.x

    @property
    def spacing(self) -> float:
        return float(np.ptp(self.trace.x) / (len(self.trace.x) - 1))

    @property
    def levels_db(self) -> Levels:
        """Corrected for loss, in whatever unit the file has."""
        if not self.loss:
            return self.trace.levels_db
        at_hz = self.trace.x if self.trace.x_unit == "Hz" else self.center_hz
        if at_hz is None and len(set(self.loss.losses_db)) > 1:
            raise self.refusal("to correct a zero-span trace for loss, give its frequency with --center")
        try:
            return self.trace.levels_db + self.loss.over(self.loss.frequencies_hz[0] if at_hz is None else at_hz)
        except OutsideTable as error:
            raise self.refusal(str(error)) from None

    @property
    def levels_dbm(self) -> Levels:
        self.trace.require_dbm()
        return self.levels_db

    @property
    def rbw_hz(self) -> float:
        if self.trace.rbw_hz is None:
            raise self.refusal("the file names no resolution bandwidth; give it with --rbw, such as --rbw 100kHz")
        return self.trace.rbw_hz

    def distrust(self, cause: str) -> None:
        self.warnings.append(cause)
        self.doubt = self.doubt or cause

    def check_settings(self) -> None:
        trace, clause = self.trace, self.clause
        if self.loss and trace.offset:
            self.warnings.append("the analyzer had already added an offset or a correction: is the loss counted twice?")
        if not clause:
            return
        if trace.detector not in clause.detectors:
            found = f"the detector was {trace.detector}" if trace.detector else "no detector is named (see --detector)"
            self.distrust(f"{found}, and {clause.name} needs {' or '.join(clause.detectors)}")
        if clause.rbw_hz and not (trace.rbw_hz and clause.rbw_hz[0] <= trace.rbw_hz <= 1.001 * clause.rbw_hz[1]):
            low, high = (format_quantity(hz, "Hz") for hz in clause.rbw_hz)
            needed = (
                f"at most {high}"
                if not clause.rbw_hz[0]
                else f"at least {low}"
                if clause.rbw_hz[1] >= 1e12
                else f"{low} to {high}"
            )
            found = (
                f"the RBW was {format_quantity(trace.rbw_hz, 'Hz')}" if trace.rbw_hz else "no RBW is named (see --rbw)"
            )
            self.distrust(f"{found}, and {clause.name} needs {needed}")

    def judge(
        self, quantity: str, value: float, limit: Limit, between: tuple[float, float] | None = None, **fields: Any
    ) -> None:
        """`between` bounds a value that the trace cannot give exactly."""
        assert self.clause
        confidence = limit.confidence or self.clause.campaign.standard.confidence
        low, high = (None, None) if confidence == "unconfirmed" else (limit.low, limit.high)
        verdict = verdict_of(*(between or (value, value)), low, high)
        note = f"{confidence} limit" if confidence in ("unconfirmed", "draft", "user") else ""
        if verdict == "invalid":
            note = "it lies between " + " and ".join(format_quantity(end, limit.unit) for end in between or ())
        elif verdict == "pass" and self.doubt:
            verdict, note = "invalid", "see the warning"
        if limit.unit == "dBm" and not self.loss and _NO_LOSS not in self.warnings:
            self.warnings.append(_NO_LOSS)
        fields |= {"value": value, "unit": limit.unit, "low": low, "high": high, "margin": margin_of(value, low, high)}
        self.results.append(
            Result(
                item="",
                quantity=quantity,
                clause=self.clause.name,
                verdict=verdict,
                note=note,
                confidence=confidence,
                **fields,
            )
        )


_NO_LOSS = "no path loss was given (see --loss), so the levels are taken to be those at the antenna port"
