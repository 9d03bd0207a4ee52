"""The RF paths from the radio to the instruments."""

from typing import Literal

from pydantic import BaseModel

from giteki_protocols.files.losses import LossTable


class RfPath(BaseModel):
    """One way of cabling the bench."""

    name: str
    description: str = ""
    kind: Literal["conducted", "radiated"] = "conducted"
    """A radiated path's loss runs from EIRP to the instrument."""
    port: int = 1
    """Which antenna port it starts at."""
    losses: dict[str, LossTable]
    """By instrument, from the antenna feed."""
    switches: dict[str, dict[str, int]] = {}
    manual: bool = True
    """The operator must move a cable."""
    max_input_dbm: float | None = None
    distance_m: float | None = None
    mixer_band: str | None = None

    def least_loss_db(self, instrument: str, frequency_hz: float) -> float:
        """For protecting an input. Outside the table, the worst is assumed."""
        table = self.losses[instrument]
        return table.at(frequency_hz) if table.covers(frequency_hz, frequency_hz) else min(table.losses_db)
