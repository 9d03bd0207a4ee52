"""Timed steps and a stop, while 20 clients stream 100,001-point traces and the store writes."""

import random
import statistics
import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.rig.fake import SHORT_QUERY
from benchmarks.rig.processes import daemon, fakes, numbered, resource, started
from benchmarks.rig.timing import interleaved, shown
from benchmarks.rows import Row
from giteki import Client

CLIENTS = 20
TRACES_A_SECOND = 20
"""For each client: about as often as an analyzer can sweep and send that many points."""


def measure(quick: bool) -> Iterator[Row]:
    with fakes(1) as (generator,), fakes(CLIENTS) as analyzers:
        instruments = numbered(analyzers) | {"sg": {"address": resource(generator), "driver": "keysight-mxg"}}
        with daemon(instruments, "benchmarks.rig.probed") as (address, _), Client(address) as client:
            idle_s = interleaved({"": partial(client.query, "i0", SHORT_QUERY)}, 2 if quick else 50)[""]
            with started("benchmarks.rig.streaming", address, CLIENTS, TRACES_A_SECOND):
                yield from _timed_steps(client, 10 if quick else 1000)
                stop_s = statistics.median(_stop_s(client) for _ in range(3 if quick else 200))
    detail = f"median {shown(stop_s)} against {shown(idle_s)}"
    yield Row("Stop to the first output off under load, against an idle query", stop_s / idle_s, "×", 5, detail=detail)


def _timed_steps(client: Client, count: int) -> Iterator[Row]:
    """By turns with `time.sleep` in this process, where it waits for no other thread."""
    ours_s, bare_s, rng = [], [], random.Random(0)
    for _ in range(count):
        duration_s = rng.uniform(0.002, 0.02)
        ours_s.append(client.call("benchmark.sleep", duration_s))
        started_s = time.perf_counter()
        time.sleep(duration_s)
        bare_s.append(time.perf_counter() - started_s - duration_s)
    load = f"{count} steps, with {CLIENTS} clients at {TRACES_A_SECOND} traces a second each"
    yield Row("Timed steps under load that end early", sum(each < 0 for each in ours_s), "", 0, detail=load)
    detail = f"`time.sleep`: {shown(statistics.median(bare_s))}"
    yield Row("Their median lateness", statistics.median(ours_s) * 1e3, "ms", 0.1, detail=detail)
    ours, bare = np.percentile([ours_s, bare_s], 99, axis=1)
    yield Row("Their p99, against `time.sleep`", ours / bare, "×", 2, detail=f"{shown(ours)} against {shown(bare)}")


def _stop_s(client: Client) -> float:
    """Until the generator has read the command."""
    client.write("sg", "OUTP ON")
    time.sleep(random.uniform(0.01, 0.03))
    asked_s = time.monotonic()
    assert client.stop() == {}
    took_s = float(client.query("sg", "OFF:TIME?")) - asked_s
    assert took_s > 0, "the generator was not switched off"
    return took_s
