"""What holds on every kind of link: no reply reaches the wrong command, whatever happened before."""

import asyncio
import random
import threading
import time

import pytest

from giteki_protocols.errors import Busy, Cancelled, InputError, InstrumentTimeout, LinkError
from giteki_protocols.links import LinkSettings, Turns, WrongInstrument, make_link, urgent
from giteki_protocols.links.health import KEPT_BYTES, KEPT_EXCHANGES
from giteki_protocols.links.stream import Connection
from giteki_protocols.links.turns import MAX_WAITING
from giteki_sim.fronts.terminal import _Terminal
from tests.links.fake_buses import gpib_board
from tests.links.fakes import KINDS, Fake, block, linked, open_prologix, opened, served, until

every_kind = pytest.mark.parametrize("kind", KINDS)


async def cancel_once_heard(fake, call):
    heard, task = len(fake.heard), asyncio.ensure_future(call)
    await until(lambda: len(fake.heard) > heard)
    task.cancel()
    await asyncio.wait([task])


@every_kind
@pytest.mark.parametrize("late", ["ECHO? late", "BLOCK? a", "*IDN?"])
async def test_a_cancelled_query_leaves_nothing_for_the_next(kind, late):
    fake = Fake()
    async with linked(kind, fake) as link:
        await cancel_once_heard(fake, link.query(f"AFTER 0.05 {late}"))
        assert [await link.query(f"ECHO? {n}") for n in range(3)] == ["0", "1", "2"]
    assert sum(line.startswith("AFTER") for line in fake.heard) == 1


@every_kind
async def test_a_query_sent_as_a_write_leaves_nothing_for_the_next(kind):
    async with linked(kind, Fake()) as link:
        await link.write("AFTER 0.02 ECHO? unread")
        assert await link.query("ECHO? mine") == "mine"


@every_kind
async def test_a_block_read_as_text_and_text_read_as_a_block_spoil_only_themselves(kind):
    async with linked(kind, Fake(TRACE=block(b"a\nb\n" * 5000))) as link:
        await link.query("TRACE?")
        assert await link.query("ECHO? 1") == "1"
        with pytest.raises(LinkError, match="expected a binary block"):
            await link.query_block("ECHO? text")
        assert await link.query("ECHO? 2") == "2"


@every_kind
@pytest.mark.parametrize("size", [2**16 - 8, 2**16 - 7, 400_004])
async def test_large_blocks_arrive_whole_even_where_they_end_with_a_chunk(kind, size):
    payload = random.Random(size).randbytes(size)
    async with linked(kind, Fake(TRACE=block(payload))) as link:
        assert await link.query_block("TRACE?") == payload
        assert await link.query("ECHO? next") == "next"


@every_kind
async def test_another_unit_at_the_address_is_sent_nothing_but_the_question(kind):
    fake = Fake()
    async with linked(kind, fake) as link:
        with pytest.raises(InstrumentTimeout):
            await link.query("UNKNOWN?", 0.05)
        fake.identity, link.timeout_s = "Acme,Other,1234,1.0", 0.7
        with pytest.raises(WrongInstrument, match="Other"):
            await link.write("OUTP ON")
    assert "OUTP ON" not in fake.heard


@pytest.mark.parametrize("kind", ["tcp", "serial", "vxi11", "hislip"])
async def test_a_hang_up_is_an_error_at_once_and_the_command_is_not_sent_again(kind):
    fake = Fake()
    async with linked(kind, fake, timeout_s=170) as link:
        breaks = link.breaks
        with pytest.raises(LinkError) as raised:
            await link.query("REBOOT?")
        assert not isinstance(raised.value, InstrumentTimeout)
        assert link.breaks > breaks
        assert await link.query("ECHO? back") == "back"
    assert fake.heard == ["*IDN?", "REBOOT?", "*IDN?", "ECHO? back"]


@pytest.mark.parametrize("kind", ["tcp", "serial", "prologix", "vxi11", "hislip"])
async def test_a_safety_command_passes_the_queue_and_a_query_that_hangs(kind):
    fake = Fake()
    async with linked(kind, fake, timeout_s=170) as link:
        hung = asyncio.create_task(link.query("UNKNOWN?"))
        queued = asyncio.create_task(link.write("QUEUED"))
        await until(lambda: "UNKNOWN?" in fake.heard)
        with urgent():
            await link.write("OUTP OFF")
        with pytest.raises(Cancelled):
            await hung
        await queued
        await link.query("ECHO? done")
    assert fake.heard.index("OUTP OFF") < fake.heard.index("QUEUED")


@every_kind
async def test_a_safety_command_goes_even_to_an_instrument_that_has_stopped_answering(kind):
    fake = Fake()
    async with linked(kind, fake) as link:
        fake.silent = True
        with pytest.raises(InstrumentTimeout):
            await link.query("ECHO? 1", 0.05)
        with urgent():
            await link.write("OUTP OFF")
        await until(lambda: "OUTP OFF" in fake.heard)


