"""Discovery on serial ports and USB, and the files that come of it. Nothing here sends on the network."""

import asyncio
import json
import re
import tomllib
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from giteki_daemon.config import DiscoverySettings, load_bench_file
from giteki_daemon.discovery.bench_text import new_bench_text
from giteki_daemon.discovery.finder import Finder, Found
from giteki_daemon.discovery.listing import describe_found
from giteki_methods.equipment_text import new_equipment_text
from giteki_methods.loading import load_campaign
from giteki_plugins.driver import Identity
from giteki_protocols.errors import BenchError, InputError, LinkError
from giteki_protocols.links import serial_device
from tests.benches import giteki, registry, started
from tests.links.fake_buses import usb_port
from tests.links.fakes import Fake, daemon_for, served, until

NAMES = ("sa", "sg", "psu")
ANALYZER = "Keysight Technologies,N9020B"


def serial_only(folder, **more):
    return {"lan": False, "usb": False, "serial_ports": [f"{folder}/tty*"], "interval": "0.1 s"} | more


@asynccontextmanager
async def plugged(folder, **fakes):
    """Each on a port of that name. Gives the function that plugs one into another."""
    async with AsyncExitStack() as stack:
        devices = {}

        def plug(fake, name):
            (folder / name).unlink(missing_ok=True)
            (folder / name).symlink_to(devices[fake])

        for name, fake in fakes.items():
            devices[fake] = serial_device((await stack.enter_async_context(served("serial", fake)))["address"])
            plug(fake, name)
        yield plug


async def test_only_the_allowed_ports_are_probed_and_only_once(folder):
    analyzer, mute, forbidden = Fake("MY1", ANALYZER), Fake(), Fake()
    mute.silent = True
    finder = Finder(DiscoverySettings(**serial_only(folder, bauds=[19200], timeout="1 s")), {})
    async with plugged(folder, tty0=analyzer, tty1=mute, modem=forbidden):
        await finder.scan()
        first, second = describe_found(await finder.scan(), registry().drivers)
    assert (first["name"], first["driver"], first["baud"]) == ("sa", "keysight-x-series", 19200)
    assert "no answer" in second["problem"]
    assert (analyzer.heard, mute.heard, forbidden.heard) == (["*IDN?"], ["*IDN?"], [])


async def test_two_ports_that_change_places_are_followed_by_serial_number(folder):
    one, two = Fake("S1"), Fake("S2")
    instruments = {"one": {"address": f"{folder}/tty0", "baud": 4800}, "two": {"address": f"{folder}/tty1"}}
    for keys in instruments.values():
        keys["address"] = f"ASRL{keys['address']}::INSTR"
    async with (
        plugged(folder, tty0=one, tty1=two) as plug,
        daemon_for(folder, instruments=instruments, discovery=serial_only(folder)) as client,
    ):
        plug(one, "tty1")
        plug(two, "tty0")
        await asyncio.gather(*(client.query(name, "REBOOT?") for name in instruments), return_exceptions=True)
        moved = {"one": f"ASRL{folder}/tty1::INSTR", "two": f"ASRL{folder}/tty0::INSTR"}
        await until(lambda: {n: e.link.address for n, e in client.bench.instruments.items() if e.online} == moved)
        await client.query("one", "ECHO? for one")
        assert client.bench["one"].link._bus.connection.transport.serial.baudrate == 4800
    assert "ECHO? for one" in one.heard and "ECHO? for one" not in two.heard


async def test_one_that_moved_while_the_daemon_was_down_is_found_before_it_is_ready(folder):
    instruments = {"box": {"address": f"ASRL{folder}/tty0::INSTR", "serial_number": "S1"}}
    async with (
        plugged(folder, tty0=Fake("S2"), tty7=Fake("S1")),
        daemon_for(folder, instruments=instruments, discovery=serial_only(folder)) as client,
    ):
        assert await client.query("box", "*IDN?") == "Acme,Thing,S1,1.0"


async def test_a_unit_with_no_serial_number_is_never_taken_for_another(folder):
    first = Fake("0")
    instruments = {"box": {"address": f"ASRL{folder}/tty0::INSTR"}}
    async with (
        plugged(folder, tty0=first, tty1=Fake("0")),
        daemon_for(folder, instruments=instruments, discovery=serial_only(folder)) as client,
    ):
        (folder / "tty0").unlink()
        with pytest.raises(LinkError):
            await client.query("box", "REBOOT?")
        (other,) = await client.call("bench.discover")
        assert not other["known"] and not client.bench["box"].online


