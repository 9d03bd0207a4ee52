"""A daemon's discovery: it follows lost instruments by serial number, notes what comes and goes, and announces."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable, Sequence
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import InstrumentSettings
from giteki_daemon.discovery.finder import Finder, Found, has_serial_number
from giteki_daemon.discovery.listing import describe_found, is_at, may_be
from giteki_daemon.discovery.sources import place
from giteki_daemon.instrument import Instrument, describe_unit
from giteki_plugins.driver import Identity
from giteki_protocols.address import Address, TcpAddress
from giteki_protocols.errors import GitekiError
from giteki_protocols.links import link_kind
from giteki_protocols.links.serial_port import SerialWire

log = logging.getLogger(__name__)
_SETTLING_S = 0.5
_FIRST_LOOK_S = 10.0


async def look(bench: Bench, finder: Finder) -> list[dict[str, Any]]:
    """Scan once, and move each lost instrument to where its serial number now is."""
    found = await finder.scan(_in_use(bench))
    await asyncio.gather(*(_follow(each, found, finder) for each in _lost(bench)))
    return describe_found(found, bench.services.drivers, list(bench.instruments.values()))


def _lost(bench: Bench) -> list[Instrument]:
    return [each for each in bench.instruments.values() if each.link and not each.online]


def _in_use(bench: Bench) -> dict[str, Identity]:
    lost = {place(each.link.address) for each in _lost(bench) if each.link}
    # The radio's port is open during a run, and is not among the instruments.
    ports = [f"ASRL{name}" for name, bus in bench.services.buses.items() if isinstance(bus, SerialWire) and bus.users]
    online = {
        each.link.address: each.driver.identity for each in bench.instruments.values() if each.link and each.online
    }
    return {address: Identity() for address in ports if place(address) not in lost} | online


async def _follow(instrument: Instrument, found: Sequence[Found], finder: Finder) -> None:
    unit = next((each for each in found if may_be(each, instrument)), None)
    if not unit or not instrument.link or instrument.settings.adapter:
        return
    await instrument.connect()
    kind = instrument.link.kind
    if not instrument.online and not is_at(unit, instrument):
        # An announcement can outlive its instrument, so the address is tried before the old one is given up.
        answer = await finder.ask(sorted(unit.addresses, key=lambda address: link_kind(address) != kind))
        if may_be(answer, instrument):
            await instrument.move(answer.addresses[0])


class _Watch:
    def __init__(self, bench: Bench, finder: Finder, is_held: Callable[[str], object]) -> None:
        self._bench, self._finder, self._is_held = bench, finder, is_held
        self.looked = asyncio.Event()
        self._present: set[str] = set()
        self._lost: set[str] = set()
        self._adopted: set[str] = set()
        self._warned: set[str] = set()

    async def keep_watching(self, addresses: Sequence[Address]) -> None:
        while True:
            try:
                await self._look(addresses)
            except Exception as error:  # The next look may fare better, and the bench works without it.
                self._warn([f"discovery failed: {error!r}"])
            self.looked.set()
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self._finder.settings.interval_s):
                    await self._finder.news.wait()
            await asyncio.sleep(_SETTLING_S)

    async def _look(self, addresses: Sequence[Address]) -> None:
        finder, lost = self._finder, {each.name for each in _lost(self._bench)}
        if lost:
            finder.forget(only_failures=lost <= self._lost)
        self._lost = lost
        rows = [row for row in await look(self._bench, finder) if row["identity"]["model"]]
        self.looked.set()
        present = {f"{describe_unit(Identity(**row['identity']))} at {row['address']}" for row in rows}
        for unit in sorted(present ^ self._present):
            log.info("%s %s", "found" if unit in present else "no longer found:", unit)
        self._present, warnings = present, list(finder.warnings)
        if finder.settings.adopt:
            await self._adopt(rows)
        if finder.settings.announce:
            name, listening = self._bench.file.settings.name, [e for e in addresses if isinstance(e, TcpAddress)]
            if not any([await finder.mdns.announce(name, each) for each in listening]):
                warnings.append("there is nothing to announce: the daemon listens on no network interface")
        self._warn(warnings)

    async def _adopt(self, rows: Sequence[dict[str, Any]]) -> None:
        """They fill no role in a run: nothing is known of their cables or calibration."""
        bench = self._bench
        for name in list(self._adopted):
            if not (bench[name].online or bench[name].hazard or self._is_held(name)):
                self._adopted.remove(name)
                await bench.remove(name)
        for row in rows:
            if not row["known"] and not row["problem"] and has_serial_number(Identity(**row["identity"])):
                keys = {"address": row["address"], "roles": []} | ({"baud": row["baud"]} if row["baud"] else {})
                with contextlib.suppress(GitekiError):
                    async with bench.changing:
                        bench.add(await bench.try_out(row["name"], InstrumentSettings.model_validate(keys)))
                    self._adopted.add(row["name"])

    def _warn(self, warnings: list[str]) -> None:
        for warning in set(warnings) - self._warned:
            log.warning("%s", warning)
        self._warned = set(warnings)


@contextlib.asynccontextmanager
async def discovering(
    bench: Bench, addresses: Sequence[Address], is_held: Callable[[str], object]
) -> AsyncIterator[None]:
    """If the bench file asks for it. `addresses` are the daemon's own."""
    if not (finder := bench.finder):
        yield
        return
    watch = _Watch(bench, finder, is_held)
    task = asyncio.create_task(watch.keep_watching(addresses))
    try:
        if _lost(bench):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(watch.looked.wait(), _FIRST_LOOK_S)
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        await finder.close()