async def test_commands_keep_their_order_across_a_cancellation():
    fake = Fake()
    async with linked("tcp", fake) as link:
        await link.write("AFTER 0.01 SLOW")
        await link.write("OUTP ON")
        await cancel_once_heard(fake, link.query("ECHO? 1"))
        with urgent():
            await link.write("OUTP OFF")
        await link.query("ECHO? 2")
    assert fake.heard.index("OUTP ON") < fake.heard.index("OUTP OFF")


@pytest.mark.parametrize("kind", ["tcp", "serial"])
async def test_a_port_with_no_identity_waits_out_a_late_reply(kind):
    async with linked(kind, Fake(), identified=False) as link:
        with pytest.raises(InstrumentTimeout):
            await link.query("AFTER 0.15 ECHO? late", 0.05)
        assert await link.query("ECHO? mine") == "mine"


async def mixed_calls(link, rng, count, prefix=""):
    """Returns how many were answered."""
    answered = 0
    for number in range(count):
        token, delay = f"{prefix}{number}", rng.choice(["", "", "", "AFTER 0.004 "])
        is_block, limit_s = rng.random() < 0.3, rng.choice([10, 10, 10, 0.002])
        call = (
            link.query_block(f"{delay}BLOCK? {token}", limit_s)
            if is_block
            else link.query(f"{delay}ECHO? {token}", limit_s)
        )
        try:
            reply = await asyncio.wait_for(call, rng.choice([None, None, None, 0.001, 0.005]))
        except (TimeoutError, InstrumentTimeout):
            continue
        assert reply == (token.encode() * 1000 if is_block else token)
        answered += 1
    return answered


@every_kind
@pytest.mark.parametrize("count", [8, pytest.param(300, marks=pytest.mark.slow)])
async def test_random_timeouts_and_cancellations_never_cross_a_reply(kind, count):
    async with linked(kind, Fake()) as link:
        answered = await asyncio.gather(*(mixed_calls(link, random.Random(n), count, f"c{n}-") for n in range(4)))
    assert sum(answered) >= count


async def test_instruments_behind_one_adapter_get_their_own_replies():
    fakes = {"5": Fake("A"), "7 98": Fake("B")}
    front, buses = await open_prologix(fakes), {}
    async with (
        opened("GPIB0::5::INSTR", adapter=front.address, buses=buses) as first,
        opened("GPIB0::7::2::INSTR", adapter=front.address, buses=buses) as second,
    ):
        await asyncio.gather(
            mixed_calls(first, random.Random(1), 30, "a"), mixed_calls(second, random.Random(2), 30, "b")
        )
        assert await first.query("ECHO? ++addr +1E+3") == "++addr +1E+3"
        assert await second.query("*IDN?") == fakes["7 98"].identity
    await front.close()
    assert not any(" a" in line for line in fakes["7 98"].heard)


async def test_one_thread_serves_a_whole_gpib_board():
    buses = {}
    with gpib_board({"5": Fake("A"), "6": Fake("B")}) as threads:
        async with opened("GPIB0::5::INSTR", buses=buses) as first, opened("GPIB::6", buses=buses) as second:
            replies = await asyncio.gather(first.query("*IDN?"), second.query("*IDN?"))
    assert replies == ["Acme,Thing,A,1.0", "Acme,Thing,B,1.0"]
    assert len(threads) == 1 and threading.get_ident() not in threads


@every_kind
async def test_two_instruments_in_one_box_share_its_connection(kind):
    buses = {}
    async with served(kind, Fake()) as keys, opened(**keys, buses=buses) as one, opened(**keys, buses=buses) as two:
        await asyncio.gather(mixed_calls(one, random.Random(3), 6, "a"), mixed_calls(two, random.Random(4), 6, "b"))
        await one.close()
        assert await two.query("ECHO? still") == "still"


async def test_a_serial_port_that_is_taken_or_missing_says_so():
    async with linked("serial", Fake()) as link, opened(link.address, identified=False) as second:
        with pytest.raises(LinkError, match="another program has the port open"):
            await second.query("*IDN?")
    async with opened(link.address, identified=False) as third:
        with pytest.raises(LinkError, match="No such file"):
            await third.query("*IDN?")


async def test_a_pause_is_kept_between_commands():
    async with linked("tcp", Fake(), pause="30 ms") as link:
        started_s = time.monotonic()
        for _ in range(4):
            await link.write("SET")
        assert time.monotonic() - started_s >= 0.09


async def test_a_query_makes_no_task_and_no_timer(monkeypatch):
    async with linked("tcp", Fake()) as link:
        loop, made = asyncio.get_running_loop(), []
        for name in ("create_task", "call_at"):
            real = getattr(loop, name)
            monkeypatch.setattr(loop, name, lambda *a, real=real, **k: made.append(a) or real(*a, **k))
        for _ in range(100):
            await link.query("ECHO? 1")
        assert len(made) <= 1


