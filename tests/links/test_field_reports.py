"""Faults that users of other instrument libraries have met. Those of discovery are tested with discovery."""

import asyncio
import os
import random
import socket
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_protocols.errors import InstrumentTimeout, LinkError
from giteki_protocols.scpi import MAX_REPLY_BYTES, ReplyBuffer
from tests.links.fakes import KINDS, Fake, block, linked, opened, scripted, until

every_kind = pytest.mark.parametrize("kind", KINDS)
NETWORK = ["tcp", "prologix", "vxi11", "hislip"]
SAMPLES = b"\n\r\0#" + random.Random(0).randbytes(4000) + b"\r\n"


def sockets_of(link):
    session = getattr(link, "_session", None)
    return session._sockets if session else [link._bus.connection.transport.get_extra_info("socket")]


@every_kind
async def test_answers_do_not_shift_after_a_timeout(kind):
    fake = Fake()
    async with linked(kind, fake) as link:
        with pytest.raises(InstrumentTimeout):
            await link.query("HELD ECHO? 1", 0.05)
        asyncio.get_running_loop().call_later(0.05, fake.release.set)
        assert [await link.query("*IDN?"), await link.query("ECHO? 2")] == [fake.identity, "2"]


@every_kind
@pytest.mark.parametrize(
    ("sent", "payload"),
    [
        pytest.param(block(SAMPLES), SAMPLES, id="line feeds inside"),
        pytest.param(block(SAMPLES, b""), SAMPLES, id="no terminator"),
        pytest.param(block(SAMPLES, b"\r\n"), SAMPLES, id="CR LF after"),
        pytest.param(b"#0" + SAMPLES + b"\n", SAMPLES, id="indefinite length"),
        pytest.param(b"#10\n", b"", id="empty"),
    ],
)
async def test_blocks(kind, sent, payload):
    async with linked(kind, Fake(TRACE=sent)) as link:
        assert await link.query_block("TRACE?") == payload
        assert await link.query("ECHO? next") == "next"


@every_kind
async def test_padding_after_a_reading_and_a_micro_sign_in_it(kind):
    async with linked(kind, Fake(READ=b"+1.5\n\0\0\0", OLD=b"1.55 \xb5m\n", NEW="1.55 µm\n".encode())) as link:
        replies = [await link.query(query) for query in ("READ?", "READ?", "OLD?", "NEW?")]
    assert replies == ["+1.5", "+1.5", "1.55 µm", "1.55 µm"]


@pytest.mark.parametrize("kind", ["vxi11", "hislip", "usb", "gpib"])
async def test_a_reply_with_no_terminator_is_whole_only_from_an_instrument_that_never_sends_one(kind):
    async with linked(kind, Fake(FREQ=b"+9.54"), identified=False) as link:
        assert [await link.query("FREQ?") for _ in range(2)] == ["+9.54", "+9.54"]
        await link.query("ECHO? ended")
        for _ in range(2):  # The second is in a new session.
            with pytest.raises(LinkError, match="cut short"):
                await link.query("FREQ?")
        assert await link.query("ECHO? next") == "next"


@pytest.mark.parametrize("kind", NETWORK)
async def test_sockets_are_kept_alive_and_never_hold_a_command_back(kind):
    async with linked(kind, Fake()) as link:
        for sock in sockets_of(link):
            assert sock.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            if hasattr(socket, "TCP_KEEPIDLE"):
                assert sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) <= 60


@pytest.mark.parametrize("kind", ["tcp", "serial", "vxi11", "hislip"])
async def test_a_link_that_died_while_idle_fails_no_query(kind):
    fake = Fake()
    async with linked(kind, fake) as link:
        await link.write("HELD REBOOT")
        fake.release.set()
        async with asyncio.timeout(30):
            while not link.losses:
                await asyncio.sleep(0.01)
                link._notice_hang_up()
        assert await link.query("ECHO? 1") == "1"


async def test_an_instrument_that_takes_one_connection_and_is_slow_to_let_go():
    fake, busy = Fake(), []

    async def serve(reader, writer):
        if not busy:
            busy.append(True)
            while line := await reader.readline():
                writer.write(await fake.exchange(line.decode()) or b"")
            await asyncio.sleep(0.1)
            busy.clear()

    async with scripted(serve) as address, opened(address) as link:
        with pytest.raises(InstrumentTimeout):
            await link.query("UNKNOWN?", 0.02)
        assert await asyncio.gather(*(link.query(f"ECHO? {n}") for n in range(20))) == list(map(str, range(20)))


async def test_firmware_that_takes_one_command_to_a_segment():
    segments = []

    async def serve(reader, writer):
        while segment := await reader.read(1000):
            segments.append(segment)

    async with scripted(serve) as address, opened(address, identified=False, pause="20 ms") as link:
        for number in range(5):
            await link.write(f"VOLT {number}")
        await until(lambda: b"4" in b"".join(segments))
    assert segments == [b"VOLT %d\n" % number for number in range(5)]


