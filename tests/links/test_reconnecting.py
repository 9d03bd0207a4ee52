"""What a daemon does when an instrument goes away, and when something answers there again."""

import asyncio
import itertools
import time

import pytest

from giteki_daemon import instrument as instrument_module
from giteki_protocols.errors import BenchError, InstrumentTimeout, LinkError
from tests.links.fakes import Fake, daemon_for, scripted, served, until


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    for name, value in {"FIRST_RETRY_S": 0.02, "LONGEST_RETRY_S": 0.16, "_LOOK_EVERY_S": 0.05}.items():
        monkeypatch.setattr(instrument_module, name, value)


@pytest.mark.parametrize("kind", ["tcp", "serial", "vxi11", "hislip", "usb"])
async def test_a_lost_instrument_comes_back_with_nobody_asking(kind, folder):
    fake = Fake()
    async with served(kind, fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        box, fake.unplugged = client.bench["box"], True
        with pytest.raises(LinkError):
            await client.query("box", "ECHO? 1")
        await until(lambda: not box.online)
        fake.unplugged = False
        await until(lambda: box.online)
        assert await client.query("box", "ECHO? 2") == "2"
        health = (await client.call("instrument.health"))["box"]
        assert (health["link"], health["reconnects"]) == (kind, 1)
        assert (await client.call("instrument.traffic", "box"))[-1]["reply"] == "2"


@pytest.mark.parametrize("kind", ["tcp", "vxi11"])
async def test_a_hang_up_shows_while_the_instrument_is_idle(kind, folder):
    fake = Fake()
    async with served(kind, fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        await client.write("box", "HELD REBOOT")
        fake.unplugged = True
        fake.release.set()
        await until(lambda: not client.bench["box"].online)


async def test_tries_come_further_and_further_apart(folder):
    tried_s = []

    async def refuse(reader, writer):
        tried_s.append(time.monotonic())

    async with scripted(refuse) as address, daemon_for(folder, instruments={"box": {"address": address}}):
        del tried_s[:]
        await until(lambda: len(tried_s) >= 6)
    gaps_s = [after - before for before, after in itertools.pairwise(tried_s)]
    assert min(gaps_s[3:]) > 0.1


async def test_another_unit_is_refused_until_the_first_is_back_even_with_new_firmware(folder):
    fake = Fake("A1")
    async with served("tcp", fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        fake.identity = "Acme,Thing,B2,1.0"
        with pytest.raises(LinkError):
            await client.query("box", "REBOOT?")
        with pytest.raises(BenchError, match=r"swapped.*B2.*A1"):
            await client.write("box", "OUTP ON")
        fake.identity = "Acme,Thing,A1,2.0"
        assert await client.query("box", "ECHO? 1") == "1"
        assert client.bench["box"].driver.identity.firmware == "2.0"
    assert "OUTP ON" not in fake.heard


async def test_the_bench_file_can_insist_on_a_serial_number(folder):
    async with served("tcp", Fake("77")) as keys:
        instruments = {"right": keys | {"serial_number": 77}, "wrong": keys | {"serial_number": "78"}}
        async with daemon_for(folder, instruments=instruments) as client:
            assert await client.query("right", "ECHO? 1") == "1"
            with pytest.raises(BenchError, match="asks for serial 78"):
                await client.query("wrong", "ECHO? 1")


@pytest.mark.parametrize(("kind", "first"), [("tcp", b"Ac\xf3\xe1,Thing,1234,1.0\n"), ("hislip", b"Acme,Thing,12")])
async def test_a_garbled_or_truncated_identity_is_not_believed(kind, first, folder):
    fake = Fake()
    replies = iter([first])
    answer = fake.exchange

    async def garble_once(line):
        return next(replies, None) or await answer(line)

    fake.exchange = garble_once
    async with served(kind, fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        await until(lambda: client.bench["box"].online)
        identity = client.bench["box"].driver.identity
        assert (identity.maker, identity.serial) == ("Acme", "1234")


async def test_a_mistyped_query_costs_the_next_caller_one_identity_check(folder):
    fake = Fake()
    async with served("tcp", fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        with pytest.raises(InstrumentTimeout):
            await client.call("instrument.query", "box", "TYPO?", 0.05)
        assert client.bench["box"].online
        await client.query("box", "ECHO? 1")
        assert fake.heard == ["*IDN?", "TYPO?", "*IDN?", "ECHO? 1"]


async def test_callers_share_one_failed_attempt_and_a_hung_instrument_delays_no_other(folder):
    hung, well = Fake("1"), Fake("2")
    hung.silent = True
    async with served("tcp", hung) as first, served("tcp", well) as second:
        instruments = {"hung": first | {"timeout": "0.3 s"}, "well": second}
        async with daemon_for(folder, instruments=instruments) as client:
            calls = asyncio.gather(*(client.query("hung", "ECHO? 1") for _ in range(30)), return_exceptions=True)
            assert await client.query("well", "ECHO? 2") == "2"
            assert all(isinstance(each, BenchError) for each in await calls)
            assert len(hung.heard) < 10


async def test_transactions_are_whole_and_in_order_of_arrival(folder):
    fake = Fake()
    async with served("tcp", fake) as keys, daemon_for(folder, instruments={"box": keys}) as client:
        scripts = [[f"SET {number}", f"ECHO? {number}", f"END {number}"] for number in range(20)]
        await asyncio.gather(*(client.call("instrument.transact", "box", lines) for lines in scripts))
        await client.query("box", "ECHO? done")
    assert fake.heard[1:-1] == [line for lines in scripts for line in lines]
