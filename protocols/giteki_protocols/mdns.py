"""Services on the local network, found and announced by multicast DNS."""

import asyncio
import importlib
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from ipaddress import IPv4Address, IPv4Interface
from typing import Any, NamedTuple

from giteki_protocols.address import TcpAddress
from giteki_protocols.errors import BenchError, InputError

DAEMON_TYPE = "_giteki._tcp.local."
LISTEN_S = 2.0
"""Long enough for a query, one repeat of it, and their answers."""
MAX_SERVICES = 1024
_RESOLVE_MS = 1500
_LABEL_BYTES = 50


class Service(NamedTuple):
    kind: str
    name: str
    host: str
    port: int
    text: dict[str, str]
    """Its TXT record, with keys in lower case."""


def local_interfaces(chosen: Sequence[str] = ()) -> list[IPv4Interface]:
    """Those with these names or addresses. With none chosen, all but loopback."""
    import ifaddr

    found = []
    for adapter in ifaddr.get_adapters():
        for each in adapter.ips:
            if isinstance(each.ip, str):
                interface = IPv4Interface(f"{each.ip}/{each.network_prefix}")
                if {adapter.name, adapter.nice_name, each.ip} & set(chosen) if chosen else not interface.is_loopback:
                    found.append(interface)
    return found


class Mdns:
    """Listens for some kinds of service, on the chosen interfaces as they come and go."""

    def __init__(self, kinds: Sequence[str], chosen: Sequence[str], changed: Callable[[], None] = lambda: None) -> None:
        self._kinds, self._chosen, self._changed = list(kinds), chosen, changed
        self._interfaces: list[IPv4Interface] = []
        self._zeroconf: Any = None
        self._browser: Any = None
        self._seen: dict[str, str] = {}
        self._announced: set[TcpAddress] = set()

    async def open(self) -> None:
        """Start, or start again if the interfaces have changed, and give answers the time to come."""
        interfaces = await asyncio.to_thread(local_interfaces, self._chosen)
        if self._zeroconf and interfaces == self._interfaces:
            return
        await self.close()
        if not interfaces and self._chosen:
            raise InputError(f"no network interface called {' or '.join(self._chosen):.200} has an IPv4 address")
        if not interfaces:
            raise BenchError("no network interface has an IPv4 address")
        library = await asyncio.to_thread(importlib.import_module, "zeroconf.asyncio")
        try:
            self._zeroconf = library.AsyncZeroconf(interfaces=[str(each.ip) for each in interfaces])
        except (OSError, RuntimeError) as error:
            raise BenchError(f"multicast DNS cannot be used: {error}") from None
        self._interfaces = interfaces
        if self._kinds:
            self._browser = library.AsyncServiceBrowser(self._zeroconf.zeroconf, self._kinds, handlers=[self._note])
            await asyncio.sleep(LISTEN_S)

    def _note(self, zeroconf: Any, service_type: str, name: str, state_change: Any) -> None:
        if state_change.name == "Removed":
            self._seen.pop(name, None)
        elif len(self._seen) < MAX_SERVICES:
            self._seen[name] = service_type
        self._changed()

    async def services(self) -> list[Service]:
        found = await asyncio.gather(*(self._resolve(kind, name) for name, kind in sorted(self._seen.items())))
        return [each for each in found if each]

    async def _resolve(self, kind: str, name: str) -> Service | None:
        from zeroconf import Error, IPVersion
        from zeroconf.asyncio import AsyncServiceInfo

        try:
            info = AsyncServiceInfo(kind, name)
            if not await info.async_request(self._zeroconf.zeroconf, _RESOLVE_MS) or not info.port:
                return None
        except Error:
            return None
        # The library hears every interface, whichever it was given, and an announcement may name any host at all.
        for host in info.parsed_addresses(IPVersion.V4Only):
            if any(IPv4Address(host) in each.network for each in self._interfaces):
                text = {key.lower(): (value or "").strip() for key, value in info.decoded_properties.items()}
                return Service(kind, name[: -len(kind) - 1], host, info.port, text)
        return None

    async def announce(self, name: str, address: TcpAddress) -> bool:
        """Announce a daemon until `close`. False if it does not listen on any of the interfaces."""
        from zeroconf.asyncio import AsyncServiceInfo

        hosts = [str(each.ip) for each in self._interfaces if address.host in ("0.0.0.0", str(each.ip))]
        if hosts and address not in self._announced:
            label = "".join(each if each.isprintable() and each != "." else " " for each in name)
            label = label.encode()[:_LABEL_BYTES].decode(errors="ignore").strip() or "bench"
            info = AsyncServiceInfo(
                DAEMON_TYPE,
                f"{label}.{DAEMON_TYPE}",
                port=address.port,
                properties={"txtvers": "1", "tls": str(int(address.tls))},
                server=f"giteki-{hosts[0].replace('.', '-')}-{address.port}.local.",
                parsed_addresses=hosts,
            )
            await (await self._zeroconf.async_register_service(info, allow_name_change=True))
            self._announced.add(address)
        return bool(hosts)

    async def close(self) -> None:
        browser, zeroconf, self._browser, self._zeroconf = self._browser, self._zeroconf, None, None
        self._interfaces = []
        self._seen.clear()
        self._announced.clear()
        if browser:
            await browser.async_cancel()
        if zeroconf:
            await zeroconf.async_close()


@asynccontextmanager
async def listening(kinds: Sequence[str], interfaces: Sequence[str] = ()) -> AsyncIterator[Mdns]:
    mdns = Mdns(kinds, interfaces)
    try:
        await mdns.open()
        yield mdns
    finally:
        await mdns.close()


async def find_daemons(interfaces: Sequence[str] = ()) -> list[dict[str, str]]:
    """The name and address of each daemon that announces itself."""
    async with listening([DAEMON_TYPE], interfaces) as mdns:
        return [
            {"name": each.name, "address": str(TcpAddress(each.host, each.port, each.text.get("tls") != "0"))}
            for each in await mdns.services()
        ]
