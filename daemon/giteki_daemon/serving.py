"""A daemon with its sockets, from start-up to shutdown."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from giteki_daemon.access import Access
from giteki_daemon.daemon import Daemon
from giteki_daemon.discovery.following import discovering
from giteki_daemon.server import Server
from giteki_methods.registry import Registry, load_registry
from giteki_protocols.address import Address


@asynccontextmanager
async def serving(
    bench_file: Path, data_folder: Path, address: Address | list[Address], registry: Registry | None = None
) -> AsyncIterator[Server]:
    daemon = Daemon(bench_file, data_folder, registry or load_registry())
    server = Server(daemon, Access(bench_file))
    async with AsyncExitStack() as stack:
        stack.enter_context(daemon.events.publishing_logs())
        stack.push_async_callback(daemon.close)
        # Clients go before the bench is made safe for the last time, so that none can switch anything on after.
        stack.push_async_callback(server.close)
        # Addresses are claimed first, so that a second daemon fails before it touches the first one's bench.
        for each in address if isinstance(address, list) else [address]:
            await server.bind(each)
        await server.bind_scpi_ports()
        await daemon.open()
        await server.start()
        await stack.enter_async_context(discovering(daemon.bench, server.addresses, daemon.leases.holder))
        yield server
