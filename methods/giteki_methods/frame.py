"""The frame of a time-slotted system: the `[frame]` table of a standard."""

from pydantic import Field

from giteki_protocols.files.settings import Seconds, Settings


class Frame(Settings):
    length_s: Seconds = Field(gt=0)
    slots: int = Field(ge=2, le=1000, strict=True)
    guard_s: Seconds = Field(ge=0)
    """On each side of a slot that is sent, left for its ramps."""

    @property
    def slot_s(self) -> float:
        return self.length_s / self.slots
