"""Simulated benches for tests: in this process for speed, or as the real processes. Both use real sockets."""

import asyncio
import functools
import json
import socket
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from giteki import Client
from giteki_daemon.serving import serving
from giteki_methods.registry import load_registry
from giteki_protocols.address import parse_address
from giteki_sim.files import write_files
from giteki_sim.simulator import Simulator

registry = functools.cache(load_registry)


def as_options(planted):
    """Keywords as `--set` options. A list repeats its key."""
    return [
        f"{key}={each}" for key, value in planted.items() for each in (value if isinstance(value, list) else [value])
    ]


@contextmanager
def edited(path):
    document = tomlkit.parse(path.read_text(encoding="utf-8"))
    yield document
    path.write_text(tomlkit.dumps(document), encoding="utf-8")


def eventually(check, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not (found := check()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.01)
    return found


@contextmanager
def in_background(make_context):
    """Holds an async context open on another thread's loop. Fails the test if that loop leaks a task."""
    entered, ended = Future(), Future()

    async def hold():
        leave = asyncio.Event()
        async with make_context() as value:
            entered.set_result((value, asyncio.get_running_loop(), leave))
            await leave.wait()
        await asyncio.sleep(0)
        assert not asyncio.all_tasks() - {asyncio.current_task()}, "tasks were leaked"

    def run():
        try:
            ended.set_result(asyncio.run(hold()))
        except BaseException as error:
            (ended if entered.done() else entered).set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    value, loop, leave = entered.result(60)
    try:
        yield value
    finally:
        loop.call_soon_threadsafe(leave.set)
        ended.result(60)


@dataclass
class Bench:
    simulator: Simulator
    daemon: object
    client: Client
    folder: Path
    address: str

    @property
    def equipment(self):
        return self.folder / "equipment.toml"

    def run(self, *only):
        result = self.client.run(self.equipment, only).wait(170)
        assert self.simulator.left_on() == []
        return result


@contextmanager
def simulated(
    standard="active950",
    *,
    seed=0,
    rack="keysight",
    speed=None,
    full=False,
    edit_bench=None,
    edit_equipment=None,
    plugins=None,
    **planted,
):
    """Unless `full`, the radio is tested at one voltage, and on its middle frequency unless others are planted."""
    simulator = Simulator(
        standard, seed, rack, speed, as_options(({} if full else {"declared_purpose": "unit"}) | planted)
    )
    with tempfile.TemporaryDirectory(prefix="gt") as name:
        folder, address = Path(name), f"unix:{name}/socket"

        @asynccontextmanager
        async def both():
            async with simulator.serving():
                write_files(simulator, folder)
                if edit_bench:  # Parsing it for editing would take longer than most tests.
                    with edited(folder / "bench.toml") as bench:
                        edit_bench(bench)
                with edited(folder / "equipment.toml") as equipment:
                    if not full and "declared_frequency_hz" not in planted:
                        equipment["frequencies"] = [equipment["frequencies"][len(equipment["frequencies"]) // 2]]
                    if edit_equipment:
                        edit_equipment(equipment)
                async with serving(
                    folder / "bench.toml", folder, parse_address(address), plugins or registry()
                ) as server:
                    yield server.daemon

        with in_background(both) as daemon, Client(address) as client:
            yield Bench(simulator, daemon, client, folder, address)


def measure(standard, item, **keywords):
    """One item's results on a freshly planted radio."""
    with simulated(standard, **keywords) as bench:
        result = bench.run(item)
    assert result["state"] == "finished", result["message"]
    return [each for each in result["results"] if each["item"] == item]


def one(results, quantity):
    (found,) = [each for each in results if each["quantity"] == quantity]
    return found


def verdicts(results):
    return {each["verdict"] for each in results}


def command(*arguments):
    return [sys.executable, "-m", "giteki_cli", *map(str, arguments)]


def giteki(*arguments, **keywords):
    """Run the command to its end."""
    keywords = ({} if "input" in keywords else {"stdin": subprocess.DEVNULL}) | keywords
    done = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=170, **keywords)
    assert "Traceback" not in done.stderr, done.stderr
    return done


@contextmanager
def started(*arguments, **keywords):
    """A serving command, once it has said "ready"."""
    with subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, text=True, **keywords) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            yield process
        finally:
            process.terminate()
            process.wait(60)


def left_on(folder):
    """What is on in the world of the simulator process that wrote this folder's bench file."""
    address = tomlkit.parse((folder / "bench.toml").read_text(encoding="utf-8"))["attendant"]["address"]
    with (
        socket.create_connection(("127.0.0.1", int(address.split("::")[2])), 10) as link,
        link.makefile("rwb") as stream,
    ):
        stream.write(b"ON?\n")
        stream.flush()
        return json.loads(stream.readline())
