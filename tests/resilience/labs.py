"""A daemon in a process of its own, to be killed and restarted, beside a simulator whose world can be looked at."""

import asyncio
import atexit
import contextlib
import functools
import json
import os
import select
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

from giteki import Client
from giteki_daemon.database import FILE_NAME, unseal
from giteki_sim.faults import Fault
from giteki_sim.files import write_files
from giteki_sim.simulator import Simulator
from tests.benches import as_options, edited, giteki, in_background

PATIENCE_S = 120
_STANDSTILL = 1e-9


@functools.cache
def _nursery():
    process = subprocess.Popen(
        [sys.executable, "-m", "tests.resilience.nursery"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
    )
    atexit.register(process.communicate, timeout=PATIENCE_S)
    return process


def _hear():
    output = _nursery().stdout
    assert select.select([output], [], [], PATIENCE_S)[0], "the daemon hangs"
    return output.readline().decode().split()


class Lab:
    prelude = ""
    """Code that each daemon's process runs first."""

    def __init__(self, simulator, loop, folder):
        self.simulator, self.faults, self._loop, self.folder = simulator, simulator.faults, loop, folder
        self.bench, self.equipment, self.data = folder / "bench.toml", folder / "equipment.toml", folder / "data"
        self.address = f"unix:{folder}/socket"
        self.pid = self.exit_status = self._client = None

    def start(self):
        """True once it is ready, and false if it ended first."""
        request = {
            "arguments": [str(self.bench), "--listen", self.address, "--data", str(self.data)],
            "stderr": str(self.folder / "stderr"),
            "paths": [str(self.folder)],
            "prelude": self.prelude,
        }
        _nursery().stdin.write(json.dumps(request).encode() + b"\n")
        self.pid = int(_hear()[1])
        if (said := _hear()) != ["ready"]:
            self._note_end(said)
        return self.pid is not None

    def send(self, number):
        if pid := self.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def wait_for_end(self):
        while self.pid:
            if (said := _hear())[0] == "exit":
                self._note_end(said)
        return self.exit_status

    def _note_end(self, said):
        self.pid, self.exit_status = None, int(said[1])
        if self._client:
            self._client.close()
            self._client = None

    def end(self, number=signal.SIGKILL):
        self.send(number)
        return self.wait_for_end()

    def restart(self):
        self.end()
        assert self.start(), self.stderr

    def count(self):
        """The daemon's unfinished tasks, and the objects that it has made."""
        self.send(signal.SIGUSR1)
        return tuple(map(int, _hear()[1:]))

    @property
    def client(self):
        self._client = self._client or Client(self.address, name="tester", timeout_s=PATIENCE_S)
        return self._client

    @property
    def stderr(self):
        return (self.folder / "stderr").read_text(encoding="utf-8")

    def giteki(self, *arguments):
        return giteki(*arguments, "--connect", self.address)

    def run(self, *only):
        return self.client.run(self.equipment, only)

    def in_world(self, action):
        """Between two of the simulator's commands."""

        async def act():
            return action()

        return asyncio.run_coroutine_threadsafe(act(), self._loop).result(PATIENCE_S)

    def inject(self, text):
        self.in_world(lambda: self.faults.inject(Fault.parse(text)))

    def mend(self):
        self.in_world(self.faults.mend)

    def when(self, condition, action):
        self.in_world(lambda: self.faults.when(condition, action))

    @contextlib.contextmanager
    def caught_with(self, on, *only):
        """Start a run, and hold the bench's time still once these are on. Yields the run."""
        clock, caught = self.simulator.world.clock, threading.Event()

        def catch():
            clock.set_speed(_STANDSTILL)
            caught.set()

        self.when(lambda: on <= set(self.simulator.left_on()), catch)
        run = self.run(*only)
        assert caught.wait(PATIENCE_S), run.result()["message"]
        try:
            yield run
        finally:
            self.let_time_run()

    def let_time_run(self):
        self.in_world(lambda: self.simulator.world.clock.set_speed(0))

    def left_on(self):
        return set(self.in_world(self.simulator.left_on))

    def stored(self, query):
        """Rows of a dead daemon's database. They come from a copy, so that the next daemon finds it untouched."""
        with tempfile.TemporaryDirectory() as copy:
            for file in self.data.glob(f"{FILE_NAME}*"):
                shutil.copy(file, copy)
            with contextlib.closing(sqlite3.connect(Path(copy, FILE_NAME))) as database:
                return database.execute(query).fetchall()

    def journalled(self):
        return {unseal(value)["name"] for (value,) in self.stored("SELECT value FROM notes WHERE topic = 'hazards'")}


@contextlib.contextmanager
def laboratory(standard="active950", *, seed=0, rack="keysight", speed=None, timeout_s=None, start=True, **planted):
    """The radio is tested on its middle frequency, and at one voltage unless `declared_purpose` is `design`."""
    simulator = Simulator(standard, seed, rack, speed, as_options({"declared_purpose": "unit"} | planted))

    @contextlib.asynccontextmanager
    async def serving():
        async with simulator.serving():
            yield asyncio.get_running_loop()

    with tempfile.TemporaryDirectory(prefix="gt") as name, in_background(serving) as loop:
        lab = Lab(simulator, loop, Path(name))
        write_files(simulator, lab.folder)
        with edited(lab.bench) as bench, edited(lab.equipment) as equipment:
            equipment["frequencies"] = [equipment["frequencies"][len(equipment["frequencies"]) // 2]]
            for table in [*bench["instruments"].values(), equipment.get("control", {})] if timeout_s else ():
                table["timeout"] = f"{timeout_s} s"
        try:
            assert not start or lab.start(), lab.stderr
            yield lab
        finally:
            lab.end()