async def test_the_traffic_log_is_bounded_and_shows_failures():
    async with linked("tcp", Fake(TRACE=block(bytes(5000)))) as link:
        for _ in range(KEPT_EXCHANGES):
            await link.query("ECHO? " + "x" * 1000)
        await link.query_block("TRACE?")
        with pytest.raises(InstrumentTimeout):
            await link.query("UNKNOWN?", 0.01)
    *_, text, trace, failed = entries = link.health.traffic()
    assert len(entries) == KEPT_EXCHANGES
    assert (text["reply"], text["reply_bytes"]) == ("x" * KEPT_BYTES, 1000)
    assert (trace["reply"], trace["reply_bytes"]) == (None, 5000)
    assert "no answer to 'UNKNOWN?'" in failed["error"]
    assert link.health.traffic(after=trace["number"]) == [failed]


async def test_turns_go_in_order_of_arrival_and_the_queue_has_a_bound():
    turns, order = Turns("sa"), []

    async def wait(number):
        await turns.take()
        order.append(number)
        turns.release()

    await turns.take()
    tasks = [asyncio.create_task(wait(number)) for number in range(MAX_WAITING)]
    await asyncio.sleep(0)
    with pytest.raises(Busy):
        await turns.take()
    turns.release()
    tasks[0].cancel()  # Just as its turn comes.
    tasks[5].cancel()
    await asyncio.wait(tasks)
    assert order == [number for number in range(MAX_WAITING) if number not in (0, 5)]
    assert not turns.taken


@pytest.mark.parametrize(
    ("address", "kind"),
    [
        ("TCPIP0::sa.example::5025::SOCKET", "tcp"),
        ("tcpip::[::1]::5025::socket", "tcp"),
        (" ＴＣＰＩＰ::192.0.2.1::５０２５::SOCKET ", "tcp"),
        ("TCPIP::192.0.2.1", "vxi11"),
        ("TCPIP0::192.0.2.1::gpib0,5::INSTR", "vxi11"),
        ("TCPIP::192.0.2.1::hislip0::INSTR", "hislip"),
        ("USB0::0x0957::0x2B18::MY123::0::INSTR", "usb"),
        ("gpib1::18::instr", "gpib"),
        ("ASRL3::INSTR", "serial"),
        ("COM12", "serial"),
        ("/dev/serial/by-path/pci-0000:00:14.0-usb-0:1:1.0", "serial"),
    ],
)
def test_resource_strings(address, kind):
    assert make_link(address, 1).kind == kind


@pytest.mark.parametrize(
    "address",
    ["", "192.0.2.1:5025", "TCPIP::h::70000::SOCKET", "TCPIP::h::x::SOCKET", "PRLGX-TCPIP::h::INTFC", "ASRL\0", "USB"],
)
def test_bad_resource_strings(address):
    with pytest.raises(InputError):
        make_link(address, 1)


def test_an_adapter_needs_a_gpib_address():
    with pytest.raises(InputError, match="GPIB0::18::INSTR"):
        make_link("GPIB0::31::INSTR", 1, LinkSettings(adapter="PRLGX-ASRL::/dev/ttyUSB0::INTFC"))


@pytest.mark.parametrize("kind", ["tcp", "serial"])
async def test_a_cancellation_at_any_moment_of_connecting_leaves_no_connection_behind(kind, monkeypatch):
    made, connect = [], Connection.__init__
    monkeypatch.setattr(Connection, "__init__", lambda self, wire: connect(self, wire) or made.append(self))
    async with served(kind, Fake()) as keys:
        for passes in range(6):
            async with opened(**keys, identified=False) as link:
                count, writing = len(made), asyncio.create_task(link.write("SET"))
                while len(made) == count or not made[-1].transport:  # noqa: ASYNC110
                    await asyncio.sleep(0)
                for _ in range(passes):
                    await asyncio.sleep(0)
                writing.cancel()
                await asyncio.wait([writing])
                assert await link.query("ECHO? 1") == "1"
            assert all(each.transport.is_closing() for each in made)


@pytest.mark.parametrize("then", ["text", "block"])
@pytest.mark.parametrize("gap_s", [0.0, 0.3])
async def test_a_late_identity_that_trickles_in_after_the_check_is_not_taken_for_a_reply(monkeypatch, then, gap_s):
    write = _Terminal._write

    async def at_a_low_baud_rate(terminal, reply):
        if reply.startswith(b"Acme"):
            await asyncio.sleep(gap_s)
            await write(terminal, reply[:5] if gap_s else reply + reply[:5])
            await asyncio.sleep(0.02)
            reply = reply[5:]
        await write(terminal, reply)

    fake = Fake()
    async with linked("serial", fake) as link:
        await cancel_once_heard(fake, link.query("HELD *IDN?" if gap_s else "UNKNOWN?"))
        monkeypatch.setattr(_Terminal, "_write", at_a_low_baud_rate)
        fake.release.set()
        if then == "block":
            assert await link.query_block("BLOCK? a") == b"a" * 1000
        assert await link.query("ECHO? mine") == "mine"