async def test_usb_instruments_are_adopted_for_scripts_and_let_go(folder):
    fake = Fake("U1", "Acme,DMM 5")
    with usb_port([fake]):
        async with daemon_for(folder, discovery={"lan": False, "adopt": True, "interval": "0.1 s"}) as client:
            await until(lambda: "dmm-5" in client.bench.instruments)
            assert await client.query("dmm-5", "ECHO? 1") == "1"
            (status,) = (await client.status())["instruments"]
            assert (status["address"], status["roles"]) == ("USB0::0x1234::0x5678::U1::INSTR", [])
            heard = len(fake.heard)
            assert [each["known"] for each in await client.call("bench.discover")] == [True]
            assert len(fake.heard) == heard
            fake.unplugged = True
            with pytest.raises(LinkError):
                await client.query("dmm-5", "ECHO? 2")
            await until(lambda: not client.bench.instruments)


@pytest.mark.parametrize(("encoding", "ending"), [("utf-8", "\n"), ("cp932", "\r\n"), ("utf-16", "\r\n")])
async def test_an_added_instrument_works_at_once_and_after_a_restart(folder, encoding, ending):
    before = f'# 第2測定室{ending}name = "電波暗室"'.encode(encoding)
    (folder / "bench.toml").write_bytes(before)
    async with served("tcp", Fake('7"\\\xb5')) as keys:
        async with daemon_for(folder) as client:
            assert (await client.call("bench.add", "box", keys["address"]))["online"]
            assert await client.query("box", "ECHO? 1") == "1"
        async with daemon_for(folder) as client:
            assert await client.query("box", "ECHO? 2") == "2"
    assert (folder / "bench.toml").read_bytes().startswith(before)


async def test_what_cannot_be_added_changes_nothing(folder):
    fake = Fake()
    async with (
        served("tcp", fake) as keys,
        served("vxi11", fake) as again,
        served("tcp", Fake("2")) as other,
        daemon_for(folder, instruments={"box": keys}) as client,
    ):
        with (folder / "bench.toml").open("a") as file:
            file.write("[instruments.by-hand]\n")
        before = (folder / "bench.toml").read_bytes()
        for name, address, error, why in [
            ("box", other["address"], InputError, "taken"),
            ("radio", other["address"], InputError, "taken"),
            ("a]\n[b", other["address"], InputError, "letters"),
            ("new", keys["address"].lower(), InputError, "already on the bench, as box"),
            ("new", again["address"], InputError, "already on the bench, as box"),
            ("new", "192.0.2.1", InputError, "not a VISA resource"),
            ("new", f"ASRL{folder}/none::INSTR", BenchError, "No such file"),
            ("by-hand", other["address"], InputError, "not valid TOML"),
        ]:
            with pytest.raises(error, match=why):
                await client.call("bench.add", name, address)
        with pytest.raises(InputError, match=r"no \[discovery\] table"):
            await client.call("bench.discover")
        assert list(client.bench.instruments) == ["box"]
    assert (folder / "bench.toml").read_bytes() == before


def test_whatever_an_instrument_calls_itself_stays_text_in_the_bench_file(folder):
    identity = Identity(maker="A\n[access]", model='"\x1b[2J\u2028', serial="1\"\nx = '")
    found = [Found(addresses=["ASRL1::INSTR", "ASRL2\n[x]"], identity=identity, problem=why) for why in ("", "a\n[b]")]
    text = new_bench_text(describe_found(found, registry().drivers), registry().drivers, DiscoverySettings())
    written = tomllib.loads(text)
    assert list(written) == ["name", "instruments", "discovery"]
    assert [each["serial_number"] for each in written["instruments"].values()] == [identity.serial]


@pytest.mark.parametrize("standard", registry().standard_ids)
def test_every_standard_gets_an_equipment_file_that_loads(standard):
    text = new_equipment_text(standard, registry())
    assert load_campaign(text, "equipment.toml", registry()).equipment.standard == standard
    control = text[text.index("# [control]") :]
    assert load_campaign(text.replace(control, control.replace("\n# ", "\n")[2:]), "", registry()).equipment.control


def test_init_writes_a_bench_from_what_answers_and_overwrites_nothing(folder):
    with started("sim", "--link", "serial", "--dir", folder / "sim"):
        simulated = load_bench_file(folder / "sim" / "bench.toml").settings.instruments
        ports = [f"--serial={serial_device(simulated[name].address)}" for name in NAMES]
        quietly = ["--no-lan", "--no-usb", *ports]
        listed = json.loads(giteki("discover", "--json", *quietly).stdout)["instruments"]
        assert [each["driver"] for each in listed] == [simulated[name].driver for name in NAMES]
        assert giteki("init", "dect", "--dir", folder / "lab", *quietly).returncode == 0
    bench = folder / "lab" / "bench.toml"
    written = load_bench_file(bench).settings.instruments
    assert [each.address for each in written.values()] == [simulated[name].address for name in NAMES]
    again = giteki("init", "active950", "--dir", folder / "lab", *quietly)
    assert (again.returncode, "already exists" in again.stderr) == (2, True)
    bench.write_text(re.sub(r"(?m)^# (\[paths|loss|calibration|options)", r"\1", bench.read_text()))
    completed = load_bench_file(bench)
    assert list(completed.rf_paths) == ["main"]
    assert completed.settings.instruments["supply"].options == {"channel": 1}
