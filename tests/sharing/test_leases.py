"""Leases, and what becomes of outputs when their client leaves, dies, goes silent or is stopped."""

import asyncio
import contextlib
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from giteki import AsyncClient, BenchError, Busy, Cancelled, Client, InputError
from giteki_sim.faults import Fault
from tests.benches import eventually, simulated
from tests.sharing.echo import Wire, echo_bench

SCRIPT = """
import contextlib, giteki, sys
with giteki.Client(sys.argv[1]) as bench, bench.lease("sg", "sa") if sys.argv[2] else contextlib.nullcontext():
    bench["sg"].generate(950e6, -30)
    print(flush=True)
    input()
    bench["sg"].generate(950e6, -30)
"""


def holders(bench):
    return {each["name"]: each["holder"] for each in bench.client.status()["instruments"] if each["holder"]}


@contextlib.contextmanager
def script(bench, leased):
    arguments = [sys.executable, "-c", SCRIPT, bench.address, "leased" * leased]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(arguments, text=True, **pipes) as process:
        try:
            process.stdout.readline()
            assert bench.simulator.left_on() == ["sg"]
            yield process
        finally:
            process.kill()


@pytest.fixture
def rack():
    with simulated() as bench:
        yield bench


def test_a_lease_is_all_or_none_and_shows_its_holder(bench):
    with Client(bench.address, name="first") as first, first.lease("a"):
        with pytest.raises(Busy, match="a is held by first"), bench.client.lease("b", "a", wait_s=0.01):
            pass
        with pytest.raises(Busy, match="a is held by first"):
            bench.client.query("a", "ECHO? x")
        with first.lease("a", "c"):
            assert bench.holders() == {"a": "first", "c": "first"}
        assert bench.holders() == {"a": "first"}
    assert bench.holders() == {}


def test_small_leases_cannot_starve_a_large_one_nor_can_it_block_a_holder(bench):
    with Client(bench.address) as first, Wire(bench.address) as large:
        with first.lease("a"):
            large.call("daemon.hello", "large")
            large.send([0, 1, "lease.acquire", [["a", "b"], 30]])
            large.call("daemon.status")
            with pytest.raises(Busy, match="b goes next to large"), bench.client.lease("b"):
                pass
            with first.lease("b"), bench.client.lease("c"):
                pass
        assert large.receive() == [1, 1, None, ["a", "b"]]


def test_a_grant_that_crosses_its_cancellation_is_taken_back(bench):
    with Wire(bench.address) as wire:
        assert wire.call("lease.acquire", ["a"]) == [None, ["a"]]
        wire.send([2, "cancel", [7]])
        eventually(lambda: not bench.holders())


@pytest.mark.parametrize("leased", [True, False])
def test_a_killed_script_leaves_nothing_on(rack, leased):
    with script(rack, leased) as process:
        process.kill()
        eventually(lambda: not rack.simulator.left_on() and not holders(rack))


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be frozen by a signal")
def test_a_frozen_script_leaves_nothing_on_and_is_told_so():
    with (
        simulated(edit_bench=lambda file: file.update(access={"silence": "2 s"})) as rack,
        script(rack, True) as process,
    ):
        process.send_signal(signal.SIGSTOP)
        eventually(lambda: not rack.simulator.left_on() and not holders(rack))
        process.send_signal(signal.SIGCONT)
        assert "silent for 2 s" in process.communicate("\n")[1]
        assert rack.simulator.left_on() == []


async def test_idle_and_waiting_clients_are_not_taken_for_silent():
    with echo_bench('[access]\nsilence = "1.5 s"') as bench, bench.client.lease("a"), Wire(bench.address) as plain:
        async with AsyncClient(bench.address) as client, client.lease("b"):
            plain.call("lease.acquire", ["c"])
            assert await asyncio.to_thread(plain.call, "instrument.query", "c", "SLOW? late 2") == [None, "late"]
            assert "silent" in await asyncio.to_thread(plain.last_words)
            eventually(lambda: bench.holders().keys() == {"a", "b"})


