"""Tokens, TLS, the watch-only role and the private socket."""

import os
import stat

import pytest

from giteki import AccessDenied, AsyncClient, Client, DaemonUnavailable, InputError
from giteki_cli.main import main
from giteki_daemon import connection
from giteki_daemon.access import digest, load_access
from giteki_protocols import host
from giteki_protocols.address import parse_address
from tests.benches import edited, eventually, simulated
from tests.sharing.echo import Wire, echo_bench

TOKENS = f"""
[access.tokens]
engineer = {{ sha256 = "{digest("first")}" }}
corridor = {{ sha256 = "{digest("second")}", role = "watch" }}
visitor = {{ sha256 = "{digest("third")}", role = "watch", may_stop = false }}
"""
LOOPBACK = "tcp:127.0.0.1:0"


@pytest.fixture
def bench():
    with echo_bench(f'[access]\nsilence = "2 s"\n{TOKENS}', [LOOPBACK]) as opened:
        opened.tcp = str(opened.server.addresses[1])
        yield opened


def test_the_socket_is_for_this_user_alone(bench, tmp_path, monkeypatch):
    assert stat.S_IMODE(os.stat(bench.server.address.path).st_mode) == 0o600
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    assert parse_address("private").path == f"{tmp_path}/giteki/daemon.sock"
    (tmp_path / "giteki").chmod(0o755)
    with pytest.raises(InputError, match="belong to you alone"):
        parse_address("private")


def test_tcp_needs_a_token(bench):
    for token, said in ((None, "needs a token"), ("wrong", "does not know"), (digest("first"), "does not know")):
        with pytest.raises(AccessDenied, match=said):
            Client(bench.tcp, token=token)
    with Wire(bench.tcp) as wire:
        for method in bench.client.methods().keys() - {"daemon.hello"}:
            assert wire.call(method)[0]["kind"] == "access"
        wire.send([0, 1, "daemon.hello", ["x" * 5000]])
        assert "over 4096 bytes" in wire.last_words()
    with Client(bench.tcp, name="my\nscript\x1b", token="first") as client, client.lease("a"):
        assert bench.holders() == {"a": "engineer at 127.0.0.1: my script\\x1b"}
        assert client.query("a", "ECHO? " + "x" * 10_000) == "x" * 10_000


def test_a_connection_with_no_token_is_soon_dropped(bench, monkeypatch):
    monkeypatch.setattr(connection, "UNSEATED_S", 0.1)
    with Wire(bench.tcp) as wire:
        assert "not admitted" in wire.last_words()


def test_a_watcher_changes_nothing_but_can_stop_the_bench(bench):
    with Client(bench.tcp, token="second") as watcher, Client(bench.tcp, token="third") as visitor:
        refused = bench.client.methods().keys() - watcher.methods().keys()
        assert refused >= {"instrument.query", "instrument.call", "lease.acquire", "lease.revoke", "run.start"}
        assert refused >= {"instrument.write", "run.abort", "run.resume", "prompt.answer", "alarm.acknowledge"}
        for method in refused:
            with pytest.raises(AccessDenied, match="may only watch"):
                watcher.call(method)
        assert (watcher.runs(), next(watcher.subscribe("status")).payload["bench"], watcher.stop()) == ([], "bench", {})
        with pytest.raises(AccessDenied):
            visitor.stop()


def test_tokens_come_and_go_without_a_restart(bench, capsys):
    assert main(["token", str(bench.file), "newcomer"]) == 0
    token = capsys.readouterr().out.strip()
    assert token not in bench.file.read_text()
    with Client(bench.tcp, token=token) as client:
        client.call("lease.acquire", ["a"])
        with edited(bench.file) as file:
            del file["access"]["tokens"]["newcomer"]
        eventually(lambda: not bench.holders())
        with pytest.raises(AccessDenied, match="withdrawn"):
            client.status()


@pytest.mark.parametrize("half_saved", ["", "[access"])
def test_a_half_saved_bench_file_withdraws_no_token(bench, half_saved):
    bench.file.write_text(half_saved)
    with pytest.raises(AccessDenied):
        Client(bench.tcp, token="unknown, so the file is read again")
    with Client(bench.tcp, token="first") as client:
        assert client.query("a", "ECHO? x") == "x"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp932", "utf-16"])
