"""A signal generator that plays stored waveforms."""

from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from giteki_plugins.roles.signal_generator import SignalGenerator

WAVEFORM_NAME = r"^[A-Za-z0-9_.+-]{1,60}$"
Waveform = Annotated[str, Field(pattern=WAVEFORM_NAME)]


class VectorGenerator(SignalGenerator):
    role = "vector-generator"

    @abstractmethod
    async def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        """Switch on a waveform that it already holds, and return the mean level as read back."""
