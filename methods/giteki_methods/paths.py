"""The RF paths from the radio to the instruments."""

from typing import Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from giteki_protocols.files.losses import LossTable
from giteki_protocols.files.settings import Dbi, Dbm, Hertz, Metres, Settings

Kind = Literal["conducted", "radiated", "coupled", "substitution", "reference"]
"""
`radiated`: a test site. Its loss runs from EIRP to the instrument.
`coupled`: an antenna beside the radio, as in a climate chamber. It shows frequencies, but no absolute level.
`substitution`: a test site with a generator and an antenna of known gain in the radio's place.
`reference`: no radio. A generator feeds the analyzer and the power meter together.
"""


class PathSettings(Settings):
    """A path's table in the bench file. `RfPath` explains the keys."""

    description: str = ""
    kind: Kind = "conducted"
    port: int = Field(default=1, ge=1)
    loss: dict[str, Any] = Field(min_length=1)
    switches: dict[str, dict[str, int]] = Field(default_factory=dict)
    manual: bool = False
    max_input_dbm: Dbm | None = None
    distance_m: Metres | None = None
    mixer_band: str | None = None
    burst_trigger: bool = False
    positioner: str | None = None
    site: str | None = None
    antenna_gain_dbi: list[tuple[Hertz, Dbi]] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.kind == "substitution" and not (self.site and self.antenna_gain_dbi):
            raise ValueError("a substitution path needs site and antenna_gain")
        if self.kind != "substitution" and (self.site or self.antenna_gain_dbi):
            raise ValueError('site and antenna_gain belong to a path of kind "substitution"')
        if self.positioner and self.kind != "radiated":
            raise ValueError('positioner belongs to a path of kind "radiated"')
        frequencies_hz = [hz for hz, _ in self.antenna_gain_dbi]
        if frequencies_hz and (len(frequencies_hz) < 2 or frequencies_hz != sorted(set(frequencies_hz))):
            raise ValueError("antenna_gain needs at least two rows, in rising order of frequency")
        return self


class RfPath(BaseModel):
    """One way of cabling the bench."""

    name: str
    description: str = ""
    kind: Kind = "conducted"
    port: int = 1
    """Which antenna port it starts at."""
    losses: dict[str, LossTable]
    """By instrument, from the antenna feed. An external mixer's conversion loss is part of it."""
    switches: dict[str, dict[str, int]] = {}
    manual: bool = True
    """The operator must move a cable."""
    max_input_dbm: float | None = None
    distance_m: float | None = None
    mixer_band: str | None = None
    burst_trigger: bool = False
    """A wideband detector on it triggers the analyzer at the start of each burst."""
    positioner: str | None = None
    """The turntable and mast of a radiated path."""
    site: str | None = None
    """The radiated path whose measuring antenna, cables and positioner a substitution path shares."""
    antenna_gain_dbi: list[tuple[float, float]] = []
    """Of the substitution antenna, by frequency."""

    def least_loss_db(self, instrument: str, frequency_hz: float) -> float:
        """For protecting an input. Outside the table, the worst is assumed."""
        table = self.losses[instrument]
        return table.at(frequency_hz) if table.covers(frequency_hz, frequency_hz) else min(table.losses_db)

    def gain_dbi(self, frequency_hz: float) -> float:
        """Raises `OutsideTable`."""
        frequencies_hz, gains_dbi = map(list, zip(*self.antenna_gain_dbi, strict=True))
        return LossTable(frequencies_hz=frequencies_hz, losses_db=gains_dbi).at(frequency_hz)
