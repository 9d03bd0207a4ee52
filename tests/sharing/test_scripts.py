"""Both clients: role calls, cancellation, subscriptions, types and the examples."""

import ast
import asyncio
import contextlib
import inspect
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import giteki
from giteki import AsyncClient, CallTimeout, Client, DaemonUnavailable, InputError, InstrumentTimeout
from giteki_plugins.roles import analyzer
from giteki_plugins.roles.base import calls_of, roles_of
from tests.benches import eventually, registry, simulated
from tests.sharing.echo import echo_bench

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def rack():
    with simulated() as bench:
        yield bench


def test_a_role_call_gives_numpy_arrays(rack):
    trace = rack.client["sa"].sweep(center_hz=954.2e6, span_hz=1e6, points=1001)
    assert (trace.levels_dbm.dtype, trace.levels_dbm.shape, trace.settings.span_hz) == (np.float32, (1001,), 1e6)
    assert trace.frequencies_hz[[0, 500, -1]] == pytest.approx([953.7e6, 954.2e6, 954.7e6])
    assert rack.client.describe("sg")["calls"]["generate"]["signature"] == "(frequency_hz, level_dbm, gated=False)"


@pytest.mark.parametrize(
    ("name", "action", "arguments", "said"),
    [
        ("sg", "generate", {"frequency_hz": 1e9}, "level_dbm: this is required"),
        ("sg", "generate", {"frequency_hz": 1e9, "level_dbm": float("nan")}, "finite"),
        ("sg", "generate", {"frequency_hz": "1e9\nOUTP ON", "level_dbm": 0}, "line break"),
        ("sg", "generat", {}, "did you mean 'generate'"),
        ("sg", "send", {}, "unknown call"),
        ("sa", "sweep", {"center_hz": 1e9, "span_hz": -1}, "span_hz"),
        ("sa", "sweep", {"center_hz": 1e9, "span_hz": 1, "mixer_band": "E\r*RST"}, "line break"),
        ("sa", "sweep", {"center_hz": object()}, "cannot send"),
    ],
)
def test_a_bad_role_call_sends_nothing(rack, name, action, arguments, said):
    before = rack.simulator.faults.commands
    with pytest.raises(InputError, match=said):
        rack.client[name].call(action, **arguments)
    assert rack.simulator.faults.commands == before


def test_positional_arguments_are_checked_by_name(rack):
    for arguments, said in ((("x", 0), "frequency_hz: should be"), ((1e9, 0, False, 0), "too many arguments")):
        with pytest.raises(InputError, match=said):
            rack.client["sg"].generate(*arguments)


def test_the_typed_signatures_match_the_roles():
    tree = ast.parse(inspect.getsource(giteki.roles))
    typed = {
        node.name: [each.arg for each in node.args.posonlyargs + node.args.args]
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef) and node.decorator_list
    }
    roles = {name: role for driver in registry().drivers.values() for name, role in roles_of(driver).items()}
    del roles["equipment"]
    offered = {
        call: inspect.getfullargspec(getattr(role, call)).args for role in roles.values() for call in calls_of(role)
    }
    assert typed == offered
    assert giteki.Sweep.__annotations__.keys() == analyzer.Sweep.model_fields.keys()


async def test_a_subscriber_gets_a_snapshot_and_then_changes(rack):
    async with AsyncClient(rack.address) as client:
        topics = ("status", "results", "traces", "logs")
        async with contextlib.aclosing(client.subscribe(*topics)) as events:
            first = await anext(events)
            assert (first.topic, first.snapshot, first.payload["run"]) == ("status", True, None)
            result = await (await client.run(rack.equipment, ["obw"])).wait(60)
            live = {topic: [] for topic in topics}
            async for event in events:
                if not event.snapshot:
                    live[event.topic].append(event.payload)
                if all(live.values()) and "finished" in live["logs"][-1]["text"]:
                    break
    values = [each["value"] for each in result["results"]]
    assert [each["value"] for step in live["results"] for each in step["results"]] == values
    assert len(giteki.Trace(live["traces"][0]["trace"]).frequencies_hz) > 400
    late = []
    with pytest.raises(CallTimeout):
        late.extend(rack.client.subscribe("results", timeout_s=0.05))
    assert [(event.snapshot, event.payload) for event in late] == [(True, step) for step in live["results"]]


