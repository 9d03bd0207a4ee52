"""One instrument as the daemon holds it: its driver, its health and its queue."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from types import TracebackType
from typing import Any

from giteki_daemon.config import InstrumentSettings
from giteki_methods.records import InstrumentRecord
from giteki_plugins.driver import Context, Driver, Hazard, Identity
from giteki_plugins.roles.base import roles_of
from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.operator import Operator
from giteki_protocols.errors import BenchError, GitekiError, InputError, LinkError
from giteki_protocols.files.settings import unknown, validate
from giteki_protocols.links import Buses, Link, LinkSettings, Turns, WrongInstrument, make_link

log = logging.getLogger(__name__)
PLAIN_DRIVER = "scpi"
FIRST_RETRY_S, LONGEST_RETRY_S = 0.25, 30.0
_LOOK_EVERY_S, _OPENING_S = 5.0, 30.0


@dataclass
class Services:
    """What the daemon lends to every instrument."""

    drivers: Mapping[str, type[Driver]]
    clock: Clock
    operator: Operator
    changed: Callable[[], None]
    hazard_changed: Callable[["Instrument"], Awaitable[None]]
    buses: Buses = field(default_factory=dict)


def is_simulated(identity: Identity) -> bool:
    return identity.serial.startswith("SIM")


def driver_for(identity: Identity, drivers: Mapping[str, type[Driver]]) -> str:
    return next((name for name, kind in drivers.items() if kind.matches(identity)), PLAIN_DRIVER)


def describe_unit(identity: Identity) -> str:
    return f"{identity.maker} {identity.model} (serial {identity.serial})".strip()


class Instrument:
    def __init__(self, name: str, settings: InstrumentSettings, services: Services, origin: str) -> None:
        """`origin` names its table in its file, for messages."""
        self.name, self.settings = name, settings
        self._services, self._origin = services, origin
        self.online = False
        self.problem = ""
        self.hazard: Hazard | None = None
        self._turns = Turns(name)
        self._attempts = self._failed_attempt = self._openings = self._losses = 0
        self._stirred = asyncio.Event()
        self.link: Link | None = None
        self.driver = self._make_driver(settings.driver or PLAIN_DRIVER, checked=bool(settings.driver))
        if settings.address:
            self._use(self._make_link(settings.address))

    def _make_link(self, address: str) -> Link:
        # The radio's port is described in the equipment file, beside its commands.
        options = self.driver.context.options
        how = options if isinstance(options, LinkSettings) else self.settings
        try:
            return make_link(address, self.settings.timeout_s, how, self._services.buses)
        except InputError as error:
            raise InputError(f"{self._origin}.address: {error}") from None

    def _use(self, link: Link) -> None:
        self.link = self.driver.context.link = link
        link.on_doubt, link.on_lost = self._doubt, self.mark_lost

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

    @property
    def serial_number(self) -> str:
        return self.settings.serial_number or self.driver.identity.serial

    async def connect(self) -> None:
        """Identify it and choose its driver. A failure is kept in `problem`."""
        if not self.online:
            await self._take_turn()
            self._turns.release()

    async def _take_turn(self) -> None:
        attempts_before = self._attempts
        await self._turns.take()
        # Those who queued for one failed attempt share it, and do not each wait out another.
        if not self.online and self._failed_attempt <= attempts_before:
            try:
                await self._attempt()
            except BaseException:
                self._turns.release()
                raise

    async def _attempt(self) -> None:
        self._attempts += 1
        allowed_s = _OPENING_S + 4 * self.settings.timeout_s
        try:
            async with asyncio.timeout(allowed_s):
                await self._open()
        except GitekiError as error:
            self.mark_lost(str(error))
        except TimeoutError:
            self.mark_lost(f"its driver did not open it in {allowed_s:g} s")
        except (Exception, SystemExit) as error:  # No reason to lose the rest of the bench.
            self.mark_lost(f"its driver has a bug: {type(error).__name__}: {error}")
        else:
            self._openings += 1
            self.online, self.problem = True, ""
            self._services.changed()
            return
        self._failed_attempt = self._attempts

    async def _open(self) -> None:
        identity = await (self.link.identify(self._identify) if self.link else self._identify())
        self._losses = self.link.losses if self.link else 0
        if not self.settings.driver and not self._openings:
            self.driver = self._make_driver(driver_for(identity, self._services.drivers))
        self.driver.identity = identity
        self.driver.forget()
        await self.driver.open()

    async def _identify(self) -> Identity:
        identity, known = await self.driver.identify(), self.driver.identity
        unit, wanted = describe_unit(identity), self.settings.serial_number
        doubtful = not (unit.isascii() and unit.isprintable()) or (self.link and self.link.may_be_cut_short)
        if doubtful and identity != await self.driver.identify():
            raise LinkError(f"its identity is garbled: {unit!r:.80}; check the cable, and any baud rate")
        if wanted and identity.serial != wanted:
            raise WrongInstrument(f"the bench file asks for serial {wanted}, but {unit:.200} answers")
        if self._openings and unit != describe_unit(known):
            # The calibration record is the first unit's, and so are the assumptions of whoever holds it.
            raise WrongInstrument(
                f"it was swapped: {unit:.200} answers in place of {describe_unit(known)}; "
                "put it back, or correct the bench file and restart the daemon"
            )
        return identity

    def mark_lost(self, problem: str) -> None:
        """It will be identified again before its next use."""
        self.driver.forget()
        self._stirred.set()
        if self.online or problem != self.problem:
            self.online, self.problem = False, problem
            self._services.changed()

    def _doubt(self) -> None:
        self.driver.forget()
        self._stirred.set()
        if self.online and self.link and self.link.identified and self.link.losses != self._losses:
            self.mark_lost(f"{self.link.address}: the connection was lost")

    def require_online(self) -> None:
        if not self.online:
            raise BenchError(f"instrument {self.name} is unreachable: {self.problem}")

    async def keep_connected(self) -> None:
        """Until cancelled: check the link whenever it is in doubt, and reconnect with back-off once it is lost."""
        retry_s = FIRST_RETRY_S
        while True:
            online_since_s = time.monotonic()
            await self._until_lost()
            if time.monotonic() - online_since_s > LONGEST_RETRY_S:  # One that keeps dropping is not hammered either.
                retry_s = FIRST_RETRY_S
            log.info("%s is unreachable: %s", self.name, self.problem)
            while not self.online:
                await asyncio.sleep(retry_s)
                retry_s = min(2 * retry_s, LONGEST_RETRY_S)
                with contextlib.suppress(GitekiError):  # Its queue is full of callers who are trying too.
                    await self.connect()
            log.info("%s is back", self.name)

    async def _until_lost(self) -> None:
        while self.online and self.link:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_EVERY_S if self.link.kind in ("vxi11", "hislip") else None):
                    await self._stirred.wait()
            await asyncio.sleep(FIRST_RETRY_S)  # Whoever is using it makes the same check sooner.
            self._stirred.clear()
            if self.online:
                with contextlib.suppress(GitekiError):
                    await self.link.check()

    async def move(self, address: str) -> None:
        """Reach a lost instrument at another address. Whatever answers there must still prove to be the same unit."""
        await self._turns.take()
        try:
            if (old := self.link) and not self.online:
                link = self._make_link(address)
                link.succeed(old)
                self._use(link)
                old.on_doubt, old.on_lost = lambda: None, lambda problem: None
                await old.close()
                log.warning("%s is no longer at %s: trying %s", self.name, old.address, address)
                await self._attempt()
        finally:
            self._turns.release()

    def transaction(self) -> "Instrument":
        """Sole use of the driver for an `async with` block, in order of arrival."""
        return self

    async def __aenter__(self) -> Driver:
        if not (self.online and self._turns.take_if_free()):
            await self._take_turn()
        if not self.online:
            self._turns.release()
            self.require_online()
        return self.driver

    async def __aexit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._turns.release()
        if isinstance(error, LinkError) and not (self.link and self.link.identified):
            self.mark_lost(str(error))  # Its driver has a port of its own, which the link cannot check.

    def record(self) -> InstrumentRecord:
        calibration = self.settings.calibration.model_dump(exclude_none=True)
        return InstrumentRecord(
            name=self.name,
            driver=self.driver.name,
            address=self.link.address if self.link else None,
            roles=self.roles,
            identity=self.driver.identity,
            simulated=is_simulated(self.driver.identity),
            calibration={key: str(value) for key, value in calibration.items()},
        )

    def status(self) -> dict[str, Any]:
        return self.record().model_dump() | {"online": self.online, "problem": self.problem, "hazard": self.hazard}

    def health(self) -> dict[str, Any]:
        link = self.link
        counts = {"waiting": self._turns.waiting, "reconnects": max(0, self._openings - 1)}
        return counts | ({"link": link.kind} | link.health.summary() if link else {"link": None})
