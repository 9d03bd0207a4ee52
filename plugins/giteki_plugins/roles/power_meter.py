"""An RF power meter."""

import math
from abc import abstractmethod

from giteki_plugins.roles.base import Role


class PowerMeter(Role):
    role = "power-meter"
    measures_peak: bool = False
    rise_time_s: float = math.inf
    """Of a peak meter, with its sensor."""
    floor_dbm: float = -30.0
    """Below this, noise and drift spoil a reading."""

    @abstractmethod
    async def zero(self) -> None:
        """The input must be silent."""

    @abstractmethod
    async def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float:
        """Mean power over at least `averaging_s`, or the envelope's peak."""
