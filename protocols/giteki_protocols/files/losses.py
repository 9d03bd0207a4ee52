"""Path loss against frequency, and the ways that a bench file can give it."""

from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from giteki_protocols.quantities import format_quantity, parse_quantity

_ROUNDING_HZ = 1.0


class OutsideTable(ValueError):
    """Loss is never extrapolated."""


class LossTable(BaseModel):
    """Loss is positive and gain negative. Between rows it is linear in dB."""

    model_config = ConfigDict(frozen=True)

    frequencies_hz: list[float]
    losses_db: list[float]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.frequencies_hz) < 2 or len(self.frequencies_hz) != len(self.losses_db):
            raise ValueError("a loss table needs at least two rows")
        if (np.diff(self.frequencies_hz) <= 0).any():
            raise ValueError("a loss table lists each frequency once")
        return self

    def covers(self, low_hz: float, high_hz: float) -> bool:
        return self.frequencies_hz[0] - _ROUNDING_HZ <= low_hz and high_hz <= self.frequencies_hz[-1] + _ROUNDING_HZ

    def over(self, frequencies_hz: ArrayLike) -> NDArray[np.float64]:
        wanted_hz = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
        for edge_hz in (wanted_hz.min(), wanted_hz.max()):
            if not self.covers(edge_hz, edge_hz):
                first, last = (format_quantity(self.frequencies_hz[index], "Hz") for index in (0, -1))
                raise OutsideTable(f"{format_quantity(edge_hz, 'Hz')} is outside the loss table ({first} to {last})")
        return np.asarray(np.interp(wanted_hz, self.frequencies_hz, self.losses_db))

    def at(self, frequency_hz: float) -> float:
        return float(self.over(frequency_hz)[0])

    def extremes_db(self, low_hz: float, high_hz: float) -> tuple[float, float]:
        losses_db = self.over([low_hz, high_hz, *(f for f in self.frequencies_hz if low_hz < f < high_hz)])
        return float(losses_db.min()), float(losses_db.max())


def load_loss(written: Any, folder: Path) -> LossTable:
    """A table from a bench file's rows of `["1 GHz", "20.4 dB"]`. Raises ValueError."""
    if not isinstance(written, list) or not all(isinstance(row, list) and len(row) == 2 for row in written):
        raise ValueError('write rows of frequency and loss: [["30 MHz", "20.1 dB"], ["6 GHz", "21.4 dB"]]')
    rows = sorted((parse_quantity(frequency, "Hz"), parse_quantity(loss, "dB")) for frequency, loss in written)
    return LossTable(frequencies_hz=[row[0] for row in rows], losses_db=[row[1] for row in rows])
