"""An idle daemon on the simulated bench, and how long commands take to start."""

import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import psutil

from benchmarks.rig.processes import started
from benchmarks.rig.timing import interleaved, shown
from benchmarks.rows import Row
from giteki import Client
from giteki_protocols import host

_FLOOR = "import asyncio"


def measure(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(prefix="gt") as name:
        folder, address = Path(name), host.private_address(Path(name))
        with (
            started("giteki_cli", "sim", "--dir", folder, "--child"),
            started("giteki_cli", "serve", folder / "bench.toml", "--listen", address, "--data", name, "--child") as it,
            Client(address) as client,
        ):
            yield from _idle(psutil.Process(it.pid), "Idle daemon", 0.5 if quick else 15)
            if not quick:
                assert client.run(folder / "equipment.toml").wait()["state"] == "finished"
                yield from _idle(psutil.Process(it.pid), "Idle daemon after a campaign", 15)
            yield from _start_up(address, 1 if quick else 20)


def _idle(daemon: psutil.Process, work: str, duration_s: float) -> Iterator[Row]:
    before_s = sum(daemon.cpu_times()[:2])
    time.sleep(duration_s)
    used_s = sum(daemon.cpu_times()[:2]) - before_s
    yield Row(f"{work}: memory", daemon.memory_info().rss / 1e6, "MB", 100, detail="resident")
    yield Row(f"{work}: processor", 100 * used_s / duration_s, "% of a core", 1, detail=f"over {duration_s:g} s")


def _start_up(address: str, rounds: int) -> Iterator[Row]:
    giteki = Path(sysconfig.get_path("scripts"), "giteki")
    commands = {
        _FLOOR: [sys.executable, "-c", _FLOOR],
        "import giteki": [sys.executable, "-c", "import giteki"],
        "giteki --help": [giteki, "--help"],
        "giteki status": [giteki, "status", "--connect", address],
    }
    # An installed package has its bytecode.
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    run = partial(subprocess.run, stdout=subprocess.DEVNULL, check=True, env=environment)
    times_s = interleaved({name: partial(run, command) for name, command in commands.items()}, rounds, turn_s=0)
    floor_s = times_s.pop(_FLOOR)
    for name, time_s in times_s.items():
        detail = f"{shown(time_s)} against {shown(floor_s)}"
        yield Row(f"`{name}`, against `{_FLOOR}`", time_s / floor_s, "×", 3, detail=detail)
