"""How a clause wants its results written down. It changes no value and no verdict."""

from typing import Literal

from pydantic import Field, field_validator

from giteki_protocols.files.settings import Settings
from giteki_protocols.quantities import parse_quantity

FrequencyUnit = Literal["Hz", "kHz", "MHz", "GHz"]
ListedUnit = FrequencyUnit | Literal["dBm", "W", "mW", "μW", "uW", "nW", "pW", "s", "ms", "μs", "us", "kbit/s"]


class Listing(Settings):
    """The `listing` table of a standard's item."""

    clause: str = ""
    """Where the text lays this down."""
    units: list[ListedUnit] = Field(default_factory=list)
    """A value is shown in the first of these that it can be converted to."""
    at: FrequencyUnit | None = None
    """For the frequency that stands beside a value."""
    all_above: str | None = None
    """While no emission is above this, only the largest is listed. Otherwise all are, with their sum."""

    @field_validator("all_above")
    @classmethod
    def _is_a_power(cls, written: str | None) -> str | None:
        if written is not None:
            parse_quantity(written, "dBm")
        return written
