"""The keys that say how a link is run, beside its address."""

from typing import Annotated, Literal

from pydantic import Field

from giteki_protocols.files.settings import Seconds, Settings

Baud = Annotated[int, Field(ge=50, le=20_000_000, strict=True)]


class LinkSettings(Settings):
    baud: Baud = 9600
    data_bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["none", "even", "odd", "mark", "space"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "rts-cts", "dtr-dsr", "xon-xoff"] = "none"
    adapter: str | None = None
    """The Prologix adapter that a GPIB address is reached through."""
    pause_s: Seconds = Field(default=0.0, ge=0, le=60)
    """The least time between two commands, for firmware that cannot take them back to back."""
