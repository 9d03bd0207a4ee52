"""A temperature and humidity chamber."""

from abc import abstractmethod

from pydantic import BaseModel

from giteki_plugins.roles.base import Role


class Climate(BaseModel):
    temperature_celsius: float
    humidity_percent: float | None = None
    alarm: str = ""


class Chamber(Role):
    """Made safe, it stands by: no heating, cooling or humidifying."""

    role = "chamber"
    holds_between_steps = True
    controls_humidity: bool = True
    log_every_s: float = 30.0

    @abstractmethod
    async def set_climate(self, temperature_celsius: float, humidity_percent: float | None = None) -> None:
        """Start towards a climate, and return without waiting. With no humidity, that is left uncontrolled."""

    @abstractmethod
    async def read_climate(self) -> Climate: ...
