"""All the instruments, and the clock that they share."""

import asyncio
from collections.abc import Awaitable, Callable

from giteki_daemon.config import RADIO, BenchFile, InstrumentSettings
from giteki_daemon.discovery.finder import Finder, has_serial_number
from giteki_daemon.events import Events
from giteki_daemon.instrument import Instrument, Services, describe_unit, is_simulated
from giteki_daemon.prompts import Prompts
from giteki_methods.registry import Registry
from giteki_methods.rig import Fittings
from giteki_plugins.driver import Context, Hazard
from giteki_plugins.drivers.attendant import Attendant
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.clock import Clock, RealClock
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown
from giteki_protocols.links import make_link

_ATTENDANT_TIMEOUT_S = 30.0


class BenchClock(Clock):
    """Real time, until every instrument is known to keep the attendant's."""

    def __init__(self) -> None:
        self.source: Clock = RealClock()

    async def now_s(self) -> float:
        return await self.source.now_s()

    async def sleep(self, duration_s: float) -> None:
        await self.source.sleep(duration_s)


class Bench:
    def __init__(self, file: BenchFile, registry: Registry, prompts: Prompts, events: Events) -> None:
        self.file, self._prompts, self._events = file, prompts, events
        self.clock = BenchClock()
        self.services = Services(registry.drivers, self.clock, prompts, events.status_changed, self._hazard_changed)
        self.instruments = {
            name: Instrument(name, settings, self.services, f"{file.path}: instruments.{name}")
            for name, settings in file.settings.instruments.items()
        }
        self.hazards: dict[str, Hazard] = {}
        """What may be on now, by instrument."""
        self.hazard_listeners: list[Callable[[Instrument], Awaitable[None]]] = []
        """Each is awaited before an instrument switches on, and after it is confirmed off."""
        self.finder = Finder(file.settings.discovery, self.services.buses) if file.settings.discovery else None
        self.changing = asyncio.Lock()
        """Held from `try_out` to `add`."""
        self._keepers: dict[str, asyncio.Task[None]] = {}
        self._attendant: Attendant | None = None
        if settings := file.settings.attendant:
            link = make_link(settings.address, _ATTENDANT_TIMEOUT_S)
            self._attendant = Attendant(Context("attendant", link, RealClock(), prompts, None, _no_hazard))
            prompts.attendant_answers = settings.answers_prompts

    def __getitem__(self, name: str) -> Instrument:
        if name not in self.instruments:
            raise InputError(unknown("instrument", name, list(self.instruments)))
        return self.instruments[name]

    @property
    def simulated(self) -> bool:
        return bool(self._attendant) or any(is_simulated(each.driver.identity) for each in self.instruments.values())

    async def _hazard_changed(self, instrument: Instrument) -> None:
        if instrument.hazard:
            self.hazards[instrument.name] = instrument.hazard
        else:
            self.hazards.pop(instrument.name, None)
        self._events.status_changed()
        for listener in self.hazard_listeners:
            await listener(instrument)

    async def connect(self) -> None:
        """Try each instrument that is not yet online."""
        await asyncio.gather(*(instrument.connect() for instrument in self.instruments.values()))
        for instrument in self.instruments.values():
            self._keep(instrument)
        if self._attendant:
            linked = [each for each in self.instruments.values() if each.link and each.online]
            if all(is_simulated(each.driver.identity) for each in linked):
                self.clock.source = self._prompts.attendant = self._attendant
            else:
                self.clock.source, self._prompts.attendant = RealClock(), None
                await self._attendant.keep_real_time()

    def _keep(self, instrument: Instrument) -> None:
        if instrument.link and instrument.name not in self._keepers:
            self._keepers[instrument.name] = asyncio.create_task(instrument.keep_connected())

    async def try_out(self, name: str, settings: InstrumentSettings) -> Instrument:
        """A connected instrument that is ready to `add`."""
        if name in self.instruments or name == RADIO:
            raise InputError(f"the name {name!r} is taken")
        instrument = Instrument(name, settings, self.services, f"instruments.{name}")
        try:
            await instrument.connect()
            instrument.require_online()
            identity = instrument.driver.identity
            for each in self.instruments.values() if has_serial_number(identity) else ():
                if (each.driver.identity.model, each.serial_number) == (identity.model, identity.serial):
                    raise InputError(f"{describe_unit(identity)} is already on the bench, as {each.name}")
        except BaseException:
            await instrument.driver.close()
            raise
        return instrument

    def add(self, instrument: Instrument) -> None:
        # A new dict, because others may be waiting in the middle of a loop over the old one.
        self.instruments = self.instruments | {instrument.name: instrument}
        self._keep(instrument)
        self._events.status_changed()

    async def remove(self, name: str) -> None:
        instrument, keeper = self[name], self._keepers.pop(name)
        self.instruments = {other: each for other, each in self.instruments.items() if other != name}
        self._events.status_changed()
        keeper.cancel()
        await asyncio.wait([keeper])
        await instrument.driver.close()

    def fittings(self) -> Fittings:
        instruments: dict[str, Role] = {}
        roles: dict[str, list[str]] = {}
        max_inputs_dbm: dict[str, float] = {}
        for name, instrument in self.instruments.items():
            assumed_dbm = instrument.driver.max_input_dbm if isinstance(instrument.driver, Role) else None
            stated_dbm = instrument.settings.max_input_dbm
            if (most_dbm := assumed_dbm if stated_dbm is None else stated_dbm) is not None:
                max_inputs_dbm[name] = most_dbm
            if instrument.online and isinstance(instrument.driver, Role):
                instruments[name] = instrument.driver
                for role in instrument.roles:
                    roles.setdefault(role, []).append(name)
        return Fittings(instruments, roles, self.file.rf_paths, max_inputs_dbm)

    async def close(self) -> None:
        for keeper in self._keepers.values():
            keeper.cancel()
        await asyncio.gather(*self._keepers.values(), return_exceptions=True)
        await asyncio.gather(*(each.driver.close() for each in self.instruments.values()), return_exceptions=True)
        if self._attendant:
            await self._attendant.close()


async def _no_hazard(hazard: Hazard | None) -> None:
    """The attendant has no outputs."""
