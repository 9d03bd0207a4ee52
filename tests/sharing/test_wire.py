"""The wire as others' clients see it, and its limits."""

import contextlib
import re
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki import Busy, Client, InputError, ProtocolError
from giteki_daemon import connection, server, session
from giteki_protocols import rpc
from tests.benches import eventually
from tests.sharing.echo import Wire

NEOVIMS_CLIENT = """
import sys
from pynvim.msgpack_rpc import socket_session

session = socket_session(sys.argv[1])
session.error_wrapper = lambda error: LookupError(error["kind"])
assert session.request("instrument.query", "a", "ECHO? hello") == "hello"
assert session.request("instrument.query_block", "a", "BLOCK? x 3") == b"x\\n#"
try:
    session.request("instrument.query", "nothing", "*IDN?")
except LookupError as error:
    print(error)
[[topic, status]] = session.request("events.subscribe", ["status"])
session.request("lease.acquire", ["a"])
while (message := session.next_message()).name != "event":
    pass
print(status["instruments"][0]["holder"], "then", message.args[1]["instruments"][0]["holder"])
"""


def nested(depth):
    return [nested(depth - 1)] if depth else 0


def test_a_client_that_others_wrote_needs_no_handshake(bench):
    pytest.importorskip("pynvim")
    command = [sys.executable, "-c", NEOVIMS_CLIENT, bench.server.address.path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.stdout == "input\nNone then a client\n", done.stderr
    eventually(lambda: not bench.holders())


def test_every_method_is_documented(bench):
    page = (Path(__file__).parents[2] / "docs" / "wire.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+\.\w+)` \|", page, re.MULTILINE)) == bench.client.methods().keys()


@pytest.mark.parametrize(
    ("method", "params", "said"),
    [
        ("instrument.quer", [], "did you mean 'instrument.query'"),
        ("__class__", [], "unknown method"),
        ("instrument.query", ["a"], "needs the first 2"),
        ("instrument.query", {"name": "a"}, "takes a list"),
        ("instrument.query", ["a", 5], "text: should be a valid string"),
        ("instrument.query", ["a", "ECHO? x", float("nan")], "timeout_s"),
        ("instrument.query", ["a", "ECHO? x\nSET smuggled"], "one line"),
        ("instrument.transact", ["a", ["SET smuggled", "X\rY"]], "one line"),
        ("instrument.call", ["a", "close"], "unknown call 'close'"),
        ("lease.acquire", [["a", 1]], "names[2]"),
        ("events.subscribe", [["trace"]], "did you mean 'traces'"),
    ],
)
def test_a_bad_call_is_explained_and_costs_nothing(bench, method, params, said):
    with Wire(bench.address) as wire:
        wire.send([0, 1, method, params])
        error = wire.receive()[2]
        assert (error["kind"], said in error["message"]) == ("input", True), error
        assert wire.call("instrument.query", "a", "ECHO? fine") == [None, "fine"]
    assert not bench.echoes["a"].has_heard("SET")


@pytest.mark.parametrize(
    ("sent", "said"),
    [
        (b"\xc1", "not valid msgpack"),
        (b"*IDN?\n", "not a request"),
        ([0, [], "daemon.status", []], "an integer as its id"),
        ([0, 1, "daemon.status", nested(16)], "nested over 16"),
        (b"\x91" * 5000, "nested too deeply"),
        ([0, 1, "daemon.status", [[0] * 3000] * 2], "over 4096 items"),
        ([0, 1, "daemon.status", [bytes(rpc.MAX_REQUEST_BYTES)]], "over 4194304 bytes"),
    ],
    ids=range(7),
)
def test_a_bad_frame_ends_only_its_own_connection(bench, sent, said):
    with Wire(bench.address) as wire:
        wire.send(sent)
        assert said in wire.last_words()
    assert bench.client.query("a", "ECHO? fine") == "fine"


def test_frames_just_within_the_limits_are_answered(bench):
    with Wire(bench.address) as wire:
        for params in (nested(15), [0] * 4092, [bytes(rpc.MAX_REQUEST_BYTES - 100)]):
            assert wire.call("daemon.status", *params)[0]["kind"] == "input"
    with pytest.raises(InputError, match="over 4194304 bytes"):
        bench.client.write("a", "x" * rpc.MAX_REQUEST_BYTES)


def test_with_an_instrument_hung_and_every_place_taken_status_and_stop_still_answer(bench):
    limit = connection.MAX_CALLS_IN_FLIGHT
    with Wire(bench.address) as wire:
        wire.send(*([0, 100 + n, "instrument.query", ["a", "SILENCE?", 3600]] for n in range(limit)))
        assert wire.call("instrument.query", "b", "ECHO? x")[0]["kind"] == "busy"
        assert wire.call("daemon.status")[0] is None
        assert wire.call("run.abort")[0]["message"] == "no run is under way"
        assert bench.client.query("b", "ECHO? x") == "x"
        wire.send([0, 1, "bench.stop", []])
        errors = {message[1]: message[2] for message in (wire.receive() for _ in range(limit + 1))}
    assert (errors.pop(1), {error["kind"] for error in errors.values()}) == (None, {"cancelled"})


def test_a_call_that_is_cancelled_before_it_begins_is_still_answered(bench):
    with Wire(bench.address) as wire:
        wire.send([0, 1, "instrument.query", ["a", "SILENCE?"]], [2, "cancel", [1]])
        assert wire.receive()[2]["kind"] == "cancelled"


def test_past_the_limit_of_clients_the_bench_can_still_be_stopped(bench, monkeypatch):
    monkeypatch.setattr(session, "MAX_CLIENTS", 2)
    monkeypatch.setattr(server, "MAX_UNSEATED", 2)
    with contextlib.ExitStack() as stack:
        assert stack.enter_context(Client(bench.address)).query("a", "ECHO? x") == "x"
        oldest, _ = (stack.enter_context(Wire(bench.address)) for _ in range(2))
        late = stack.enter_context(Client(bench.address))
        with pytest.raises(Busy, match="limit of 2 clients"):
            late.query("a", "ECHO? x")
        assert late.stop() == {}
        assert "newer connections" in oldest.last_words()


def test_a_client_that_never_reads_is_dropped(bench, monkeypatch):
    monkeypatch.setattr(connection, "MAX_UNREAD_BYTES", 2**21)
    with Wire(bench.address) as wire:
        wire.call("lease.acquire", ["a"])
        eventually(lambda: wire.send([0, 1, "instrument.query_block", ["a", "BLOCK? x 500000"]]) or not bench.holders())


@given(st.lists(st.lists(st.just("語") | st.binary() | st.integers(0, 2**32)), max_size=5), st.integers(1, 50))
def test_messages_survive_any_splitting(all_params, size):
    messages = [[0, index, "m", params] for index, params in enumerate(all_params)]
    data, decoder = b"".join(map(msgpack.packb, messages)), rpc.RequestDecoder()
    assert [each for at in range(0, len(data), size) for each in decoder.feed(data[at : at + size])] == messages


@given(st.binary(max_size=200))
def test_noise_gives_messages_or_a_protocol_error(noise):
    with contextlib.suppress(ProtocolError):
        assert all(len(message) in (3, 4) for message in rpc.RequestDecoder().feed(b"\x94\x00" + noise))