def test_only_a_goodbye_outside_a_lease_leaves_an_output_on(rack):
    with Client(rack.address) as client, client.lease("sg"):
        client.write("sg", "OUTP ON")
        assert (client.query("sg", "OUTP?"), rack.simulator.left_on()) == ("1", ["sg"])
    assert rack.simulator.left_on() == []
    with Client(rack.address) as client:
        client["sg"].generate(950e6, -30)
    with contextlib.suppress(ZeroDivisionError), Client(rack.address) as client:
        client["psu"].power_on(3.3, 1.0)
        raise ZeroDivisionError
    eventually(lambda: len(rack.daemon.callers.present) == 1 and not holders(rack))
    assert rack.simulator.left_on() == ["sg"]


def test_a_raw_command_counts_as_switching_on_but_a_query_does_not(rack):
    with contextlib.suppress(ZeroDivisionError), Client(rack.address) as client:
        client.query("sg", "FREQ?;:POW?")
        client.write("sa", "*CLS")
        assert client.status()["hazards"] == {}
        client.query("sg", "OUTP ON;*OPC?")
        assert (client.status()["hazards"], rack.simulator.left_on()) == ({"sg": "rf"}, ["sg"])
        raise ZeroDivisionError
    eventually(lambda: not rack.simulator.left_on() and not rack.client.status()["hazards"])


def test_a_lease_that_cannot_end_safely_says_so_and_raises_an_alarm(rack):
    with pytest.raises(BenchError, match="sg was NOT confirmed safe"), rack.client.lease("sg"):
        rack.client["sg"].generate(950e6, -30)
        rack.simulator.faults.inject(Fault("unplug", "sg", duration_s=1e6))
    assert ([alarm["instrument"] for alarm in rack.client.status()["alarms"]], holders(rack)) == (["sg"], {})
    rack.simulator.faults.mend()
    eventually(lambda: not rack.simulator.left_on())


def test_after_a_stop_a_script_switches_nothing_on_until_its_lease_ends(rack):
    with Client(rack.address) as client:
        with client.lease("sg"):
            client["sg"].generate(950e6, -30)
            assert rack.client.stop() == {}
            for attempt in (lambda: client["sg"].generate(950e6, -30), lambda: client.query("sg", "OUTP ON;*OPC?")):
                with pytest.raises(Cancelled, match="stopped by"):
                    attempt()
            assert (client.query("sg", "OUTP?"), rack.simulator.left_on()) == ("0", [])
        client["sg"].generate(950e6, -30)
        rack.client.stop()
        with pytest.raises(Cancelled, match="stopped by"):
            client["sg"].generate(950e6, -30)


def test_a_stop_cancels_a_role_call_in_flight():
    with simulated(speed=1) as rack, ThreadPoolExecutor() as threads:
        sweep = threads.submit(rack.client["sa"].sweep, center_hz=950e6, span_hz=1e6, sweep_time_s=100)
        eventually(lambda: any(caller.using for caller in rack.daemon.callers.present))
        assert rack.client.stop() == {}
        with pytest.raises(Cancelled, match="stopped by"):
            sweep.result(30)


def test_a_stop_goes_on_when_its_client_does_not(rack):
    rack.client["sg"].generate(950e6, -30)
    rack.client["psu"].power_on(3.3, 1.0)
    with Wire(rack.address) as wire:
        wire.send([0, 1, "bench.stop", []], [2, "cancel", [1]])
    eventually(lambda: not rack.simulator.left_on())


def test_a_lease_can_be_revoked_and_then_a_waiting_run_starts(rack):
    with Client(rack.address, name="forgetful") as client, client.lease("sg", "psu"):
        client["sg"].generate(950e6, -30)
        run = rack.client.run(rack.equipment, "frequency")
        assert not run.ended(0.2)
        assert rack.client.revoke("psu") == ["sg", "psu"]
        with pytest.raises(Cancelled, match="revoked by"):
            client["sg"].generate(950e6, -30)
        assert (run.wait(60)["verdict"], rack.simulator.left_on()) == ("pass", [])
    with pytest.raises(InputError, match="nobody holds sg"):
        rack.client.revoke("sg")
