"""A daemon with its socket, from start-up to shutdown."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from giteki_daemon.daemon import Daemon
from giteki_daemon.server import Server
from giteki_methods.registry import Registry, load_registry
from giteki_protocols.address import Address


@asynccontextmanager
async def serving(
    bench_file: Path, data_folder: Path, address: Address, registry: Registry | None = None
) -> AsyncIterator[Server]:
    daemon = Daemon(bench_file, data_folder, registry or load_registry())
    server = Server(daemon)
    async with AsyncExitStack() as stack:
        # The address is claimed first, so that a second daemon fails before it touches the first one's bench.
        await server.bind(address)
        stack.push_async_callback(server.close)
        stack.push_async_callback(daemon.close)
        await daemon.open()
        await server.start()
        yield server
