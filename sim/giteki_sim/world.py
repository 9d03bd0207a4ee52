"""The one world that every simulated instrument sees."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from giteki_sim.clock import Clock
from giteki_sim.signals import Band, Periodic, Signal, Source
from giteki_sim.site import Site

if TYPE_CHECKING:
    from giteki_sim.radios.base import Radio

_SPLITTER_ISOLATION_DB = 30.0
_OUT_OF_RANGE_DB = 60.0
Loss = list[tuple[float, float]]
"""Rows of frequency and dB."""


@dataclass
class Path:
    """One way of cabling the radio to instruments."""

    description: str
    losses: dict[str, Loss]
    switch_ports: dict[str, int] = field(default_factory=dict)
    """With none, it is cabled by hand."""
    radiated: bool = False
    bench_keys: dict[str, Any] = field(default_factory=dict)
    """More for its table in the bench file."""

    def through(self, instrument: str, signals: list[Signal]) -> list[Signal]:
        frequencies_hz, losses_db = zip(*self.losses[instrument], strict=True)
        beyond_db = max(losses_db) + _OUT_OF_RANGE_DB
        return attenuated(signals, lambda hz: float(np.interp(hz, frequencies_hz, losses_db, beyond_db, beyond_db)))

    def arriving(self, world: World, instrument: str, since_s: float) -> list[Signal]:
        leaking = [
            signal
            for name in self.losses
            if name in world.generators
            for signal in world.generators[name].since(since_s)
        ]
        return self.through(instrument, world.radio.port.since(since_s)) + attenuated(
            leaking, lambda _: _SPLITTER_ISOLATION_DB
        )

    def reaching_radio(self, world: World, since_s: float) -> list[Signal]:
        generators = (name for name in self.losses if name in world.generators)
        return [signal for name in generators for signal in self.through(name, world.generators[name].since(since_s))]


def attenuated(signals: list[Signal], loss_db: Callable[[float], float]) -> list[Signal]:
    return [
        dataclasses.replace(
            signal, bands=[b._replace(power_mw=b.power_mw / 10 ** (loss_db(b.center_hz) / 10)) for b in signal.bands]
        )
        for signal in signals
    ]


class World:
    def __init__(self, seed: int, speed: float | None) -> None:
        self.clock = Clock(speed)
        self.rng = np.random.default_rng(seed)
        self.radio: Radio
        self.paths: dict[str, Path] = {}
        self.path: Path | None = None
        """How things are cabled now."""
        self.generators: dict[str, Source] = {}
        self.waveforms: dict[str, list[Band]] = {}
        """What a vector generator can play, about 0 Hz."""
        self.site = Site()
        self.pulses: Periodic | None = None
        """On the line from the pulse generator to the first signal generator and the analyzer's trigger."""
        self.on_pulses_changed: list[Callable[[], None]] = []
        self.movers: list[Callable[[float], None]] = []
        """Whatever changes by itself. Each is brought up to the present before any command acts."""
        self.chores: dict[str, Callable[[dict[str, Any]], tuple[Any, float]]] = {}
        """What the attendant does for each topic of prompt. Each gives its answer and the time that it takes."""

    def catch_up(self) -> None:
        now_s = self.clock.now_s
        for advance in self.movers:
            advance(now_s)

    def arriving(self, instrument: str, since_s: float) -> list[Signal]:
        return self.path.arriving(self, instrument, since_s) if self.path and instrument in self.path.losses else []

    def reaching_radio(self, since_s: float) -> list[Signal]:
        return self.path.reaching_radio(self, since_s) if self.path else []

    def set_pulses(self, pulses: Periodic | None) -> None:
        self.pulses = pulses
        for changed in self.on_pulses_changed:
            changed()