def test_a_slow_subscriber_delays_nobody_and_is_told_what_it_missed(rack):
    sent = 30
    with contextlib.closing(rack.client.subscribe("status", "traces", timeout_s=30)) as events:
        next(events)
        with Client(rack.address, name="busy") as client, client.lease("sa"):
            for _ in range(sent):
                client["sa"].sweep(center_hz=954e6, span_hz=1e6, points=40_001)
            got = missed = 0
            while got + missed < sent:
                event = next(events)
                if event.topic == "traces" and not event.snapshot:
                    got, missed = got + (not event.missed), missed + event.missed
            assert (got + missed, got > 0, missed > 0) == (sent, True, True)
            client["sa"].sweep(center_hz=955e6, span_hz=1e6)
            assert next(e for e in events if e.topic == "traces").payload["trace"]["settings"]["center_hz"] == 955e6


async def test_calls_queue_in_order_and_instruments_work_in_parallel(bench):
    async with AsyncClient(bench.address) as client:
        hung = asyncio.create_task(client.query("a", "SILENCE?", 3600))
        queued = [asyncio.create_task(client.query("a", f"ECHO? {n}")) for n in range(20)]
        await asyncio.sleep(0)
        assert await client.query("b", "ECHO? meanwhile") == "meanwhile"
        assert not any(task.done() for task in queued)
        hung.cancel()
        assert await asyncio.gather(*queued) == [str(n) for n in range(20)]
    assert [line for line in bench.echoes["a"].heard if b"ECHO" in line] == [b"ECHO? %d\n" % n for n in range(20)]


def test_errors_are_typed_and_the_client_goes_on(bench):
    with pytest.raises(InstrumentTimeout):
        bench.client.query("a", "SLOW? late 0.1", timeout_s=0.01)
    with Client(bench.address, timeout_s=0.05) as client:
        with pytest.raises(CallTimeout):
            client.query("a", "SILENCE?")
        client.timeout_s = 10
        assert client.transact("a", "SET 5", "GET?", "ECHO? 6") == ["5", "6"]


async def test_both_clients_hear_that_the_daemon_has_gone():
    with echo_bench() as bench:
        client, waiting = Client(bench.address), await AsyncClient(bench.address).connect()
        call = asyncio.create_task(waiting.query("a", "SILENCE?"))
        await asyncio.to_thread(eventually, lambda: bench.echoes["a"].has_heard("SILENCE?"))
    with pytest.raises(DaemonUnavailable, match="shutting down"):
        await call
    with pytest.raises(DaemonUnavailable, match="shutting down"):
        client.status()
    with pytest.raises(DaemonUnavailable, match="giteki serve"):
        await waiting.connect()


def test_a_blocking_script_imports_nothing_heavy(bench):
    script = "import sys, giteki; giteki.Client(sys.argv[1]).status(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script, bench.address], text=True).split()
    assert not {"asyncio", "numpy", "pydantic", "ssl"} & set(loaded)


@pytest.mark.parametrize(
    ("example", "said"),
    [
        ("identify", "sa: Keysight"),
        ("sweep", "at 954.200 MHz"),
        ("run", "pass"),
        ("watch", "frequency error"),
        ("plain_msgpack", "Keysight"),
    ],
)
def test_the_examples_work(rack, monkeypatch, example, said):
    monkeypatch.setenv("GITEKI_ADDRESS", rack.address)
    arguments = [rack.address.removeprefix("unix:")] if example == "plain_msgpack" else [rack.equipment, "frequency"]
    command = [sys.executable, ROOT / "examples" / "scripts" / f"{example}.py", *arguments]
    assert said in subprocess.check_output(command, text=True, timeout=120)
    assert rack.simulator.left_on() == []


def test_the_public_names_are_documented():
    page = (ROOT / "docs" / "scripts.md").read_text(encoding="utf-8")
    methods = {name for kind in (Client, AsyncClient, giteki.RunHandle) for name in dir(kind) if name[0] != "_"}
    assert [name for name in {*giteki.__all__, *methods} if f"`{name}`" not in page and f"`{name}(" not in page] == []
