"""Existing scripts share an instrument by changing only its address."""

import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
import pyvisa

from tests.benches import eventually
from tests.sharing.echo import block_of, echo_bench

PORT = "[access.scpi_ports]\na = 0"


@pytest.fixture
def bench():
    with echo_bench(PORT) as opened:
        yield opened


def visa(bench, timeout_ms=30_000):
    ends = {"read_termination": "\n", "write_termination": "\n"}
    return pyvisa.ResourceManager("@py").open_resource(
        bench.server.scpi_ports["a"].resource, timeout=timeout_ms, **ends
    )


def plain(bench):
    return socket.create_connection(("127.0.0.1", int(bench.server.scpi_ports["a"].resource.split("::")[2])), 30)


def hangs_up(connection):
    with contextlib.suppress(ConnectionError):
        return connection.recv(100) == b""
    return True


def test_pyvisa_scripts_share_an_instrument(bench):
    def work(instrument, name):
        with instrument:
            for n in range(30):
                assert instrument.query(f"ECHO? {name}{n}") == f"{name}{n}"
                instrument.write("SET 1")
                block = instrument.query_binary_values(f"BLOCK? {name} 900", "B", container=bytes)
                assert block == block_of(name, 900)

    with ThreadPoolExecutor() as threads:
        scripts = [threads.submit(work, visa(bench), name) for name in "xyz"]
        assert [bench.client.query("a", f"ECHO? {n}") for n in range(30)] == [str(n) for n in range(30)]
        for script in scripts:
            script.result()


def test_the_scripts_own_timeout_is_what_counts():
    with echo_bench(PORT, timeout="1 s") as bench, visa(bench) as instrument:
        assert instrument.query("SLOW? worth-the-wait 1.3") == "worth-the-wait"
        instrument.write("MISSPELT?")
        assert instrument.query("ECHO? next") == "next"


def test_blocks_quotes_and_last_words_reach_the_instrument_whole(bench):
    sent = b'TEXT "why? #15"\nDATA 1,#16?\n?\r\n\r\nSET last\n'
    with plain(bench) as connection:
        connection.sendall(sent.replace(b"last", b"last\r") + b"\n")
    eventually(lambda: bench.echoes["a"].has_heard("SET last"))
    assert b"".join(line for line in bench.echoes["a"].heard if line != b"*IDN?\n") == sent


def test_a_lease_a_stop_or_a_web_request_ends_the_connection(bench):
    with bench.client.lease("a"), plain(bench) as connection:
        connection.sendall(b"SET intruding\n")
        assert hangs_up(connection)
    with plain(bench) as connection:
        connection.sendall(b"SET 1\nGET?\n")
        assert connection.recv(100) == b"1\n"
        bench.client.stop()
        connection.sendall(b"SET intruding\n")
        assert hangs_up(connection)
    with plain(bench) as connection:
        connection.sendall(b"POST / HTTP/1.1\r\n\r\nSET intruding\n")
        assert hangs_up(connection)
    assert not bench.echoes["a"].has_heard("SET intruding")