@pytest.mark.parametrize("kind", ["vxi11", "hislip"])
async def test_an_interrupted_query_frees_its_thread(kind):
    fake = Fake()
    async with linked(kind, fake, timeout_s=3600) as link:
        waiting = asyncio.create_task(link.query("HELD ECHO? never"))
        await until(lambda: len(fake.heard) == 2)
        waiting.cancel()
        assert await link.query("ECHO? 1") == "1"


@every_kind
async def test_an_error_check_never_gets_a_waveform(kind):
    async with linked(kind, Fake(WAVE=b"1.0," * 3000 + b"\n", ERR=b"0,No error\n")) as link:
        replies = await asyncio.gather(*(link.query(query) for query in ["WAVE?", "ERR?"] * 10))
    assert replies == ["1.0," * 3000, "0,No error"] * 10


@pytest.mark.parametrize("form", ["{port}::SOCKET", ",{port}::inst0::INSTR", "hislip0,{port}::INSTR"])
async def test_a_refused_connection_is_reported_each_time(form):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = "TCPIP::127.0.0.1" + ("" if form[0] == "," else "::") + form.format(port=closed.getsockname()[1])
        async with opened(address, identified=False) as link:
            for _ in range(3):
                with pytest.raises(LinkError, match="refused"):
                    await link.query("*IDN?")


async def test_a_refused_connection_does_not_spoil_the_next():
    async def serve(reader, writer):
        writer.write(await Fake().exchange((await reader.readline()).decode()))
        writer.close()

    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        async with opened(f"TCPIP::127.0.0.1::{listener.getsockname()[1]}::SOCKET", identified=False) as link:
            with pytest.raises(LinkError, match="refused"):
                await link.query("ECHO? 1")
            async with await asyncio.start_server(serve, sock=listener):
                assert await link.query("ECHO? 2") == "2"


async def test_a_serial_port_that_fails_is_let_go_so_that_it_keeps_its_name():
    async with linked("serial", Fake()) as link:
        port = link._bus.connection.transport.serial
        with pytest.raises(LinkError):
            await link.query("REBOOT?")
        await until(lambda: not port.is_open)


async def test_a_write_to_a_port_that_has_just_been_unplugged_fails_with_no_traceback(caplog):
    ends = os.openpty()
    async with opened(os.ttyname(ends[1]), identified=False) as link:
        await link.write("FIRST")
        for end in ends:
            os.close(end)
        with pytest.raises(LinkError, match="the connection was lost"):
            await link.write("OUTP OFF")
    assert caplog.text == ""


async def test_a_reply_that_trickles_cannot_outlast_its_deadline():
    async def serve(reader, writer):
        while True:
            writer.write(b"1,")
            await writer.drain()
            await asyncio.sleep(0.005)

    async with scripted(serve) as address, opened(address, identified=False) as link:
        with pytest.raises(InstrumentTimeout):
            await link.query("DATA?", 0.1)


async def test_a_write_that_nobody_reads_has_a_deadline():
    async with scripted(lambda *_: asyncio.sleep(60)) as address, opened(address, 0.2, identified=False) as link:
        with pytest.raises(InstrumentTimeout):
            await link.exchange(bytes(2**25), "none", 0.2)


@pytest.mark.skipif(not hasattr(socket, "TCP_QUICKACK"), reason="this system cannot be told to acknowledge at once")
async def test_a_reply_in_two_pieces_waits_for_no_delayed_acknowledgement():
    async def serve(reader, writer):
        writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 0)
        while await reader.readline():
            writer.write(b"1")
            writer.write(b"\n")

    async with scripted(serve) as address, opened(address, identified=False) as link:
        times_s = []
        for _ in range(60):
            started_s = time.monotonic()
            await link.query("ONE?")
            times_s.append(time.monotonic() - started_s)
    assert min(times_s[30:]) < 0.03  # A stall is 40 ms on every query, so the best case tells, whatever the load.


async def test_a_block_that_claims_too_much_is_refused_from_its_header():
    async with linked("tcp", Fake(TRACE=b"#9%09d" % (MAX_REPLY_BYTES + 1))) as link:
        with pytest.raises(LinkError, match="over the limit"):
            await link.query_block("TRACE?")
        assert await link.query("ECHO? 1") == "1"


@given(st.lists(st.binary(max_size=300) | st.integers().map(str)), st.integers())
def test_replies_survive_any_split(replies, seed):
    rng = random.Random(seed)
    ending = rng.choice([b"\n", b"\r\n", b"\n\0"])
    stream = b"".join(block(each, ending) if isinstance(each, bytes) else each.encode() + ending for each in replies)
    buffer = ReplyBuffer()
    for expected in replies:
        while (taken := buffer.take_block() if isinstance(expected, bytes) else buffer.take_line()) is None:
            assert stream
            count = rng.randint(1, 40)
            buffer.feed(stream[:count])
            stream = stream[count:]
        assert (taken if isinstance(expected, bytes) else taken.decode().strip()) == expected
