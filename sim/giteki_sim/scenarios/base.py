"""What a scenario must say."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from giteki_sim.device import Device
from giteki_sim.radios.base import Radio
from giteki_sim.truth import Truth
from giteki_sim.world import Loss, Path, World


class Scenario(ABC):
    standards: ClassVar[tuple[str, ...]] = ()
    truth_type: ClassVar[type[Truth]] = Truth

    def __init__(self, standard: str, truth: Truth, world: World) -> None:
        self.standard, self.truth, self.world = standard, truth, world

    @abstractmethod
    def radio(self) -> Radio: ...

    @abstractmethod
    def instruments(self) -> dict[str, str | type[Device]]:
        """By name: a place in the rack, or a device that is the same in every rack."""

    @abstractmethod
    def paths(self) -> dict[str, Path]: ...

    @abstractmethod
    def declaration(self) -> dict[str, Any]:
        """The keys of the equipment file that are its own."""

    def placeholders(self, mode: str) -> list[str]:
        """What the radio's command for a mode is told."""
        return ["frequency_hz"]

    def cable(self, pad_db: float, low_hz: float, high_hz: float, slope_db: float = 3.0) -> Loss:
        """A pad, and a cable whose loss grows with the root of frequency."""
        pad_db += float(self.world.rng.uniform(0.1, 0.6))
        frequencies_hz = [float(f"{hz:.3g}") for hz in np.geomspace(low_hz, high_hz, 7)[1:-1]]
        return [(hz, round(pad_db + slope_db * (hz / high_hz) ** 0.5, 2)) for hz in (low_hz, *frequencies_hz, high_hz)]


def in_series(first: Loss, second: Loss) -> Loss:
    """Over the first one's range. The second keeps its end values beyond its own."""
    frequencies_hz = sorted({hz for hz, _ in first + second if first[0][0] <= hz <= first[-1][0]})
    losses_db = sum(np.interp(frequencies_hz, rows[:, 0], rows[:, 1]) for rows in map(np.array, (first, second)))
    return list(zip(frequencies_hz, np.round(losses_db, 2).tolist(), strict=True))
