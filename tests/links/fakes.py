"""A scripted instrument, and every way of reaching it."""

import asyncio
import contextlib
import re
from collections import defaultdict
from contextlib import asynccontextmanager

import tomlkit

from giteki import AsyncClient
from giteki_daemon.serving import serving
from giteki_protocols.address import parse_address
from giteki_protocols.links import LinkSettings, make_link
from giteki_sim.fronts import FRONTS
from giteki_sim.fronts.tcp import listen
from tests.benches import registry
from tests.links.fake_buses import gpib_board, usb_port

STREAMS = ["tcp", "serial", "prologix"]
KINDS = [*STREAMS, "vxi11", "hislip", "usb", "gpib"]


def block(payload, ending=b"\n"):
    return b"#%d%d" % (len(str(len(payload))), len(payload)) + payload + ending


class Fake:
    """`ECHO? x` answers x. `AFTER 0.2 ...` waits first, and `HELD ...` waits for `release`."""

    greeting = b""

    def __init__(self, serial="1234", model="Acme,Thing", **replies):
        self.identity = f"{model},{serial},1.0"
        self.replies = {f"{name}?": reply for name, reply in replies.items()}
        self.heard = []
        self.release = asyncio.Event()
        self.unplugged = self.silent = False

    async def exchange(self, line):
        line = line.strip()
        self.heard.append(line)
        if line.startswith("AFTER "):
            _, delay_s, line = line.split(" ", 2)
            await asyncio.sleep(float(delay_s))
        if line.startswith("HELD "):
            await self.release.wait()
            line = line.removeprefix("HELD ")
        if self.unplugged or line.startswith("REBOOT"):
            raise ConnectionError
        if self.silent:
            return None
        if line == "*IDN?":
            return self.identity.encode("latin-1") + b"\n"
        if line.startswith("BLOCK? "):
            return block(line[7:].encode() * 1000)
        return line[6:].encode() + b"\n" if line.startswith("ECHO? ") else self.replies.get(line)


async def open_prologix(ports):
    """An adapter with these instruments on its bus, by GPIB address."""
    outputs = defaultdict(asyncio.Queue)
    working = {}

    async def work(address, line, before):
        if before:
            await before
        with contextlib.suppress(ConnectionError):
            if reply := await ports[address].exchange(line):
                outputs[address].put_nowait(reply)

    async def serve(reader, writer):
        address, settings = None, {}
        while line := await reader.readline():
            while re.search(rb"(?<!\x1b)(\x1b\x1b)*\x1b\n\Z", line):
                line += await reader.readline()
            if not line.startswith(b"++"):
                assert (settings["mode"], settings["auto"]) == ("1", "0")
                text = re.sub(rb"\x1b(.)|[\r\n+]", lambda found: found[1] or b"", line, flags=re.DOTALL)
                if address in ports:
                    working[address] = asyncio.create_task(work(address, text.decode(), working.get(address)))
                continue
            name, _, settings[name] = line[2:].decode().strip().partition(" ")
            address = settings.get("addr")
            if name == "clr" and address in working:
                working.pop(address).cancel()
                outputs[address] = asyncio.Queue()
            if name == "read" and address in ports:
                reading = asyncio.ensure_future(outputs[address].get())
                try:  # Whatever comes from the computer ends a read.
                    while not reading.done() and not reader._buffer and not reader.at_eof():
                        await asyncio.wait([reading], timeout=0.005)
                    if reading.done():
                        writer.write(reading.result())
                finally:
                    reading.cancel()

    front = await listen(serve, "PRLGX-TCPIP0::127.0.0.1::{port}::INTFC")

    async def close():
        await front.close()
        for task in working.values():
            task.cancel()
        await asyncio.gather(*working.values(), return_exceptions=True)

    return front._replace(close=close)


@asynccontextmanager
async def served(kind, fake):
    """Gives the keys of its table in a bench file."""
    if kind == "usb":
        with usb_port([fake]) as addresses:
            yield {"address": addresses[0]}
    elif kind == "gpib":
        with gpib_board({"18": fake}):
            yield {"address": "GPIB0::18::INSTR"}
    else:
        front = await (open_prologix({"18": fake}) if kind == "prologix" else FRONTS[kind](fake))
        try:
            adapted = {"address": "GPIB0::18::INSTR", "adapter": front.address}
            yield adapted if kind == "prologix" else {"address": front.address}
        finally:
            fake.release.set()
            await front.close()


@asynccontextmanager
async def opened(address, timeout_s=8.0, identified=True, buses=None, **settings):
    link = make_link(address, timeout_s, LinkSettings(**settings), buses)
    try:
        if identified:
            await link.identify(lambda: link.query("*IDN?"))
        yield link
    finally:
        await link.close()


@asynccontextmanager
async def linked(kind, fake, **keywords):
    async with served(kind, fake) as keys, opened(**keys, **keywords) as link:
        yield link


@asynccontextmanager
async def scripted(serve):
    front = await listen(serve)
    try:
        yield front.address
    finally:
        await front.close()


async def until(check, timeout_s=30):
    async with asyncio.timeout(timeout_s):
        while not check():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


@asynccontextmanager
async def daemon_for(folder, **tables):
    """A client of a daemon whose bench file has these tables. With `listen`, the daemon listens there too."""
    addresses = [parse_address(each) for each in [f"unix:{folder}/s", *tables.pop("listen", [])]]
    if tables:
        (folder / "bench.toml").write_text(tomlkit.dumps(tables), encoding="utf-8")
    async with (
        serving(folder / "bench.toml", folder, addresses, registry()) as server,
        AsyncClient(str(addresses[0])) as client,
    ):
        client.bench = server.daemon.bench
        yield client
