"""Many clients that behave badly share one instrument, and nobody gets another's reply."""

import asyncio
import contextlib
import itertools
import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from giteki import AsyncClient, Busy, CallTimeout, Cancelled, Client, InstrumentTimeout
from tests.benches import eventually
from tests.sharing.echo import block_of

CLIENTS, BLOCKING_CLIENTS = 32, 8
ACTS = {"query": 60, "block": 20, "transact": 12, "timeout": 2, "give up": 2, "cancel": 2, "lease": 1, "exit": 1}
IMPATIENT = ("give up", "cancel", "exit")
DOOMED = """
import giteki, sys
with giteki.Client(sys.argv[1]) as bench, bench.lease("a", "b", wait_s=100):
    print(flush=True)
    while True:
        bench.query_block("a", "BLOCK? doomed 20000")
"""


class Death(Exception):
    """Leaves a client's block with no goodbye."""


def insist(call, arguments):
    """A call that another's lease turns away is made again, and counts once."""
    while True:
        with contextlib.suppress(Busy, Cancelled):
            return call(*arguments)
        time.sleep(0.01)


async def insist_async(call, arguments):
    while True:
        with contextlib.suppress(Busy, Cancelled):
            return await call(*arguments)
        await asyncio.sleep(0.01)


class Crowd:
    def __init__(self, address, calls):
        self.address, self.calls = address, calls
        self.outcomes, self.crossed, self._tags = Counter(), [], itertools.count()

    @property
    def done(self):
        return self.outcomes.total() >= self.calls

    def next_act(self, rng):
        """Its name, the client's method, the arguments, and the one right reply."""
        (act,), tag = rng.choices(list(ACTS), list(ACTS.values())), f"t{next(self._tags)}"
        if act in ("block", "exit"):
            size = rng.choice([1, 10, 4000, 100_000])
            return act, "query_block", ("a", f"BLOCK? {tag} {size}"), block_of(tag, size)
        if act == "transact":
            return act, "transact", ("a", f"SET {tag}", "GET?", f"ECHO? {tag}x"), [tag, f"{tag}x"]
        if act == "timeout":
            return act, "query", ("a", rng.choice([f"SLOW? {tag} 0.004", "SILENCE?"]), 0.002), tag
        return act, "query", ("a", f"SLOW? {tag} 0.002" if act in ("cancel", "give up") else f"ECHO? {tag}"), tag

    @contextlib.contextmanager
    def judging(self, act):
        try:
            yield
        except (CallTimeout, InstrumentTimeout, TimeoutError) as error:
            assert act in ("timeout", *IMPATIENT), f"another client's trouble cost a plain {act}: {error}"
            self.outcomes[type(error).__name__] += 1
        else:
            self.outcomes[act] += 1

    def compare(self, got, wanted):
        if got != wanted:
            self.crossed.append((got[:40], wanted[:40]))

    def blocking_client(self, seed):
        rng = random.Random(seed)
        while not self.done:
            with contextlib.suppress(Death), Client(self.address) as client:
                while not self.done:
                    act, method, arguments, wanted = self.next_act(rng)
                    with self.judging(act), client.lease("a", wait_s=100) if act == "lease" else contextlib.ExitStack():
                        client.timeout_s = rng.uniform(0, 0.02) if act in IMPATIENT else 120
                        self.compare(insist(getattr(client, method), arguments), wanted)
                    client.timeout_s = 120
                    if act == "exit":
                        raise Death

    async def async_client(self, seed):
        rng = random.Random(seed)
        while not self.done:
            with contextlib.suppress(Death):
                async with AsyncClient(self.address) as client:
                    while not self.done:
                        await self._act(client, rng)

    async def _act(self, client, rng):
        act, method, arguments, wanted = self.next_act(rng)
        with self.judging(act):
            async with asyncio.timeout(rng.uniform(0, 0.02) if act in IMPATIENT else None):
                if act == "exit" and rng.random() < 0.5:
                    await client.call("lease.acquire", ["a", "c"], 100)
                leased = act == "lease" or (act == "cancel" and rng.random() < 0.3)
                async with client.lease("a", "b", wait_s=100) if leased else contextlib.AsyncExitStack():
                    self.compare(await insist_async(getattr(client, method), arguments), wanted)
        if act == "exit":
            raise Death

    def killed_processes(self):
        while not self.done:
            with subprocess.Popen([sys.executable, "-c", DOOMED, self.address], stdout=subprocess.PIPE) as process:
                assert process.stdout.readline()
                process.kill()
            self.outcomes["killed"] += 1
            later = self.outcomes.total() + 2000
            eventually(lambda later=later: self.done or self.outcomes.total() > later, 600)


@pytest.mark.timeout(3000)
@pytest.mark.parametrize("calls", [2000, pytest.param(100_000, marks=pytest.mark.slow)])
async def test_no_reply_is_crossed_and_no_lease_is_left(bench, calls):
    crowd, loop = Crowd(bench.address, calls), asyncio.get_running_loop()
    with ThreadPoolExecutor(BLOCKING_CLIENTS + 1) as threads:
        try:
            await asyncio.gather(
                *(loop.run_in_executor(threads, crowd.blocking_client, seed) for seed in range(BLOCKING_CLIENTS)),
                *(crowd.async_client(seed) for seed in range(BLOCKING_CLIENTS, CLIENTS)),
                loop.run_in_executor(threads, crowd.killed_processes),
            )
        finally:
            crowd.calls = 0
    print(dict(crowd.outcomes))
    assert crowd.crossed == []
    assert sum(crowd.outcomes[act] for act in ("query", "block", "transact")) > 0.8 * calls
    assert all(crowd.outcomes[each] for each in ("InstrumentTimeout", "CallTimeout", "TimeoutError", "lease", "killed"))
    eventually(lambda: len(bench.server.daemon.callers.present) == 1 and not bench.holders())
    with bench.client.lease("a", "b", "c"):
        assert bench.client.query("a", "ECHO? last") == "last"
