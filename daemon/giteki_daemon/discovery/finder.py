"""Looks for instruments, and learns who each one is while disturbing as few as it can."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence

from pydantic import BaseModel

from giteki_daemon.config import DiscoverySettings
from giteki_daemon.discovery.sources import (
    LXI_TYPES,
    Candidate,
    lan_candidates,
    place,
    serial_candidates,
    usb_candidates,
)
from giteki_plugins.driver import Identity
from giteki_protocols.errors import GitekiError, LinkError
from giteki_protocols.links import Buses, LinkSettings, make_link, serial_device
from giteki_protocols.mdns import Mdns

_LISTING_S = 10.0
_ASKED_AT_ONCE = 16


class Found(BaseModel):
    addresses: list[str]
    """The best first."""
    identity: Identity
    baud: int | None = None
    problem: str = ""
    """Why it did not say who it is."""


def has_serial_number(identity: Identity) -> bool:
    """IEEE 488.2 has an instrument with none answer 0."""
    return bool(identity.serial.strip("0 "))


class Finder:
    def __init__(self, settings: DiscoverySettings, buses: Buses) -> None:
        self.settings, self._buses = settings, buses
        self.news = asyncio.Event()
        """Set when something on the network comes, goes or changes."""
        self.mdns = Mdns(LXI_TYPES if settings.lan else [], settings.interfaces, self.news.set)
        self.warnings: list[str] = []
        """What the last scan could not search."""
        self._answers: dict[Candidate, Found] = {}
        self._scanning, self._asking = asyncio.Lock(), asyncio.Semaphore(_ASKED_AT_ONCE)

    def forget(self, only_failures: bool = False) -> None:
        """Have the next scan ask again."""
        self._answers = {key: each for key, each in self._answers.items() if only_failures and not each.problem}

    def baud_at(self, address: str) -> int | None:
        return next((each.baud for each in self._answers.values() if each.addresses[0] == address), None)

    async def scan(
        self, in_use: Mapping[str, Identity] | None = None, ask_all: bool = False, also: Sequence[str] = ()
    ) -> list[Found]:
        """Nothing `in_use` is asked who it is; nor, unless `ask_all`, is a LAN instrument that has announced it."""
        async with self._scanning:
            warnings: list[str] = []
            sources: list[Awaitable[list[Candidate]]] = [self._on_network()]
            sources += [_in_thread("USB", lambda: usb_candidates(warnings))] if self.settings.usb else []
            sources += [_in_thread("serial", lambda: serial_candidates(self.settings.serial_ports))]
            candidates: list[Candidate] = []
            for listed in await asyncio.gather(*sources, return_exceptions=True):
                if isinstance(listed, BaseException):
                    warnings.append(str(listed) or type(listed).__name__)
                else:
                    candidates += listed
            listed_places = {place(address) for each in candidates for address in each.addresses}
            candidates += [Candidate((address,)) for address in also if place(address) not in listed_places]
            known = {place(address): identity for address, identity in (in_use or {}).items()}
            found = await asyncio.gather(*(self._learn(each, known, ask_all) for each in candidates))
            self._answers = {each: self._answers[each] for each in candidates if each in self._answers}
            self.warnings = warnings
            return _merged(found)

    async def _on_network(self) -> list[Candidate]:
        if self.settings.lan or self.settings.announce:
            await self.mdns.open()
        self.news.clear()
        return lan_candidates(await self.mdns.services())

    async def _learn(self, candidate: Candidate, known: Mapping[str, Identity], ask_all: bool) -> Found:
        claimed, addresses = candidate.identity, list(candidate.addresses)
        for address in addresses:
            if (identity := known.get(place(address))) is not None:
                return Found(addresses=addresses, identity=identity)
        announced = addresses[0].startswith("TCPIP") and claimed.maker and claimed.model and has_serial_number(claimed)
        if announced and not ask_all:
            return Found(addresses=addresses, identity=claimed)
        if (found := self._answers.get(candidate)) is None:
            found = await self.ask(addresses)
            found.identity = claimed if found.problem else found.identity
            self._answers[candidate] = found
        return found

    async def ask(self, addresses: Sequence[str]) -> Found:
        """Send `*IDN?` to each address of one instrument, until it answers."""
        problem = ""
        async with self._asking:
            for address in addresses:
                for baud in self.settings.bauds if serial_device(address) else [None]:
                    try:
                        identity = await self._identify(address, baud)
                    except GitekiError as error:
                        problem = problem or str(error).removeprefix(f"{address}: ")
                    else:
                        return Found(addresses=list(dict.fromkeys([address, *addresses])), identity=identity, baud=baud)
        return Found(addresses=list(addresses), identity=Identity(), problem=problem)

    async def _identify(self, address: str, baud: int | None) -> Identity:
        link = make_link(address, self.settings.timeout_s, LinkSettings(baud=baud) if baud else None, self._buses)
        try:
            if baud:
                await link.write("")  # Ends whatever noise the last baud rate left in its input.
            reply = await link.query("*IDN?")
        finally:
            await link.close()
        if "," not in reply or not (reply.isascii() and reply.isprintable()):
            raise LinkError(f"it answers *IDN? with {reply!r:.60}")
        return Identity.from_idn(reply[:256])

    async def close(self) -> None:
        await self.mdns.close()


async def _in_thread(what: str, listing: Callable[[], list[Candidate]]) -> list[Candidate]:
    try:
        return await asyncio.wait_for(asyncio.to_thread(listing), _LISTING_S)
    except TimeoutError:
        raise LinkError(f"the system did not list its {what} ports in {_LISTING_S:g} s") from None


def _merged(found: Sequence[Found]) -> list[Found]:
    """A unit that is on two buses is one instrument."""
    units: dict[object, Found] = {}
    for each in sorted(found, key=lambda each: bool(each.problem)):
        identity = each.identity
        key = (identity.model.lower(), identity.serial) if has_serial_number(identity) else each.addresses[0]
        first = units.get(key, each)
        units[key] = first.model_copy(update={"addresses": list(dict.fromkeys(first.addresses + each.addresses))})
    return list(units.values())
