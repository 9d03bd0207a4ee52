"""A signal generator that plays stored waveforms."""

import re
from abc import abstractmethod
from typing import Annotated

from pydantic import Field

from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_protocols.errors import InputError

WAVEFORM_NAME = r"^[A-Za-z0-9_.+-]{1,60}$"
Waveform = Annotated[str, Field(pattern=WAVEFORM_NAME)]


def checked_waveform(name: str) -> str:
    if not re.fullmatch(WAVEFORM_NAME, name):
        raise InputError(f"{name!r:.80} is not the name of a waveform")
    return name


class VectorGenerator(SignalGenerator):
    role = "vector-generator"

    @abstractmethod
    async def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        """Switch on a waveform that it already holds, and return the mean level as read back."""
