"""Signals: what is at which frequencies, and when it is on."""

import bisect
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_HISTORY = 256
_MOST_BURSTS = 200_000
_RAMP_STEPS = 8


def milliwatts(level_dbm: float) -> float:
    return float(10 ** (level_dbm / 10))


class Band(NamedTuple):
    """A flat top with Gaussian shoulders. With neither, a line."""

    center_hz: float
    power_mw: float
    width_hz: float = 0.0
    shoulder_hz: float = 0.0


class Gate:
    """Always on. Subclasses switch."""

    def on_time_s(self, times_s: Array) -> Array:
        """Time spent on, up to each moment, from any fixed origin."""
        return times_s

    def next_edge_s(self, after_s: float, rising: bool) -> float:
        return math.inf

    def is_on(self, at_s: float) -> bool:
        return True


@dataclass
class Periodic(Gate):
    first_s: float
    length_s: float
    period_s: float

    def on_time_s(self, times_s: Array) -> Array:
        periods, into_s = np.divmod(times_s - self.first_s, self.period_s)
        return np.asarray(periods * self.length_s + np.minimum(into_s, self.length_s))

    def next_edge_s(self, after_s: float, rising: bool) -> float:
        origin_s = self.first_s + (0.0 if rising else self.length_s)
        return origin_s + (math.floor((after_s + 1e-9 - origin_s) / self.period_s) + 1) * self.period_s

    def is_on(self, at_s: float) -> bool:
        return (at_s + 1e-9 - self.first_s) % self.period_s < self.length_s


class Slots(Gate):
    """Neighbouring time slots of every frame. Each burst's power ramps up and down around its nominal edges."""

    def __init__(self, first: Periodic, count: int, slot_s: float, ramp_s: float) -> None:
        joined = first.length_s >= slot_s
        length_s, count = (count * slot_s, 1) if joined else (first.length_s, count)
        self._bursts = [Periodic(first.first_s + index * slot_s, length_s, first.period_s) for index in range(count)]
        self._origin_s, self._frame_s = first.first_s - ramp_s / 2, first.period_s
        starts_s = np.add.outer(slot_s * np.arange(count), np.linspace(0, ramp_s, _RAMP_STEPS)).ravel()
        self._knots_s = np.unique([starts_s, starts_s + length_s])
        self._on_s = np.clip(np.subtract.outer(self._knots_s, starts_s), 0, length_s).sum(axis=1) / _RAMP_STEPS

    def on_time_s(self, times_s: Array) -> Array:
        frames, into_s = np.divmod(times_s - self._origin_s, self._frame_s)
        return np.asarray(frames * self._on_s[-1] + np.interp(into_s, self._knots_s, self._on_s))

    def next_edge_s(self, after_s: float, rising: bool) -> float:
        return min(burst.next_edge_s(after_s, rising) for burst in self._bursts)

    def is_on(self, at_s: float) -> bool:
        return any(burst.is_on(at_s) for burst in self._bursts)


@dataclass
class Bursts(Gate):
    edges_s: list[float] = field(default_factory=list)
    """Start, end, start, end..."""

    def add(self, start_s: float, end_s: float) -> None:
        self.edges_s += [start_s, end_s]
        if len(self.edges_s) > 4 * _MOST_BURSTS:
            del self.edges_s[: 2 * _MOST_BURSTS]

    def on_time_s(self, times_s: Array) -> Array:
        if not self.edges_s:
            return np.zeros_like(times_s)
        steps_s = np.diff(self.edges_s, prepend=self.edges_s[0])
        steps_s[::2] = 0
        return np.interp(times_s, self.edges_s, np.cumsum(steps_s))

    def next_edge_s(self, after_s: float, rising: bool) -> float:
        index = bisect.bisect_right(self.edges_s, after_s)
        index += (index % 2 == 0) != rising
        return self.edges_s[index] if index < len(self.edges_s) else math.inf

    def is_on(self, at_s: float) -> bool:
        return bisect.bisect_right(self.edges_s, at_s) % 2 == 1


@dataclass
class Signal:
    bands: list[Band]
    gate: Gate = field(default_factory=Gate)
    crest: float = 1.0
    """Its envelope's peak over its mean power."""
    start_s: float = 0.0
    end_s: float = math.inf

    @property
    def power_mw(self) -> float:
        return sum(band.power_mw for band in self.bands)

    def on_between_s(self, from_s: Array, to_s: Array) -> Array:
        before_s, after_s = (self.gate.on_time_s(np.clip(each, self.start_s, self.end_s)) for each in (from_s, to_s))
        return after_s - before_s

    def duty(self, from_s: float, to_s: float) -> float:
        return float(self.on_between_s(np.array([from_s]), np.array([to_s]))[0]) / (to_s - from_s)

    def is_on(self, at_s: float) -> bool:
        return self.start_s <= at_s < self.end_s and self.gate.is_on(at_s)

    def next_edge_s(self, after_s: float, rising: bool) -> float:
        if rising and after_s < self.start_s and self.is_on(self.start_s):
            return self.start_s
        edge_s = self.gate.next_edge_s(max(after_s, self.start_s), rising)
        if edge_s < self.end_s:
            return edge_s
        return self.end_s if not rising and after_s < self.end_s and self.gate.is_on(self.end_s) else math.inf

    def busy_until_s(self, from_s: float, to_s: float) -> float | None:
        """When the first burst that touches this stretch of time ends."""
        on_s = from_s if self.is_on(from_s) else self.next_edge_s(from_s, rising=True)
        return self.next_edge_s(on_s, rising=False) if on_s < to_s or self.is_on(from_s) else None


def quiet_from_s(heard: list[Signal], from_s: float, quiet_s: float, now_s: float) -> float:
    """When the first silence of this length began. If none has ended by now, when the present one began."""
    while from_s + quiet_s <= now_s:
        busy_s = [end_s for each in heard if (end_s := each.busy_until_s(from_s, from_s + quiet_s))]
        if not busy_s:
            break
        from_s = min(max(busy_s), now_s)
    return from_s


class Source:
    """Something that emits, and remembers what it has emitted. Instruments only ever look at the past."""

    def __init__(self) -> None:
        self._history: deque[Signal] = deque(maxlen=_HISTORY)

    def emit(self, now_s: float, signals: Iterable[Signal] = ()) -> None:
        for signal in self._history:
            signal.end_s = min(signal.end_s, now_s)
        for signal in signals:
            signal.start_s = now_s
            self._history.append(signal)

    def since(self, from_s: float) -> list[Signal]:
        return [signal for signal in self._history if signal.end_s > from_s]