def test_adding_a_token_keeps_the_file_as_it_was_saved(tmp_path, capsys, encoding):
    file, before = tmp_path / "bench.toml", '# 電波暗室\r\nname = "第一"'.encode(encoding)
    file.write_bytes(before)
    assert main(["token", str(file), "廊下", "--watch"]) == 0
    entry = load_access(file).tokens["廊下"]
    assert (entry.sha256, entry.role) == (digest(capsys.readouterr().out), "watch")
    assert file.read_bytes().startswith(before)
    assert (main(["token", str(file), "廊下"]), "has a token" in capsys.readouterr().err) == (2, True)


@pytest.mark.parametrize(
    ("more", "listen", "said"),
    [
        ("", LOOPBACK, "access.tokens: .* needs one"),
        (TOKENS, "tls:127.0.0.1:0", "access.certificate: this is required"),
        (f'[access]\ncertificate = "bench.toml"\n{TOKENS}', "tls:127.0.0.1:0", "must be a PEM pair"),
        (f'[access]\ncertificate = "none.pem"\n{TOKENS}', "tls:127.0.0.1:0", "No such file"),
        ('[access.tokens.x]\nsha256 = "secret"', LOOPBACK, r"access\.tokens\.x\.sha256"),
        (f"[access.scpi_ports]\nsa = 0\n{TOKENS}", LOOPBACK, "scpi_ports.sa: unknown instrument"),
    ],
    ids=range(6),
)
def test_a_daemon_that_would_be_open_or_useless_does_not_start(more, listen, said):
    with pytest.raises(InputError, match=said), echo_bench(more, [listen]):
        pass


def test_beyond_loopback_an_address_means_tls():
    hosts = {"127.0.0.1": False, "localhost": False, "[::1]": False, "0.0.0.0": True, "[::]": True, "lab.example": True}
    assert {name: parse_address(f"tcp:{name}:7950").tls for name in hosts} == hosts


async def test_tls_works_only_with_a_trusted_certificate(tmp_path, monkeypatch):
    authority = pytest.importorskip("trustme").CA()
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "bench.pem")
    with echo_bench(
        f"[access]\nsilence = '5 s'\ncertificate = '{tmp_path / 'bench.pem'}'\n{TOKENS}", ["tls:127.0.0.1:0"]
    ) as bench:
        address = str(bench.server.addresses[1])
        with Client(address, token="first", ca_file=ca_file) as client:
            assert len(client.query_block("a", "BLOCK? x 3000000")) == 3_000_000
        async with AsyncClient(address, token="first", ca_file=ca_file) as client:
            assert await client.query("a", "ECHO? " + "x" * 50_000) == "x" * 50_000
        with pytest.raises(AccessDenied):
            Client(address, ca_file=ca_file)
        with pytest.raises(DaemonUnavailable, match="not trusted"):
            Client(address, token="first")
        with pytest.raises(DaemonUnavailable, match="not trusted"):
            await AsyncClient(address, token="first").connect()
        monkeypatch.setattr(connection, "UNSEATED_S", 0.1)
        with pytest.raises(DaemonUnavailable, match="write tls:"):
            Client(address.replace("tls:", "tcp:"), token="first")


def test_with_no_unix_sockets_the_daemons_own_user_needs_no_set_up(tmp_path, monkeypatch):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    monkeypatch.setattr(host, "HAS_UNIX_SOCKETS", False)
    assert str(parse_address("private")) == "tcp:127.0.0.1:7950"
    with echo_bench() as bench:
        assert bench.address.startswith("tcp:127.0.0.1:")
        assert bench.client.query("a", "ECHO? x") == "x"
        monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "another user"))
        with pytest.raises(AccessDenied):
            Client(bench.address)
    assert list((tmp_path / "giteki").iterdir()) == []


@pytest.mark.parametrize(("end", "event"), [("stop", "stopped"), ("abort", "aborted")])
def test_a_run_records_who_started_answered_and_stopped_it(end, event):
    with simulated(operator="person") as rack:
        starter, answerer, stopper = (Client(rack.address, name=name) for name in ("starter", "answerer", "stopper"))
        with starter, answerer, stopper:
            run = starter.run(rack.equipment, "frequency")
            answerer.answer(eventually(lambda: answerer.status()["prompts"])[0]["id"], 23)
            eventually(lambda: answerer.status()["prompts"])
            getattr(stopper, end)()
            journal = {entry["event"]: entry["who"] for entry in run.wait(30)["journal"]}
    assert journal.items() >= {"started": "starter", "answered": "answerer", event: "stopper"}.items()
