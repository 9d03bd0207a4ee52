"""A declaration joined to the standard that it names."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from giteki_methods.equipment import Equipment
from giteki_methods.frame import Frame
from giteki_methods.standard import Standard
from giteki_protocols.files.settings import Settings

if TYPE_CHECKING:
    from giteki_methods.procedure import Procedure

Table = TypeVar("Table", bound=Settings)


@dataclass(frozen=True)
class Campaign:
    origin: str
    """The equipment file's name, for messages."""
    equipment_text: str
    standard_data: dict[str, Any]
    """The standard as written, with what it extends merged in. With the text, it rebuilds the campaign."""
    equipment: Equipment
    standard: Standard
    """With the choices and the user's limits applied."""
    chosen: dict[str, str]
    items: dict[str, Procedure]
    tables: dict[type[Settings], Settings]

    def declared(self, table: type[Table]) -> Table:
        """A table of the equipment file that a procedure `declares`."""
        found = self.tables[table]
        assert isinstance(found, table)
        return found

    @property
    def channel_width_hz(self) -> float:
        return self.standard.channel_plan.width_hz * self.equipment.channels

    @property
    def frame(self) -> Frame:
        """For procedures that object to a standard without one."""
        assert self.standard.frame is not None
        return self.standard.frame

    @property
    def carrier_dbm(self) -> float:
        """Rated power inside a burst."""
        return self.equipment.power_dbm + self.standard.burst_over_rated_db

    @property
    def port_share_db(self) -> float:
        """Levels that stay this far under a limit at every antenna port stay under it when summed."""
        return 10 * math.log10(self.equipment.antenna_ports)
