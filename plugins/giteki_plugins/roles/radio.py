"""The radio under test."""

from abc import abstractmethod
from collections.abc import Mapping

from giteki_plugins.roles.base import Role

Conditions = Mapping[str, float | int | str]


class Mode:
    """The common test modes. A procedure may name others."""

    OFF = "off"
    CARRIER = "carrier"
    MODULATED = "modulated"
    TRAFFIC = "traffic"
    """Normal operation, carrier sense included, sending as often as the radio allows."""
    RECEIVE = "receive"


class Radio(Role):
    role = "equipment"

    @abstractmethod
    async def set_mode(self, mode: str, conditions: Conditions) -> None: ...
