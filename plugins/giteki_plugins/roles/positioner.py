"""A test site's turntable, with the mast that carries the measuring antenna."""

import math
from abc import abstractmethod
from typing import Literal

from giteki_plugins.roles.base import Role
from giteki_protocols.errors import InputError

Polarisation = Literal["vertical", "horizontal"]
POLARISATIONS: tuple[Polarisation, ...] = ("vertical", "horizontal")
POLARISATIONS_JA = {"vertical": "垂直", "horizontal": "水平"}


def require_position(azimuth_deg: float, rise_m: float, polarisation: str) -> None:
    if not (math.isfinite(azimuth_deg) and math.isfinite(rise_m) and polarisation in POLARISATIONS):
        raise InputError(f"{azimuth_deg:g}°, {rise_m:g} m, {polarisation!r:.20} is not a position")


class Positioner(Role):
    role = "positioner"
    degrees_per_s: float = 12.0
    """For estimates only."""
    azimuth_deg: float = 0.0
    """Where it was last sent."""

    @abstractmethod
    async def move(self, azimuth_deg: float, rise_m: float, polarisation: Polarisation) -> None:
        """Returns once all is at rest where it was sent. `rise_m` is the antenna's height above the radio's."""
