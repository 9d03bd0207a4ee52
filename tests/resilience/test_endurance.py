"""Run after run, the daemon's memory, tasks, threads and descriptors stay flat. `-s` shows the figures."""

from typing import NamedTuple

import psutil
import pytest

from giteki import Client
from tests.benches import eventually
from tests.resilience.labs import laboratory

ITEMS = ("frequency", "obw", "power")


class Usage(NamedTuple):
    tasks: int
    threads: int
    descriptors: int
    objects: int
    memory_mib: float


def usage_of(lab):
    tasks, objects = lab.count()
    process = psutil.Process(lab.pid)
    return Usage(tasks, process.num_threads(), process.num_fds(), objects, process.memory_info().rss / 2**20)


def run_once(lab, number):
    """Each from a new client. Some meet a fault, and some are aborted and resumed."""
    with Client(lab.address) as client:
        if number % 5 == 0:
            lab.inject("reboot:sa:60")
        run = client.run(lab.equipment, ITEMS)
        if number % 5 == 2:
            run.abort()
            run.wait(120)
            run = client.resume(run.id)
        assert run.wait(120)["verdict"] == "pass"
    assert lab.left_on() == set()


@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("settling", "runs"), [(5, 10), pytest.param(50, 500, marks=pytest.mark.slow)])
def test_back_to_back_runs_leak_nothing(settling, runs):
    with laboratory() as lab:
        usages = []
        for number in range(settling + runs + 1):
            if number >= settling and (number - settling) % (runs // 5) == 0:
                lab.client.status()
                usages.append(min(usage_of(lab) for _ in range(2)))
                print(f"after {number} runs: {usages[-1]}")
            run_once(lab, number)
        first, least = usages[0], Usage(*map(min, zip(*usages[-2:], strict=True)))
        # What a fault or a departing client leaves behind ends by itself. A leak does not.
        eventually(lambda: (now := usage_of(lab)).tasks <= first.tasks and now.descriptors <= first.descriptors)
    assert least.threads <= first.threads + 2, usages  # The pool for judging starts its threads as it needs them.
    assert least.objects - first.objects < 500, usages
    assert least.memory_mib - first.memory_mib < 5, usages
