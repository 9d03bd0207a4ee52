"""One instrument as the daemon holds it: its driver, its health and its queue."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from giteki_daemon.config import InstrumentSettings
from giteki_methods.records import InstrumentRecord
from giteki_plugins.driver import Context, Driver, Hazard, Identity
from giteki_plugins.roles.base import Role, roles_of
from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.operator import Operator
from giteki_protocols.errors import BenchError, GitekiError, InputError, LinkError
from giteki_protocols.files.settings import unknown, validate
from giteki_protocols.links import make_link

PLAIN_DRIVER = "scpi"


@dataclass
class Services:
    """What the daemon lends to every instrument."""

    drivers: Mapping[str, type[Driver]]
    clock: Clock
    operator: Operator
    changed: Callable[[], None]
    hazard_changed: Callable[["Instrument"], Awaitable[None]]


def is_simulated(identity: Identity) -> bool:
    return identity.serial.startswith("SIM")


class Instrument:
    def __init__(self, name: str, settings: InstrumentSettings, services: Services, origin: str) -> None:
        """`origin` names its table in its file, for messages."""
        self.name, self.settings = name, settings
        self._services, self._origin = services, origin
        self.online = False
        self.problem = ""
        self.hazard: Hazard | None = None
        self._turn = asyncio.Lock()
        try:
            self.link = make_link(settings.address, settings.timeout_s) if settings.address else None
        except InputError as error:
            raise InputError(f"{origin}.address: {error}") from None
        self.driver = self._make_driver(settings.driver or PLAIN_DRIVER, checked=bool(settings.driver))

    def _make_driver(self, name: str, checked: bool = True) -> Driver:
        services, settings = self._services, self.settings
        if name not in services.drivers:
            raise InputError(f"{self._origin}.driver: {unknown('driver', name, sorted(services.drivers))}")
        kind = services.drivers[name]
        if kind.needs_address and not settings.address:
            raise InputError(f"{self._origin}.address: this is required")
        options = validate(kind.Options, settings.options if checked else {}, self._origin, "options")
        for role in set(settings.roles or ()) - roles_of(kind).keys() if checked else ():
            raise InputError(
                f"{self._origin}.roles: driver {name} fills {list(roles_of(kind)) or 'none'}, not {role!r}"
            )
        return kind(Context(self.name, self.link, services.clock, services.operator, options, self._note_hazard))

    async def _note_hazard(self, hazard: Hazard | None) -> None:
        if hazard != self.hazard:
            self.hazard = hazard
            await self._services.hazard_changed(self)

    @property
    def roles(self) -> list[str]:
        return list(roles_of(type(self.driver))) if self.settings.roles is None else self.settings.roles

    async def connect(self) -> None:
        """Identify it and choose its driver. A failure is kept in `problem`."""
        async with self._turn:
            if self.online:
                return
            try:
                await self._open()
                self.online, self.problem = True, ""
            except GitekiError as error:
                self.problem = str(error)
            self._services.changed()

    async def _open(self) -> None:
        identity = await self.driver.identify()
        if not self.settings.driver:
            matching = (name for name, kind in self._services.drivers.items() if kind.matches(identity))
            self.driver = self._make_driver(next(matching, PLAIN_DRIVER))
        self.driver.identity = identity
        self.driver.forget()
        await self.driver.open()
        if isinstance(self.driver, Role) and self.settings.max_input_dbm is not None:
            self.driver.max_input_dbm = self.settings.max_input_dbm

    def mark_lost(self, problem: str) -> None:
        """It will be identified again before its next use."""
        self.online, self.problem = False, problem
        self._services.changed()

    def require_online(self) -> None:
        if not self.online:
            raise BenchError(f"instrument {self.name} is unreachable: {self.problem}")

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Driver]:
        """Sole use of the instrument, in order of arrival."""
        if not self.online:
            await self.connect()
            self.require_online()
        async with self._turn:
            try:
                yield self.driver
            except LinkError as error:
                self.mark_lost(str(error))
                raise

    def record(self) -> InstrumentRecord:
        calibration = self.settings.calibration.model_dump(exclude_none=True)
        return InstrumentRecord(
            name=self.name,
            driver=self.driver.name,
            address=self.settings.address,
            roles=self.roles,
            identity=self.driver.identity,
            simulated=is_simulated(self.driver.identity),
            calibration={key: str(value) for key, value in calibration.items()},
        )

    def status(self) -> dict[str, Any]:
        return self.record().model_dump() | {"online": self.online, "problem": self.problem, "hazard": self.hazard}
