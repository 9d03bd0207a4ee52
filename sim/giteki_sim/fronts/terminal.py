"""A pseudo-terminal that behaves as a USB serial port: it vanishes when the device hangs up, and comes back."""

import asyncio
import contextlib
import os
import re
import sys
import tempfile
from pathlib import Path

from giteki_sim.fronts.base import Front, Port
from giteki_sim.truth import SimError


class _Terminal:
    def __init__(self, name: Path) -> None:
        import tty

        self._near, self._far = os.openpty()  # The far end stays open, or reads would fail between two clients.
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        fresh = name.with_suffix(".new")
        fresh.symlink_to(os.ttyname(self._far))
        fresh.replace(name)

    async def serve(self, port: Port) -> None:
        loop, pending = asyncio.get_running_loop(), b""
        while True:
            readable = asyncio.Event()
            loop.add_reader(self._near, readable.set)
            await readable.wait()
            loop.remove_reader(self._near)
            with contextlib.suppress(BlockingIOError):
                pending += os.read(self._near, 2**16)
            *lines, pending = re.split(rb"[\r\n]", pending)
            for line in filter(None, lines):
                await self._write(await port.exchange(line.decode("latin-1")) or b"")

    async def _write(self, reply: bytes) -> None:
        loop, unsent = asyncio.get_running_loop(), memoryview(reply)
        while unsent:
            try:
                unsent = unsent[os.write(self._near, unsent) :]
            except BlockingIOError:
                writable = asyncio.Event()
                loop.add_writer(self._near, writable.set)
                await writable.wait()
                loop.remove_writer(self._near)

    def close(self) -> None:
        loop = asyncio.get_running_loop()
        loop.remove_reader(self._near)
        loop.remove_writer(self._near)
        os.close(self._near)
        os.close(self._far)


async def open_terminal(port: Port) -> Front:
    if sys.platform == "win32":
        raise SimError("this system has no pseudo-terminals, so the simulator cannot offer serial ports")
    folder = tempfile.TemporaryDirectory(prefix="giteki-")
    name = Path(folder.name, "port")
    terminal = _Terminal(name)

    async def serve() -> None:
        nonlocal terminal
        while True:
            with contextlib.suppress(ConnectionError):
                await terminal.serve(port)
            unplugged, terminal = terminal, _Terminal(name)
            unplugged.close()

    async def close() -> None:
        task.cancel()
        await asyncio.wait([task])
        terminal.close()
        folder.cleanup()

    task = asyncio.create_task(serve())
    return Front(f"ASRL{name}::INSTR", close)
