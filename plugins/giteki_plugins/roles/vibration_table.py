"""A shaker and its controller."""

from abc import abstractmethod

from pydantic import BaseModel

from giteki_plugins.roles.base import Role


class SineSweep(BaseModel):
    """Up and down between two frequencies, at one displacement."""

    name: str
    displacement_m: float
    """Peak to peak."""
    low_hz: float
    high_hz: float
    cycle_s: float


class Vibration(BaseModel):
    running: bool
    frequency_hz: float = 0.0
    displacement_m: float = 0.0
    aborted: str = ""
    """Why the controller stopped by itself."""


class VibrationTable(Role):
    role = "vibration-table"
    log_every_s: float = 10.0

    def can_run(self, sweep: SineSweep) -> bool:
        return True

    @abstractmethod
    async def shake(self, sweep: SineSweep) -> None:
        """Start from the low end, and return without waiting."""

    @abstractmethod
    async def read_vibration(self) -> Vibration:
        """As measured on the table, not as demanded."""
