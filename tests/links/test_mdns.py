"""Real multicast DNS. The first test makes a network namespace for each of the others, and runs it there."""

import asyncio
import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from giteki_daemon.config import DiscoverySettings
from giteki_daemon.discovery.finder import Finder
from giteki_protocols import mdns
from tests.benches import giteki
from tests.links.fakes import Fake, daemon_for, until

LAB, OFFICE = "192.0.2.1", "198.51.100.1"
NETWORKS = f"""ip link set lo up
ip link add lab type veth peer name lab-end
ip link add office type veth peer name office-end
ip address add {LAB}/24 dev lab
ip address add {OFFICE}/24 dev office
for name in lab lab-end office office-end; do ip link set $name up; done"""
INSIDE = []


def inside(test):
    """Outside a namespace of its own it is not collected, so that no packet can reach a real network."""
    names = {name for _, name in socket.if_nameindex()}
    test.__test__ = bool(os.environ.get("GITEKI_TEST_NAMESPACE")) and "lab-end" in names
    INSIDE.append(test.__name__)
    return test


def in_namespace(script, *arguments):
    command = ["unshare", "--map-root-user", "--net", "sh", "-ec", script, "-", *arguments]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | {"GITEKI_TEST_NAMESPACE": "1"})


def test_in_a_network_namespace():
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("a network namespace needs Linux, with unshare and ip")
    if (tried := in_namespace(NETWORKS)).returncode:
        pytest.skip(f"no network namespace can be made: {tried.stderr.strip()}")
    command = [f'{NETWORKS}\nexec "$@"', sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
    with ThreadPoolExecutor() as threads:  # They spend their time listening.
        for done in threads.map(lambda name: in_namespace(*command, f"{__file__}::{name}"), INSIDE):
            assert done.returncode == 0, done.stdout + done.stderr


@asynccontextmanager
async def announced(fake, host=LAB, *, tells=True, kinds=("_scpi-raw", "_lxi"), claims_host=None):
    from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

    writers = []

    async def serve(reader, writer):
        writers.append(writer)
        while line := await reader.readline():
            writer.write(await fake.exchange(line.decode()) or b"")

    fields = fake.identity.split(",")
    text = dict(zip(["Manufacturer", "Model", "SerialNumber"], fields, strict=False)) if tells else {"Model": None}
    server = await asyncio.start_server(serve, host, 0)
    port = server.sockets[0].getsockname()[1]
    async with AsyncZeroconf(interfaces=[host]) as zeroconf:
        for kind in kinds:
            info = AsyncServiceInfo(
                f"{kind}._tcp.local.",
                f"Unit {fields[2]}.{kind}._tcp.local.",
                port=80 if kind == "_lxi" else port,
                properties=text,
                server=f"unit-{port}.local.",
                parsed_addresses=[claims_host or host],
            )
            await zeroconf.async_register_service(info, cooperating_responders=True)
        yield f"TCPIP::{host}::{port}::SOCKET"
    server.close()
    for writer in writers:
        writer.close()


@inside
async def test_the_command_finds_instruments_and_asks_only_those_that_do_not_say_who_they_are():
    analyzer, shy = Fake("MY1", "Keysight Technologies,N9020B"), Fake("S2")
    async with announced(analyzer, kinds=["_lxi", "_hislip", "_scpi-raw"]) as address, announced(shy, tells=False):
        done = await asyncio.to_thread(giteki, "discover", "--json", "--no-usb")
    found = {each["identity"]["serial"]: each for each in json.loads(done.stdout)["instruments"]}
    assert {serial: each["driver"] for serial, each in found.items()} == {"MY1": "keysight-x-series", "S2": "scpi"}
    assert found["MY1"]["addresses"] == [address, f"TCPIP::{LAB}::hislip0,{address.split('::')[2]}::INSTR"]
    assert (analyzer.heard, shy.heard) == ([], ["*IDN?"])


@inside
async def test_nothing_beyond_the_chosen_interface_is_listed_or_asked():
    ours, theirs, misdirected = Fake("LAB"), Fake("OFFICE"), Fake("ELSEWHERE")
    finder = Finder(DiscoverySettings(usb=False, interfaces=["lab"]), {})
    async with announced(ours), announced(theirs, OFFICE), announced(misdirected, claims_host="127.0.0.1"):
        # Another listener has joined the group on the other interface, so its packets reach every socket on the port.
        async with mdns.listening(["_lxi._tcp.local."], ["office"]):
            found = await finder.scan(ask_all=True)
        await finder.close()
    assert [each.identity.serial for each in found] == ["LAB"]
    assert theirs.heard == []


@inside
async def test_a_daemon_follows_an_instrument_to_another_network_and_announces_itself(folder):
    fake, digest = Fake("S1"), "0" * 64
    async with AsyncExitStack() as first:
        address = await first.enter_async_context(announced(fake))
        tables = {"instruments": {"box": {"address": address}}, "access": {"tokens": {"x": {"sha256": digest}}}}
        tables |= {
            "name": "第2測定室",
            "discovery": {"usb": False, "announce": True, "interfaces": ["lo", "lab", "office"]},
        }
        async with daemon_for(folder, listen=["tcp:127.0.0.1:7950"], **tables) as client:
            assert [(each["name"], each["known"]) for each in await client.call("bench.discover")] == [("box", True)]
            await first.aclose()
            await until(lambda: not client.bench["box"].online)
            async with announced(Fake("S2"), OFFICE), announced(fake, OFFICE) as moved:
                await until(lambda: client.bench["box"].online)
                assert (await client.status())["instruments"][0]["address"] == moved
                assert await client.query("box", "*IDN?") == fake.identity
            assert await mdns.find_daemons(["lo"]) == [{"name": "第2測定室", "address": "tcp:127.0.0.1:7950"}]
            assert await client.call("bench.discover") == []
