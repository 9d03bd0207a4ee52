"""The turntable and mast of the simulated test site."""

import math
from dataclasses import dataclass, field

RADIO_HEIGHT_CM = 150.0
_STARTING_S = 0.3


@dataclass
class Axis:
    """It starts a moment after it is told to, and then moves at a steady speed."""

    speed: float
    low: float
    high: float
    _from: float
    _to: float = math.nan
    _start_s: float = math.inf

    def at(self, now_s: float) -> float:
        if now_s <= self._start_s:
            return self._from
        gone = self.speed * (now_s - self._start_s)
        return (
            self._to if gone >= abs(self._to - self._from) else self._from + math.copysign(gone, self._to - self._from)
        )

    def moving(self, now_s: float) -> bool:
        return now_s > self._start_s and self.at(now_s) != self._to

    def go(self, target: float, now_s: float) -> None:
        self._from, self._to, self._start_s = self.at(now_s), target, now_s + _STARTING_S

    def place(self, position: float) -> None:
        self._from, self._start_s = position, math.inf


@dataclass
class Site:
    table: Axis = field(default_factory=lambda: Axis(12.0, -200.0, 400.0, 0.0))
    mast: Axis = field(default_factory=lambda: Axis(20.0, 100.0, 400.0, RADIO_HEIGHT_CM))
    tilt: Axis = field(default_factory=lambda: Axis(30.0, 0.0, 90.0, 90.0))
    """Of the measuring antenna's polarisation. Vertical is 90."""
    substitute_tilt_deg: float = 90.0
    faced_by_hand: bool = False
    """The operator has found the maximum, wherever it is."""

    @property
    def axes(self) -> tuple[Axis, ...]:
        return self.table, self.mast, self.tilt
